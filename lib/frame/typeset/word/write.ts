// A document as a .docx file: a zip archive of XML parts (ECMA-376).
import { strToU8, zipSync } from "fflate";
import { escapeHtml } from "../../../base/text.ts";
import { INDENT, type Document } from "../document.ts";
import { printable } from "../printable.ts";
import { field, WordBody } from "./body.ts";
import { stylesXml } from "./styles.ts";
import { property, tag, twips } from "./xml.ts";

const SCHEMAS = "http://schemas.openxmlformats.org";
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const NAMESPACES = {
  "xmlns:w": `${SCHEMAS}/wordprocessingml/2006/main`,
  "xmlns:m": `${SCHEMAS}/officeDocument/2006/math`,
  "xmlns:r": RELATIONS,
};

/** The parts beside the document itself. Each name is also that of its content type and its relation. */
const PARTS = ["styles", "numbering", "settings", "footer"] as const;

function numberingXml(lists: WordBody["lists"]): string {
  const definitions = lists.map(({ start, depth }, k) => {
    const level = Math.min(depth, 8);
    return tag(
      "w:abstractNum",
      { "w:abstractNumId": k + 1 },
      tag(
        "w:lvl",
        { "w:ilvl": level },
        property("w:start", start ?? 1),
        property("w:numFmt", start === undefined ? "bullet" : "decimal"),
        property("w:lvlText", start === undefined ? "•–"[depth % 2] : `%${level + 1}.`),
        tag("w:pPr", {}, tag("w:ind", { "w:left": twips((depth + 1) * INDENT), "w:hanging": twips(INDENT) })),
      ),
    );
  });
  const uses = lists.map((_, k) => tag("w:num", { "w:numId": k + 1 }, property("w:abstractNumId", k + 1)));
  return [...definitions, ...uses].join("");
}

function relationships(...relations: Record<string, string>[]): string {
  const xmlns = `${SCHEMAS}/package/2006/relationships`;
  return tag("Relationships", { xmlns }, ...relations.map((relation) => tag("Relationship", relation)));
}

function contentTypes(): string {
  const word = (kind: string): string =>
    `application/vnd.openxmlformats-officedocument.wordprocessingml.${kind}+xml`;
  const ofPackage = (kind: string): string => `application/vnd.openxmlformats-package.${kind}+xml`;
  return tag(
    "Types",
    { xmlns: `${SCHEMAS}/package/2006/content-types` },
    tag("Default", { Extension: "rels", ContentType: ofPackage("relationships") }),
    tag("Default", { Extension: "xml", ContentType: "application/xml" }),
    ...["png", "jpeg"].map((type) => tag("Default", { Extension: type, ContentType: `image/${type}` })),
    tag("Override", { PartName: "/word/document.xml", ContentType: word("document.main") }),
    ...PARTS.map((part) => tag("Override", { PartName: `/word/${part}.xml`, ContentType: word(part) })),
    tag("Override", { PartName: "/docProps/core.xml", ContentType: ofPackage("core-properties") }),
  );
}

export async function writeWord({ title, blocks }: Document): Promise<Uint8Array> {
  const body = new WordBody();
  const content = await body.xml(blocks);
  const pageNumber = field("PAGE", tag("w:r", {}, tag("w:t", {}, "1")));
  // Without this, Word opens the file in its compatibility mode.
  const version = {
    "w:name": "compatibilityMode",
    "w:uri": "http://schemas.microsoft.com/office/word",
    "w:val": 15,
  };
  const parts = {
    "[Content_Types].xml": contentTypes(),
    "_rels/.rels": relationships(
      { Id: "document", Type: `${RELATIONS}/officeDocument`, Target: "word/document.xml" },
      {
        Id: "core",
        Type: `${SCHEMAS}/package/2006/relationships/metadata/core-properties`,
        Target: "docProps/core.xml",
      },
    ),
    "docProps/core.xml": tag(
      "cp:coreProperties",
      {
        "xmlns:cp": `${SCHEMAS}/package/2006/metadata/core-properties`,
        "xmlns:dc": "http://purl.org/dc/elements/1.1/",
      },
      tag("dc:title", {}, escapeHtml(printable(title))),
    ),
    "word/document.xml": tag("w:document", NAMESPACES, content),
    "word/_rels/document.xml.rels": relationships(
      ...PARTS.map((part) => ({ Id: part, Type: `${RELATIONS}/${part}`, Target: `${part}.xml` })),
      ...body.images.map(({ name }) => ({ Id: name, Type: `${RELATIONS}/image`, Target: `media/${name}` })),
      ...body.links.map((Target, k) => ({
        Id: `link${k + 1}`,
        Type: `${RELATIONS}/hyperlink`,
        Target,
        TargetMode: "External",
      })),
    ),
    "word/styles.xml": tag("w:styles", NAMESPACES, stylesXml()),
    "word/numbering.xml": tag("w:numbering", NAMESPACES, numberingXml(body.lists)),
    "word/settings.xml": tag("w:settings", NAMESPACES, tag("w:compat", {}, tag("w:compatSetting", version))),
    "word/footer.xml": tag(
      "w:ftr",
      NAMESPACES,
      tag("w:p", {}, tag("w:pPr", {}, property("w:pStyle", "Footer")), pageNumber),
    ),
  };
  const declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
  const files = [
    ...Object.entries(parts).map(([name, xml]) => [name, strToU8(declaration + xml)]),
    ...body.images.map(({ name, bytes }) => [`word/media/${name}`, [bytes, { level: 0 }]]),
  ];
  // A fixed date, so that two runs give the same bytes.
  return zipSync(Object.fromEntries(files), { mtime: new Date(2000, 0, 1) });
}
