import { Table as BaseTable, ColumnTable } from "arquero";
import { SurvlabError } from "../base/errors.ts";
import { isRecord } from "../base/options.ts";
import { didYouMean, quote, quoteList } from "../base/text.ts";
import { take } from "../numeric/vectors.ts";
import { doublesOf, storedColumn } from "./number-column.ts";

/** An arquero table. All of arquero's verbs work on it. */
export type Table = ColumnTable;

/** The values of one column. */
export type Cells = ArrayLike<unknown>;

/** True also for a table from another copy of arquero. */
export function isTable(value: unknown): value is Table {
  return (
    value instanceof BaseTable ||
    (isRecord(value) &&
      ["columnNames", "numRows", "reify"].every((name) => typeof value[name] === "function"))
  );
}

export function checkTable(value: unknown, label: string): Table {
  if (isTable(value)) return value;
  const hint =
    value instanceof Promise
      ? "Put await before the call that gives it."
      : isRecord(value) && isTable(value.table)
        ? "Pass its .table."
        : "Get one from readTable(path), aq.from(rows) or aq.table(columns).";
  throw new SurvlabError(`${label} must be a table, but is ${quote(value)}. ${hint}`);
}

export function isMissing(value: unknown): boolean {
  return value == null || Number.isNaN(value) || (value instanceof Date && Number.isNaN(value.getTime()));
}

/** A table of these columns, in this order (also when names are numbers). NaN becomes null. */
export function tableOf(columns: Record<string, Cells> | Iterable<readonly [string, Cells]>): Table {
  const entries = Symbol.iterator in columns ? [...columns] : Object.entries(columns);
  const withNulls = (cells: Cells): Cells =>
    Array.prototype.includes.call(cells, NaN) || cells instanceof Float64Array
      ? Array.from(cells, (cell) => (Number.isNaN(cell) ? null : cell))
      : cells;
  return tableFromColumns(entries.map(([name, cells]) => [name, withNulls(cells)]));
}

/** As `tableOf`, but takes the columns as they are, with no copy. */
export function tableFromColumns(entries: readonly (readonly [string, Cells])[]): Table {
  const Kind = entries.some(([, cells]) => columnLabels.has(cells)) ? LabelledTable : ColumnTable;
  return new Kind(
    Object.fromEntries(entries) as never,
    entries.map(([name]) => name),
  );
}

/** A table with a row for each object and a column for each of `names`. */
export function tableFromRows<Row>(rows: readonly Row[], names: readonly (keyof Row & string)[]): Table {
  return tableOf(names.map((name) => [name, rows.map((row) => row[name] ?? null)] as const));
}

export function hasColumn(table: Table, name: string): boolean {
  return Object.hasOwn(table.data(), name);
}

/** Fails, naming them, unless the table has all these columns. */
export function requireColumns(table: Table, names: readonly string[], label: string): void {
  const absent = names.filter((name) => !hasColumn(table, name));
  if (absent.length === 0) return;
  const present = table.columnNames();
  const hint = didYouMean(absent[0], present) || ` Its columns are ${quoteList(present, 8) || "none"}.`;
  throw new SurvlabError(`${label} has no column ${quoteList(absent)}.${hint}`);
}

/** A column's values as the table shows them: filtered and ordered. May be the table's own array, so never write to it. */
export function cellsOf(table: Table, name: string): Cells {
  const stored = table.column(name)!;
  if (table.isFiltered() || table.isOrdered()) return Array.from(table.indices(), (i) => stored.at(i));
  if (Array.isArray(stored) || ArrayBuffer.isView(stored)) return stored as Cells;
  return Array.from({ length: stored.length }, (_, i) => stored.at(i));
}

/** Reads single cells of a column as the table shows them, with no copy. */
export function cellReader(table: Table, name: string): (row: number) => unknown {
  const stored = table.column(name)!;
  const shown = table.isFiltered() || table.isOrdered() ? table.indices() : undefined;
  if (shown) return (row) => stored.at(shown[row]);
  return Array.isArray(stored) || ArrayBuffer.isView(stored)
    ? (row) => (stored as Cells)[row]
    : (row) => stored.at(row);
}

/** What a user should know of how some figures came about. A note informs, and a warning says that they may mislead. */
export interface Remarks {
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

/** What was remarked when a column was made, by stored column. It lasts through verbs that keep the column's array. */
export const columnRemarks = new WeakMap<object, Remarks>();

export function joinRemarks(...all: readonly (Partial<Remarks> | undefined)[]): Remarks {
  return {
    notes: [...new Set(all.flatMap((remarks) => remarks?.notes ?? []))],
    warnings: [...new Set(all.flatMap((remarks) => remarks?.warnings ?? []))],
  };
}

/** The warnings of several fits, each once. One that not all of them have is led by the label of its fit. */
export function mergeWarnings(
  fits: readonly (readonly [label: string, warnings: readonly string[]])[],
): string[] {
  const isCommon = (warning: string): boolean => fits.every(([, warnings]) => warnings.includes(warning));
  const all = fits.flatMap(([label, warnings]) =>
    warnings.map((warning) => (isCommon(warning) ? warning : `${label}: ${warning}`)),
  );
  return [...new Set(all)];
}

/** The remarks on these columns. */
export function remarksOn(table: Table, names: readonly string[] = table.columnNames()): Remarks {
  return joinRemarks(...names.flatMap((name) => columnRemarks.get(table.column(name)!) ?? []));
}

/** The level order of factors read from a file, by stored column. It lasts through verbs that keep the column's array. */
export const declaredLevels = new WeakMap<object, readonly string[]>();

export interface ColumnLabel {
  readonly label?: string;
  readonly unit?: string;
}

/** What a column is called for a reader, by stored column. It lasts as `declaredLevels` does. */
export const columnLabels = new WeakMap<object, ColumnLabel>();

/** Gives a new stored column the levels, label and remarks of an old one. */
export function carryOver(from: object, to: object): void {
  for (const known of [declaredLevels, columnRemarks, columnLabels] as WeakMap<object, unknown>[])
    if (known.has(from)) known.set(to, known.get(from));
}

/** A table with labels. arquero makes each new table of the class of the old, and these verbs of it copy the columns that they keep. */
class LabelledTable extends ColumnTable {}

const COPYING_VERBS = [
  "reify",
  "slice",
  "sample",
  "concat",
  "union",
  "impute",
  "lookup",
  "join",
  "join_left",
  "join_right",
  "join_full",
  "cross",
  "unroll",
  "fold",
] as const;

for (const verb of COPYING_VERBS) {
  function carrying(this: Table, ...given: unknown[]): Table {
    const result = Reflect.apply(ColumnTable.prototype[verb], this, given) as Table;
    const sources = [...given.flat().filter(isTable), this];
    for (const name of result.columnNames())
      for (const stored of sources.map((source) => source.column(name)))
        if (stored && columnLabels.has(stored)) carryOver(stored, result.column(name)!);
    return result;
  }
  Object.defineProperty(LabelledTable.prototype, verb, {
    value: carrying,
    writable: true,
    configurable: true,
  });
}

/** The same table, whose labelled columns keep their labels and levels when rows are cut or joined. */
export function keepingLabels(table: Table): Table {
  return new LabelledTable(
    table.data(),
    table.columnNames(),
    table.mask(),
    table.groups(),
    table.comparator(),
    table.params(),
  );
}

/** How a table came about, such as what its reader passed over. The table's display shows these sentences. */
export const tableNotes = new WeakMap<object, readonly string[]>();

/** The rows at these positions of the table as it is shown. */
export function takeRows(table: Table, rows: ArrayLike<number>): Table {
  const positions = Array.from(rows, positionsOf(table));
  const cells = positions.length * table.numCols();
  const columns = table.columnNames().map((name): [string, Cells] => {
    const stored = table.column(name)!;
    const doubles = doublesOf(stored);
    const taken = doubles ? storedColumn(take(doubles, positions), cells) : takeCells(stored, positions);
    carryOver(stored, taken);
    return [name, taken];
  });
  return tableFromColumns(columns).params(table.params()) as Table;
}

/** A typed array stays one. */
function takeCells(stored: NonNullable<ReturnType<Table["column"]>>, positions: readonly number[]): Cells {
  const cells = positions.map((i): unknown => stored.at(i));
  return ArrayBuffer.isView(stored)
    ? new (stored.constructor as new (cells: unknown[]) => Cells)(cells)
    : cells;
}

function positionsOf(table: Table): (row: number) => number {
  if (!table.isFiltered() && !table.isOrdered()) return (row) => row;
  const shown = table.indices();
  return (row) => shown[row];
}
