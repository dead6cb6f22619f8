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
  const first = Number(dropFirst);
  const indicators = levels.slice(first).map(() => new Float64Array(cells.length));
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    const code = isMissing(cell) ? undefined : known.get(String(cell));
    if (code === undefined) {
      if (!isMissing(cell)) noteUnseenLevel(i, column, cell);
      for (const values of indicators) values[i] = NaN;
    } else if (code >= first) indicators[code - first][i] = 1;
  }
  return indicators;
}
