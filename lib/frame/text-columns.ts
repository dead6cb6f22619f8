// Which predictors hold categories, and which hold text that no model can use.

import type { CodedColumn } from "./block.ts";
import { levelsOf } from "./levels.ts";
import { looksNumeric, numbersOf } from "./numbers.ts";
import { columnType } from "./preview.ts";
import { cellReader, isMissing, type Table } from "./table.ts";

/** With more levels than this, text that differs in most rows is names or remarks. */
const FEW_LEVELS = 10;

export interface TextColumns {
  readonly factors: CodedColumn[];
  /** The columns of free text. */
  readonly unusable: string[];
}

function firstPresent(table: Table, name: string): unknown {
  const cell = cellReader(table, name);
  for (let i = 0; i < table.numRows(); i++) if (!isMissing(cell(i))) return cell(i);
  return undefined;
}

/** Whether these levels are those of a numeric column, but for a few stray words. */
function areMostlyNumbers(levels: readonly string[], rows: number): boolean {
  const words = levels.filter((level) => !looksNumeric(level)).length;
  // Codes repeat, so in a small table numbers that never do are measurements.
  if (levels.length === rows && words < levels.length / 2) return true;
  return levels.length > FEW_LEVELS && words <= levels.length / 5;
}

/** Whether a column that is to be coded holds categories, which may be numeric codes. Numbers with a few stray words are an error. */
export function isFactor(table: Table, name: string): boolean {
  if (columnType(table.column(name)!) !== "text") return false;
  const levels = levelsOf(table, name);
  if (areMostlyNumbers(levels, table.numRows()) && !levels.every(looksNumeric))
    numbersOf(table, name, "the table");
  return true;
}

/** With `booleans`, true and false stay categories, as a formula has them. Numbers that were read as text are an error. */
export function findTextColumns(
  table: Table,
  columns: readonly string[],
  label: string,
  booleans = false,
): TextColumns {
  const found: TextColumns = { factors: [], unusable: [] };
  for (const column of columns) {
    const first = firstPresent(table, column);
    if (booleans && typeof first === "boolean") found.factors.push({ column, levels: [false, true] });
    if (typeof first !== "string") continue;
    const levels = levelsOf(table, column);
    if (areMostlyNumbers(levels, table.numRows())) numbersOf(table, column, label);
    if (levels.length > Math.max(FEW_LEVELS, table.numRows() / 2)) found.unusable.push(column);
    else found.factors.push({ column, levels });
  }
  return found;
}
