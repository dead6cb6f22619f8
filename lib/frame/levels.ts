import { noteUnseenLevel } from "./row-notes.ts";
import { cellsOf, declaredLevels, isMissing, type Table } from "./table.ts";

/**
 * The levels of a column that occur in it: in the order that its file declared, if it did, and otherwise sorted
 * (numbers by size, text by code point).
 */
export function levelsOf(table: Table, name: string): string[] {
  const values = [...new Set(Array.from(cellsOf(table, name)))].filter((cell) => !isMissing(cell));
  const numeric = values.every((value) => typeof value === "number");
  const present = new Set(numeric ? values.sort((a, b) => a - b).map(String) : values.map(String).sort());
  const declared = declaredLevels.get(table.column(name)!)?.filter((level) => present.has(level));
  return declared?.length === present.size ? declared : [...present];
}

/** For each level, by default but the first, a column of 0 and 1. A missing cell is NaN in all, and so is a level that is not among them. */
export function indicatorsOf(
  cells: ArrayLike<unknown>,
  column: string,
  levels: readonly string[],
  { dropFirst = true } = {},
): Float64Array[] {
  const known = new Map(levels.map((level, code) => [level, code]));
  const codes = Float64Array.from(cells, (cell, i) => {
    if (isMissing(cell)) return NaN;
    if (!known.has(String(cell))) noteUnseenLevel(i, column, cell);
    return known.get(String(cell)) ?? NaN;
  });
  const first = Number(dropFirst);
  return levels
    .slice(first)
    .map((_, k) => codes.map((code) => (Number.isNaN(code) ? NaN : Number(code === k + first))));
}
