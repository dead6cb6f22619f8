// The named styles of a Word file. A user who changes one changes every paragraph that has it.
import { COLORS, INDENT, SIZES } from "../document.ts";
import { border, fontSize, property, tag, twips } from "./xml.ts";

const KEEP = tag("w:keepNext");
const BOLD = tag("w:b") + tag("w:bCs");

const font = (name: string): string => tag("w:rFonts", { "w:ascii": name, "w:hAnsi": name, "w:cs": name });
const MONOSPACE = font("Courier New");

/** `line` is in 240ths of the font's own spacing. */
function spacing(before: number, after: number, line = 240): string {
  return tag("w:spacing", {
    "w:before": twips(before),
    "w:after": twips(after),
    "w:line": line,
    "w:lineRule": "auto",
  });
}

const bar = (color: string): string => tag("w:pBdr", {}, border("left", 1.5, color, 6));
const indent = (points: number): string => tag("w:ind", { "w:left": twips(points) });

function paragraphStyle(id: string, name: string, paragraph: string, text = ""): string {
  return tag(
    "w:style",
    { "w:type": "paragraph", "w:styleId": id, "w:default": id === "Normal" ? 1 : undefined },
    property("w:name", name),
    id === "Normal" ? "" : property("w:basedOn", "Normal"),
    id.startsWith("Heading") ? property("w:next", "BodyText") : "",
    tag("w:qFormat"),
    tag("w:pPr", {}, paragraph),
    tag("w:rPr", {}, text),
  );
}

function characterStyle(id: string, name: string, text: string): string {
  return tag(
    "w:style",
    { "w:type": "character", "w:styleId": id },
    property("w:name", name),
    tag("w:rPr", {}, text),
  );
}

export function stylesXml(): string {
  const shade = tag("w:shd", { "w:val": "clear", "w:color": "auto", "w:fill": COLORS.panel });
  const padding = tag(
    "w:pBdr",
    {},
    ...["top", "left", "bottom", "right"].map((side) => border(side, 0.5, COLORS.panel, 4)),
  );
  const code = MONOSPACE + tag("w:noProof") + fontSize(SIZES.code);
  const muted = property("w:color", COLORS.muted);
  return [
    tag("w:docDefaults", {}, tag("w:rPrDefault", {}, tag("w:rPr", {}, font("Arial"), fontSize(SIZES.body)))),
    paragraphStyle("Normal", "Normal", tag("w:widowControl")),
    paragraphStyle("BodyText", "Body Text", spacing(6, 6, 288)),
    ...SIZES.headings.map((size, k) =>
      paragraphStyle(
        `Heading${k + 1}`,
        `heading ${k + 1}`,
        KEEP + tag("w:keepLines") + spacing(k < 2 ? 18 : 12, 6) + property("w:outlineLvl", k),
        BOLD + fontSize(size),
      ),
    ),
    paragraphStyle("ListParagraph", "List Paragraph", spacing(2, 2, 288)),
    paragraphStyle("Quote", "Quote", bar(COLORS.line) + spacing(6, 6, 288) + indent(INDENT)),
    paragraphStyle("Caption", "caption", tag("w:keepLines") + spacing(4, 12, 264), fontSize(SIZES.caption)),
    paragraphStyle("TableCaption", "Table Caption", KEEP + spacing(12, 4, 264), fontSize(SIZES.caption)),
    paragraphStyle("Figure", "Figure", spacing(10, 4) + property("w:jc", "center")),
    paragraphStyle("TableText", "Table Text", spacing(1.5, 1.5), fontSize(SIZES.caption)),
    paragraphStyle("TableHeading", "Table Heading", KEEP + spacing(2, 2), BOLD + fontSize(SIZES.caption)),
    paragraphStyle("Gap", "Gap", tag("w:spacing", { "w:line": twips(6), "w:lineRule": "exact" })),
    paragraphStyle("ResultTitle", "Result Title", KEEP + spacing(10, 2), BOLD + fontSize(SIZES.caption)),
    paragraphStyle("ResultFacts", "Result Facts", spacing(0, 4, 264), fontSize(SIZES.caption)),
    paragraphStyle("Note", "Note", spacing(3, 0, 264), muted + fontSize(SIZES.note)),
    paragraphStyle(
      "Warning",
      "Warning",
      bar(COLORS.warning) + spacing(4, 4) + indent(8),
      fontSize(SIZES.caption),
    ),
    paragraphStyle("SourceCode", "Source Code", padding + shade + spacing(6, 6, 264), code),
    paragraphStyle("Output", "Output", spacing(4, 6, 264), code),
    paragraphStyle("ErrorOutput", "Error Output", bar(COLORS.warning) + spacing(4, 6) + indent(8), code),
    paragraphStyle("Footer", "footer", property("w:jc", "center"), muted + fontSize(SIZES.note)),
    characterStyle("Code", "Code", MONOSPACE + tag("w:noProof")),
    characterStyle("Hyperlink", "Hyperlink", property("w:color", COLORS.link)),
  ].join("");
}
