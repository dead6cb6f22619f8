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
