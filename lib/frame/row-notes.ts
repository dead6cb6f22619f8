// Why a row has no prediction. The cause shows deep inside a model, and only `predict` has a place to report it.

import { quote } from "../base/text.ts";

let collected: Map<number, string> | undefined;

/** The value of `work`, and what was noted on each row meanwhile. */
export function collectRowNotes<Value>(work: () => Value): [Value, Map<number, string>] {
  const outer = collected;
  const notes = (collected = new Map<number, string>());
  try {
    return [work(), notes];
  } finally {
    collected = outer;
  }
}

export function noteUnseenLevel(row: number, column: string, level: unknown): void {
  if (!collected?.has(row))
    collected?.set(row, `${column} is ${quote(level)}, a level that training did not have`);
}
