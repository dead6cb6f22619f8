// Routines over some of a matrix's columns, for coordinate descent. Every array here must lie in a workspace.
import type { Dense } from "./dense.ts";
import { assembly, type Workspace } from "./workspace.ts";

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

/** The entries of out = X'v that are in `list`. */
export function crossTimesAt(
  x: Dense,
  { items, count }: ColumnList,
  v: Float64Array,
  out: Float64Array,
): void {
  assembly().crossTimesAt(x.data.byteOffset, x.rows, items.byteOffset, count, v.byteOffset, out.byteOffset);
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
  readonly scratch: Float64Array;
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
  const { x, weights, residual, scratch, beta, curvature, lasso, ridge, linear, coupling } = problem;
  return assembly().sweep(
    x.data.byteOffset,
    x.rows,
    x.columns,
    items.byteOffset,
    count,
    weights.byteOffset,
    residual.byteOffset,
    scratch.byteOffset,
    beta.byteOffset,
    curvature.byteOffset,
    lasso.byteOffset,
    ridge.byteOffset,
    linear.byteOffset,
    coupling?.data.byteOffset ?? 0,
  );
}
