// What stands for a missing cell, and the count of what was taken so.
import { guardFormula } from "../write/formula-guard.ts";
import { plainNumber } from "./number-text.ts";
import type { ReadOptions } from "./options.ts";

/** How programs write a gap in text. A format that has gaps of its own may hold these as real values. */
const TEXT_MARKS = ["NA", "N/A", "n/a", "#N/A", "NaN", "nan", ".", "NULL", "--"];

/** The marks of TCGA, GDC and SEER, which stay in the data through whatever format it is saved in. */
const REGISTRY_MARKS = [
  "[Not Available]",
  "[Not Applicable]",
  "[Not Evaluated]",
  "[Not Reported]",
  "[Unknown]",
  "[Discrepancy]",
  "'--",
  "Blank(s)",
];

/** How many cells had each mark. */
export type MarkCounts = Map<string, number>;

export function countMark(counts: MarkCounts, mark: string, cells = 1): void {
  if (mark !== "") counts.set(mark, (counts.get(mark) ?? 0) + cells);
}

/** The marks of a format whose cells come with their types. */
export function typedMarks({ missing = REGISTRY_MARKS, alsoMissing = [] }: ReadOptions): Set<string> {
  return new Set([...missing, ...alsoMissing].map(String));
}

/** The marks of a text file or a sheet. A mark also counts behind the apostrophe that guards it from a spreadsheet. */
export function writtenMarks(options: ReadOptions): Set<string> {
  const marks = [...typedMarks(options), ...(options.missing ? [] : TEXT_MARKS)];
  return new Set(["", ...marks, ...marks.map(guardFormula)]);
}

/** The marks that are numbers. They are compared by value, so -99 also finds -99.0. */
export function numericMarks(marks: Set<string>): Set<number> {
  return new Set([...marks].map(plainNumber).filter((code) => !Number.isNaN(code)));
}
