// The one sparse PLS step (Lê Cao et al. 2008): shrink the covariances to a weight vector, score, and deflate.
import { column, type Dense } from "../../numeric/dense.ts";
import { axpy, crossTimes, dot, times } from "../../numeric/routines.ts";
import { selectNth } from "../../numeric/sorting.ts";
import { hasMissing, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";

/**
 * Soft-thresholds `values` so that the `keep` largest in size stay non-zero, along with any that tie with the last of those.
 * At least `keep` of them must reach `floor`; a high one only saves time.
 */
export function shrink(
  values: Float64Array,
  keep: number,
  result: Float64Array = new Float64Array(values.length),
  floor = 0,
): Float64Array {
  if (keep >= values.length) return values;
  // Plain loops, since a search runs this tens of thousands of times. The result's memory first holds the contenders.
  let [count, threshold] = [0, 0];
  for (let j = 0; j < values.length; j++) {
    const size = Math.abs(values[j]);
    if (size >= floor) result[count++] = size;
    else if (size > threshold) threshold = size;
  }
  const smallestKept = selectNth(result.subarray(0, count), count - keep);
  for (let j = 0; j < count - keep; j++)
    if (result[j] > threshold && result[j] < smallestKept) threshold = result[j];
  for (let j = 0; j < values.length; j++) {
    const value = values[j];
    result[j] = Math.abs(value) <= threshold ? 0 : value > 0 ? value - threshold : value + threshold;
  }
  return result;
}

/** `values` at length 1; a zero vector stays as it is. */
export function unit(
  values: Float64Array,
  result: Float64Array = new Float64Array(values.length),
): Float64Array {
  const length = Math.sqrt(dot(values, values)) || 1;
  for (let j = 0; j < result.length; j++) result[j] = values[j] / length;
  return result;
}

/** A weight vector, and the score that it gives. */
export interface Direction {
  readonly weight: Float64Array;
  readonly score: Float64Array;
}

/** A direction of `keep` variables that sweeps turn in place, in a workspace. */
export class Turning implements Direction {
  readonly weight: Float64Array;
  readonly score: Float64Array;
  private readonly covariances: Float64Array;
  private readonly next: Float64Array;
  private readonly matrix: Deflating;
  private readonly keep: number;

  constructor(space: Workspace, matrix: Deflating, start: Direction, keep: number) {
    [this.weight, this.covariances, this.next] = [0, 1, 2].map(() => space.copy(start.weight));
    this.score = space.copy(start.score);
    this.matrix = matrix;
    this.keep = keep;
  }

  /** Turns to what varies most with `target`, and returns the squared change of the weights. */
  towards(target: Float64Array): number {
    const { weight, covariances, next, matrix, keep } = this;
    crossTimes(matrix.x, target, covariances);
    // Few variables change places, so only those that rival the weakest of the last selection need ranking.
    let [selected, floor] = [0, Infinity];
    for (let j = 0; j < weight.length; j++) {
      if (weight[j] === 0) continue;
      selected++;
      floor = Math.min(floor, Math.abs(covariances[j]));
    }
    unit(shrink(covariances, keep, next, selected >= keep ? floor : 0), next);
    axpy(-1, next, weight);
    const change = dot(weight, weight);
    weight.set(next);
    matrix.score(weight, this.score);
    return change;
  }

  /** A copy that outlives the workspace. */
  settled(): Direction {
    return { weight: this.weight.slice(), score: this.score.slice() };
  }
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
  score(weight: Float64Array, out?: Float64Array): Float64Array {
    const score = times(this.x, weight, out);
    if (!this.gaps) return score;
    const squares = new Float64Array(score.length).fill(1);
    this.gaps.forEach((rows, j) => rows.forEach((i) => (squares[i] -= weight[j] ** 2)));
    squares.forEach((share, i) => (score[i] = share > 1e-12 ? score[i] / share : 0));
    return score;
  }

  /** The regression of each column on the score: p = X't / t't. */
  loading(score: Float64Array): Float64Array {
    const total = dot(score, score);
    return crossTimes(this.x, score).map((value, j) => {
      const squares = this.observedSquares(score, total, j);
      return squares > 1e-12 * total ? value / squares : 0;
    });
  }

  /** The sum of squares of X. */
  squares(): number {
    return dot(this.x.data, this.x.data);
  }

  /** How much deflating by t p' would lower the sum of squares. */
  gain(score: Float64Array, loading: Float64Array): number {
    const total = dot(score, score);
    return crossTimes(this.x, score).reduce(
      (gain, value, j) =>
        gain + loading[j] * (2 * value - loading[j] * this.observedSquares(score, total, j)),
      0,
    );
  }

  /** X ← X - t p'. */
  deflate(score: Float64Array, loading: Float64Array): void {
    withWorkspace((space) => {
      const t = space.hold(score);
      loading.forEach((p, j) => p !== 0 && axpy(-p, t, column(this.x, j)));
    });
    this.clearGaps();
  }

  /** t't, which is `total`, over the rows where column `j` is observed. */
  private observedSquares(score: Float64Array, total: number, j: number): number {
    return this.gaps?.[j].reduce((rest, i) => rest - score[i] ** 2, total) ?? total;
  }

  private clearGaps(): void {
    this.gaps?.forEach((rows, j) => rows.forEach((i) => (this.x.data[j * this.x.rows + i] = 0)));
  }
}
