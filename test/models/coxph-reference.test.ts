import * as aq from "arquero";
import { expect } from "vitest";
import { coxph, proportionalHazards, survivalCurves } from "../../lib/index.ts";
import { byTerm, curvesIn, expectStart, predictionOf, quantilesIn, rowsIn } from "../support/cox.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

function residualsOf(model, types, options) {
  const get = (type) => {
    if (type === "schoenfeld_time") return model.residuals({ type: "schoenfeld" }).array("time");
    const table = model.residuals({ type, ...options });
    return table.column(type)
      ? table.array(type)
      : rowsIn(table, type.startsWith("sc") && type !== "score" ? 2 : 1);
  };
  return Object.fromEntries(Object.keys(types).map((type) => [type, get(type)]));
}

function zphOf(model, options) {
  const { tests, residuals, drift } = proportionalHazards(model, options);
  const events = drift.time.length;
  const effect = residuals.array("effect");
  const terms = tests.numRows() - 1;
  return {
    ...Object.fromEntries(["chisq", "df", "p"].map((name) => [name, byTerm(tests, name)])),
    time: residuals.array("time"),
    x: residuals.array("scaledTime"),
    y: Array.from({ length: events }, (_, i) =>
      Array.from({ length: terms }, (_, k) => effect[k * events + i]),
    ),
    var: Array.from({ length: terms }, (_, k) =>
      Array.from(drift.variance.data.slice(k * terms, (k + 1) * terms)),
    ),
  };
}

/** For each key that a case may hold, ours. */
function viewsOf(model, inputs, expected) {
  const { coefficients, tests, concordance } = model;
  const robust = coefficients.columnNames().includes("robustSe");
  const newdata = inputs.newdata && aq.table(inputs.newdata);
  const curves = (options) => curvesIn(survivalCurves(model, newdata, options).at(inputs.times));
  const predictions = (X, types) =>
    Object.fromEntries(
      Object.keys(types).map((type) => [
        type,
        predictionOf(model, X, ...(type === "lp_reference_zero" ? ["lp", { reference: "zero" }] : [type])),
      ]),
    );
  const [likelihood_ratio, wald, score, robust_score] = tests.array("chisq");
  const residuals = (want) => residualsOf(model, want);
  const lp = () => model.predict(undefined, { reference: "sample" }).array("lp");
  return {
    n: () => model.rows,
    events: () => model.events,
    coef: () => byTerm(coefficients, "coef"),
    se: () => byTerm(coefficients, robust ? "robustSe" : "se"),
    p: () => byTerm(coefficients, "p"),
    hr_lower95: () => byTerm(coefficients, "lower"),
    hr_upper95: () => byTerm(coefficients, "upper"),
    means: () => byTerm(coefficients, model.means),
    var: () => model.variance(),
    naive_var: () => model.variance("model"),
    robust: () => robust,
    loglik: () => [model.nullLogLik, model.logLik],
    aic: () => model.aic,
    bic: () => model.bic,
    df: () => model.df,
    wald: () => wald,
    score: () => score,
    tests: () => ({ df: model.df, likelihood_ratio, wald, score, robust_score }),
    concordance: () => ({
      ...concordance,
      concordance: concordance.cIndex,
      std: concordance.se,
      "tied.x": concordance.tiedScore,
      "tied.y": concordance.tiedTime,
      "tied.xy": concordance.tiedBoth,
    }),
    default_stop: () => ({ coef: byTerm(coefficients, "coef"), iterations: model.iterations }),
    residuals,
    residuals_first_25: residuals,
    residuals_first_40: residuals,
    collapsed_first_25: (want) => residualsOf(model, want, { collapse: true }),
    lp_first_10: lp,
    lp_first_25: lp,
    expected_first_40: () => model.predict(undefined, { type: "expected" }).array("expected"),
    training_first_25: (want) => predictions(undefined, want),
    terms_first_10: () => predictionOf(model, undefined, "terms"),
    newdata: (want) => (Array.isArray(want) ? curves() : predictions(newdata, want)),
    newdata_lp: () => predictionOf(model, newdata, "lp"),
    newdata_expected_at_2000: () =>
      model.predict(newdata, { type: "expected", times: 2000 }).array("expected"),
    lp: () =>
      Object.fromEntries(
        ["strata", "sample", "zero"].map((reference) => [
          reference,
          predictionOf(model, newdata, "lp", { reference }),
        ]),
      ),
    expected: () => predictionOf(model, newdata, "expected"),
    curves: () => curves(),
    newdata_breslow_hazard: () => curves({ ties: "breslow" }),
    newdata_loglog_90: () => curves({ interval: "log-log", level: 0.9 }),
    newdata_median: () => quantilesIn(survivalCurves(model, newdata).quantiles(0.5)),
    at_means: () => curvesIn(survivalCurves(model).curves)[0],
    basehaz_at_zero() {
      const steps = model.baselineHazard({ centered: false }).objects();
      return expected.at_means.time.map((at) => steps.findLast(({ time }) => time <= at).cumulativeHazard);
    },
    path_cumhaz: () =>
      survivalCurves(model, aq.table({ ...inputs.covariate_path, id: [1, 1] }), { path: "id" })
        .at(inputs.times)
        .array("cumulativeHazard"),
    zph: (want) =>
      want.km
        ? Object.fromEntries(Object.keys(want).map((transform) => [transform, zphOf(model, { transform })]))
        : zphOf(model),
    zph_by_column: () => zphOf(model, { terms: false }),
  };
}

function visitsAsIntervals(table) {
  const rows = table.objects();
  const intervals = rows.map((row, i) => {
    const last = rows[i + 1]?.id !== row.id;
    return { ...row, stop: last ? row.futime : rows[i + 1].day, event: last && row.status === 2 };
  });
  return aq.from(intervals);
}

const lung = "Surv(time, status == 2) ~ age + sex + ph.ecog";
const pbc = "Surv(time, status == 2) ~ age + logbili + edema";
const heart = "Surv(start, stop, event) ~ age + year + surgery + transplant";
const pbcWith = (weight) => (table) =>
  table.derive({ logbili: (d) => aq.op.log(d.bili), w: aq.escape(weight) });
const cases = {
  "lung-efron": [lung],
  "lung-breslow": [lung, { ties: "breslow" }],
  "lung-predict": [lung],
  "lung-survfit": [lung],
  "lung-robust-interaction": ["Surv(time, status == 2) ~ age * sex + ph.ecog", { robust: true }],
  "pbc-offset": [`${pbc} + offset(-0.8 * albumin)`, {}, pbcWith(() => 1)],
  "pbc-weights-integer": [pbc, { weights: "w" }, pbcWith((d) => 1 + (d.id % 3))],
  "pbc-weights-fractional": [pbc, { weights: "w" }, pbcWith((d) => 0.5 + (d.id % 4) / 4)],
  "pbcseq-counting": [
    "Surv(day, stop, event) ~ age + log(bili) + albumin + log(protime) + edema",
    {},
    visitsAsIntervals,
  ],
  "heart-counting-efron": [heart],
  "heart-counting-breslow": [heart, { ties: "breslow" }],
  "heart-cluster": [`${heart} + cluster(id)`],
  "colon-cluster": ["Surv(time, status) ~ rx + sex + age + node4 + strata(etype)", { cluster: "id" }],
  "veteran-strata": ["Surv(time, status) ~ trt + karno + age + strata(celltype)"],
  "veteran-factor-zph": ["Surv(time, status) ~ trt + celltype + karno + age"],
  "edge-singular": [
    "Surv(time, status) ~ karno + age + combo + const + trt",
    {},
    (table) => table.derive({ combo: (d) => 2 * d.karno - d.age, const: () => 5 }),
  ],
};

for (const [name, [formula, options, prepare = (table) => table]] of Object.entries(cases)) {
  referenceTest(
    `cox/${name}`,
    async ({ data: [file], inputs, expected: { wrong_in_reference, ...expected }, tolerance }) => {
      const model = coxph(prepare(await data(file)), formula, options);
      const views = viewsOf(model, inputs, expected);
      for (const [key, want] of Object.entries(expected)) expectStart(views[key](want), want, tolerance, key);
      expect([model.converged, model.warnings]).toEqual([true, []]);
      if (inputs.dropped_rows_1based)
        expect(model.dropped).toEqual([{ what: "row", name: "14", reason: "missing ph.ecog" }]);
      if (inputs.combo) expect(model.dropped.map((entry) => entry.name)).toEqual(["combo", "const"]);
    },
  );
}

for (const name of ["hand-1-ties", "hand-2-counting", "hand-3-weights"]) {
  referenceTest(`cox/${name}`, ({ inputs: { table }, expected, tolerance }) => {
    const formula = `Surv(${table.start ? "start, " : ""}time, status) ~ x`;
    for (const ties of ["breslow", "efron"]) {
      for (const [stage, maxIterations] of Object.entries({ at_zero: 0, converged: undefined })) {
        const model = coxph(aq.table(table), formula, {
          ties,
          maxIterations,
          weights: table.weight && "weight",
        });
        const { beta, loglik, gradient, information, curve_at_x0, ...residuals } = expected[ties][stage];
        const scores = model.residuals({ type: "score" }).array("x");
        expectClose(
          [
            model.coefficients.get("coef"),
            model.logLik,
            scores.reduce((total, score, i) => total + score * (table.weight?.[i] ?? 1), 0),
            1 / model.variance()[0][0],
          ],
          [beta, loglik, gradient, information],
          tolerance,
        );
        for (const [type, values] of Object.entries(residualsOf(model, residuals)))
          expectClose(values.flat(), residuals[type], tolerance, type);
        const [{ time, cumhaz, se_cumhaz }] = curvesIn(survivalCurves(model, aq.table({ x: [0] })).curves);
        expectClose({ time, cumhaz, var_cumhaz: se_cumhaz.map((se) => se ** 2) }, curve_at_x0, tolerance);
      }
    }
  });
}

referenceTest("cox/edge-infinite", async ({ expected, tolerance }) => {
  const veteran = await data("veteran");
  const model = coxph(
    withColumn(veteran, "flag", (_, i) => 1 - veteran.get("status", i)),
    "Surv(time, status) ~ karno + flag",
  );
  const [karno, flag] = model.coefficients.array("coef");
  expectClose([karno, model.nullLogLik, model.logLik], [expected.coef_karno, ...expected.loglik], tolerance);
  expect([flag < -10, model.converged]).toEqual([true, false]);
  expect(model.warnings.join()).toContain('The coefficient of "flag" may be infinite');
});

referenceTest("cox/edge-near-ties", ({ inputs: { table }, expected, tolerance }) => {
  for (const [key, mergeTimes] of Object.entries({ merged: undefined, not_merged: false })) {
    const model = coxph(aq.table(table), "Surv(time, status) ~ x", { mergeTimes });
    expectClose(
      {
        coefficients: model.coefficients.get("coef"),
        var: model.variance(),
        loglik: [model.nullLogLik, model.logLik],
      },
      expected[key],
      tolerance,
    );
  }
});
