// The matrix of a Mahalanobis distance.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rule } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { idsOf } from "../../frame/ids.ts";
import { isMatrix, type MatrixLike } from "../../frame/matrix.ts";
import { matrixOf } from "../../frame/numbers.ts";
import { isTable, type Table } from "../../frame/table.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { diagonal, fromColumns, selectRows, zeros, type Dense } from "../../numeric/dense.ts";

/** A list of rows, an ml-matrix, or a table with a column for each term. Its rows are named by a leading column, or are in the order of its columns. */
export type SquareMatrix = readonly (readonly number[])[] | MatrixLike | Table;

export const matrixRule: Rule = {
  expects: "a square matrix: a list of rows, an ml-matrix or a table",
  accepts: (value) => isMatrix(value) || isTable(value) || is.listOf(is.listOf(is.number())).accepts(value),
};

/** Q, by column of X. */
export interface Precision {
  readonly diagonal: Float64Array;
  /** Q with a diagonal of zeros; absent when that is all zeros. */
  readonly coupling?: Dense;
  /** Whether Q is a whole study's information, where a given precision is per local row. */
  readonly isTotal: boolean;
}

/** The coefficients `names` stand at `positions` among `count` columns. */
export function precisionOf(
  { precision, covariance }: { precision?: SquareMatrix; covariance?: SquareMatrix },
  names: readonly string[],
  positions: readonly number[],
  count: number,
): Precision {
  const result = { diagonal: new Float64Array(count), isTotal: covariance !== undefined };
  const given = precision ?? covariance;
  if (!given) {
    for (const j of positions) result.diagonal[j] = 1;
    return result;
  }
  const label = precision ? "external.precision" : "external.covariance";
  const matrix = squareOf(given, names, label);
  checkDefinite(matrix, names, label, precision ? 1e-6 : 0);
  const { data, rows } = precision ? matrix : new ScaledCholesky(matrix).inverse();
  let coupling: Dense | undefined;
  positions.forEach((j, k) =>
    positions.forEach((i, m) => {
      const value = (data[k * rows + m] + data[m * rows + k]) / 2;
      if (i === j) result.diagonal[j] = value;
      else if (value !== 0) (coupling ??= zeros(count, count)).data[j * count + i] = value;
    }),
  );
  return { ...result, coupling };
}

function squareOf(given: SquareMatrix, names: readonly string[], label: string): Dense {
  if (isTable(given)) {
    const ids = idsOf(given);
    const rowOf = new Map((ids ?? given.columnNames()).map((name, i) => [String(name), i]));
    const matrix = matrixOf(given, names, label);
    const absent = names.find((name) => !(rowOf.get(name)! < matrix.rows));
    if (absent !== undefined)
      throw new SurvlabError(
        `${label} has no row for ${quote(absent)}. Give it a row and a column for each coefficient.`,
      );
    return selectRows(
      matrix,
      names.map((name) => rowOf.get(name)!),
    );
  }
  const rows = isMatrix(given) ? given.to2DArray() : given;
  if (rows.length === names.length && rows.every(({ length }) => length === names.length))
    return fromColumns(rows);
  throw new SurvlabError(
    `${label} must be ${names.length} × ${names.length}, with a row and a column for each external coefficient, but is ${rows.length} × ${rows[0]?.length}.`,
  );
}

/** With `slack`, a singular matrix passes too. */
function checkDefinite(matrix: Dense, names: readonly string[], label: string, slack: number): void {
  const { data, rows } = matrix;
  const spreads = diagonal(matrix).map((value) => Math.sqrt(Math.abs(value)) || 1);
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i <= j; i++) {
      if (Math.abs(data[j * rows + i] - data[i * rows + j]) <= 1e-6 * spreads[i] * spreads[j]) continue;
      throw new SurvlabError(
        `${label} must be finite and symmetric, but is not at ${quote(names[i])} and ${quote(names[j])}. Check that its rows and columns are in one order.`,
      );
    }
  }
  const eased = data.slice();
  spreads.forEach((spread, j) => (eased[j * rows + j] += slack * spread * spread));
  const failed = new ScaledCholesky({ ...matrix, data: eased }, spreads).aliased.indexOf(true);
  if (failed >= 0)
    throw new SurvlabError(
      `${label} must be positive ${slack ? "semi-" : ""}definite, and fails to be at ${quote(names[failed])}. Check that row, or give only the diagonal's values in a diagonal matrix.`,
    );
}
