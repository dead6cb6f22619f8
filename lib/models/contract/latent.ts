import { pseudoInverse } from "../../numeric/decompositions.ts";
import { column, columnsOf, row, selectRows, zeros, type Dense } from "../../numeric/dense.ts";
import { axpy, crossProduct, dot, product } from "../../numeric/routines.ts";
import { hasMissing, where } from "../../numeric/vectors.ts";

/** Latent components of one block. Each matrix has a row for each scaled column and a column for each component. */
export interface Latent {
  /** W: unit vectors that apply to the deflated matrix. */
  readonly weights: Dense;
  /** P: deflation takes off t p'. */
  readonly loadings: Dense;
  /** W*: takes complete scaled rows straight to their scores. */
  readonly projection: Dense;
  /** The score of a row with missing cells: none or, as in training, from its observed cells or with 0 in the gaps. */
  readonly incompleteRows: "unscored" | "observedCells" | "zeros";
  /** The share of `totalSquares` that the first 1, 2, … components explain. */
  readonly r2?: Float64Array;
  /** Whose sum of squares that is. Version 1 saved none of these three, and an `r2` only of the response. */
  readonly r2Of?: "response" | "block";
  readonly totalSquares?: number;
  /** c: the slope of the response on each score. */
  readonly slopes?: Float64Array;
}

/** The term for a block's component `h`, which counts from 0. */
export function componentName(h: number, block?: string): string {
  return block === undefined ? `comp_${h + 1}` : `comp_${h + 1}_${block}`;
}

/** W* = W (P'W)⁺. */
export function projectionOf(weights: Dense, loadings: Dense): Dense {
  return product(weights, pseudoInverse(crossProduct(loadings, weights)));
}

/**
 * The map from scaled rows to scores: w*ₕ = wₕ - Σ_{k<h} (pₖ·wₕ) w*ₖ. When only some columns are deflated, or cells are missing,
 * P'W is not triangular, and the usual W (P'W)⁻¹ does not give the scores.
 */
export function sequentialProjection(weights: Dense, loadings: Dense): Dense {
  const projection = zeros(weights.rows, weights.columns);
  projection.data.set(weights.data);
  for (let h = 1; h < weights.columns; h++) {
    for (let k = 0; k < h; k++)
      axpy(-dot(column(loadings, k), column(weights, h)), column(projection, k), column(projection, h));
  }
  return projection;
}

/** The columns with a weight in one of the first `count` components: all that new rows need. */
export function usedColumns({ weights }: Latent, count = weights.columns): number[] {
  const components = columnsOf(weights).slice(0, count);
  return where(weights.rows, (j) => components.some((weight) => weight[j] !== 0));
}

/** Puts 0 in the missing cells of `x`, and returns it. */
export function zeroGaps(x: Dense): Dense {
  const { data } = x;
  for (let k = 0; k < data.length; k++) if (Number.isNaN(data[k])) data[k] = 0;
  return x;
}

/** Scores of the scaled rows `z`, which has only the columns `used` and may be overwritten. */
export function latentScores(latent: Latent, used: readonly number[], z: Dense): Dense {
  if (latent.incompleteRows === "zeros") zeroGaps(z);
  const scores = product(z, selectRows(latent.projection, used));
  if (latent.incompleteRows === "unscored" || !hasMissing(z.data)) return scores;
  const [weights, loadings] = [selectRows(latent.weights, used), selectRows(latent.loadings, used)];
  for (let i = 0; i < z.rows; i++) {
    const cells = row(z, i);
    if (!hasMissing(cells)) continue;
    const present = where(cells.length, (j) => !Number.isNaN(cells[j]));
    for (let h = 0; h < scores.columns; h++) {
      const [w, p] = [column(weights, h), column(loadings, h)];
      const squares = present.reduce((total, j) => total + w[j] ** 2, 0);
      const score = squares && present.reduce((total, j) => total + cells[j] * w[j], 0) / squares;
      for (const j of present) cells[j] -= score * p[j];
      column(scores, h)[i] = present.length > 0 ? score : NaN;
    }
  }
  return scores;
}
