// The hot loops. Every routine accepts any Float64Array and gives the same bits wherever it lies:
// arrays from a workspace are used in place, and others are copied in and out for the call.
import { column, columnsOf, zeros, type Dense } from "./dense.ts";
import { assembly, isResident, withWorkspace, type Workspace } from "./workspace.ts";

/** Runs `write` on `out`, or on a stand-in for it in the workspace. */
function writing(out: Float64Array, write: (space: Workspace, target: Float64Array) => void): Float64Array {
  withWorkspace((space) => {
    const target = space.hold(out);
    write(space, target);
    if (target !== out) out.set(target);
  });
  return out;
}

/** WebAssembly would read past a short array without complaint. */
function expectLength(values: ArrayLike<number>, length: number): void {
  if (values.length !== length) throw new RangeError(`Expected ${length} values, but got ${values.length}.`);
}

export function dot(a: Float64Array, b: Float64Array): number {
  expectLength(b, a.length);
  if (isResident(a) && isResident(b)) return assembly().dot(a.byteOffset, b.byteOffset, a.length);
  return withWorkspace((space) => dot(space.hold(a), space.hold(b)));
}

/** y += scale * x */
export function axpy(scale: number, x: Float64Array, y: Float64Array): void {
  expectLength(y, x.length);
  if (isResident(x) && isResident(y)) assembly().axpy(scale, x.byteOffset, y.byteOffset, x.length);
  else writing(y, (space, target) => axpy(scale, space.hold(x), target));
}

/** a * b, element by element. */
export function multiply(
  a: Float64Array,
  b: Float64Array,
  out: Float64Array = new Float64Array(a.length),
): Float64Array {
  expectLength(b, a.length);
  expectLength(out, a.length);
  if (!isResident(a) || !isResident(b) || !isResident(out)) {
    return writing(out, (space, target) => multiply(space.hold(a), space.hold(b), target));
  }
  assembly().multiply(a.byteOffset, b.byteOffset, out.byteOffset, a.length);
  return out;
}

/** The largest value, ignoring NaN. */
export function largest(x: Float64Array): number {
  if (isResident(x)) return assembly().largest(x.byteOffset, x.length);
  return withWorkspace((space) => largest(space.copy(x)));
}

/** 1 / x, element by element. */
export function reciprocal(x: Float64Array, out: Float64Array): Float64Array {
  expectLength(out, x.length);
  if (!isResident(x) || !isResident(out))
    return writing(out, (space, target) => reciprocal(space.hold(x), target));
  assembly().reciprocal(x.byteOffset, out.byteOffset, x.length);
  return out;
}

/**
 * The Kaplan-Meier chance of outliving the rows from `first` to `end - 1`, which are in order of time with events first in a tie.
 * `atRisk` holds the weight of the later rows, and gains theirs. All three arrays must lie in a workspace.
 */
export function outliving(
  { weights, events, atRisk }: Record<"weights" | "events" | "atRisk", Float64Array>,
  first: number,
  end: number,
): number {
  const offset = 8 * first;
  return assembly().outliving(
    weights.byteOffset + offset,
    events.byteOffset + offset,
    end - first,
    atRisk.byteOffset,
  );
}

/** exp(scale * x + shift), element by element. */
export function exp(
  x: Float64Array,
  { scale = 1, shift = 0 }: { scale?: number; shift?: number } = {},
  out: Float64Array = new Float64Array(x.length),
): Float64Array {
  expectLength(out, x.length);
  if (!isResident(x) || !isResident(out)) {
    return withWorkspace((space) => {
      const values = space.copy(x);
      out.set(exp(values, { scale, shift }, values));
      return out;
    });
  }
  assembly().exp(x.byteOffset, scale, shift, out.byteOffset, x.length);
  return out;
}

/** X v. Equal rows give equal bits, and a column whose entry in `v` is 0 is not read. */
export function times(x: Dense, v: Float64Array, out: Float64Array = new Float64Array(x.rows)): Float64Array {
  expectLength(v, x.columns);
  expectLength(out, x.rows);
  if (!isResident(x.data) || !isResident(v) || !isResident(out))
    return writing(out, (space, target) => times(space.holdMatrix(x), space.hold(v), target));
  assembly().times(x.data.byteOffset, x.rows, x.columns, v.byteOffset, out.byteOffset);
  return out;
}

/** X'v. */
export function crossTimes(
  x: Dense,
  v: Float64Array,
  out: Float64Array = new Float64Array(x.columns),
): Float64Array {
  expectLength(v, x.rows);
  expectLength(out, x.columns);
  if (!isResident(x.data) || !isResident(v) || !isResident(out))
    return writing(out, (space, target) => crossTimes(space.holdMatrix(x), space.hold(v), target));
  assembly().crossTimes(x.data.byteOffset, x.rows, x.columns, v.byteOffset, out.byteOffset);
  return out;
}

/** X' diag(weights) X, or X'X without weights. */
export function weightedGram(x: Dense, weights: Float64Array = new Float64Array(x.rows).fill(1)): Dense {
  expectLength(weights, x.rows);
  const gram = zeros(x.columns, x.columns);
  writing(gram.data, (space, target) => {
    const [data, w, scratch] = [
      space.hold(x.data),
      space.hold(weights),
      space.rawVector(assembly().gramScratch(0)),
    ];
    assembly().weightedGram(
      data.byteOffset,
      x.rows,
      x.columns,
      w.byteOffset,
      target.byteOffset,
      scratch.byteOffset,
    );
  });
  return gram;
}

/**
 * A way to pool rows into two running means, the main and the side one. Each move takes values v, notes their
 * deviation d from one mean, and sets that mean to v - kept × d. A `kept` of 0 so starts it afresh.
 */
export interface Moves {
  /** 2 i moves row i to the main mean, 2 i + 1 moves it to the side one, and `MERGE` moves the side mean to the main one. */
  readonly codes: Int32Array;
  readonly kept: Float64Array;
  readonly weights: Float64Array;
}

export const MERGE = -2;

/** Σ weight d d' over the moves, in one pass over `x`. */
export function pooledScatter(x: Dense, { codes, kept, weights }: Moves): Dense {
  expectLength(kept, codes.length);
  expectLength(weights, codes.length);
  const scatter = zeros(x.columns, x.columns);
  writing(scatter.data, (space, target) =>
    assembly().pooledScatter(
      space.hold(x.data).byteOffset,
      x.rows,
      x.columns,
      space.copyIntegers(codes).byteOffset,
      codes.length,
      space.hold(kept).byteOffset,
      space.hold(weights).byteOffset,
      target.byteOffset,
      space.rawVector(assembly().gramScratch(x.columns)).byteOffset,
    ),
  );
  return scatter;
}

/** The positions of `values` in stable order of their single-precision roundings, and the values at those positions. */
export function roughOrder(values: ArrayLike<number>): { order: Int32Array; ascending: Float64Array } {
  const n = values.length;
  return withWorkspace((space) => {
    const [x, list, out] = [space.copy(values), space.integers(n), space.rawVector(n)];
    const scratch = space.rawVector(assembly().radixScratch(n));
    assembly().radixOrder(x.byteOffset, n, list.byteOffset, out.byteOffset, scratch.byteOffset);
    return { order: list.slice(), ascending: out.slice() };
  });
}

/** Rearranges the rows of `x` in place. `order` must be a permutation. */
export function permuteRows(x: Dense, order: Int32Array): void {
  expectLength(order, x.rows);
  writing(x.data, (space, target) => {
    const [list, copy] = [space.copyIntegers(order), space.rawVector(x.rows)];
    for (const values of columnsOf({ ...x, data: target })) {
      copy.set(values);
      assembly().gather(copy.byteOffset, list.byteOffset, values.byteOffset, x.rows);
    }
  });
}

/** Takes `center` off `values` in place, and returns the weighted sum of their absolute deviations. */
export function recenter(values: Float64Array, center: number, weights: Float64Array): number {
  expectLength(weights, values.length);
  let total = 0;
  writing(values, (space, target) => {
    total = assembly().recenter(target.byteOffset, center, space.hold(weights).byteOffset, values.length);
  });
  return total;
}

/** Replaces `x` by (L D L')⁻¹ x, for a `factor` laid out as `Cholesky` does. */
export function solveFactored(factor: Float64Array, x: Float64Array): Float64Array {
  expectLength(factor, x.length ** 2);
  return writing(x, (space, target) =>
    assembly().solveFactored(space.hold(factor).byteOffset, x.length, target.byteOffset),
  );
}

function columnByColumn(apply: typeof times, a: Dense, b: Dense, rows: number): Dense {
  const result = zeros(rows, b.columns);
  withWorkspace((space) => {
    const held = space.holdMatrix(a);
    for (let j = 0; j < b.columns; j++) apply(held, column(b, j), column(result, j));
  });
  return result;
}

/** A B. */
export function product(a: Dense, b: Dense): Dense {
  return columnByColumn(times, a, b, a.rows);
}

/** A'B. */
export function crossProduct(a: Dense, b: Dense): Dense {
  return columnByColumn(crossTimes, a, b, a.columns);
}
