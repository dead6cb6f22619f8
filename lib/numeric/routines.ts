// The hot loops. Every routine accepts any Float64Array and gives the same bits wherever it lies:
// arrays from a workspace are used in place, and others are copied in and out for the call.
import { column, zeros, type Dense } from "./dense.ts";
import { assembly, isResident, withWorkspace, type Workspace } from "./workspace.ts";

/** Rows in one block of `weightedGram`, as in assembly/routines.ts. */
const BLOCK = 256;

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
function expectLength(values: Float64Array, length: number): void {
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

/** exp(scale * x + shift), element by element. */
export function exp(
  x: Float64Array,
  { scale = 1, shift = 0 }: { scale?: number; shift?: number } = {},
  out: Float64Array = new Float64Array(x.length),
): Float64Array {
  expectLength(out, x.length);
  return writing(out, (space, target) =>
    assembly().exp(space.hold(x).byteOffset, scale, shift, target.byteOffset, x.length),
  );
}

/** X v. Equal rows give equal bits, and a column whose entry in `v` is 0 is not read. */
export function times(x: Dense, v: Float64Array, out: Float64Array = new Float64Array(x.rows)): Float64Array {
  expectLength(v, x.columns);
  expectLength(out, x.rows);
  return writing(out, (space, target) =>
    assembly().times(
      space.hold(x.data).byteOffset,
      x.rows,
      x.columns,
      space.hold(v).byteOffset,
      target.byteOffset,
    ),
  );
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
    const [data, w, scratch] = [space.hold(x.data), space.hold(weights), space.vector(2 * BLOCK)];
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

/** Runs of rows, and for each row a place to write to. */
export interface Tails {
  readonly places: Int32Array;
  /** Run g has the rows from `starts[g]` to `ends[g] - 1`. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** For each column and run, writes the weighted sum from each row to the run's end at that row's place in `out`. Earlier rows write last. */
export function tailSums(x: Dense, weights: Float64Array, { places, starts, ends }: Tails, out: Dense): void {
  expectLength(weights, x.rows);
  expectLength(out.data, out.rows * x.columns);
  writing(out.data, (space, target) => {
    const [data, w, held] = [space.hold(x.data), space.hold(weights), space.integers(x.rows)];
    held.set(places);
    for (let g = 0; g < starts.length; g++)
      assembly().tailSums(
        data.byteOffset,
        x.rows,
        x.columns,
        w.byteOffset,
        held.byteOffset,
        starts[g],
        ends[g],
        target.byteOffset,
        out.rows,
      );
  });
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
