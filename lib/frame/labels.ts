// What columns and levels are called for a reader. Programs go on using the names.
import { columnLabels, type ColumnLabel, type Table } from "./table.ts";

/** By column name, for the columns that have one. */
export type Labels = Readonly<Record<string, ColumnLabel>>;

/** From a name in a result (a coefficient, term, variable or group) to what a reader should see. */
export type ReaderNames = ReadonlyMap<string, string>;

/** Undefined when none of these columns has a label or a unit. */
export function labelsIn(table: Table, names: readonly string[] = table.columnNames()): Labels | undefined {
  return collectLabels(names.map((name) => [name, columnLabels.get(table.column(name)!)]));
}

export function collectLabels(
  entries: readonly (readonly [string, ColumnLabel | undefined])[],
): Labels | undefined {
  const known = entries.filter(([, words]) => words?.label ?? words?.unit);
  return known.length > 0 ? (Object.fromEntries(known) as Labels) : undefined;
}

export function labelOfColumn(labels: Labels | undefined, name: string): ColumnLabel {
  return labels && Object.hasOwn(labels, name) ? labels[name] : {};
}

/** "Age (years)", or the name of a column without a label. */
export function columnTitle(labels: Labels | undefined, name: string): string {
  const { label = name, unit } = labelOfColumn(labels, name);
  return unit ? `${label} (${unit})` : label;
}

/** Among a result's reader's names, the key of the title of its time axis. */
export const TIME_NAME = "(time)";

export function timeTitle({ label = "Time", unit }: ColumnLabel = {}): string {
  return unit ? `${label} (${unit})` : label;
}

const TRUTH = new Map([
  ["TRUE", "Yes"],
  ["true", "Yes"],
  ["FALSE", "No"],
  ["false", "No"],
]);

/** A level in words: true is "Yes", and cut()'s "(50,65]" is ">50 to 65". */
export function levelTitle(level: string): string {
  const [, open, from, to, close] = /^([[(])(-?[\d.e+-]+|-Inf), ?(-?[\d.e+-]+|Inf)([\])])$/.exec(level) ?? [];
  if (open === undefined) return TRUTH.get(level) ?? level;
  if (from === "-Inf") return `${close === "]" ? "≤" : "<"}${to}`;
  if (to === "Inf") return `${open === "[" ? "≥" : ">"}${from}`;
  return `${open === "(" ? ">" : ""}${from} to ${close === ")" ? "<" : ""}${to}`;
}

const namers = new WeakMap<object, () => ReaderNames>();

/** Gives a result or a table the reader's names that `make` finds, which it is asked for only when they are shown. */
export function withReaderNames<Value extends object>(value: Value, make: () => ReaderNames): Value {
  namers.set(value, make);
  return value;
}

/** The reader's names of a result or table; empty for anything else. */
export function readerNamesOf(value: unknown): ReaderNames {
  if (typeof value !== "object" || value === null) return new Map();
  return namers.get(value)?.() ?? (value as { readerNames?: ReaderNames }).readerNames ?? new Map();
}
