import * as aq from "arquero";
import { expect } from "vitest";
import { windowAt } from "../../lib/frame/formula/terms/window.ts";
import { Frame } from "../../lib/frame/formula/frame.ts";
import { coxph } from "../../lib/index.ts";
import { penaltyMatrix } from "../../lib/models/coxph/penalty.ts";
import { diagonal } from "../../lib/numeric/dense.ts";
import { gridWeights } from "../../lib/numeric/quadrature.ts";
import { byTerm, chunks, expectStart, predictionOf } from "../support/cox.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";

const caseTest = (name, check) => referenceTest(`penalized-cox/${name}`, check);

/** For each key that a case of ridge or tt terms may hold, ours. */
const views = {
  n: (model) => model.rows,
  coef: (model) => byTerm(model.coefficients, "coef"),
  se: (model) => byTerm(model.coefficients, "se"),
  se2: (model) => byTerm(model.coefficients, "se2"),
  means: (model) => byTerm(model.coefficients, model.means),
  var: (model) => model.variance(),
  var2: (model) => model.variance("frequentist"),
  penalty_diagonal: (model) => {
    const lambdas = model.terms.array("lambda").map((lambda) => (lambda === null ? [] : [lambda]));
    return diagonal(penaltyMatrix(model.design, lambdas));
  },
  df_by_term: (model) => model.terms.array("df"),
  target_df: (model) => model.terms.array("df").at(-1),
  theta: (model) => model.terms.array("lambda").at(-1),
  loglik: (model) => [model.nullLogLik, model.logLik],
  penalty: (model) => model.penalty,
  likelihood_ratio: ({ tests }) => ({
    test: tests.get("chisq"),
    df: tests.get("df"),
    pvalue: tests.get("p"),
  }),
  lp_first_10: (model) => model.predict(undefined, { reference: "sample" }).array("lp"),
  martingale_first_10: (model) => model.residuals().array("martingale"),
  expanded_rows: (model) => {
    const [beta, means] = [model.coefficients.array("coef"), model.means].map((values) =>
      Float64Array.from(values),
    );
    return [...model.problem("").pieces({ beta, means })].reduce((count, { x }) => count + x.rows, 0);
  },
};

function expectFit(model, { concordance, wrong_in_reference, default_stop, ...expected }, tolerance) {
  for (const [key, want] of Object.entries(expected)) expectStart(views[key](model), want, tolerance, key);
  expectClose(model.concordance.cIndex, concordance, { absolute: tolerance.concordance_absolute });
  expect([model.converged, model.warnings]).toEqual([true, []]);
}

const ridgeCases = {
  "ridge-heart-counting": ["Surv(start, stop, event) ~ transplant + ridge(age, year, surgery, theta = 10)"],
  "ridge-pbc-df": [
    "Surv(time, status == 2) ~ age + ridge(log(bili), albumin, protime, copper, ast, platelet, df = 2.5)",
  ],
  "ridge-pbc-two-terms": [
    "Surv(time, status == 2) ~ age + ridge(log(bili), albumin, theta = 20, scale = FALSE) + ridge(labs, theta = 50)",
    { weights: "w", ties: "breslow", columns: { labs: ["protime", "copper", "ast", "platelet"] } },
    (table) => table.derive({ w: (d) => 1 + (d.id % 3) }),
  ],
  "ridge-snp-df": ["Surv(time, status == 2) ~ age + sex + ridge(X1:X20)"],
  "ridge-veteran-strata": [
    "Surv(time, status) ~ trt + ridge(karno, diagtime, age, prior, theta = 25) + strata(celltype)",
  ],
  "ridge-veteran-units": ["Surv(time, status) ~ trt + ridge(karno * 1000, age / 1000, theta = 25)"],
  "tt-heart-counting": [
    "Surv(start, stop, event) ~ age + transplant + tt(year)",
    { tt: (x, t) => x * Math.sqrt(t) },
  ],
};

for (const [name, [formula, options, prepare = (table) => table]] of Object.entries(ridgeCases)) {
  caseTest(name, async ({ data: [file], expected, tolerance }) =>
    expectFit(coxph(prepare(await data(file)), formula, options), expected, tolerance),
  );
}

caseTest("ridge-leukemia-wide", async ({ data: files, expected, tolerance }) => {
  const [outcome, expression] = await Promise.all(files.map(data));
  expectFit(
    coxph(expression.assign(outcome), "Surv(time, event) ~ ridge(., theta = 500)"),
    expected,
    tolerance,
  );
});

caseTest(
  "ridge-snp",
  async ({ data: files, inputs: { times }, expected: { newdata, ...expected }, tolerance }) => {
    const [cohort, patients] = await Promise.all(files.map(data));
    const model = coxph(cohort, "Surv(time, status == 2) ~ age + sex + ridge(X*, theta = .1)");
    expectFit(model, expected, tolerance);
    const { fit: lp, se: lp_se } = predictionOf(model, patients, "lp");
    const actual = {
      lp,
      lp_se,
      lp_uncentred: model.predict(patients, { reference: "zero" }).array("lp"),
      terms: predictionOf(model, patients, "terms").fit,
      surv_row_by_time: chunks(
        model.predict(patients, { type: "survival", times }).array("survival"),
        times.length,
      ),
      se_cumhaz_row_by_time: chunks(predictionOf(model, patients, "expected", { times }).se, times.length),
    };
    expectClose(actual, newdata, tolerance);
  },
);

caseTest("tt-veteran", async ({ expected, tolerance }) => {
  const log = (x, t) => x * Math.log(t + 20);
  function rankOdds(x, _, atRisk) {
    const rank = atRisk.reduce((below, other) => below + (other < x ? 1 : other === x ? 0.5 : 0), 0);
    return rank / (atRisk.length - rank);
  }
  const variants = {
    log: ["", { tt: log }],
    steps: ["", { tt: (x, t) => [x * (t > 90), x * (t > 180)] }],
    log_strata_breslow: [" + strata(celltype)", { tt: log, ties: "breslow" }],
    default: ["", { tt: rankOdds }],
  };
  for (const [key, [more, options]] of Object.entries(variants))
    expectFit(
      coxph(await data("veteran"), `Surv(time, status) ~ trt + karno + tt(karno)${more}`, options),
      expected[key],
      tolerance,
    );
});

caseTest("quadrature", ({ inputs: { grid }, expected, tolerance }) => {
  for (const [rule, want] of Object.entries(expected))
    expectClose(
      grid.map((_, k) => gridWeights(grid.slice(0, k + 1), rule)),
      want,
      tolerance,
    );
});

function smoothFit(model, at) {
  const { coefficients, terms, logLik } = model;
  const [df, effect] = [terms.get("df", 1), model.effect(undefined, { at })];
  return {
    z: coefficients.get("coef"),
    z_se: coefficients.get("se"),
    coef: coefficients.array("coef").slice(1),
    df_by_term: terms.array("df"),
    loglik: logLik,
    aic: logLik - df,
    caic: logLik - ((df + 1) / (1 - (df + 2) / model.events) - 1),
    epic: logLik - 2 * df,
    value: effect.array("estimate"),
    se: effect.array("se"),
    se2: effect.array("se2"),
  };
}

/** `fit(setting, options)` fits the model with one more setting in its smooth term. */
function expectSmooth(fit, { fixed, optimum = {} }, at, tolerance) {
  for (const { lambda, rmse_to_truth, ...want } of [fixed, ...Object.values(optimum)].filter(Boolean))
    expectClose(smoothFit(fit(`, lambda = ${lambda}`), at), want, tolerance);
  for (const [criterion, want] of Object.entries(optimum)) {
    const found = smoothFit(fit("", { criterion }), at);
    expectClose(
      found[criterion],
      want[criterion],
      { absolute: tolerance.optimum_criterion_absolute },
      criterion,
    );
    expectClose(found.df_by_term, want.df_by_term, { absolute: tolerance.optimum_df_absolute }, "df");
  }
}

/** `open` is a formula whose last bracket is still to be closed. */
async function fitter(name, open, shared = {}) {
  const table = await data(name);
  return (setting = "", options = {}) => coxph(table, `${open}${setting})`, { ...shared, ...options });
}

const scalar = "Surv(time, status == 2) ~ age + p(bili, linear = FALSE";
const varying = "Surv(time, status) ~ trt + p(karno, tv = TRUE";
const baseline = "Surv(time_base, event_base) ~ z + bf(x*, sind = 0:20";
const historical = "Surv(time_hist, event_hist) ~ z + hf(x*, sind = 0:20";
const tensor = `${historical}, bs = "ps", k = c(5, 5), range = c(0, 20), trange = c(1, 20)`;

caseTest("smooth-scalar-pbc", async ({ inputs, expected, tolerance }) =>
  expectSmooth(await fitter("pbc", `${scalar}, bs = "ps"`), expected, inputs.at, tolerance),
);

caseTest("varying-coefficient-veteran", async ({ inputs, expected, tolerance }) =>
  expectSmooth(await fitter("veteran", `${varying}, bs = "ps"`), expected, inputs.at, tolerance),
);

caseTest("baseline-functional", async ({ inputs, expected, tolerance }) => {
  for (const rule of ["trapezoidal", "riemann", "simpson"])
    expectSmooth(
      await fitter("sim-history", `${baseline}, bs = "ps", integration = "${rule}"`),
      expected[rule],
      inputs.at,
      tolerance,
    );
});

caseTest("concurrent", async ({ inputs, expected, tolerance }) => {
  const fit = await fitter("sim-history", "Surv(time_conc, event_conc) ~ z + cf(x*, sind = 0:20");
  for (const [key, conventions] of Object.entries({ nearest: "r", carried_forward: undefined })) {
    for (const lag of [0, 3]) {
      const model = fit(`, lag = ${lag}`, { conventions });
      const [coef, se] = ["coef", "se"].map((name) => ({
        z: model.coefficients.get(name, 0),
        X: model.coefficients.get(name, 1),
      }));
      expectClose(
        { coef, se, loglik: [model.nullLogLik, model.logLik] },
        expected[key][`lag_${lag}`],
        tolerance,
      );
      expect(model.warnings.join()).toMatch(
        lag ? /cf\(x\*\) has no value before time 3, so the fit leaves out \d+ earlier events/ : /^$/,
      );
    }
  }
  const smooth = (setting, options) =>
    fit(`, tv = TRUE, bs = "ps", interpolation = "nearest"${setting}`, options);
  expectSmooth(smooth, expected.nearest_varying, inputs.at, tolerance);
});

caseTest("historical-constant-in-t", async ({ inputs, expected, tolerance }) =>
  expectSmooth(
    await fitter("sim-history", `${historical}, tv = FALSE, bs = "ps"`, { conventions: "r" }),
    expected,
    inputs.at,
    tolerance,
  ),
);

caseTest("historical-tensor-selection", async ({ inputs, expected, tolerance }) =>
  expectSmooth(await fitter("sim-history", `${tensor}, divide = "t"`), expected, inputs.at, tolerance),
);

caseTest("historical-tensor", async ({ inputs, expected, tolerance }) => {
  const fit = await fitter("sim-history", `${tensor}, lambda = c(2, 8)`);
  const first = Frame.ofTable((await data("sim-history")).slice(0, 1), "X");
  for (const [key, { limits, integration, divide }] of Object.entries(inputs.variants)) {
    const model = fit(`, limits = ${JSON.stringify(limits)}`, { integration, divide });
    const windows = inputs.debug_times.map((time) => windowAt(model.design.terms[1], {}, time));
    const actual = {
      ...smoothFit(model, inputs.at),
      weights_at_debug_times: windows.map(({ inside, weights }) =>
        inputs.grid.map((_, j) => weights[inside.indexOf(j)] ?? 0),
      ),
      first_subject_design_at_debug_times: inputs.debug_times.map((time) =>
        model.design.matrix(first.rows([0], { time })).data.slice(1),
      ),
    };
    expectClose(actual, expected[key], tolerance, key);
  }
});

caseTest("historical-pbcseq", async ({ inputs, expected, tolerance }) => {
  const patients = (await data("pbcseq")).groupby("id").objects({ grouped: "map" });
  const rows = Array.from(patients.values(), (visits) => ({
    ...visits[0],
    ...Object.fromEntries(
      inputs.grid.map((s) => [`year${s}`, Math.log(visits.findLast(({ day }) => day <= 365.25 * s).bili)]),
    ),
  }));
  const term =
    'hf(year*, sind = 0:14, bs = "ps", range = c(0, 14), trange = c(0, 14), lambda = 1, divide = "t")';
  expectClose(
    smoothFit(coxph(aq.from(rows), `Surv(futime / 365.25, status == 2) ~ age + ${term}`), inputs.at),
    expected,
    tolerance,
  );
});

/** pcox's λ has another scale, so the fits are compared at its df. Our own search must do at least as well as its search. */
function expectThinPlate(fit, { evaluations, rmse_to_truth, ...want }, criterion, at, tolerance) {
  expectClose(smoothFit(fit(`, df = ${want.df_by_term[1]}`), at), want, {
    absolute: tolerance.same_basis_absolute,
  });
  const found = smoothFit(fit("", { criterion }), at);
  expect(found[criterion]).toBeGreaterThan(want[criterion] - 1e-4);
  const squares = found.value.map((value, i) => ((value - want.value[i]) / want.se[i]) ** 2);
  expect(Math.sqrt(squares.reduce((a, b) => a + b) / squares.length)).toBeLessThan(
    tolerance.other_basis_standard_errors,
  );
}

caseTest("thin-plate-one-dimensional", async ({ inputs, expected, tolerance }) => {
  const models = {
    smooth_scalar: ["pbc", scalar],
    varying: ["veteran", varying],
    baseline: ["sim-history", baseline],
  };
  for (const [key, [file, open]] of Object.entries(models))
    expectThinPlate(await fitter(file, open), expected[key], "aic", inputs.at[key], tolerance);
});

caseTest("thin-plate-historical", async ({ inputs, expected, tolerance }) => {
  const fit = await fitter("sim-history", `${historical}, divide = "width"`);
  for (const [criterion, want] of Object.entries(expected.pcox))
    expectThinPlate(fit, want, criterion, inputs.at, tolerance);
});
