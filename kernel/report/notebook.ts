import { SurvlabError } from "../../lib/base/errors.ts";
import { parseJson } from "../../lib/base/json.ts";
import { isRecord } from "../../lib/base/options.ts";
import { quote } from "../../lib/base/text.ts";
import { forNotebook } from "../../lib/display/bundles.ts";
import type { Output } from "../execution/outputs.ts";
import { KERNELSPEC, LANGUAGE_INFO } from "../jupyter/kernelspec.ts";

/** A cell of nbformat 4. Fields that survlab does not know are kept as they are. */
export interface Cell {
  cell_type: "code" | "markdown" | "raw";
  id?: string;
  source: string;
  metadata: { tags?: string[]; [key: string]: unknown };
  attachments?: Record<string, Record<string, string | string[]>>;
  outputs?: Output[];
  execution_count?: number | null;
  /** Where it starts in a percent-format file. Not part of the format. */
  firstLine?: number;
}

export interface Notebook {
  cells: Cell[];
  metadata: Record<string, unknown>;
  nbformat: 4;
  nbformat_minor: number;
}

/** The format allows text as one string or as a list of lines. */
export function joined(text: unknown): string {
  return Array.isArray(text) ? text.join("") : String(text);
}

export function parseNotebook(text: string): Notebook {
  const refuse = (cause: string): never => {
    throw new SurvlabError(`it is not a notebook that survlab can run: ${cause}`);
  };
  const json = parseJson(text);
  if (!isRecord(json) || json.nbformat === undefined) return refuse("it has no nbformat field");
  if (json.nbformat !== 4)
    refuse(`its format is ${quote(json.nbformat)}, not 4. Open it in Jupyter and save it again`);
  if (!Array.isArray(json.cells)) return refuse("it has no list of cells");
  const metadata = isRecord(json.metadata) ? json.metadata : {};
  const language = isRecord(metadata.kernelspec) ? metadata.kernelspec.language : undefined;
  if (typeof language === "string" && !/^(type|java)script$/i.test(language))
    refuse(`it is written in ${language}`);

  const cells = json.cells.map((cell: unknown, k): Cell => {
    if (!isRecord(cell) || !["code", "markdown", "raw"].includes(cell.cell_type as string))
      return refuse(`cell ${k + 1} has no known cell_type`);
    if (![cell.source].flat().every((line) => typeof line === "string"))
      refuse(`the source of cell ${k + 1} is not text`);
    const cellMetadata = isRecord(cell.metadata) ? cell.metadata : {};
    if (cellMetadata.tags !== undefined && !Array.isArray(cellMetadata.tags))
      refuse(`the tags of cell ${k + 1} are not a list`);
    return {
      ...cell,
      cell_type: cell.cell_type as Cell["cell_type"],
      source: joined(cell.source),
      metadata: cellMetadata,
    };
  });
  return { cells, metadata, nbformat: 4, nbformat_minor: Number(json.nbformat_minor) || 0 };
}

/** The notebook as Jupyter writes it: format 4.5 or later, an id for each cell, and sources as lists of lines. */
export function serializeNotebook({ cells, metadata, nbformat_minor }: Notebook): string {
  const taken = new Set<string>();
  const written = cells.map((cell, k) => {
    let id = cell.id ?? `cell-${k + 1}`;
    while (taken.has(id)) id += "-1";
    taken.add(id);
    const results = cell.cell_type === "code" && {
      execution_count: cell.execution_count ?? null,
      outputs: (cell.outputs ?? []).map(forNotebook),
    };
    return {
      ...cell,
      firstLine: undefined,
      id,
      source: cell.source.match(/[^\n]*\n|[^\n]+/g) ?? [],
      ...results,
    };
  });
  const json = {
    cells: written,
    metadata: { ...metadata, kernelspec: KERNELSPEC, language_info: LANGUAGE_INFO },
    nbformat: 4,
    nbformat_minor: Math.max(nbformat_minor, 5),
  };
  return `${JSON.stringify(json, null, 1)}\n`;
}
