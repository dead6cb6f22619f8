import { AbstractMatrix } from "ml-matrix";
import { tableOf, type Table } from "./table.ts";

/** An ml-matrix. As predictors, its columns are named V1, V2, …. */
export type MatrixLike = AbstractMatrix;

export function isMatrix(value: unknown): value is MatrixLike {
  return AbstractMatrix.isMatrix(value);
}

export function tableFromMatrix(matrix: MatrixLike): Table {
  return tableOf(
    Array.from({ length: matrix.columns }, (_, j) => [`V${j + 1}`, matrix.getColumn(j)] as const),
  );
}
