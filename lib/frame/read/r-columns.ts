// Turns R's vectors, matrices and data frames into columns.
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { indices } from "../../numeric/vectors.ts";
import { columnLabels, declaredLevels, type Cells } from "../table.ts";
import { MAX_COLUMNS } from "./layout.ts";
import { attribute, inherits, itemsOf, namedItems, valuesOf, type RValue } from "./r-stream.ts";
import type { Code, Variable, VariableDecoder } from "./statistical/variables.ts";

/** A column that a table cannot hold has no cells. Numbers are a Float64Array, with NaN for a gap. */
export type Column = [name: string, cells: Cells | undefined];

const NA_INTEGER64 = -(2n ** 63n);

export const isMatrix = (value: RValue): boolean => "values" in value && attribute(value, "dim").length === 2;

/** A data frame, or Bioconductor's DataFrame. */
export function isFrame(value: RValue): boolean {
  if (value.type === "list") return inherits(value, "data.frame");
  return value.attributes.has("listData") && value.attributes.has("nrows");
}

function factorCells(value: RValue, name: string): Cells {
  const levels = attribute(value, "levels");
  const cells = valuesOf(value).map((code) => (code === null ? null : levels[Number(code) - 1]));
  if (cells.includes(undefined as never))
    throw new SurvlabError(`it is damaged: the factor ${quote(name)} has a code with no level`);
  declaredLevels.set(cells, levels.map(String));
  return cells;
}

/** bit64 keeps each integer in the bits of a double. They become text if one has more digits than a double holds. */
function integer64Cells({ buffer, byteOffset, length }: Float64Array): Cells {
  const integers = Array.from(new BigInt64Array(buffer, byteOffset, length), (n) =>
    n === NA_INTEGER64 ? null : n,
  );
  const exact = integers.every((n) => Number.isSafeInteger(Number(n)));
  return integers.map((n) => (n === null ? null : exact ? Number(n) : String(n)));
}

function dateAt(milliseconds: number): Date | null {
  return Math.abs(milliseconds) <= 8.64e15 ? new Date(Math.round(milliseconds)) : null;
}

/** A POSIXlt is a list of clock readings. Where it has no offset from UTC, its clock is taken as UTC. */
function clockCells(value: RValue): Cells {
  const fields = namedItems(value);
  const parts = ["year", "mon", "mday", "hour", "min", "sec"].map((name) => valuesOf(fields.get(name)));
  const offsets = valuesOf(fields.get("gmtoff"));
  return parts[0].map((_, i) => {
    const [year, month, day, hour, minute, second] = parts.map((part) =>
      Number(part[i % part.length] ?? NaN),
    );
    return dateAt(
      Date.UTC(1900 + year, month, day, hour, minute) + 1000 * (second - Number(offsets[i] ?? 0)),
    );
  });
}

/** A vector of haven's, with the codes that SPSS, Stata or SAS declared as missing, and the labels of the others. */
function labelledCells(
  value: RValue & { values: Variable["values"] },
  name: string,
  decoder: VariableDecoder,
): Cells {
  const missing = new Set(attribute(value, "na_values"));
  const [low, high] = attribute(value, "na_range").map(Number);
  const labelled = value.attributes.get("labels");
  const texts = attribute(labelled, "names");
  return decoder.toCells({
    name,
    label: "",
    values: value.values.slice(),
    valueLabels: new Map(
      valuesOf(labelled).map((code, k) => [(code ?? NaN) as Code, String(texts[k] ?? "")]),
    ),
    isMissingCode: (code) => missing.has(code) || (typeof code === "number" && code >= low && code <= high),
  });
}

/** A list is a column if it has at most one value in each row, and all are of one type. */
function listCells(value: RValue, name: string, decoder: VariableDecoder): Cells | undefined {
  const cells: unknown[] = [];
  for (const item of itemsOf(value)) {
    const inner = item.type === "null" ? [] : vectorCells(item, name, decoder);
    if (!inner || inner.length > 1) return undefined;
    cells.push(Number.isNaN(inner[0]) ? null : (inner[0] ?? null));
  }
  const types = new Set(cells.filter((cell) => cell !== null).map((cell) => typeof cell));
  return types.size > 1 ? undefined : cells;
}

function vectorCells(value: RValue, name: string, decoder: VariableDecoder): Cells | undefined {
  if (value.type === "list")
    return inherits(value, "POSIXlt") ? clockCells(value) : listCells(value, name, decoder);
  if (!("values" in value)) return undefined;
  if (inherits(value, "factor")) return factorCells(value, name);
  if (inherits(value, "haven_labelled") || (inherits(value, "labelled") && value.attributes.has("labels")))
    return labelledCells(value, name, decoder);
  if (value.type === "character" || value.type === "logical") return valuesOf(value);
  if (inherits(value, "integer64")) return integer64Cells(value.values);
  const unit = inherits(value, "Date") ? 86_400_000 : inherits(value, "POSIXct") ? 1000 : undefined;
  return unit ? Array.from(value.values, (count) => dateAt(count * unit)) : value.values;
}

export function checkedSize(dimensions: readonly unknown[], name: string): [rows: number, columns: number] {
  const [rows, columns] = dimensions.map(Number);
  if (![rows, columns].every((count) => Number.isInteger(count) && count >= 0) || columns > MAX_COLUMNS)
    throw wrongSize(name);
  return [rows, columns];
}

export function wrongSize(name: string): SurvlabError {
  return new SurvlabError(`it is damaged: the matrix ${quote(name)} does not have the size that it states`);
}

export const columnName = (names: readonly unknown[], j: number): string =>
  String(names[j] ?? "") || `V${j + 1}`;

export function matrixColumns(value: RValue, name: string, decoder: VariableDecoder): Column[] {
  const [rows, columns] = checkedSize(attribute(value, "dim"), name);
  const cells = vectorCells(value, name, decoder) as unknown[] | Float64Array;
  if (rows * columns !== cells.length) throw wrongSize(name);
  const names = valuesOf(itemsOf(value.attributes.get("dimnames"))[1]);
  return indices(columns).map((j) => [columnName(names, j), cells.slice(j * rows, (j + 1) * rows)]);
}

/** A matrix or a data frame in a column is spread over several, named as R prints them. */
export function frameColumns(frame: RValue, decoder: VariableDecoder): Column[] {
  const list = frame.attributes.get("listData") ?? frame;
  const names = attribute(list, "names");
  return itemsOf(list).flatMap((item, j): Column[] => {
    const name = columnName(names, j);
    if (isMatrix(item) || isFrame(item)) {
      const parts = isMatrix(item) ? matrixColumns(item, name, decoder) : frameColumns(item, decoder);
      return parts.map(([part, cells]) => [parts.length === 1 ? name : `${name}.${part}`, cells]);
    }
    const cells = vectorCells(item, name, decoder);
    const [label] = attribute(item, "label");
    if (cells && typeof label === "string" && label !== "") columnLabels.set(cells, { label });
    return [[name, cells]];
  });
}
