import { expect, test } from "vitest";
import { chiSquaredTail, normalCdf, normalQuantile } from "../../lib/numeric/distributions.ts";
import { Random } from "../../lib/numeric/random.ts";
import { order, selectNth, sorted } from "../../lib/numeric/sorting.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { expectClose, fromOne, referenceTest } from "../support/reference.ts";

test("distributions match pchisq, qnorm and pnorm of R 4.2, far into the tails", () => {
  const tails = [
    [200, 1],
    [0.3, 3],
    [7, 7],
    [1400, 1000],
  ].map(([x, df]) => chiSquaredTail(x, df));
  expectClose(tails, [2.088487583762545e-45, 0.9600284803068777, 0.4288798575530547, 7.032145641828588e-16], {
    relative: 1e-11,
  });
  expectClose(
    [1e-300, 1e-10, 0.025, 0.6, 0.999999].map(normalQuantile),
    [-37.0470962993612, -6.361340902404056, -1.9599639845400538, 0.2533471031357998, 4.753424308817089],
    { relative: 1e-13 },
  );
  expectClose(
    [-30, -1.5, 0.2, 3].map(normalCdf),
    [4.906713927148187e-198, 0.06680720126885807, 0.579259709439103, 0.9986501019683699],
    { relative: 1e-12 },
  );
});

test("normal draws match set.seed(5); rnorm(3)", () => {
  const random = new Random(5);
  expectClose(
    [random.normal(), random.normal(), random.normal()],
    [-0.8408554807862985, 1.3843593434785844, -1.2554918626276665],
    1e-13,
  );
});

referenceTest("coxmos/rng", ({ expected, tolerance }) => {
  for (const { seed, uniforms, uniforms624to627, samples, chained } of expected.seeds) {
    const stream = new Random(seed);
    const draws = indices(627).map(() => stream.uniform());
    expectClose([...draws.slice(0, 5), ...draws.slice(623)], [...uniforms, ...uniforms624to627], {
      absolute: tolerance.uniforms,
    });
    for (const { n, k, draws } of samples)
      expect(new Random(seed).sample(indices(n), k)).toEqual(fromOne(draws));
    const random = new Random(seed);
    expect([random.sample([1]), random.sample([1, 2, 3, 4, 5])]).toEqual([
      chained.permutationOf1,
      chained.permutationOf5,
    ]);
    expectClose(random.uniform(), chained.uniform, { absolute: tolerance.uniforms });
  }
});

test("order is a stable sort, and selectNth agrees with sorting", () => {
  const random = new Random(2);
  for (let n = 1; n < 70; n++) {
    const values = new Float64Array(n).map(() => random.index(12) - 4);
    expect([...order(values)]).toEqual(indices(n).sort((a, b) => values[a] - values[b]));
    expect(values.map((_, k) => selectNth(values.slice(), k))).toEqual(sorted(values));
  }
});
