import { fromColumns, type Dense } from "../../numeric/dense.ts";
import { axpy, dot } from "../../numeric/routines.ts";
import { Deflating, shrink, unit } from "./sparse-step.ts";

export interface Components {
  readonly weights: Dense;
  readonly loadings: Dense;
  readonly scores: Dense;
  /** The share of the response explained by the first 1, 2, … components. */
  readonly r2: Float64Array;
}

/**
 * Sparse PLS of one centred response on the centred `x`, which it overwrites, with `keep` variables in each component.
 * One response needs no iteration. It returns fewer components when nothing is left to explain.
 */
export function sparsePls(x: Dense, response: Float64Array, components: number, keep: number): Components {
  const matrix = new Deflating(x);
  const y = response.slice();
  const total = dot(y, y);
  const [weights, loadings, scores]: Float64Array[][] = [[], [], []];
  const r2: number[] = [];
  let firstSize = 0;
  for (let h = 0; h < components; h++) {
    const covariances = matrix.covariances(y);
    const size = dot(covariances, covariances);
    firstSize ||= size;
    if (!(size > 1e-24 * firstSize)) break;
    const weight = unit(shrink(covariances, keep));
    const score = matrix.score(weight);
    const loading = matrix.loading(score);
    if (h + 1 < components) matrix.deflate(score, loading);
    axpy(-dot(score, y) / dot(score, score), score, y);
    weights.push(weight);
    loadings.push(loading);
    scores.push(score);
    r2.push(1 - dot(y, y) / total);
  }
  return {
    weights: fromColumns(weights, x.columns),
    loadings: fromColumns(loadings, x.columns),
    scores: fromColumns(scores, x.rows),
    r2: Float64Array.from(r2),
  };
}
