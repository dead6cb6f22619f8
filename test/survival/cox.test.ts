import { expect, test } from "vitest";
import { concordance } from "../../lib/metrics/concordance.ts";
import { Cholesky } from "../../lib/numeric/decompositions.ts";
import { fromColumns, selectRows } from "../../lib/numeric/dense.ts";
import { Random } from "../../lib/numeric/random.ts";
import { times } from "../../lib/numeric/routines.ts";
import { denseRanks } from "../../lib/numeric/sorting.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { baselineHazards, cumulativeHazardAt } from "../../lib/survival/baseline.ts";
import { fitCox } from "../../lib/survival/cox.ts";
import { dataRows, mergeNearTies } from "../../lib/survival/data.ts";
import { likelihoodAt } from "../../lib/survival/partial-likelihood.ts";
import {
  devianceResiduals,
  dfbeta,
  martingaleResiduals,
  robustVariance,
  schoenfeldResiduals,
  scoreResiduals,
} from "../../lib/survival/residuals.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { data, expectClose, outcomeFrom, referenceTest, rowsOf } from "../support/reference.ts";

const tight = { tolerance: 2e-12, maxIterations: 50 };
const numbers = (rows, value) => value && Float64Array.from(rows, value);
const codes = (rows, value) => value && denseRanks(numbers(rows, value)).ranks;

function residualsOf(x, sets, fit) {
  const martingale = martingaleResiduals(sets, fit.lp);
  return {
    martingale,
    deviance: devianceResiduals(martingale, sets.data.event),
    score: rowsOf(scoreResiduals(x, sets, fit.lp)),
    dfbeta: rowsOf(dfbeta(x, sets, fit)),
    schoenfeld: rowsOf(schoenfeldResiduals(x, sets, fit.lp)),
  };
}

for (const name of ["hand-1-ties", "hand-2-counting", "hand-3-weights"]) {
  referenceTest(`cox/${name}`, ({ inputs: { table }, expected, tolerance }) => {
    const typed = (values) => values && Float64Array.from(values);
    const x = fromColumns([table.x]);
    for (const ties of ["breslow", "efron"]) {
      const sets = new RiskSets(
        {
          time: typed(table.time),
          event: Uint8Array.from(table.status),
          entry: typed(table.start),
          weights: typed(table.weight),
        },
        ties,
      );
      for (const [stage, settings] of Object.entries({ at_zero: { maxIterations: 0 }, converged: tight })) {
        const want = expected[ties][stage];
        const fit = fitCox(x, sets, settings);
        expectClose(
          [fit.beta[0], fit.logLik, 1 / fit.variance.data[0]],
          [want.beta, want.loglik, want.information],
          tolerance,
        );
        for (const [type, values] of Object.entries(residualsOf(x, sets, fit)))
          expectClose([...values].flat(), want[type], tolerance, type);
        const [baseline] = baselineHazards(sets, times(x, fit.beta));
        expectClose(
          want.curve_at_x0.time.map((time) => cumulativeHazardAt(baseline, time)),
          want.curve_at_x0.cumhaz,
          tolerance,
        );
      }
    }
  });
}

const lung = { event: (d) => d.status === 2, terms: (d) => [d.age, d.sex, d["ph.ecog"]] };
const pbc = { event: (d) => d.status === 2, terms: (d) => [d.age, Math.log(d.bili), d.edema] };
const heart = {
  event: (d) => d.event,
  time: (d) => d.stop,
  entry: (d) => d.start,
  terms: (d) => [d.age, d.year, d.surgery, d.transplant],
};
const cases = {
  "lung-efron": lung,
  "lung-breslow": { ...lung, ties: "breslow" },
  "lung-robust-interaction": { ...lung, terms: (d) => [...lung.terms(d), d.age * d.sex] },
  "pbc-offset": { ...pbc, offset: (d) => -0.8 * d.albumin },
  "pbc-weights-integer": { ...pbc, weight: (d) => 1 + (d.id % 3) },
  "pbc-weights-fractional": { ...pbc, weight: (d) => 0.5 + (d.id % 4) / 4 },
  "heart-counting-efron": heart,
  "heart-counting-breslow": { ...heart, ties: "breslow" },
  "heart-cluster": { ...heart, cluster: (d) => d.id },
  "veteran-strata": {
    terms: (d) => [d.trt, d.karno, d.age],
    stratum: (d) => ["adeno", "large", "smallcell", "squamous"].indexOf(d.celltype),
  },
  "colon-cluster": {
    terms: (d) => [d.rx === "Lev+5FU", d.rx === "Obs", d.sex, d.age, d.node4],
    stratum: (d) => d.etype,
    cluster: (d) => d.id,
  },
};

async function problemOf(file, { terms, event, time, entry, weight, stratum, ties }) {
  const rows = (await data(file)).objects().filter((d) => !terms(d).includes(null));
  const x = fromColumns(terms(rows[0]).map((_, j) => numbers(rows, (d) => terms(d)[j])));
  const sets = new RiskSets(
    {
      ...outcomeFrom(rows, event, time),
      entry: numbers(rows, entry),
      weights: numbers(rows, weight),
      strata: codes(rows, stratum),
    },
    ties,
  );
  return { rows, x, sets };
}

for (const [name, model] of Object.entries(cases)) {
  referenceTest(`cox/${name}`, async ({ data: [file], expected, tolerance }) => {
    const { rows, x, sets } = await problemOf(file, model);
    const clusters = codes(rows, model.cluster);
    const fit = fitCox(x, sets, { ...tight, offset: numbers(rows, model.offset) });
    const variance = expected.robust ? robustVariance(x, sets, fit, clusters) : fit.variance;
    expectClose(
      [fit.beta, fit.means],
      [Object.values(expected.coef), Object.values(expected.means)],
      tolerance,
    );
    expectClose(rowsOf(variance), expected.var, tolerance);
    expectClose([fit.nullLogLik, fit.logLik], expected.loglik, tolerance);
    expectClose(
      [fit.scoreTest, new Cholesky(variance).quadraticForm(fit.beta)],
      [expected.tests.score, expected.tests.wald],
      tolerance,
    );
    const { cIndex, se, tiedScore } = concordance(sets.data, fit.lp, { clusters });
    expectClose(
      [cIndex, se, tiedScore],
      [expected.concordance.concordance, expected.concordance.std, expected.concordance["tied.x"]],
      tolerance,
    );
    const want = Object.entries(expected).find(([key]) => key.startsWith("residuals"))?.[1] ?? {};
    for (const [type, values] of Object.entries(residualsOf(x, sets, fit))) {
      if (want[type]) expectClose(values.slice(0, want[type].length), want[type], tolerance, type);
    }
    const byDefault = fitCox(x, sets, { offset: numbers(rows, model.offset) });
    expectClose(byDefault.beta, Object.values(expected.default_stop.coef), tolerance);
    expect([byDefault.converged, byDefault.diverging.includes(true)]).toEqual([true, false]);
  });
}

referenceTest("cox/edge-singular", async ({ expected, tolerance }) => {
  const { x, sets } = await problemOf("veteran", {
    terms: (d) => [d.karno, d.age, 2 * d.karno - d.age, 5, d.trt],
  });
  const fit = fitCox(x, sets, tight);
  expectClose(
    fit.beta.map((beta, j) => (fit.aliased[j] ? NaN : beta)),
    Object.values(expected.coef),
    tolerance,
  );
  expectClose([rowsOf(fit.variance), fit.lp.slice(0, 10)], [expected.var, expected.lp_first_10], tolerance);
});

referenceTest("cox/edge-infinite", async ({ expected, tolerance }) => {
  const { x, sets } = await problemOf("veteran", { terms: (d) => [d.karno, 1 - d.status] });
  const fit = fitCox(x, sets);
  expect(fit.diverging).toEqual([false, true]);
  expectClose([fit.beta[0], fit.logLik], [expected.coef_karno, expected.loglik[1]], tolerance);
});

referenceTest("cox/edge-near-ties", ({ inputs: { table }, expected, tolerance }) => {
  const outcome = { time: Float64Array.from(table.time), event: Uint8Array.from(table.status) };
  const beta = (used) => fitCox(fromColumns([table.x]), new RiskSets(used), tight).beta[0];
  expectClose(
    [beta(mergeNearTies(outcome)), beta(outcome)],
    [expected.merged.coefficients, expected.not_merged.coefficients],
    tolerance,
  );
});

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
