import { loaded } from "../../base/host.ts";
import { tableBlock, type Document } from "./document.ts";
import { typesetPage } from "./html.ts";
import { typesetLatex } from "./latex.ts";
import { typesetMarkdown } from "./markdown.ts";
import type { TypesetTable } from "./typeset-table.ts";

/** The files that a document can be written to, by extension. Each writer loads when it is first used. */
export const DOCUMENT_FORMATS = new Map<string, (document: Document) => Promise<Uint8Array>>([
  [".docx", async (document) => (await loaded(import("./word/write.ts"))).writeWord(document)],
  [".pdf", async (document) => (await loaded(import("./pdf/write.ts"))).writePdf(document)],
]);

type Writer = (table: TypesetTable) => Promise<Uint8Array> | string;

/** The same for one printed table. */
export const TYPESET_FORMATS = new Map<string, Writer>([
  ...Array.from(DOCUMENT_FORMATS, ([extension, write]): [string, Writer] => [
    extension,
    (table) => write({ title: table.title ?? "Table", blocks: [tableBlock(table)] }),
  ]),
  [".html", typesetPage],
  [".tex", typesetLatex],
  [".md", typesetMarkdown],
]);
