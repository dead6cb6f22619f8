import { SurvlabError } from "../base/errors.ts";
import { formatCount, listOf, plural, quote } from "../base/text.ts";
import { column, zeros, type Dense } from "../numeric/dense.ts";
import { hasMissing, observed } from "../numeric/vectors.ts";
import { rowLabel } from "./ids.ts";
import { doublesOf } from "./number-column.ts";
import { cellsOf, isMissing, requireColumns, type Cells, type Table } from "./table.ts";

/** The most cells in a matrix of predictors: 2 GiB of doubles. */
export const MAX_CELLS = 2 ** 28;

/** A column as numbers: booleans are 0 and 1, missing cells NaN, and anything else is an error that names its row. */
export function numbersOf(
  table: Table,
  name: string,
  label: string,
  out: Float64Array = new Float64Array(table.numRows()),
): Float64Array {
  requireColumns(table, [name], label);
  const doubles = table.isFiltered() || table.isOrdered() ? undefined : doublesOf(table.column(name));
  const cells = doubles ?? cellsOf(table, name);
  if (cells instanceof Float64Array && copyDoubles(cells, out)) return out;

  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if (typeof cell === "number" && Math.abs(cell) !== Infinity) out[i] = cell;
    else if (cell == null) out[i] = NaN;
    else if (typeof cell === "boolean" || typeof cell === "bigint") out[i] = Number(cell);
    else throw notNumeric(table, name, label, cells, i);
  }
  return out;
}

/** Says whether all are finite or missing. A loop of its own, since one that meets every kind of column is several times slower. */
function copyDoubles(cells: Float64Array, out: Float64Array): boolean {
  for (let i = 0; i < cells.length; i++) if (Math.abs(cells[i]) === Infinity) return false;
  out.set(cells);
  return true;
}

/** A number, or text that is meant as one. */
export function looksNumeric(cell: unknown): boolean {
  return (
    typeof cell === "number" ||
    (typeof cell === "string" && /^\s*[-+]?[\d.,]*\d([eE][-+]?\d+)?\s*$/.test(cell))
  );
}

/** The first row with a word, in a column that seems meant as numbers: its words are few, or few in kind. Otherwise -1. */
export function strayWordRow(cells: readonly unknown[]): number {
  const isWord = (cell: unknown): boolean => !isMissing(cell) && !looksNumeric(cell);
  const numbers = cells.filter(looksNumeric).length;
  if (numbers === 0) return -1;
  const words = cells.filter(isWord);
  return words.length <= numbers / 4 || new Set(words).size <= 3 ? cells.findIndex(isWord) : -1;
}

function notNumeric(table: Table, name: string, label: string, cells: Cells, first: number): SurvlabError {
  const values = Array.from(cells);
  const stray = values.findIndex((cell) => !isMissing(cell) && !looksNumeric(cell));
  const row = typeof cells[first] === "string" && stray >= 0 ? stray : first;
  const found = `Column ${quote(name)} of ${label} must hold numbers, but ${rowLabel(table, row)} has`;
  const cell = cells[row];
  if (typeof cell === "number") return new SurvlabError(`${found} ${cell}. Replace it with a finite value.`);
  if (cell instanceof Date)
    return new SurvlabError(`${found} a date. Turn the dates into a duration, or leave the column out.`);
  const advice =
    stray < 0
      ? "Convert the column with op.parse_float, or with encodeFactors if its values are codes."
      : values.some(looksNumeric)
        ? "Correct that cell, or mark it as missing."
        : "Turn categories into 0/1 columns with encodeFactors, or leave the column out.";
  return new SurvlabError(`${found} ${typeof cell === "string" ? "the text " : ""}${quote(cell)}. ${advice}`);
}

export function checkMatrixSize(rows: number, columns: number, label: string): void {
  if (rows * columns <= MAX_CELLS) return;
  throw new SurvlabError(
    `${label} has ${plural(rows, "row")} and ${plural(columns, "column")}; the limit is ${formatCount(MAX_CELLS)} cells. Filter the columns first.`,
  );
}

/** The named columns as a matrix. */
export function matrixOf(table: Table, names: readonly string[], label: string, allocate = zeros): Dense {
  requireColumns(table, names, label);
  checkMatrixSize(table.numRows(), names.length, label);
  const x = allocate(table.numRows(), names.length);
  names.forEach((name, j) => numbersOf(table, name, label, column(x, j)));
  return x;
}

/** Fails if any cell is missing, naming the columns and counts; `advice` says what to do. */
export function requireComplete(x: Dense, names: readonly string[], label: string, advice: string): void {
  if (!hasMissing(x.data)) return;
  const gaps = names
    .map((name, j) => ({ name, count: x.rows - observed(column(x, j)).length }))
    .filter(({ count }) => count > 0);
  const counts = gaps.map(({ name, count }) => `${quote(name)} (${plural(count, "row")})`);
  throw new SurvlabError(
    `${label} has missing cells in ${plural(gaps.length, "column")}: ${listOf(counts)}. ${advice}`,
  );
}
