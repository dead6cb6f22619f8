import { expect, test } from "vitest";
import { fromColumns, selectColumns, selectRows } from "../../lib/numeric/dense.ts";
import { Random } from "../../lib/numeric/random.ts";
import { times } from "../../lib/numeric/routines.ts";
import { order } from "../../lib/numeric/sorting.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { fitCox } from "../../lib/survival/cox.ts";
import { dataRows } from "../../lib/survival/data.ts";
import { likelihoodAt } from "../../lib/survival/partial-likelihood.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { expectClose } from "../support/reference.ts";

function tiedSample(seed, n = 60) {
  const random = new Random(seed);
  const draw = (value) => new Float64Array(n).map(value);
  const x = fromColumns([draw(() => random.normal()), draw(() => random.index(2))]);
  const outcome = {
    time: draw(() => 2 + random.index(12)),
    event: Uint8Array.from(draw(() => random.uniform() < 0.7)),
  };
  return {
    random,
    x,
    data: {
      ...outcome,
      strata: Int32Array.from(draw(() => random.index(2))),
      weights: draw(() => 1 + random.index(3)),
    },
  };
}

test.each([1, 2, 3])("whole weights equal repeated rows under Breslow's ties (seed %i)", (seed) => {
  const { x, data } = tiedSample(seed);
  const repeated = indices(x.rows).flatMap((i) => Array(data.weights[i]).fill(i));
  const weighted = fitCox(x, new RiskSets(data, "breslow"));
  const plain = fitCox(
    selectRows(x, repeated),
    new RiskSets({ ...dataRows(data, repeated), weights: undefined }, "breslow"),
  );
  expectClose(
    [weighted.beta, weighted.variance.data, weighted.logLik],
    [plain.beta, plain.variance.data, plain.logLik],
    1e-10,
  );
});

test.each([1, 2, 3])("cutting follow-up into (start, stop] rows changes nothing (seed %i)", (seed) => {
  const { random, x, data } = tiedSample(seed);
  const cuts = data.time.map((time) => 1 + random.index(time - 1));
  const twice = [...indices(x.rows), ...indices(x.rows)];
  const halves = { ...dataRows(data, twice), entry: Float64Array.of(...cuts.map(() => 0), ...cuts) };
  halves.time.set(cuts);
  halves.event.fill(0, 0, x.rows);
  const [whole, split] = [fitCox(x, new RiskSets(data)), fitCox(selectRows(x, twice), new RiskSets(halves))];
  expectClose(
    [split.beta, split.variance.data, split.logLik],
    [whole.beta, whole.variance.data, whole.logLik],
    1e-10,
  );
});

test("the gradient and information are the derivatives of the log-likelihood", () => {
  const { x, data } = tiedSample(4);
  const sets = new RiskSets(data);
  const at = (beta) =>
    likelihoodAt(sets, times(x, Float64Array.from(beta)), (l) => ({
      value: l.logLik,
      gradient: l.gradient(x),
      information: l.information(x),
    }));
  const [middle, up, down] = [at([0.3, -0.5]), at([0.3 + 1e-5, -0.5]), at([0.3 - 1e-5, -0.5])];
  expectClose((up.value - down.value) / 2e-5, middle.gradient[0], 1e-7);
  expectClose(
    down.gradient.map((value, j) => (value - up.gradient[j]) / 2e-5),
    middle.information.data.slice(0, 2),
    1e-7,
  );
});

test.each(["efron", "breslow"])("pooling rows gives the textbook information under %s's ties", (ties) => {
  for (const [rows, columns] of [
    [3, 1],
    [61, 5],
    [256, 4],
    [700, 11],
  ]) {
    const { random, data } = tiedSample(rows, rows);
    const x = { rows, columns, data: new Float64Array(rows * columns).map(() => random.normal()) };
    const sets = new RiskSets(
      { ...data, time: data.time.map((time, i) => time + (i % 3 ? 0 : random.uniform())) },
      ties,
    );
    const [pooled, textbook] = likelihoodAt(
      sets,
      data.time.map(() => 3 * random.normal()),
      (l) => [l.information(x).data, l.information(x, new Float64Array(sets.steps).fill(1)).data],
    );
    expectClose(pooled, textbook, 1e-10);
  }
});

test("rows in order of stratum and time, which are summed another way, give the same fit", () => {
  const { x, data } = tiedSample(5);
  const rows = order(data.time.map((time, i) => 100 * data.strata[i] + time));
  const [mixed, ordered] = [
    fitCox(x, new RiskSets(data)),
    fitCox(selectRows(x, rows), new RiskSets(dataRows(data, rows))),
  ];
  expectClose([ordered.beta, ordered.variance.data], [mixed.beta, mixed.variance.data], 1e-10);
});

test.each([1, 2, 3, 4, 5])(
  "a lone column that is constant within strata has no coefficient (seed %i)",
  (seed) => {
    const { data } = tiedSample(seed, 500);
    const x = fromColumns([Float64Array.from(data.strata, (stratum) => 0.3 + 1.1 * stratum)]);
    const competing = data.event.map((event, i) => Number(!event && i % 2));
    for (const extra of [{}, { entry: data.time.map((time, i) => ((i % 3) * time) / 3) }, { competing }]) {
      const { aliased, beta, converged } = fitCox(x, new RiskSets({ ...data, ...extra }));
      expect([aliased, beta[0], converged]).toEqual([[true], 0, true]);
    }
  },
);

test("a start so far out that the information vanishes gives the usual fit", () => {
  const { x, data } = tiedSample(8);
  const [sets, binary] = [new RiskSets(data), selectColumns(x, [1])];
  const far = fitCox(binary, sets, { start: Float64Array.of(-200) });
  expectClose([far.beta, far.logLik], [fitCox(binary, sets).beta, fitCox(binary, sets).logLik], 1e-10);
});

test("an aliased column stays at 0 while others run off to infinity", () => {
  for (let seed = 1; seed <= 300; seed++) {
    const random = new Random(seed);
    const draw = (value) => new Float64Array(7).map(value);
    const [a, b, time] = [
      draw(() => random.normal()),
      draw(() => random.normal()),
      draw(() => 1 + random.index(4)),
    ];
    const x = fromColumns([a.map((value, i) => value / 9 - time[i]), b, b.map((value) => 3 * value)]);
    const sets = new RiskSets({
      time,
      event: Uint8Array.from(time, (_, i) => i % 2),
      entry: time.map((stop) => stop * random.uniform()),
    });
    const { aliased, beta } = fitCox(x, sets, { maxIterations: 30 });
    expect(beta.filter((value, j) => aliased[j] && value !== 0)).toHaveLength(0);
  }
});

test("with late entry, a coefficient that runs off to infinity is always flagged", () => {
  for (let seed = 1; seed <= 400; seed++) {
    const random = new Random(seed);
    const draw = (value) => new Float64Array(12).map(value);
    // Only the first row is exposed, and it has its event with others at risk.
    const time = draw((_, i) => (i === 0 ? 3 : 1 + random.index(5))).fill(6, 11);
    const entry = time
      .map((stop) => stop * random.uniform())
      .fill(2.5, 0, 1)
      .fill(0, 11);
    const x = fromColumns([draw((_, i) => i === 0), draw(() => random.normal())]);
    const sets = new RiskSets({
      time,
      entry,
      event: Uint8Array.from(time, (stop, i) => i === 0 || stop !== 3),
    });
    expect(fitCox(x, sets, { maxIterations: 30 }).diverging[0], `seed ${seed}`).toBe(true);
  }
});

test("a large fit, which skips its last information, has the variance of its estimate", () => {
  const { x, data } = tiedSample(7, 12_000);
  const sets = new RiskSets(data);
  for (const tolerance of [1e-9, 1e-13]) {
    const { beta, variance, converged, diverging } = fitCox(x, sets, { tolerance });
    expect([converged, diverging]).toEqual([true, [false, false]]);
    expectClose(variance.data, fitCox(x, sets, { start: beta, maxIterations: 0 }).variance.data, {
      relative: 1e-7,
    });
  }
});

test("long vectors are ordered stably, also where single precision cannot tell values apart", () => {
  const random = new Random(6);
  const kinds = [
    () => random.normal(),
    () => 1 + 1e-12 * random.index(9),
    () => -0,
    () => 0,
    () => 1e300 * random.normal(),
    () => 1e-60 * random.normal(),
  ];
  const values = Array.from({ length: 5000 }, () => kinds[random.index(kinds.length)]());
  expect([...order(values)]).toEqual(indices(values.length).sort((i, j) => values[i] - values[j]));
});
