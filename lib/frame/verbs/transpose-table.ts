import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural, quote, quoteList } from "../../base/text.ts";
import { extent, indices, mean, observed, sum, take } from "../../numeric/vectors.ts";
import { idColumnOf, rowLabel } from "../ids.ts";
import { storedColumn } from "../number-column.ts";
import { checkMatrixSize, looksNumeric, numbersOf } from "../numbers.ts";
import { columnType } from "../preview.ts";
import {
  cellsOf,
  checkTable,
  isMissing,
  requireColumns,
  tableFromColumns,
  tableNotes,
  type Table,
} from "../table.ts";

const MERGES = ["mean", "sum", "max", "first", "drop", "error"] as const;

export interface TransposeOptions {
  /** The column whose values become the new column names. Default: the ids, or else the first column. */
  names?: string;
  /**
   * The columns that describe the rows, and so are no patients. Default: among numbers, the columns of text, and those that the
   * field's files use for genes, such as `Entrez_Gene_Id` and `Length`.
   */
  annotations?: readonly string[];
  /**
   * What becomes of rows that share a name: their `"mean"`, `"sum"` or `"max"` in each column, the `"first"` of them, `"drop"` for
   * none, or an `"error"`. Rows with no name are dropped, unless this is "error". Default "mean", and "error" for a table of text.
   */
  repeated?: (typeof MERGES)[number];
}

const rules: Rules<TransposeOptions> = {
  names: is.text,
  annotations: is.listOf(is.text, { empty: true }),
  repeated: is.oneOf(...MERGES),
};

/** Of cBioPortal, GISTIC, featureCounts, GCT and the GDC, in lower case and without punctuation. */
const ANNOTATION =
  /^(entrez(gene)?(id)?|geneid|locusid|hugosymbol|gene(name|symbol|type|length)|(effective)?length|chr(om(osome)?)?|start|end|strand|description|cytoband|position)$/;

function annotationsIn(table: Table, others: readonly string[]): string[] {
  const types = others.map((name) => columnType(table.column(name)!));
  if (!types.includes("number")) return [];
  return others.filter((name, j) => {
    if (ANNOTATION.test(name.toLowerCase().replace(/[^a-z0-9]/g, ""))) return true;
    if (types[j] !== "text") return false;
    const cells = Array.from(cellsOf(table, name));
    const present = cells.filter((cell) => !isMissing(cell));
    if (2 * present.filter(looksNumeric).length < present.length) return true;
    const row = Math.max(
      cells.findIndex((cell) => !isMissing(cell) && !looksNumeric(cell)),
      0,
    );
    throw new SurvlabError(
      `Column ${quote(name)} has the text ${quote(cells[row])} in ${rowLabel(table, row)}, which would put text among the numbers of the new columns. ` +
        `Correct that cell or, if the column only describes the rows, name it in annotations.`,
    );
  });
}

/** The rows of each name, in order of first appearance, and how many rows have no name. */
function rowsByName(
  table: Table,
  source: string,
  isStrict: boolean,
): { groups: Map<string, number[]>; blank: number } {
  const groups = new Map<string, number[]>();
  let blank = 0;
  Array.from(cellsOf(table, source)).forEach((cell, i) => {
    const name = String(cell);
    const isBlank = isMissing(cell) || name.trim() === "";
    const refuse = (fault: string): never => {
      throw new SurvlabError(
        `Column ${quote(source)} must name the new columns, but it ${fault} in ${rowLabel(table, i)}. Remove such rows, or say what to do with them in the option repeated.`,
      );
    };
    if (name === "id") refuse('is "id", which is needed for the ids,');
    if (isStrict && isBlank) refuse("is missing");
    if (isStrict && groups.has(name))
      refuse(`has ${quote(name)} in row ${groups.get(name)![0] + 1} and again`);
    if (isBlank) blank++;
    else if (groups.has(name)) groups.get(name)!.push(i);
    else groups.set(name, [i]);
  });
  return { groups, blank };
}

/** This many old columns are moved together, so that reading and writing both stay within the cache. */
const BAND = 16;

/** A new column for each group of rows, all in one buffer. */
function transposeNumbers(
  table: Table,
  ids: readonly string[],
  groups: readonly number[][],
  merge: string,
): Float64Array[] {
  const length = ids.length;
  const data = new Float64Array(length * groups.length);
  const buffers = indices(Math.min(BAND, length)).map(() => new Float64Array(table.numRows()));
  const merged = (values: Float64Array, rows: readonly number[]): number => {
    const present = observed(take(values, rows));
    if (present.length === 0) return NaN;
    return merge === "mean" ? mean(present) : merge === "sum" ? sum(present) : extent(present)[1];
  };
  for (let first = 0; first < length; first += BAND) {
    const band = ids
      .slice(first, first + BAND)
      .map((name, k) => numbersOf(table, name, "the table", buffers[k]));
    for (let g = 0; g < groups.length; g++) {
      const rows = groups[g];
      const isSingle = rows.length === 1 || merge === "first";
      for (let k = 0; k < band.length; k++)
        data[g * length + first + k] = isSingle ? band[k][rows[0]] : merged(band[k], rows);
    }
  }
  return groups.map((_, g) => data.subarray(g * length, (g + 1) * length));
}

/**
 * Swaps rows and columns, for files that hold a gene in each row and a patient in each column. The old column names become `id`.
 * Columns that describe the genes are set aside, rows of one symbol are merged, and the table's display says so.
 *
 * @example
 * const byGene = aq.table({ gene: ["TP53", "MYC", "MYC"], patient1: [5, 2, 1], patient2: [8, 0, 4] });
 * transposeTable(byGene, { names: "gene", repeated: "sum" });
 */
export function transposeTable(table: Table, options?: TransposeOptions): Table {
  const all = checkTable(table, "The first argument of transposeTable").columnNames();
  const settings = checkOptions("transposeTable", options, rules);
  const { names: source = all.includes("Hugo_Symbol") ? "Hugo_Symbol" : (idColumnOf(table) ?? all[0]) } =
    settings;
  requireColumns(table, [source, ...(settings.annotations ?? [])], "The table");
  const given = new Set([source, ...(settings.annotations ?? [])]);
  const others = all.filter((name) => !given.has(name));
  const annotations = [...(settings.annotations ?? []), ...annotationsIn(table, others)];
  const ids = others.filter((name) => !annotations.includes(name));
  checkMatrixSize(table.numRows(), ids.length, "The table");

  const isNumeric = ids.every((name) => ["number", "empty"].includes(columnType(table.column(name)!)));
  const { repeated = isNumeric ? "mean" : "error" } = settings;
  if (!isNumeric && ["mean", "sum", "max"].includes(repeated))
    throw new SurvlabError(`repeated: ${quote(repeated)} needs a table of numbers. Use "first" or "drop".`);
  const { groups, blank } = rowsByName(table, source, repeated === "error");
  const shared = [...groups].filter(([, rows]) => rows.length > 1).map(([name]) => name);
  if (repeated === "drop") for (const name of shared) groups.delete(name);

  const rows = [...groups.values()];
  const old = isNumeric ? [] : ids.map((name) => cellsOf(table, name));
  const columns = isNumeric
    ? transposeNumbers(table, ids, rows, repeated)
    : rows.map(([i]) => old.map((cells) => cells[i]));
  const cells = ids.length * rows.length;
  const result = tableFromColumns([
    ["id", ids],
    ...Array.from(groups.keys(), (name, g) => [name, storedColumn(columns[g], cells)] as const),
  ]);

  const notes: string[] = [];
  if (annotations.length > 0)
    notes.push(
      `Set aside ${plural(annotations.length, "column")} about the rows: ${quoteList(annotations, 8)}.`,
    );
  if (blank > 0) notes.push(`Left out ${plural(blank, "row")} with no ${source}.`);
  if (shared.length > 0)
    notes.push(
      `${repeated === "drop" ? "Left out" : `Took the ${repeated} of`} the rows of ${plural(shared.length, "repeated name")}: ${quoteList(shared, 8)}.`,
    );
  tableNotes.set(result, notes);
  // Nobody asked for the merge, and the table may never be shown.
  if (shared.length > 0 && !settings.repeated)
    console.warn(`Warning: ${notes.at(-1)} The option repeated chooses another rule.`);
  return result;
}
