// What the files of SPSS, Stata and SAS share: variables with labels, missing codes and date formats.
import { SurvlabError } from "../../../base/errors.ts";
import { formatCount, quoteList } from "../../../base/text.ts";
import { MAX_CELLS } from "../../numbers.ts";
import { columnLabels, declaredLevels, type Cells, type Table } from "../../table.ts";
import { assembleTable } from "../assemble.ts";
import { MAX_COLUMNS } from "../layout.ts";
import type { ReadOptions } from "../options.ts";
import type { ByteReader } from "./byte-reader.ts";

export type Code = number | string;

/** Turns a stored number into milliseconds since 1970. */
export type ToTime = (value: number) => number;

export interface Variable {
  name: string;
  label: string;
  /** A gap is NaN among numbers, and null among texts. */
  values: Float64Array | (string | null)[];
  valueLabels?: ReadonlyMap<Code, string>;
  /** Whether the file declares that this code stands for a missing value. */
  isMissingCode?: (code: Code) => boolean;
  toTime?: ToTime;
}

/** Rows of one width, end to end. */
export interface Rows {
  reader: ByteReader;
  count: number;
  width: number;
}

export const DAY = 86_400_000;
/** The day from which Stata and SAS count. */
export const START_OF_1960 = Date.UTC(1960, 0, 1);

const MAX_TIME = 8.64e15;
/** Variables can share one set of labels, so a small file could ask for very many levels. */
const MAX_LEVELS = 2 ** 24;

export function checkShape(rows: number, columns: number): void {
  if (columns === 0) throw new SurvlabError("it has no variables");
  if (columns <= MAX_COLUMNS && rows * columns <= MAX_CELLS) return;
  throw new SurvlabError(
    `it has ${formatCount(rows)} rows of ${formatCount(columns)} variables, which is more than a table can hold`,
  );
}

/** The numbers that start `offset` bytes into each row. */
export function readNumbers(rows: Rows, offset: number, read: (field: ByteReader) => number): Float64Array {
  const values = new Float64Array(rows.count);
  for (let row = 0; row < rows.count; row++) values[row] = read(rows.reader.seek(row * rows.width + offset));
  return values;
}

/** The texts that start `offset` bytes into each row. An empty one is a gap. */
export function readTexts(
  rows: Rows,
  offset: number,
  read: (field: ByteReader) => string,
): (string | null)[] {
  return Array.from(
    { length: rows.count },
    (_, row) => read(rows.reader.seek(row * rows.width + offset)) || null,
  );
}

const isCode = (value: Code | null): value is Code => value !== null && !Number.isNaN(value);

/** Turns missing codes into gaps, and says whether there were any. */
function clearMissingCodes({ values, isMissingCode }: Variable): boolean {
  if (!isMissingCode) return false;
  let found = false;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (!isCode(value) || !isMissingCode(value)) continue;
    if (values instanceof Float64Array) values[row] = NaN;
    else values[row] = null;
    found = true;
  }
  return found;
}

function toDates(values: Float64Array, toTime: ToTime): (Date | null)[] {
  return Array.from(values, (value) => {
    const time = Math.round(toTime(value));
    return Math.abs(time) <= MAX_TIME ? new Date(time) : null;
  });
}

/** The level of each code, in the order of the codes. Codes that share a label stay apart: "Other (3)", "Other (4)". */
function levelsByCode(values: Variable["values"], labels: ReadonlyMap<Code, string>): Map<Code, string> {
  const codes = new Set(labels.keys());
  for (const value of values) if (isCode(value)) codes.add(value);
  const text = (code: Code): string => labels.get(code) ?? String(code);
  const uses = new Map<string, number>();
  for (const code of codes) uses.set(text(code), (uses.get(text(code)) ?? 0) + 1);
  return new Map(
    [...codes]
      .sort((a, b) => (a < b ? -1 : 1))
      .map((code) => [code, uses.get(text(code)) === 1 ? text(code) : `${text(code)} (${code})`]),
  );
}

/** Applies the missing codes, date formats and value labels of one table's variables. */
export interface VariableDecoder {
  toCells(variable: Variable): Cells;
  /** What a user should know of the variables so far. */
  notes(): string[];
}

export function variableDecoder(options: ReadOptions): VariableDecoder {
  const withMissingCodes: string[] = [];
  const partlyLabelled: string[] = [];

  function toCells(variable: Variable): Cells {
    const { name, values, valueLabels = [], isMissingCode, toTime } = variable;
    if (clearMissingCodes(variable)) withMissingCodes.push(name);
    if (toTime && values instanceof Float64Array) return toDates(values, toTime);
    const labels = new Map(
      [...valueLabels].filter(
        ([code, label]) => label !== "" && code !== "" && isCode(code) && !isMissingCode?.(code),
      ),
    );
    if (options.valueLabels === false || labels.size === 0) return values;
    const levels = levelsByCode(values, labels);
    if (levels.size > labels.size) partlyLabelled.push(name);
    const cells = Array.from<Code | null, string | null>(values, (code) =>
      isCode(code) ? levels.get(code)! : null,
    );
    declaredLevels.set(cells, [...new Set(levels.values())]);
    return cells;
  }

  function listNotes(): string[] {
    const notes: string[] = [];
    if (withMissingCodes.length > 0)
      notes.push(
        `Codes that the file declares missing were read as missing in ${quoteList(withMissingCodes, 10)}.`,
      );
    if (partlyLabelled.length > 0)
      notes.push(
        `Only some codes have labels in ${quoteList(partlyLabelled, 10)}, so the others were read as text. Pass { valueLabels: false } to keep the codes.`,
      );
    return notes;
  }

  return { toCells, notes: listNotes };
}

export function tableFromVariables(variables: readonly Variable[], options: ReadOptions): Table {
  if (variables.reduce((sum, { valueLabels }) => sum + (valueLabels?.size ?? 0), 0) > MAX_LEVELS)
    throw new SurvlabError(`its variables have more than ${formatCount(MAX_LEVELS)} value labels in all`);
  const decoder = variableDecoder(options);
  const columns = variables.map((variable) => {
    options.signal?.throwIfAborted();
    const cells = decoder.toCells(variable);
    if (variable.label !== "") columnLabels.set(cells, { label: variable.label });
    return cells;
  });
  const names = variables.map(({ name }) => name);
  return assembleTable(names, columns, options, decoder.notes());
}
