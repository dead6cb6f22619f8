import { isRecord } from "../../lib/base/options.ts";
import { withoutPasswords } from "../../lib/base/text.ts";
import type { Notebook } from "./notebook.ts";

/** A copy of JSON data in which every text, keys included, has been changed. */
export function mapText<Value>(value: Value, change: (text: string) => string): Value {
  if (typeof value === "string") return change(value) as Value;
  if (Array.isArray(value)) return value.map((item) => mapText(item, change)) as Value;
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).map(([key, item]) => [change(key), mapText(item, change)]);
  return Object.fromEntries(entries);
}

/** The code stays as it is, so that an executed notebook still runs. */
export function withoutPasswordsInOutputs(notebook: Notebook): Notebook {
  const cells = notebook.cells.map((cell) =>
    cell.outputs ? { ...cell, outputs: mapText(cell.outputs, withoutPasswords) } : cell,
  );
  return { ...notebook, cells };
}
