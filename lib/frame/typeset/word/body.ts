// The blocks of a document as WordprocessingML.
import { createHash } from "node:crypto";
import { escapeHtml } from "../../../base/text.ts";
import {
  COLORS,
  INDENT,
  keepsWithNext,
  PAGE,
  printedSize,
  TEXT_WIDTH,
  textOf,
  wordsOf,
} from "../document.ts";
import type { Block, Caption, Cell, Inline, Picture, TableBlock, Text } from "../document.ts";
import { CELL_PADDING, fitTable, LEVEL_INDENT, placed } from "../fit-table.ts";
import { printable } from "../printable.ts";
import { equationXml } from "./equation.ts";
import { border, fontSize, property, tag, twips } from "./xml.ts";

const PARAGRAPH_STYLES = { label: "ResultTitle", facts: "ResultFacts", note: "Note", warning: "Warning" };
const CODE_STYLES = { source: "SourceCode", output: "Output", error: "ErrorOutput" };
const EMUS_IN_POINT = 12_700;
const DRAWING = "http://schemas.openxmlformats.org/drawingml/2006";

/** Where a block stands: in the body, or within lists and quotations. */
interface Setting {
  depth: number;
  bodyStyle: string;
  /** The numbering of a list's item, for its first paragraph. */
  marker?: string;
}

/** Some of the body, and the way that it needs the page turned. A heading takes that of what follows it. */
interface Stretch {
  xml: string;
  isLandscape?: boolean;
  leadsIn?: boolean;
}

/** Word allows a bookmark 40 letters and digits. */
function bookmarkName(anchor: string): string {
  return `_Ref${parseInt(createHash("sha256").update(anchor).digest("hex").slice(0, 10), 16)}`;
}

function paragraph(style: string, content: string, properties = ""): string {
  return tag("w:p", {}, tag("w:pPr", {}, property("w:pStyle", style), properties), content);
}

function textRun({ text, bold, italic, code, struck, script, color, link }: Text, size?: number): string {
  const properties = [
    code ? property("w:rStyle", "Code") : link ? property("w:rStyle", "Hyperlink") : "",
    bold ? tag("w:b") : "",
    italic ? tag("w:i") : "",
    struck ? tag("w:strike") : "",
    color ? property("w:color", color) : "",
    size ? fontSize(size) : "",
    script ? property("w:vertAlign", script) : "",
  ].join("");
  const lines = text.split("\n").map((line) => tag("w:t", { "xml:space": "preserve" }, escapeHtml(line)));
  return tag("w:r", {}, properties && tag("w:rPr", {}, properties), lines.join(tag("w:br")));
}

/** A field that Word can update, with its present value. */
export function field(instruction: string, run: string): string {
  return tag("w:fldSimple", { "w:instr": ` ${instruction} ` }, run);
}

function section(isLandscape: boolean): string {
  const [width, height] = isLandscape ? [PAGE.height, PAGE.width] : [PAGE.width, PAGE.height];
  const margins = ["top", "right", "bottom", "left"].map((side) => [`w:${side}`, twips(PAGE.margin)]);
  return tag(
    "w:sectPr",
    {},
    tag("w:footerReference", { "w:type": "default", "r:id": "footer" }),
    tag("w:pgSz", {
      "w:w": twips(width),
      "w:h": twips(height),
      "w:orient": isLandscape ? "landscape" : undefined,
    }),
    tag("w:pgMar", { ...Object.fromEntries(margins), "w:header": 600, "w:footer": 600, "w:gutter": 0 }),
  );
}

/** Writes the body, and collects what the other parts of the file must hold for it. */
export class WordBody {
  readonly links: string[] = [];
  readonly images: { name: string; bytes: Uint8Array }[] = [];
  /** Each list has a numbering of its own. One without a start has bullets. */
  readonly lists: { start?: number; depth: number }[] = [];
  private bookmarks = 0;

  async xml(blocks: Block[]): Promise<string> {
    const stretches: Stretch[] = [];
    for (const block of blocks) stretches.push(await this.block(block, { depth: 0, bodyStyle: "BodyText" }));
    for (let k = stretches.length - 2; k >= 0; k--)
      if (stretches[k].leadsIn) stretches[k].isLandscape = stretches[k + 1].isLandscape;
    const parts = stretches.map(({ xml, isLandscape = false }, k) => {
      const next = stretches[k + 1];
      if (!next) return xml + section(isLandscape);
      return (next.isLandscape ?? false) === isLandscape
        ? xml
        : xml + paragraph("Gap", "", section(isLandscape));
    });
    return tag("w:body", {}, parts.join("") || tag("w:p"));
  }

  private inlines(content: Inline[], size?: number): string {
    return content.map((inline) => this.inline(inline, size)).join("");
  }

  private inline(inline: Inline, size?: number): string {
    if ("tex" in inline) return equationXml(inline.tex, false);
    const { link, text } = inline;
    if (!link) return textRun(inline, size);
    if (!link.startsWith("#"))
      return tag("w:hyperlink", { "r:id": `link${this.links.push(link)}` }, textRun(inline, size));
    const name = bookmarkName(link.slice(1));
    return /^(Figure|Table)\s\d+$/.test(text)
      ? field(`REF ${name} \\h \\* MERGEFORMAT`, textRun({ ...inline, link: undefined }, size))
      : tag("w:hyperlink", { "w:anchor": name }, textRun(inline, size));
  }

  private bookmarked(anchor: string | undefined, content: string): string {
    if (anchor === undefined) return content;
    const id = { "w:id": ++this.bookmarks };
    return (
      tag("w:bookmarkStart", { ...id, "w:name": bookmarkName(anchor) }) + content + tag("w:bookmarkEnd", id)
    );
  }

  private caption({ number, content }: Caption, style: string): string {
    if (!number) return paragraph(style, this.inlines(content));
    const bold = (text: string): string => textRun({ text, bold: true });
    const name =
      bold(`${number.kind}\u00a0`) + field(`SEQ ${number.kind} \\* ARABIC`, bold(String(number.value)));
    const stop = content.length > 0 ? bold(". ") : "";
    return paragraph(style, this.bookmarked(number.anchor, name) + stop + this.inlines(content));
  }

  private async block(block: Block, setting: Setting): Promise<Stretch> {
    const { depth, bodyStyle, marker } = setting;
    const indent = marker ?? (depth > 0 ? tag("w:ind", { "w:left": twips(depth * INDENT) }) : "");
    const room = TEXT_WIDTH - depth * INDENT;
    switch (block.kind) {
      case "heading": {
        const content = this.bookmarked(block.anchor, this.inlines(block.content));
        return { xml: paragraph(`Heading${block.level}`, content, indent), leadsIn: true };
      }
      case "paragraph": {
        const style = block.style === "body" ? bodyStyle : PARAGRAPH_STYLES[block.style];
        const keep = block.style === "facts" ? tag("w:keepNext") : "";
        const leadsIn = block.style === "label" || block.style === "facts";
        return { xml: paragraph(style, this.inlines(block.content), keep + indent), leadsIn };
      }
      case "code":
        return { xml: paragraph(CODE_STYLES[block.style], this.inlines(block.content), indent) };
      case "equation":
        return { xml: paragraph(bodyStyle, equationXml(block.tex, true), indent) };
      case "rule":
        return { xml: paragraph("BodyText", "", tag("w:pBdr", {}, border("bottom", 0.5, COLORS.line))) };
      case "quote":
        return { xml: await this.nested(block.blocks, { depth: depth + 1, bodyStyle: "Quote" }) };
      case "list": {
        const id = this.lists.push({ start: block.start, depth });
        const numbering = tag("w:numPr", {}, property("w:ilvl", Math.min(depth, 8)), property("w:numId", id));
        let xml = "";
        for (const item of block.items)
          xml += await this.nested(item, { depth: depth + 1, bodyStyle: "ListParagraph", marker: numbering });
        return { xml };
      }
      case "figure": {
        const { picture, caption } = block;
        const figure = paragraph(
          "Figure",
          await this.drawing(picture, room),
          caption ? tag("w:keepNext") : "",
        );
        return { xml: figure + (caption ? this.caption(caption, "Caption") : "") };
      }
      case "table": {
        const { size, isLandscape, parts } = fitTable(block, room, depth === 0);
        return {
          xml: parts.map(({ table, widths }) => this.table(table, widths, size, depth)).join(""),
          isLandscape,
        };
      }
    }
  }

  private async nested(blocks: Block[], setting: Setting): Promise<string> {
    // An item's marker needs a paragraph to stand on.
    const needsParagraph = setting.marker !== undefined && blocks[0]?.kind !== "paragraph";
    const opening: Block[] = needsParagraph ? [{ kind: "paragraph", style: "body", content: [] }] : [];
    let xml = "";
    for (const [k, block] of [...opening, ...blocks].entries())
      xml += (await this.block(block, k === 0 ? setting : { ...setting, marker: undefined })).xml;
    return xml;
  }

  private async drawing(picture: Picture, room: number): Promise<string> {
    const { type, bytes } = await picture.raster();
    const id = this.images.length + 1;
    const name = `image${id}.${type}`;
    this.images.push({ name, bytes });
    const { width, height } = printedSize(picture, room);
    const extent = { cx: Math.round(width * EMUS_IN_POINT), cy: Math.round(height * EMUS_IN_POINT) };
    const shape = tag("a:xfrm", {}, tag("a:off", { x: 0, y: 0 }), tag("a:ext", extent));
    const image = tag(
      "pic:pic",
      { "xmlns:pic": `${DRAWING}/picture` },
      tag("pic:nvPicPr", {}, tag("pic:cNvPr", { id, name }), tag("pic:cNvPicPr")),
      tag("pic:blipFill", {}, tag("a:blip", { "r:embed": name }), tag("a:stretch", {}, tag("a:fillRect"))),
      tag("pic:spPr", {}, shape, tag("a:prstGeom", { prst: "rect" }, tag("a:avLst"))),
    );
    const inline = tag(
      "wp:inline",
      { "xmlns:wp": `${DRAWING}/wordprocessingDrawing`, "xmlns:a": `${DRAWING}/main` },
      tag("wp:extent", extent),
      tag("wp:docPr", { id, name, descr: printable(picture.description) }),
      tag("wp:cNvGraphicFramePr", {}, tag("a:graphicFrameLocks", { noChangeAspect: 1 })),
      tag("a:graphic", {}, tag("a:graphicData", { uri: `${DRAWING}/picture` }, image)),
    );
    return tag("w:r", {}, tag("w:drawing", {}, inline));
  }

  private table(table: TableBlock, widths: number[], size: number, depth: number): string {
    const { caption, align, head, rows, notes } = table;
    const length = (name: string, points: number): string =>
      tag(name, { "w:w": twips(points), "w:type": "dxa" });
    const widthOf = (column: number, span: number): number =>
      widths.slice(column, column + span).reduce((sum, width) => sum + width, 0);
    const cellXml = (
      { column, span }: Cell & { column: number },
      properties: string,
      content: string,
    ): string =>
      tag(
        "w:tc",
        {},
        tag(
          "w:tcPr",
          {},
          length("w:tcW", widthOf(column, span)),
          span > 1 ? property("w:gridSpan", span) : "",
          properties,
        ),
        content,
      );

    const headRows = head.map((cells, i) => {
      const isLast = i === head.length - 1;
      const written = placed(cells).map((cell) => {
        const side = property("w:jc", isLast && cell.span === 1 ? align[cell.column] : "center");
        const rule = border("bottom", 0.5);
        // A spanner's rule is its paragraph's, which leaves a gap between it and the next.
        const underline =
          !isLast && wordsOf(cell.content) ? tag("w:pBdr", {}, border("bottom", 0.5, "000000", 2)) : "";
        const rules = (i === 0 ? border("top", 1) : "") + (isLast ? rule : "");
        const properties = tag("w:tcBorders", {}, rules) + property("w:vAlign", "bottom");
        return cellXml(
          cell,
          properties,
          paragraph("TableHeading", this.inlines(cell.content, size), underline + side),
        );
      });
      return tag("w:tr", {}, tag("w:trPr", {}, tag("w:cantSplit"), tag("w:tblHeader")), ...written);
    });
    const bodyRows = rows.map(({ cells, indented }, i) => {
      const written = placed(cells).map((cell) => {
        const properties = [
          keepsWithNext(table, i) ? tag("w:keepNext") : "",
          indented && cell.column === 0 ? tag("w:ind", { "w:left": twips(LEVEL_INDENT * size) }) : "",
          property("w:jc", align[cell.column]),
          tag("w:rPr", {}, fontSize(size)),
        ];
        return cellXml(
          cell,
          "",
          paragraph("TableText", this.inlines(cell.content, size), properties.join("")),
        );
      });
      // A row that may be taller than a page must be free to break.
      const isShort = cells.every(({ content }) => wordsOf(content).length < 500);
      return tag("w:tr", {}, isShort ? tag("w:trPr", {}, tag("w:cantSplit")) : "", ...written);
    });
    const properties = tag(
      "w:tblPr",
      {},
      length("w:tblW", widthOf(0, widths.length)),
      length("w:tblInd", depth * INDENT),
      tag("w:tblBorders", {}, border("top", 1), border("bottom", 1)),
      tag("w:tblLayout", { "w:type": "fixed" }),
      tag("w:tblCellMar", {}, length("w:left", CELL_PADDING * size), length("w:right", CELL_PADDING * size)),
    );
    const grid = tag("w:tblGrid", {}, ...widths.map((width) => tag("w:gridCol", { "w:w": twips(width) })));
    return [
      caption ? this.caption(caption, "TableCaption") : "",
      tag("w:tbl", {}, properties, grid, headRows.join(""), bodyRows.join("")),
      ...notes.map((note) => paragraph("Note", this.inlines(textOf(note)))),
      // Word joins two tables that have no paragraph between them.
      paragraph("Gap", ""),
    ].join("");
  }
}
