import { typesetPage } from "./html.ts";
import { typesetLatex } from "./latex.ts";
import { typesetMarkdown } from "./markdown.ts";
import type { TypesetTable } from "./typeset-table.ts";

type Writer = (table: TypesetTable) => Promise<Uint8Array> | string;

/** The files that a printed table can be written to, by extension. */
export const TYPESET_FORMATS = new Map<string, Writer>([
  [".html", typesetPage],
  [".tex", typesetLatex],
  [".md", typesetMarkdown],
]);
