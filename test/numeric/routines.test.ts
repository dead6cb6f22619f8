import { setImmediate } from "node:timers/promises";
import { runInThisContext } from "node:vm";
import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { Cholesky, fromMatrix, pseudoInverse, toMatrix } from "../../lib/numeric/decompositions.ts";
import { column, fromColumns } from "../../lib/numeric/dense.ts";
import { Random } from "../../lib/numeric/random.ts";
import {
  axpy,
  crossTimes,
  dot,
  exp,
  multiply,
  product,
  times,
  weightedGram,
} from "../../lib/numeric/routines.ts";
import { isResident, withWorkspace } from "../../lib/numeric/workspace.ts";
import { expectClose, rowsOf } from "../support/reference.ts";

const random = new Random(1);
const vector = (length) => new Float64Array(length).map(() => random.normal());
const matrix = (rows, columns) => ({ rows, columns, data: vector(rows * columns) });

describe.each([1, 2, 3, 7, 8, 9, 255, 256, 257, 601])("with %i rows", (n) => {
  const [x, v, beta] = [matrix(n, 5), vector(n), vector(5)];
  const m = toMatrix(x);
  const a = column(x, 0);

  test("the routines agree with plain arithmetic", () => {
    expectClose(
      dot(a, v),
      a.reduce((total, value, i) => total + value * v[i], 0),
      1e-12,
    );
    expect(multiply(a, v)).toEqual(a.map((value, i) => value * v[i]));
    expectClose(
      exp(v, { scale: 2, shift: -1 }),
      v.map((value) => Math.exp(2 * value - 1)),
      { relative: 1e-15 },
    );
    expectClose(times(x, beta), m.mmul(Matrix.columnVector([...beta])).to1DArray(), 1e-12);
    expectClose(
      crossTimes(x, v),
      Matrix.rowVector([...v])
        .mmul(m)
        .to1DArray(),
      1e-12,
    );
    expectClose(
      rowsOf(weightedGram(x, v)),
      m
        .transpose()
        .mmul(m.clone().mulColumnVector([...v]))
        .to2DArray(),
      1e-11,
    );
    const y = v.slice();
    axpy(0.3, a, y);
    expect(y).toEqual(v.map((value, i) => value + 0.3 * a[i]));
  });

  test("and give the same bits inside a workspace", () => {
    const inside = withWorkspace((space) =>
      times(space.holdMatrix(x), space.copy(beta), space.vector(n)).slice(),
    );
    expect(inside).toEqual(times(x, beta));
  });
});

test("the exponential is right to the last digits over its whole range, and past it", () => {
  const x = new Float64Array(4001).map((_, k) => (k - 2000) * 0.354 + random.uniform());
  expectClose(
    exp(x).map((value, k) => value / Math.exp(x[k])),
    x.map(() => 1),
    5e-16,
  );
  const edges = [0, NaN, -Infinity, Infinity, 710, -746, -745, 0];
  expect([...exp(Float64Array.from(edges))]).toEqual([1, NaN, 0, Infinity, Infinity, 0, 5e-324, 1]);
});

test("equal values have equal exponentials, whatever their neighbours", () => {
  for (const value of vector(50)) {
    const [first, , , beside, last] = exp(Float64Array.of(value, 1, -800, value, value));
    expect([beside, last]).toEqual([first, first]);
  }
});

test("a length mismatch is refused", () => {
  expect(() => dot(vector(3), vector(4))).toThrow("Expected 3 values");
});

describe("the workspace", () => {
  const nextAddress = () => withWorkspace((space) => space.vector(1).byteOffset);

  test("keeps arrays valid while memory grows", () => {
    withWorkspace((space) => {
      const early = space.copy([1, 2, 3]);
      const large = space.vector(5_000_000).fill(2);
      expect(isResident(early)).toBe(true);
      expect(dot(early, large.subarray(-3))).toBe(12);
    });
  });

  test("is released after a throw", () => {
    const before = nextAddress();
    expect(() => withWorkspace((space) => space.vector(1000).set([1], 1000))).toThrow();
    expect(nextAddress()).toBe(before);
  });

  test("is released after an interrupt, which runs no finally block", async () => {
    const before = nextAddress();
    globalThis.spin = () =>
      withWorkspace((space) => {
        for (const values = space.vector(1000); ;) dot(values, values);
      });
    expect(() => runInThisContext("spin()", { timeout: 20 })).toThrow("timed out");
    expect(nextAddress()).toBeGreaterThan(before);
    await setImmediate();
    expect(nextAddress()).toBe(before);
  });

  test("refuses more than it can address, and an outer scope that allocates", () => {
    expect(() => withWorkspace((space) => space.vector(2 ** 30))).toThrow("limit is 4 GiB");
    expect(() => withWorkspace((outer) => withWorkspace(() => outer.vector(1)))).toThrow("innermost");
  });
});

test("Cholesky solves, and sets aside the later of dependent columns", () => {
  const [a, b, c] = [vector(20), vector(20), vector(20)];
  const factor = new Cholesky(weightedGram(fromColumns([a, b, a.map((value, i) => value - 2 * b[i]), c])));
  expect(factor.aliased).toEqual([false, false, true, false]);
  const full = pseudoInverse(weightedGram(fromColumns([a, b, c])));
  const kept = fromMatrix(toMatrix(factor.inverse()).selection([0, 1, 3], [0, 1, 3]));
  expectClose(kept.data, full.data, 1e-12);
  expectClose(product(kept, weightedGram(fromColumns([a, b, c]))).data, [1, 0, 0, 0, 1, 0, 0, 0, 1], 1e-12);
});
