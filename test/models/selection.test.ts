// Stepwise selection, one-variable fits and the PLS methods, against brute force.
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { fitModel } from "../../lib/index.ts";
import { ratioCeilings } from "../../lib/models/pipeline/entry-screen.ts";
import { univariateCox } from "../../lib/survival/univariate.ts";
import { columnsOf, selectColumns } from "../../lib/numeric/dense.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { fitCox } from "../../lib/survival/cox.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ effects: [1, -1, 0.5], columns: 12 });
const terms = (model) => model.coefficients.array("term");

/** Tied times, and columns that are skewed, rare, far from 0, or hide an effect behind one outlier. */
function awkward(seed) {
  const { X, Y } = simulate({ rows: 80, columns: 40, effects: [1, 0.7, 0.7, 0.7, 0.7, 0.7], seed });
  const { blocks, outcome } = cohortOf(X, Y);
  const x = blocks[0].values;
  const first = outcome.time.indexOf(Math.min(...outcome.time.filter((_, i) => outcome.event[i])));
  const changes = [
    (v) => v,
    (v, i) => (i === first ? 1e3 : v),
    (v) => Math.exp(2 * v),
    (v) => Number(v > 1.2),
    (v) => 1e4 + v,
  ];
  columnsOf(x).forEach((values, j) => values.set(values.map(changes[j % 5])));
  return { x, sets: new RiskSets({ ...outcome, time: outcome.time.map((time) => Math.ceil(time * 50)) }) };
}

test.each([1, 2, 3, 4])("the fast fits agree with full ones on awkward columns (seed %i)", (seed) => {
  const { x, sets } = awkward(seed);
  const fit = (columns) => fitCox(selectColumns(x, columns), sets, { tolerance: 1e-13, maxIterations: 60 });
  univariateCox(x, sets, indices(x.columns)).forEach((found, j) => {
    const { beta, variance, diverging } = fit([j]);
    const wanted = diverging[0]
      ? { coef: 0, z: 0 }
      : { coef: beta[0], z: beta[0] / Math.sqrt(variance.data[0]) };
    expectClose(found, wanted, 1e-5, `column ${j}`);
  });
  const from = { columns: [0, 5], fit: fit([0, 5]) };
  const candidates = indices(x.columns).filter((j) => !from.columns.includes(j));
  const slack = ratioCeilings(x, sets, from, candidates).map(
    (ceiling, k) => ceiling - 2 * (fit([0, 5, candidates[k]]).logLik - from.fit.logLik),
  );
  expect(Math.min(...slack)).toBeGreaterThan(0.15);
  expect(slack.filter((value) => value < 0.25).length).toBeGreaterThan(15);
});

describe("coxSW", () => {
  const fit = (options = {}, x = X) => fitModel(x, Y, { method: "coxSW", ...options });

  test("ends where no one move lowers the AIC enough", () => {
    const model = fit({ direction: "forward" });
    const aic = (names) => fitModel(X.select("id", names), Y, { method: "cox" }).aic;
    for (const name of X.columnNames().slice(1)) {
      if (terms(model).includes(name))
        expect(aic(terms(model).filter((term) => term !== name))).toBeGreaterThan(model.aic);
      else expect(aic([...terms(model), name])).toBeGreaterThan(model.aic + 2 - 2.706);
    }
    expect(String(model)).toMatch(/Steps\s+action\s+term\s+aic\s+enter/);
  });

  test("keeps forced variables, also when they are not significant", () => {
    expect(terms(fit())).not.toContain("x9");
    for (const more of [{}, { direction: "forward" }, { dropNonSignificant: true }, { maxVariables: 2 }])
      expect(terms(fit({ forced: ["x9"], ...more }))).toContain("x9");
  });

  test("takes one of two equal columns, and complete rows when asked", () => {
    const twin = X.derive({ twin: (d) => d.x1 });
    expect(terms(fit({ direction: "forward" }, twin))).toEqual(terms(fit({ direction: "forward" })));
    const gappy = withColumn(X, "x4", (value, i) => (i < 3 ? null : value));
    expect(fit({ missing: "allow" }, gappy).record.rows).toBe(117);
  });
});

describe("PLS", () => {
  test.each(["splsicox", "splsdrcox", "splsdrcox_penalty", "splsdacox"])(
    "%s projects its training rows onto their scores",
    (method) => {
      for (const center of [true, false]) {
        const model = fitModel(X, Y, { method, components: 4, center, scale: true });
        expectClose(model.predict(X).array("lp"), model.record.training.lp, 1e-9);
      }
    },
  );

  test.each(["splsicox", "splsdrcox_penalty"])(
    "%s takes a missing cell for the mean, when asked",
    (method) => {
      const model = fitModel(X, Y, { method, missing: "allow" });
      const center = model.record.stages[0].scaling.center[0];
      const lp = (value) => model.predict(withColumn(X, "x1", () => value)).array("lp");
      expectClose(lp(null), lp(center), 1e-12);
    },
  );

  test("splsicox stops when its one column is used up", () => {
    const model = fitModel(X.select("id", "x1", "x9"), Y, {
      method: "splsicox",
      penalty: 0.999,
      components: 2,
    });
    expect(model.warnings).toEqual([expect.stringContaining("stops at 1 component")]);
    expectClose(model.logLik, fitModel(X.select("id", "x1"), Y, { method: "cox" }).logLik, 1e-9);
  });

  test("variables can differ by component", () => {
    const { weights } = fitModel(X, Y, { method: "splsdrcox", variables: [5, 2, 3] }).record.stages[0].latent;
    expect(columnsOf(weights).map((values) => values.filter((weight) => weight !== 0).length)).toEqual([
      5, 2, 3,
    ]);
  });

  test("the search stays in its range, and falls back on the C-index", () => {
    const wide = simulate({ columns: 20, effects: [1] });
    const search = (options) => fitModel(wide.X, wide.Y, { method: "splsdrcox", ...options });
    const { tried } = search({ maxVariables: 16, searchPoints: 10 }).record.details.search;
    expect(tried.at(-1).variables).toBe(16);
    expect(search({ minVariables: 7, maxVariables: 7 }).record.details.variables).toBe(7);
    const late = search({ times: [1e6] });
    expect([late.record.details.search.metric, late.warnings]).toEqual([
      "cIndex",
      [expect.stringContaining("used cIndex")],
    ]);
  });
});

test.each([
  [{ method: "coxSW", forced: ["X1"] }, 'forced names "X1", which is not a column of X. Did you mean "x1"?'],
  [{ method: "coxSW", initial: ["flat"] }, 'initial names "flat", which was set aside for zero variance'],
  [{ method: "coxSW", forced: ["x1", "x2"], maxVariables: 1 }, "may have only 1"],
  [{ method: "coxSW", alpha_ENT: 0.1 }, 'use "enterP"'],
  [{ method: "splsicox", penalty: 1 }, "at least 0 and below 1"],
  [
    { method: "splsdrcox", minVariables: 5, maxVariables: 2 },
    "minVariables (5) must be at most maxVariables (2)",
  ],
  [{ method: "splsdrcox", components: 3, variables: [2, 2] }, "lists 2 numbers for 3 components"],
])("refuses %j", (options, message) => {
  expect(() =>
    fitModel(
      withColumn(X, "flat", () => 1),
      Y,
      options,
    ),
  ).toThrow(message);
});

test("says why no component can be formed", () => {
  const allEvents = withColumn(Y, "event", () => true);
  expect(() => fitModel(X, allEvents, { method: "splsdacox" })).toThrow("no row is censored");
  const noise = X.select(aq.not("x1", "x2", "x3"));
  expect(() => fitModel(noise, Y, { method: "splsicox", penalty: 0.9999 })).toThrow("a p of at most 0.0001");
});
