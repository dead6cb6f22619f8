// Options that give a value for each row, such as weights and strata.
import { is, type Rule } from "../base/options.ts";
import { cellsOf, isTable, type Table } from "./table.ts";

/** The name of a column of X or Y, a list in the order of X, or a table of one column (and ids), as `predict` gives. */
export type ByRow = string | ArrayLike<number | string | boolean> | Table;

export const byRowRule: Rule = {
  expects: "the name of a column of X or Y, a list with a value for each row, or a table of one column",
  accepts: (value) =>
    is.text.accepts(value) || Array.isArray(value) || ArrayBuffer.isView(value) || isTable(value),
};

/** The position of each cell among `levels`; NaN for one that is not there. */
export function codesOf(table: Table, name: string, levels: readonly string[]): Float64Array {
  const codes = new Map(levels.map((level, code) => [level, code]));
  return Float64Array.from(cellsOf(table, name), (cell) => codes.get(String(cell)) ?? NaN);
}
