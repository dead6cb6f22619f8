// Gives columns of written cells their types. A cell that can be read two ways is settled by its column,
// then by the file's other columns, and otherwise is an error.
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { unguardFormula } from "../write/formula-guard.ts";
import { resolveDate, writtenDate } from "./date-text.ts";
import { numberWithMark, type DecimalMark } from "./number-text.ts";
import type { ReadOptions } from "./options.ts";

export interface WrittenColumn {
  name: string;
  /** Trimmed text, null where missing. A workbook's cells may already be numbers, booleans or dates. */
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

/** The column under one convention; undefined when some cell does not fit it. */
function readAs(
  cells: unknown[],
  read: (text: string) => unknown,
  isNative: (cell: unknown) => boolean,
): unknown[] | undefined {
  const values: unknown[] = [];
  for (const cell of cells) {
    const value = typeof cell === "string" ? read(cell) : cell === null || isNative(cell) ? cell : undefined;
    if (value === undefined || Number.isNaN(value)) return undefined;
    values.push(value);
  }
  return values;
}

type Type = NonNullable<ReadOptions["types"]>[string];

/** The ways that a column can be read as one type, by the convention that each assumes. */
interface Readings {
  type: Type;
  byConvention: Map<string, unknown[]>;
}

function readingsOf(
  cells: unknown[],
  type: Type,
  { decimal, dateOrder, firstYear = 1950 }: TypingContext,
): Readings {
  const attempt = (convention: string): unknown[] | undefined => {
    if (type === "number")
      return readAs(
        cells,
        (text) => numberWithMark(text, convention as DecimalMark),
        (cell) => typeof cell === "number",
      );
    if (type === "boolean")
      return readAs(
        cells,
        (text) => (/^(true|false)$/i.test(text) ? text.length === 4 : undefined),
        (cell) => typeof cell === "boolean",
      );
    const read = (text: string): Date | undefined => {
      const written = writtenDate(text);
      return written && resolveDate(written, convention as "dmy" | "mdy", firstYear);
    };
    return readAs(cells, read, (cell) => cell instanceof Date);
  };
  const conventions =
    type === "number"
      ? decimal
        ? [decimal]
        : [".", ","]
      : type === "date"
        ? dateOrder
          ? [dateOrder]
          : ["dmy", "mdy"]
        : [""];
  const found = conventions.map((convention) => [convention, attempt(convention)] as const);
  return {
    type,
    byConvention: new Map(found.filter((entry): entry is [string, unknown[]] => entry[1] !== undefined)),
  };
}

function findReadings({ name, cells }: WrittenColumn, context: TypingContext): Readings | undefined {
  const wanted = context.types && Object.hasOwn(context.types, name) ? context.types[name] : undefined;
  if (wanted === "text") return undefined;
  for (const type of wanted ? [wanted] : (["number", "boolean", "date"] as const)) {
    const readings = readingsOf(cells, type, context);
    if (readings.byConvention.size > 0) return readings;
  }
  if (!wanted) return undefined;
  const row = cells.findIndex((cell) => readingsOf([cell], wanted, context).byConvention.size === 0);
  const fault =
    row < 0 ? "its cells follow different conventions" : `row ${row + 1} has ${quote(cells[row])}`;
  throw new SurvlabError(`column ${quote(name)} cannot be read as type ${quote(wanted)}: ${fault}`);
}

export function typeColumns(columns: WrittenColumn[], context: TypingContext): unknown[][] {
  const all = columns.map((column) => findReadings(column, context));
  const shown = new Set<string>([
    ...(context.marksSeen ?? []),
    ...all.flatMap((readings) =>
      readings?.byConvention.size === 1 ? [...readings.byConvention.keys()] : [],
    ),
  ]);
  return columns.map((column, j) => {
    const readings = all[j];
    if (!readings) return column.cells.map((cell) => (cell === null ? null : asText(cell, context)));
    if (readings.type === "date") requireCentury(column, context);
    return choose(column, readings, shown, context);
  });
}

function asText(cell: unknown, { guarded }: TypingContext): string {
  const text = cell instanceof Date ? cell.toISOString().replace("T00:00:00.000Z", "") : String(cell);
  return guarded ? unguardFormula(text) : text;
}

function requireCentury({ name, cells }: WrittenColumn, { firstYear }: TypingContext): void {
  const row = firstYear
    ? -1
    : cells.findIndex((cell) => typeof cell === "string" && writtenDate(cell)!.year.length === 2);
  if (row < 0) return;
  throw new SurvlabError(
    `row ${row + 1} of column ${quote(name)} has ${quote(cells[row])}, a date with no century. Give the earliest year that it may mean, as in { firstYear: 1950 }, or keep it as text with { types: { ${quote(name)}: "text" } }`,
  );
}

function choose(
  { name, cells }: WrittenColumn,
  { type, byConvention }: Readings,
  shown: Set<string>,
  context: TypingContext,
): unknown[] {
  const [one, other] = byConvention.values();
  const row = other ? one.findIndex((value, i) => value?.valueOf() !== other[i]?.valueOf()) : -1;
  if (row < 0) return one;
  const supported = [...byConvention.keys()].filter((convention) => shown.has(convention));
  if (supported.length === 1) return byConvention.get(supported[0])!;

  const found = `row ${row + 1} of column ${quote(name)} has ${quote(cells[row])}`;
  if (type === "date")
    throw new SurvlabError(
      `${found}, and no date shows whether the day or the month comes first. Pass { dateOrder: "dmy" } or { dateOrder: "mdy" }`,
    );
  // The mark that goes with the delimiter needs no evidence.
  const mark = String(cells[row]).includes(",") ? "," : ".";
  if (mark === (context.semicolons ? "," : ".")) return byConvention.get(mark)!;
  throw new SurvlabError(
    `${found}, which may be ${one[row]} or ${other[row]}. Name the decimal mark: { decimal: "." } or { decimal: "," }`,
  );
}
