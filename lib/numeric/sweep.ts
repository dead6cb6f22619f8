// The routines of coordinate descent. The matrix and every vector that they write or index must lie in a workspace.
import type { Dense } from "./dense.ts";
import { sum } from "./vectors.ts";
import { assembly, withWorkspace, type Workspace } from "./workspace.ts";

/** A list of column positions that the routines can read. */
export class ColumnList {
  count = 0;
  /** The first `count` are the list. */
  readonly items: Int32Array;

  constructor(space: Workspace, capacity: number) {
    this.items = space.integers(capacity);
  }

  push(column: number): void {
    this.items[this.count++] = column;
  }

  view(): Int32Array {
    return this.items.subarray(0, this.count);
  }
}

/** out = X v, as if v were 0 outside `list`. */
export function timesAt(x: Dense, { items, count }: ColumnList, v: Float64Array, out: Float64Array): void {
  assembly().timesAt(x.data.byteOffset, x.rows, items.byteOffset, count, v.byteOffset, out.byteOffset);
}

/** The length of each column. */
export function columnNorms({ data, rows, columns }: Dense): Float64Array {
  const [norms, routines, start] = [new Float64Array(columns), assembly(), data.byteOffset];
  for (let j = 0, at = start; j < columns; j++, at += 8 * rows)
    norms[j] = Math.sqrt(routines.dot(at, at, rows));
  return norms;
}

/** Weighted least squares plus Σ lasso |β| + ridge β² / 2, and a quadratic whose slope is `linear`. */
export interface Sweep {
  readonly x: Dense;
  /** By row. The residual is already weighted, and is kept up to date. */
  readonly weights: Float64Array;
  readonly residual: Float64Array;

  /** By column. `curvature` is Σ w x², and is computed when needed where it is 0. */
  readonly beta: Float64Array;
  readonly curvature: Float64Array;
  readonly lasso: Float64Array;
  readonly ridge: Float64Array;
  readonly linear: Float64Array;
  /** The quadratic's off-diagonal part, by which a move changes `linear`. */
  readonly coupling?: Dense;
}

/** Moves each listed coefficient in turn to its optimum. Returns the largest curvature × change². */
export function sweep(problem: Sweep, { items, count }: ColumnList): number {
  const { x, weights, residual, beta, curvature, lasso, ridge, linear, coupling } = problem;
  return assembly().sweep(
    x.data.byteOffset,
    x.rows,
    x.columns,
    items.byteOffset,
    count,
    weights.byteOffset,
    residual.byteOffset,

    beta.byteOffset,
    curvature.byteOffset,
    lasso.byteOffset,
    ridge.byteOffset,
    linear.byteOffset,
    coupling?.data.byteOffset ?? 0,
  );
}

/**
 * A column's slope is length × x'u + linear, for a unit vector u. Since x'u moves by at most ‖x‖ times the distance
 * that u has travelled, an old value of it rules out most columns without reading them.
 */
export interface Screening {
  readonly x: Dense;
  /** u. */
  readonly direction: Float64Array;
  /** By column: x'u when it was last taken, how far u had travelled then, and ‖x‖. */
  readonly along: Float64Array;
  readonly takenAt: Float64Array;
  readonly norms: Float64Array;
  readonly linear: Float64Array;
  /** By column: its multiple of the threshold, and 1 if it is in the list. */
  readonly factors: Float64Array;
  readonly listed: Int32Array;
}

/** Adds to `list` the columns whose slope exceeds their threshold in size. u has now travelled `turned`. */
export function screen(
  state: Screening,
  list: ColumnList,
  { length, turned, threshold }: Record<"length" | "turned" | "threshold", number>,
): void {
  const { x, listed, direction, along, takenAt, norms, linear, factors } = state;
  list.count = assembly().screen(
    x.data.byteOffset,
    x.rows,
    x.columns,
    list.items.byteOffset,
    list.count,
    listed.byteOffset,
    direction.byteOffset,
    along.byteOffset,
    takenAt.byteOffset,
    norms.byteOffset,
    linear.byteOffset,
    factors.byteOffset,
    length,
    turned,
    threshold,
  );
}

/** Centres `x` in place and, with `scale`, divides by the standard deviation, which is 0 for a constant column. Both are weighted, with divisor n as in glmnet. */
export function standardize(
  x: Dense,
  weights: Float64Array,
  scale: boolean,
): { center: Float64Array; spread: Float64Array } {
  return withWorkspace((space) => {
    const total = sum(weights);
    const [shares, center, spread] = [
      space.copy(weights.map((weight) => weight / total)),
      space.vector(x.columns),
      space.vector(x.columns),
    ];
    assembly().standardize(
      x.data.byteOffset,
      x.rows,
      x.columns,
      shares.byteOffset,
      Number(scale),
      center.byteOffset,
      spread.byteOffset,
    );
    return { center: center.slice(), spread: spread.slice() };
  });
}
