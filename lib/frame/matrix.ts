import { AbstractMatrix, type Matrix } from "ml-matrix";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { plural, quote } from "../base/text.ts";
import { toMatrix } from "../numeric/decompositions.ts";
import { idColumnOf } from "./ids.ts";
import { matrixOf } from "./numbers.ts";
import { checkTable, tableOf, type Table } from "./table.ts";

/** An ml-matrix. As predictors, its columns are named V1, V2, …. */
export type MatrixLike = AbstractMatrix;

export function isMatrix(value: unknown): value is MatrixLike {
  return AbstractMatrix.isMatrix(value);
}

export interface MatrixNames {
  /** The names of the columns. Default V1, V2, …. */
  columns?: readonly string[];
  /** Become the column `id`. */
  ids?: readonly (string | number)[];
}

const rules: Rules<MatrixNames> = {
  columns: is.listOf(is.text),
  ids: is.listOf(is.either(is.text, is.number())),
};

/**
 * An ml-matrix as a table. NaN becomes a missing cell.
 *
 * @example
 * tableFromMatrix(tableToMatrix(rna).mul(2), { columns: rna.columnNames().slice(1), ids: rna.array("id") });
 */
export function tableFromMatrix(matrix: MatrixLike, names?: MatrixNames): Table {
  if (!isMatrix(matrix))
    throw new SurvlabError(`tableFromMatrix takes an ml-matrix, but got ${quote(matrix)}.`);
  const { columns = Array.from({ length: matrix.columns }, (_, j) => `V${j + 1}`), ids } = checkOptions(
    "tableFromMatrix",
    names,
    rules,
  );
  const labels = ids ? ["id", ...columns] : columns;
  if (
    columns.length !== matrix.columns ||
    new Set(labels).size < labels.length ||
    (ids && ids.length !== matrix.rows)
  ) {
    throw new SurvlabError(
      `The matrix needs ${plural(matrix.columns, "distinct column name")} and, if any, ${plural(matrix.rows, "id")}.`,
    );
  }
  return tableOf([
    ...(ids ? [["id", ids] as const] : []),
    ...columns.map((name, j) => [name, matrix.getColumn(j)] as const),
  ]);
}

/**
 * A table's columns, all but the ids, as an ml-matrix. Booleans become 0 and 1, and missing cells NaN.
 *
 * @example
 * const { rna } = await datasets.acc();
 * tableToMatrix(rna).mean("column");
 */
export function tableToMatrix(table: Table): Matrix {
  const id = idColumnOf(checkTable(table, "The argument of tableToMatrix"));
  return toMatrix(
    matrixOf(
      table,
      table.columnNames().filter((name) => name !== id),
      "the table",
    ),
  );
}
