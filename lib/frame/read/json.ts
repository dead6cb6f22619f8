import { messageOf, SurvlabError } from "../../base/errors.ts";
import { markNumericKeys, parseJson, unmarkKey } from "../../base/json.ts";
import { isRecord } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { MAX_CELLS } from "../numbers.ts";
import type { Table } from "../table.ts";
import { assembleTable } from "./assemble.ts";
import { askedType } from "./column-types.ts";
import { resolveDate, writtenDate } from "./date-text.ts";
import type { ReadOptions } from "./options.ts";
import { withIndexFirst } from "./pandas-index.ts";

type Columns = [name: string, cells: unknown[]][];

function columnsOfRows(rows: unknown[], unit: string): Columns {
  const stray = rows.findIndex((row) => !isRecord(row));
  if (stray >= 0)
    throw new SurvlabError(`${unit} ${stray + 1} is ${quote(rows[stray])}, where an object was expected`);
  const records = rows as Record<string, unknown>[];
  const keys = new Set<string>();
  let cells = 0;
  for (const row of records) for (const key in row) cells += Number(Boolean(keys.add(key)));
  if (keys.size * rows.length > Math.min(Math.max(2 ** 24, 100 * cells), MAX_CELLS))
    throw new SurvlabError("its objects have too few keys in common to form a table");
  return [...keys].map((key) => [key, records.map((row) => (Object.hasOwn(row, key) ? row[key] : null))]);
}

/** Rows as objects, columns as lists, or either under "data", as arquero and pandas write them. */
function columnsOf(json: unknown): Columns {
  if (Array.isArray(json)) return columnsOfRows(json, "item");
  if (!isRecord(json)) throw new SurvlabError(`it holds ${quote(json)}, and no table`);
  const { data, columns, index, schema } = json;
  if (
    Array.isArray(columns) &&
    Array.isArray(data) &&
    data.every((row) => Array.isArray(row) && row.length === columns.length)
  ) {
    const named: Columns = columns.map((name, j) => [String(name), data.map((row) => row[j])]);
    return Array.isArray(index) && index.length === data.length ? [["", index], ...named] : named;
  }
  if (isRecord(schema) && schema.pandas_version && Array.isArray(data)) {
    const named = columnsOf(data);
    const placed = withIndexFirst(
      named.map(([name]) => name),
      schema.primaryKey,
    );
    return placed.map(({ name, position }) => [name, named[position][1]]);
  }
  if (data && (isRecord(schema) || (Array.isArray(data) && isRecord(data[0])))) return columnsOf(data);
  const entries = Object.entries(json);
  if (entries.every(([, value]) => typeof value !== "object" || value === null))
    return columnsOfRows([json], "item");
  const odd = entries.find(
    ([, cells]) => !Array.isArray(cells) || cells.length !== (entries[0][1] as unknown[]).length,
  );
  if (odd)
    throw new SurvlabError(
      `a table is a list of objects, or an object of equally long lists, but ${quote(unmarkKey(odd[0]))} is no such list`,
    );
  return entries as Columns;
}

/** JSON has no dates, so a column of ISO dates is taken to be one. */
function withDates(cells: unknown[]): unknown[] {
  if (!cells.every((cell) => cell === null || (typeof cell === "string" && /^\d{4}-\d\d-\d\d/.test(cell))))
    return cells;
  const dates = cells.map((cell) => {
    const written = cell === null ? null : writtenDate(cell as string);
    return written && resolveDate(written, "dmy", 0);
  });
  return dates.includes(undefined) ? cells : dates;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const LONG_INTEGER = /^-?\d{16,}$/;

/** Puts quotes around the integers whose digits a double would change. */
function quoteLongIntegers(text: string): string {
  if (!/[:,[]\s*-?\d{16}/.test(text)) return text;
  return text.replace(STRING_OR_NUMBER, (token) =>
    LONG_INTEGER.test(token) && String(Number(token)) !== token ? `"${token}"` : token,
  );
}

/** A column with such an integer is text throughout. */
function withLongIntegers(cells: unknown[]): unknown[] {
  if (!cells.some((cell) => typeof cell === "string" && LONG_INTEGER.test(cell))) return cells;
  return cells.map((cell) => (typeof cell === "number" ? String(cell) : cell));
}

function parseLines(text: string): unknown[] {
  return text.split(/\r\n?|\n/).flatMap((line, k) => {
    try {
      return line.trim() === "" ? [] : [parseJson(line)];
    } catch (error) {
      throw new SurvlabError(`in line ${k + 1}, ${messageOf(error)}`);
    }
  });
}

export function readJson(text: string, lines: boolean, options: ReadOptions): Table {
  const marked = markNumericKeys(quoteLongIntegers(text));
  const objectPerLine = lines || /^\s*\{[^\r\n]*\}[ \t]*[\r\n]+\s*\{/.test(marked.slice(0, 2 ** 20));
  const columns = objectPerLine ? columnsOfRows(parseLines(marked), "record") : columnsOf(parseJson(marked));
  return assembleTable(
    columns.map(([name]) => unmarkKey(name)),
    columns.map(([name, cells]) =>
      askedType(unmarkKey(name), options) === "text" ? cells : withDates(withLongIntegers(cells)),
    ),
    options,
  );
}
