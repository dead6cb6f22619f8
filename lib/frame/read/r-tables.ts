// Finds the tables among the objects of an R file.
import { SurvlabError } from "../../base/errors.ts";
import { quote, quoteList } from "../../base/text.ts";
import { SMALL_TABLE } from "../number-column.ts";
import { carryOver, type Cells, type Table } from "../table.ts";
import { assembleTable } from "./assemble.ts";
import type { ReadOptions } from "./options.ts";
import { frameColumns, isFrame, isMatrix, matrixColumns, type Column } from "./r-columns.ts";
import { isSparse, sparseColumns } from "./r-sparse.ts";
import { attribute, itemsOf, namedItems, parseRData, slotAt, valuesOf, type RValue } from "./r-stream.ts";
import { variableDecoder } from "./statistical/variables.ts";

/** An object that is a table, with the names that its container keeps for it. */
interface Source {
  value: RValue;
  rowNames?: unknown[];
  columnNames?: unknown[];
}

const isTabular = (value: RValue): boolean => isMatrix(value) || isFrame(value) || isSparse(value);

/** An object's own row names. R stores those that only count as a missing value and the count. */
function rowNamesOf(value: RValue): unknown[] {
  const dimnames = value.attributes.get("dimnames") ?? value.attributes.get("Dimnames");
  if (!isFrame(value)) return valuesOf(itemsOf(dimnames)[0]);
  const names = attribute(value, value.type === "list" ? "row.names" : "rownames");
  return names.length === 2 && names[0] === null ? [] : names;
}

/** The assays, samples and features of an ExpressionSet or a SummarizedExperiment, told by their slots so that subclasses count. */
function experimentParts(value: RValue): [string, Source][] {
  const isExpressionSet = value.attributes.has("assayData");
  const samples = isExpressionSet ? slotAt(value, "phenoData", "data") : slotAt(value, "colData");
  if (!samples) return [];
  const ranges = slotAt(value, "rowRanges");
  const features = isExpressionSet
    ? slotAt(value, "featureData", "data")
    : slotAt(ranges ?? value, "elementMetadata");
  const featureNames = valuesOf(
    slotAt(ranges, "ranges", "NAMES") ?? slotAt(ranges, "partitioning", "NAMES") ?? slotAt(value, "NAMES"),
  );
  // Before Bioconductor 3.10 the assays were a field of a reference class.
  const assayList =
    slotAt(value, "assays", "data") ?? namedItems(slotAt(value, "assays", ".xData")).get(".->data");
  const assays = namedItems(isExpressionSet ? slotAt(value, "assayData") : slotAt(assayList, "listData"));
  const parts = [...assays].map(([name, assay]): [string, Source] => [
    /^\d+$/.test(name) ? `assay${name}` : name,
    { value: assay, rowNames: featureNames, columnNames: rowNamesOf(samples) },
  ]);
  parts.push(["samples", { value: samples }]);
  if (features && itemsOf(slotAt(features, "listData") ?? features).length > 0)
    parts.push(["features", { value: features, rowNames: featureNames }]);
  return parts.filter(([, part]) => isTabular(part.value));
}

/** A small table keeps its numbers in ordinary arrays. */
function asArray(cells: Cells): Cells {
  if (!(cells instanceof Float64Array)) return cells;
  const array = Array.from(cells, (cell) => (Number.isNaN(cell) ? null : cell));
  carryOver(cells, array);
  return array;
}

function tableOfSource(source: Source, path: string, fileSize: number, options: ReadOptions): Table {
  const { value, rowNames = [], columnNames = [] } = source;
  const decoder = variableDecoder(options);
  let all: Column[];
  if (isSparse(value)) all = sparseColumns(value, path, fileSize, options);
  else all = isMatrix(value) ? matrixColumns(value, path, decoder) : frameColumns(value, decoder);
  const columns = all.flatMap(([name, cells], j): [string, Cells][] =>
    cells ? [[columnNames.length === all.length ? String(columnNames[j]) : name, cells]] : [],
  );
  const ids = rowNames.length > 0 ? rowNames : rowNamesOf(value);
  const onlyCount = ids.every((id, row) => String(id) === String(row + 1));
  // Beside a column of ids, numbers only say where the rows once stood.
  const redundant = typeof ids[0] === "number" && columns.some(([name]) => name.toLowerCase() === "id");
  if (!onlyCount && !redundant) columns.unshift(["", ids]);
  const rows = columns[0]?.[1].length ?? 0;
  const ragged = columns.find(([, cells]) => cells.length !== rows);
  if (ragged)
    throw new SurvlabError(`it is damaged: column ${quote(ragged[0])} is not as long as the others`);
  const leftOut = all.filter(([, cells]) => !cells).map(([name]) => name);
  const notes = decoder.notes();
  if (leftOut.length > 0)
    notes.push(
      `Left out ${quoteList(leftOut, 10)}: a column must have one number, text or date in each row.`,
    );
  return assembleTable(
    columns.map(([name]) => name),
    columns.map(([, cells]) => (rows * columns.length > SMALL_TABLE ? cells : asArray(cells))),
    options,
    notes,
  );
}

/** Every data frame and matrix of an R file, under its path as R would write it: "X", or "X$mirna" inside a list. */
export function readRTables(bytes: Buffer, options: ReadOptions): Map<string, () => Table> {
  const tables = new Map<string, () => Table>();
  const otherClasses = new Set<string>();
  const add = (source: Source, path: string): void => {
    tables.set(path, () => tableOfSource(source, path, bytes.length, options));
  };
  const visit = (value: RValue, path: string): void => {
    if (isTabular(value)) return add({ value }, path);
    const inside = (name: string): string => (path === "" ? name : `${path}$${name}`);
    for (const [name, part] of experimentParts(value)) add(part, inside(name));
    const [className] = attribute(value, "class");
    if (className) otherClasses.add(String(className));
    if (value.type === "list") namedItems(value).forEach((item, name) => visit(item, inside(name)));
  };
  parseRData(bytes).forEach(visit);
  if (tables.size === 0 && otherClasses.size > 0) {
    throw new SurvlabError(
      `it holds no table, data frame or matrix, but objects of class ${quoteList([...otherClasses])}. Convert them in R with as.data.frame`,
    );
  }
  return tables;
}
