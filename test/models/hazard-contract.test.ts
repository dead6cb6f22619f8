// What the three models with a hazard rate share with the others: weights, covariates, paths, notes and charts.
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { setHost } from "../../lib/base/host.ts";
import { cohortOf, cohortRows } from "../../lib/frame/cohort.ts";
import {
  explainPatients,
  fitModel,
  illnessDeath,
  plotHazard,
  plotHazardSurface,
  plotStates,
  survPen,
  survivalCurves,
  tuneModel,
} from "../../lib/index.ts";
import { regsurv } from "../../lib/models/regsurv/regsurv.ts";
import { weightedQuantiles } from "../../lib/numeric/case-weights.ts";
import { Random } from "../../lib/numeric/random.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 150, columns: 3, effects: [0.8, -0.6], seed: 3 });
const cells = (table, name) => Array.from(table.array(name));
const times = [0.2, 0.6];
const weightOf = (i) => 1 + (i % 3);
const weighted = (table) => withColumn(table, "w", (_, i) => weightOf(i));
const repeated = (table) =>
  aq.from(
    table
      .objects()
      .flatMap((row, i) => Array.from({ length: weightOf(i) }, (_, k) => ({ ...row, id: `${i}-${k}` }))),
  );
const graded = (table) => withColumn(table, "grade", (_, i) => (i % 4 < 2 ? "high" : "low"));
const patients = graded(X).slice(0, 3);
const strangers = withColumn(patients, "grade", (grade, i) => (i === 1 ? "new" : grade));
const NOTE = 'grade is "new", a level that training did not have';

const random = new Random(4);
const cohort = aq.from(
  graded(X)
    .objects()
    .map((row) => {
      const frailty = Math.exp(random.normal());
      const wait = (rate) => -Math.log(random.uniform()) / (rate * frailty);
      const onset = wait(Math.exp(row.x1));
      const direct = wait(0.5);
      const death = onset < direct ? onset + wait(Math.exp(-row.x2)) : direct;
      const y2 = Math.min(death, 3);
      return { ...row, y1: Math.min(onset, y2), ill: onset < y2, y2, dead: death < 3 };
    }),
);
const outcomes = { illness: { time: "y1", event: "ill" }, death: { time: "y2", event: "dead" } };
const table = withColumn(graded(X).assign(Y), "rate", () => 0.05);

function expectSameFit(model, other) {
  expectClose([model.logLik, model.df], [other.logLik, other.df], 1e-6);
  expectClose(cells(model.coefficients, "coef"), cells(other.coefficients, "coef"), { absolute: 1e-5 });
  for (const options of [{ type: "lp" }, { type: "survival", times }]) {
    const [own, expected] = [model, other].map((fit) => cells(fit.predict(patients, options), options.type));
    expectClose(own, expected, { absolute: 1e-6 });
  }
}

describe("whole weights equal repeated rows", () => {
  test("quantiles, which also take weights below 1", () => {
    const shares = [0, 0.1, 0.3, 0.5, 0.9, 1];
    const expected = shares.map(weightedQuantiles([3, 1, 1, 1, 7, 7]));
    expectClose(shares.map(weightedQuantiles([3, 1, 7], Float64Array.of(1, 3, 2))), expected, 1e-12);
    expectClose(shares.map(weightedQuantiles([3, 1, 7], Float64Array.of(0.1, 0.3, 0.2))), expected, 1e-12);
  });

  test.each([{ lambda: 3 }, { hazardScale: "cumulative", lambda: 2 }, { lambdaCount: 4, minLambda: 1 }])(
    "regsurv with %j",
    (own) => {
      const options = { method: "regsurv", timeVarying: ["x1"], ...own };
      const model = fitModel(weighted(X), Y, { ...options, weights: "w" });
      const other = fitModel(repeated(X), repeated(Y), options);
      expectClose(model.knots, other.knots, 1e-12);
      expectClose(cells(model.path, "lambda"), cells(other.path, "lambda"), 1e-12);
      expectSameFit(model, other);
    },
  );

  test("regsurv in tuning", async () => {
    const fold = (i) => 1 + (i % 2);
    const options = { method: "regsurv", lambda: [10, 2], workers: 1 };
    const folds = cells(X, "id").map((_, i) => fold(i));
    const own = await tuneModel(weighted(X), Y, { ...options, weights: "w", folds });
    const other = await tuneModel(repeated(X), repeated(Y), {
      ...options,
      folds: folds.flatMap((k, i) => new Array(weightOf(i)).fill(k)),
    });
    expectClose(cells(own.results, "logLik"), cells(other.results, "logLik"), 1e-7);
  });

  test.each([{}, { expected: "rate" }, { lambda: 5 }])("survPen with %j", (options) => {
    const formula = "Surv(time, event) ~ smf(time, df = 4) + ns(x1, df = 2) + x2";
    const model = survPen(weighted(table), formula, { ...options, weights: "w" });
    const other = survPen(repeated(table), formula, options);
    expectSameFit(model, other);
    expectClose(model.variance(), other.variance(), { absolute: 1e-6 });
  });

  test.each([
    {},
    { baseline: "royston-parmar", baselineSize: 3 },
    { baseline: "piecewise", penalty: "lasso", lambdaCount: 5 },
  ])("illnessDeath with %j", (options) => {
    const model = illnessDeath(weighted(cohort), { ...outcomes, ...options, weights: "w" });
    const other = illnessDeath(repeated(cohort), { ...outcomes, ...options });
    expectSameFit(model, other);
    expectClose([model.bic, model.theta], [other.bic, other.theta], 1e-6);
    if (!options.penalty) expectClose(cells(model.baselines, "se"), cells(other.baselines, "se"), 1e-5);
  });
});

describe("regsurv", () => {
  const fit = (options, x = X) => fitModel(x, Y, { method: "regsurv", lambda: 8, ...options });

  test("covariates are not penalised, and contributions add up to lp", () => {
    const model = fit({ covariates: ["x3", "grade"] }, graded(X));
    const coded = withColumn(X, "low", (_, i) => Number(i % 4 >= 2));
    expectClose(model.logLik, fit({ penalties: { x3: "none", low: "none" } }, coded).logLik, 1e-9);
    expect(model.path.get("size")).toBe(2);
    const totals = explainPatients(model, patients)
      .contributions.groupby("id")
      .rollup({ lp: aq.op.sum("contribution") });
    expectClose(cells(totals, "lp"), cells(model.predict(patients), "lp"), { absolute: 1e-9 });
    const timed = fit({ timeVarying: true, lambda: 0.1 });
    const shapley = explainPatients(timed, patients, { referenceRows: 5 });
    expectClose(
      cells(shapley.totals, "total").map((total) => shapley.baseline + total),
      cells(timed.predict(patients), "lp"),
      { absolute: 1e-9 },
    );
  });

  test("a text column may change with time", () => {
    const terms = cells(fit({ timeVarying: ["grade"], lambda: 0 }, graded(X)).coefficients, "term");
    expect(terms.filter((term) => /grade.*:time/.test(term))).toHaveLength(2);
  });

  test.each(["hazard", "cumulative"])(
    "a held-out row with a gap is left out of the %s likelihood",
    (hazardScale) => {
      const all = cohortOf(
        withColumn(X, "x1", (value, i) => (i === 100 ? null : value)),
        Y,
      );
      const rows = (from, to) =>
        cohortRows(
          all,
          Array.from({ length: to - from }, (_, i) => from + i),
        );
      const [own, expected] = [rows(100, 150), rows(101, 150)].map(
        (heldOut) =>
          regsurv.tuning.fitGrid(rows(0, 100), [{ lambda: 2, hazardScale }], {}, heldOut)[0].figures,
      );
      expect(own.logLik).toBeLessThan(0);
      expect(own).toEqual(expected);
    },
  );

  test("takes the spellings of the other paths", () => {
    expect(fit({ groups: [["x2", "x3"]] }).logLik).toBe(fit({ groups: { both: ["x2", "x3"] } }).logLik);
    expect(fit({ penaltyFactors: { x1: 2 } }).logLik).toBe(fit({ penalties: { x1: { weight: 2 } } }).logLik);
    expect(fit({ lambda: undefined, lambdaCount: 6 }).path.numRows()).toBe(6);
  });

  test("has the scaled coefficients and the iterations", () => {
    const model = fit();
    const coef = (own) => own.objects().find(({ term }) => term === "x1").coef;
    expectClose(
      coef(model.scaledPathCoefficients),
      coef(model.coefficients) * aq.agg(X, aq.op.stdev("x1")),
      1e-10,
    );
    expect(model.path.get("iterations")).toBeGreaterThan(1);
  });
});

test("a path reports its progress to onProgress, or else to the notebook", () => {
  const fits = [
    (options) => fitModel(X, Y, { method: "regsurv", lambda: [9, 5, 2], ...options }),
    (options) => illnessDeath(cohort, { ...outcomes, lambdaCount: 3, ...options }),
  ];
  for (const fit of fits) {
    const own = [];
    const bar = [];
    setHost({ progressBar: () => (progress) => bar.push(progress) });
    try {
      fit({ onProgress: (progress) => own.push(progress) });
      fit();
    } finally {
      setHost({});
    }
    expect(own).toEqual([1, 2, 3].map((done) => ({ done, total: 3 })));
    expect(bar).toEqual(own);
  }
});

describe("survPen", () => {
  const model = survPen(table, "Surv(time, event) ~ time * grade + x1");
  const predict = (type) => model.predict(patients, { type, times, se: true, interval: true });

  test("the incidence is the complement of the survival, with its limits", () => {
    const survival = predict("survival").objects();
    predict("incidence")
      .objects()
      .forEach(({ incidence, se, lower, upper }, k) => {
        const own = survival[k];
        expectClose(
          [incidence, se, lower, upper],
          [1 - own.survival, own.se, 1 - own.upper, 1 - own.lower],
          1e-10,
        );
      });
  });

  test("a constant hazard has the standard error of a Poisson rate, in predict and in curves", () => {
    const constant = survPen(table, "Surv(time, event) ~ 1");
    const [{ expected, se }] = constant
      .predict(patients, { type: "expected", times: 0.5, se: true })
      .objects();
    expectClose(se, expected / Math.sqrt(constant.events), 1e-6);
    const time = cells(
      table.filter((d) => d.event),
      "time",
    )[0];
    const curves = survivalCurves(model, patients).at([time]);
    expectClose(
      cells(curves, "se"),
      cells(model.predict(patients, { type: "survival", times: time, se: true }), "se"),
      1e-8,
    );
  });

  test("the training rows expect as many events as they had, from their entry on", () => {
    const late = survPen(table.derive({ entry: (d) => d.time / 3 }), "Surv(entry, time, event) ~ time + x1");
    expectClose(
      aq.agg(late.predict(undefined, { type: "expected" }), aq.op.sum("expected")),
      late.events,
      1e-6,
    );
  });

  test('"." is every predictor, and the terms are refused', () => {
    const fit = (formula) => fitModel(X, Y, { method: "survPen", formula });
    expect(fit("~ time + .").logLik).toBe(fit("~ time + x1 + x2 + x3").logLik);
    expect(() => model.predict(patients, { type: "terms" })).toThrow("use hazardRatio");
  });

  test("an unseen level is noted on its own row", () => {
    const twins = patients.slice(0, 1).concat(strangers).select(aq.not("id"));
    for (const own of [
      model.predict(twins, { type: "survival", times }),
      model.predict(twins, { type: "survival", times, interval: true }),
      model.hazardRatio(twins, patients.slice(0, 1), { times }),
    ])
      expect(cells(own, "note")).toEqual([null, null, null, null, NOTE, NOTE, null, null]);
  });
});

describe("illnessDeath", () => {
  const options = { ...outcomes, scale: true };
  const path = illnessDeath(cohort, { ...options, lambdaPath: [0.1, 0.02, 0.001] });

  test("predicts at any lambda of its path", () => {
    for (const lambda of [0.1, 0.001])
      for (const own of [{ type: "lp" }, { type: "survival", times }]) {
        const expected = illnessDeath(cohort, { ...options, lambda }).predict(patients, own);
        expectClose(cells(path.predict(patients, { ...own, lambda }), own.type), cells(expected, own.type), {
          absolute: 1e-6,
        });
      }
  });

  test("df counts the parameters, and penaltyFactors frees a term", () => {
    const model = illnessDeath(cohort, { ...outcomes, lambda: 10, penaltyFactors: { x1: 0 } });
    expect(model.df).toBe(6 + 1 + 3);
  });

  test("an unseen level is null with a note", () => {
    for (const [own, name] of [
      [path.predict(strangers), "lp"],
      [path.stateProbabilities(strangers, { times: 1 }), "healthy"],
      [path.survivalAfterIllness(strangers, { times: 1, from: 0.5 }), "survival"],
    ]) {
      expect(cells(own, "note")).toEqual([null, NOTE, null]);
      expect(own.get(name, 1)).toBeNull();
    }
    expect(() => plotStates(path, strangers)).toThrow(NOTE);
  });
});

describe.each([
  ["survPen", () => survPen(table, "Surv(time, event) ~ time + x1 + grade")],
  ["regsurv", () => fitModel(graded(X), Y, { method: "regsurv", lambda: 1, covariates: ["grade"] })],
  ["illnessDeath", () => illnessDeath(cohort, outcomes)],
])("the hazard charts of %s", (_, fit) => {
  const model = fit();
  const stranger = strangers.slice(1, 2);

  test("name a patient who cannot be predicted", () => {
    expect(() => plotHazard(model, strangers)).toThrow(`The patient p2 cannot be drawn: ${NOTE}`);
    expect(() => plotHazardSurface(model, stranger, { against: "x1" })).toThrow(NOTE);
    expect(() => plotHazard(model, patients, { type: "hazardRatio", reference: stranger })).toThrow(
      "The reference patient",
    );
  });

  test("draw along a covariate", () => {
    const along = (options) =>
      plotHazard(model, patients, { against: "x1", range: [-1, 1], ...options }).spec;
    expect(along({ times: 0.5 })).toEqual(along({ time: 0.5 }));
    const expected = model.predict(
      withColumn(patients, "x1", () => -1),
      { type: "hazard", times: 0.5 },
    );
    expectClose(along({ times: 0.5 }).data.values[0].estimate, expected.get("hazard"), 1e-3);
    expect(plotHazardSurface(model, patients.slice(0, 1), { against: "x1" }).spec.data.values).toHaveLength(
      36 * 36,
    );
  });
});
