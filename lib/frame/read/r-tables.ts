import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { indices } from "../../numeric/vectors.ts";
import { declaredLevels, type Table } from "../table.ts";
import { assembleTable, MAX_COLUMNS } from "./layout.ts";
import type { ReadOptions } from "./options.ts";
import { parseRData, type RValue } from "./r-stream.ts";

type Column = [name: string, cells: unknown[]];

const valuesOf = (value: RValue | undefined): unknown[] => (value && "values" in value ? value.values : []);
const itemsOf = (value: RValue | undefined): RValue[] => (value?.type === "list" ? value.items : []);
const attribute = (value: RValue, name: string): unknown[] => valuesOf(value.attributes.get(name));
const inherits = (value: RValue, name: string): boolean => attribute(value, "class").includes(name);
const isMatrix = (value: RValue): boolean => "values" in value && attribute(value, "dim").length === 2;

/** R's own values of a vector: a factor's labels, and dates. */
function cellsOf(value: RValue, name: string): unknown[] {
  if (!("values" in value) || inherits(value, "integer64")) {
    throw new SurvlabError(
      `column ${quote(name)} is a list, or of another type that a table cannot hold. Convert it in R, or leave it out`,
    );
  }
  if (inherits(value, "factor")) {
    const levels = attribute(value, "levels");
    const cells = value.values.map((code) => (code === null ? null : levels[Number(code) - 1]));
    if (cells.includes(undefined))
      throw new SurvlabError(`it is damaged: the factor ${quote(name)} has a code with no level`);
    declaredLevels.set(cells, levels.map(String));
    return cells;
  }
  const unit = inherits(value, "Date") ? 86_400_000 : inherits(value, "POSIXct") ? 1000 : undefined;
  if (!unit) return value.values;
  return value.values.map((count) =>
    Math.abs(Number(count ?? NaN) * unit) <= 8.64e15 ? new Date(Math.round(Number(count) * unit)) : null,
  );
}

function matrixColumns(value: RValue, name: string): Column[] {
  const [rows, columns] = attribute(value, "dim").map(Number);
  const cells = cellsOf(value, name);
  if (
    ![rows, columns].every((count) => Number.isInteger(count) && count >= 0) ||
    rows * columns !== cells.length ||
    columns > MAX_COLUMNS
  ) {
    throw new SurvlabError(`it is damaged: the matrix ${quote(name)} does not have the size that it states`);
  }
  const names = valuesOf(itemsOf(value.attributes.get("dimnames"))[1]);
  return indices(columns).map((j) => [
    String(names[j] ?? "") || `V${j + 1}`,
    cells.slice(j * rows, (j + 1) * rows),
  ]);
}

function frameColumns(value: RValue): Column[] {
  const names = attribute(value, "names");
  return itemsOf(value).flatMap((item, j): Column[] => {
    const name = String(names[j] ?? "") || `V${j + 1}`;
    if (!isMatrix(item)) return [[name, cellsOf(item, name)]];
    const parts = matrixColumns(item, name);
    return parts.map(([part, cells]) => [parts.length === 1 ? name : `${name}.${part}`, cells]);
  });
}

function tableOfValue(value: RValue, name: string, options: ReadOptions): Table {
  const columns = isMatrix(value) ? matrixColumns(value, name) : frameColumns(value);
  const rowNames = isMatrix(value)
    ? itemsOf(value.attributes.get("dimnames"))[0]
    : value.attributes.get("row.names");
  // Row names that are numbers only say where the rows once stood.
  if (rowNames?.type === "character" && !rowNames.values.every((id, row) => id === String(row + 1)))
    columns.unshift(["", rowNames.values]);
  const ragged = columns.find(([, cells]) => cells.length !== columns[0][1].length);
  if (ragged)
    throw new SurvlabError(`it is damaged: column ${quote(ragged[0])} is not as long as the others`);
  return assembleTable(
    columns.map(([label]) => label),
    columns.map(([, cells]) => cells),
    options,
  );
}

/** Every data frame and matrix of an R file, under its path as R would write it: "X", or "X$mirna" inside a list. */
export function readRTables(bytes: Buffer, options: ReadOptions): Map<string, () => Table> {
  const tables = new Map<string, () => Table>();
  const visit = (value: RValue, path: string): void => {
    if (isMatrix(value) || (value.type === "list" && inherits(value, "data.frame")))
      tables.set(path, () => tableOfValue(value, path, options));
    else
      itemsOf(value).forEach((item, k) =>
        visit(item, [path, String(attribute(value, "names")[k] ?? "") || k + 1].filter(Boolean).join("$")),
      );
  };
  parseRData(bytes).forEach(visit);
  return tables;
}
