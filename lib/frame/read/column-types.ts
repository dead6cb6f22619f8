// Gives columns of written cells their types. A cell that can be read two ways is settled by its column, then by the file's
// other columns. Otherwise its column stays text, with a note, or is an error if `types` asked for it.
import { SurvlabError } from "../../base/errors.ts";
import { formatCount, quote } from "../../base/text.ts";
import { isIdName } from "../id-columns.ts";
import { strayWordRow } from "../numbers.ts";
import { isMissing, type Cells } from "../table.ts";
import { unguardFormula } from "../write/formula-guard.ts";
import { dateOfNumber, isDayNumber, resolveDate, writtenDate } from "./date-text.ts";
import { countMark, writtenMarks, type MarkCounts } from "./missing-marks.ts";
import { numberWithMark, plainNumber, withoutLeadingZeros, type DecimalMark } from "./number-text.ts";
import type { ReadOptions } from "./options.ts";

export interface WrittenColumn {
  name: string;
  /** Trimmed text, or null. Leave the missing marks in, so that they are counted. A workbook's cells may be numbers, booleans or dates. */
  cells: unknown[];
}

export interface TypingContext extends ReadOptions {
  /** The marks that other columns of the file have shown. */
  marksSeen?: DecimalMark[];
  /** Semicolons between cells suggest decimal commas. */
  semicolons?: boolean;
  /** Whether a leading apostrophe guards text against being run as a formula. */
  guarded?: boolean;
}

/** What was found while a column was read, by its cells. `assembleTable` makes the table's notes of it. */
export const columnFindings = new WeakMap<object, { marks: MarkCounts; note?: string }>();

type Type = NonNullable<ReadOptions["types"]>[string];
type ValueType = Exclude<Type, "text">;

export function askedType(name: string, { types }: ReadOptions): Type | undefined {
  return types && Object.hasOwn(types, name) ? types[name] : undefined;
}

/** SEER pads these quantities with zeros, as it does its codes, and writes "Unknown" among them. */
const SEER_QUANTITY = /^(Survival months|Age at diagnosis|Months from diagnosis to treatment)$/;

/** A cell's value under one convention, or else undefined or NaN. A `lenient` reading takes what is only safe when asked for. */
type CellReader = (cell: unknown, convention: string, lenient: boolean, firstYear?: number) => unknown;

const READERS: Record<ValueType, CellReader> = {
  number(cell, mark, lenient) {
    if (typeof cell === "string")
      return numberWithMark(lenient ? withoutLeadingZeros(cell) : cell, mark as DecimalMark);
    return typeof cell === "number" || (lenient && typeof cell === "boolean") ? Number(cell) : undefined;
  },
  boolean(cell, _, lenient) {
    if (typeof cell === "object") return undefined;
    if ((lenient ? /^(true|t|yes|y|1(\.0+)?)$/i : /^true$/i).test(String(cell))) return true;
    return (lenient ? /^(false|f|no|n|0(\.0+)?)$/i : /^false$/i).test(String(cell)) ? false : undefined;
  },
  date(cell, order, lenient, firstYear = 1950) {
    if (cell instanceof Date) return cell;
    const written = typeof cell === "string" ? writtenDate(cell) : undefined;
    if (written) return resolveDate(written, order as "dmy" | "mdy", firstYear);
    return lenient ? dateOfNumber(plainNumber(String(cell))) : undefined;
  },
};

function conventionsOf(type: ValueType, { decimal, dateOrder }: TypingContext): string[] {
  if (type === "number") return decimal ? [decimal] : [".", ","];
  if (type === "date") return dateOrder ? [dateOrder] : ["dmy", "mdy"];
  return [""];
}

/** The ways that a column can be read as one type, by the convention that each assumes. */
interface Readings {
  type: ValueType;
  byConvention: Map<string, unknown[]>;
}

function readingsOf(
  cells: unknown[],
  type: ValueType,
  context: TypingContext,
  lenient: boolean,
): Readings | undefined {
  const byConvention = new Map<string, unknown[]>();
  for (const convention of conventionsOf(type, context)) {
    const values: unknown[] = [];
    for (const cell of cells) {
      const value = cell === null ? null : READERS[type](cell, convention, lenient, context.firstYear);
      if (value === undefined || Number.isNaN(value)) break;
      values.push(value);
    }
    if (values.length === cells.length) byConvention.set(convention, values);
  }
  return byConvention.size > 0 ? { type, byConvention } : undefined;
}

const rowWith = (cells: unknown[], row: number): string =>
  `row ${formatCount(row + 1)} has ${quote(cells[row])}`;

function findReadings({ name, cells }: WrittenColumn, context: TypingContext): Readings | undefined {
  const asked = askedType(name, context);
  if (asked === "text") return undefined;
  if (!asked) {
    return (
      readingsOf(cells, "number", context, SEER_QUANTITY.test(name)) ??
      readingsOf(cells, "boolean", context, false) ??
      readingsOf(cells, "date", context, false)
    );
  }
  const readings = readingsOf(cells, asked, context, true);
  if (readings) return readings;
  const row = cells.findIndex((cell) => !readingsOf([cell], asked, context, true));
  const fault =
    row < 0
      ? "its cells follow different conventions"
      : `${rowWith(cells, row)}. If that marks a gap, add it to alsoMissing`;
  throw new SurvlabError(`column ${quote(name)} cannot be read as type ${quote(asked)}: ${fault}`);
}

/** The one right reading, or else the doubt and the option that settles it. */
function settle(
  cells: unknown[],
  { type, byConvention }: Readings,
  shown: Set<string>,
  context: TypingContext,
): unknown[] | string {
  if (type === "date" && !context.firstYear) {
    const short = cells.findIndex((cell) => typeof cell === "string" && writtenDate(cell)?.year.length === 2);
    if (short >= 0)
      return `${rowWith(cells, short)}, a date with no century. Give the earliest year that it may mean, as in { firstYear: 1950 }`;
  }
  const [one, other] = byConvention.values();
  const row = other ? one.findIndex((value, i) => value?.valueOf() !== other[i]?.valueOf()) : -1;
  if (row < 0) return one;
  const supported = [...byConvention.keys()].filter((convention) => shown.has(convention));
  if (supported.length === 1) return byConvention.get(supported[0])!;
  if (type === "date")
    return `${rowWith(cells, row)}, and no date shows whether the day or the month comes first. Pass { dateOrder: "dmy" } or { dateOrder: "mdy" }`;
  // The mark that goes with the delimiter needs no evidence, unless the file has shown both.
  const mark = String(cells[row]).includes(",") ? "," : ".";
  if (supported.length === 0 && mark === (context.semicolons ? "," : ".")) return byConvention.get(mark)!;
  return `${rowWith(cells, row)}, which may be ${one[row]} or ${other[row]}. Name the decimal mark: { decimal: "." } or { decimal: "," }`;
}

/** Why a column that seems meant as numbers is not read as such. */
function whyNoNumbers({ name, cells }: WrittenColumn, context: TypingContext): string | undefined {
  if (name === "" || isIdName(name) || askedType(name, context)) return undefined;
  if (readingsOf(cells, "number", context, true) && cells.some((cell) => /^0\d/.test(String(cell))))
    return `its numbers have leading zeros, as codes do. If they are quantities, pass { types: { ${quote(name)}: "number" } }`;
  const row = strayWordRow(cells);
  return row < 0
    ? undefined
    : `it holds numbers, but ${rowWith(cells, row)}. If that marks a gap, add it to alsoMissing`;
}

function asText(cell: unknown, { guarded }: TypingContext): string | null {
  if (cell === null) return null;
  if (cell instanceof Date) return cell.toISOString().replace("T00:00:00.000Z", "");
  if (typeof cell === "object")
    return JSON.stringify(cell, (_, part) => (typeof part === "bigint" ? String(part) : part));
  return guarded ? unguardFormula(String(cell)) : String(cell);
}

function typeColumn(
  column: WrittenColumn,
  readings: Readings | undefined,
  shown: Set<string>,
  context: TypingContext,
): { values: unknown[]; note?: string } {
  const { name, cells } = column;
  const asked = askedType(name, context);
  const settled = readings ? settle(cells, readings, shown, context) : whyNoNumbers(column, context);
  if (Array.isArray(settled)) {
    const counted = asked === "date" && cells.some((cell) => isDayNumber(Number(String(cell))));
    const note = counted
      ? `The numbers of ${quote(name)} were read as Excel's, in days since 1899-12-30.`
      : undefined;
    return { values: settled, note };
  }
  if (asked && settled)
    throw new SurvlabError(`column ${quote(name)} cannot be read as type ${quote(asked)}: ${settled}`);
  return {
    values: cells.map((cell) => asText(cell, context)),
    note: settled && `${quote(name)} was left as text: ${settled}.`,
  };
}

/** Makes gaps of the marked cells, in place, and counts them. */
function clearMarks({ name, cells }: WrittenColumn, marks: Set<string>, context: TypingContext): MarkCounts {
  const counts: MarkCounts = new Map();
  const unknownIsGap = !context.missing && askedType(name, context) !== "text" && SEER_QUANTITY.test(name);
  cells.forEach((cell, i) => {
    if (typeof cell !== "string" || !(marks.has(cell) || (unknownIsGap && cell === "Unknown"))) return;
    countMark(counts, cell);
    cells[i] = null;
  });
  return counts;
}

/** The values of the columns of a text file or a sheet. Hand them to `assembleTable` as they are, since notes hang on them. */
export function typeColumns(columns: WrittenColumn[], context: TypingContext): unknown[][] {
  const marks = writtenMarks(context);
  const counts = columns.map((column) => clearMarks(column, marks, context));
  const all = columns.map((column) => findReadings(column, context));
  const shown = new Set<string>(context.marksSeen);
  for (const readings of all)
    if (readings?.byConvention.size === 1) shown.add([...readings.byConvention.keys()][0]);
  return columns.map((column, j) => {
    const { values, note } = typeColumn(column, all[j], shown, context);
    columnFindings.set(values, { marks: counts[j], note });
    return values;
  });
}

/** A column that came with a type, as the type that `types` asks for. */
export function convertColumn(name: string, typed: Cells, options: ReadOptions): unknown[] {
  const keepsText = askedType(name, options) === "text";
  const marks = writtenMarks(options);
  const cells = Array.from(typed, (cell) => {
    if (isMissing(cell)) return null;
    return typeof cell === "string" && !keepsText ? cell.trim() : cell;
  });
  const column = { name, cells };
  const counts: MarkCounts = keepsText ? new Map() : clearMarks(column, marks, options);
  const { values, note } = typeColumn(column, findReadings(column, options), new Set(), options);
  columnFindings.set(values, { marks: counts, note });
  return values;
}
