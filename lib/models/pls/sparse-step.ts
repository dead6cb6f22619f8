// The one sparse PLS step (Lê Cao et al. 2008): shrink the covariances to a weight vector, score, and deflate.
import { column, type Dense } from "../../numeric/dense.ts";
import { axpy, crossTimes, dot, times } from "../../numeric/routines.ts";
import { selectNth } from "../../numeric/sorting.ts";
import { hasMissing, where } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";

/** Soft-thresholds `values` so that the `keep` largest in size stay non-zero, along with any that tie with the last of those. */
export function shrink(values: Float64Array, keep: number): Float64Array {
  if (keep >= values.length) return values;
  const sizes = values.map(Math.abs);
  const smallestKept = selectNth(sizes, sizes.length - keep);
  let threshold = 0;
  for (const size of sizes) if (size < smallestKept && size > threshold) threshold = size;
  return values.map((value) => (Math.abs(value) > threshold ? value - Math.sign(value) * threshold : 0));
}

/** `values` at length 1; a zero vector stays as it is. */
export function unit(values: Float64Array): Float64Array {
  const length = Math.sqrt(dot(values, values)) || 1;
  return values.map((value) => value / length);
}

/**
 * A matrix that components are taken out of, in place. Missing cells count as 0 in every product,
 * and each regression divides by the observed cells only, as in NIPALS.
 */
export class Deflating {
  readonly x: Dense;
  /** For each column, the rows where it is missing. Absent for complete data. */
  private readonly gaps?: number[][];

  constructor(x: Dense) {
    this.x = x;
    if (!hasMissing(x.data)) return;
    this.gaps = Array.from({ length: x.columns }, (_, j) =>
      where(x.rows, (i) => Number.isNaN(x.data[j * x.rows + i])),
    );
    this.clearGaps();
  }

  /** X'y. */
  covariances(y: Float64Array): Float64Array {
    return crossTimes(this.x, y);
  }

  /** The score t = Xw of a unit weight vector. */
  score(weight: Float64Array): Float64Array {
    const score = times(this.x, weight);
    if (!this.gaps) return score;
    const squares = new Float64Array(score.length).fill(1);
    this.gaps.forEach((rows, j) => rows.forEach((i) => (squares[i] -= weight[j] ** 2)));
    return score.map((value, i) => (squares[i] > 1e-12 ? value / squares[i] : 0));
  }

  /** The regression of each column on the score: p = X't / t't. */
  loading(score: Float64Array): Float64Array {
    const total = dot(score, score);
    return crossTimes(this.x, score).map((value, j) => {
      const squares = this.gaps?.[j].reduce((rest, i) => rest - score[i] ** 2, total) ?? total;
      return squares > 1e-12 * total ? value / squares : 0;
    });
  }

  /** X ← X - t p'. */
  deflate(score: Float64Array, loading: Float64Array): void {
    withWorkspace((space) => {
      const t = space.hold(score);
      loading.forEach((p, j) => p !== 0 && axpy(-p, t, column(this.x, j)));
    });
    this.clearGaps();
  }

  private clearGaps(): void {
    this.gaps?.forEach((rows, j) => rows.forEach((i) => (this.x.data[j * this.x.rows + i] = 0)));
  }
}
