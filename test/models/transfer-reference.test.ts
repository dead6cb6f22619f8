import * as aq from "arquero";
import { expect } from "vitest";
import { coxph, etaGrid, fitModel, tuneModel } from "../../lib/index.ts";
import { outcomeOf } from "../../lib/frame/outcome.ts";
import { pairCounter } from "../../lib/metrics/pairs.ts";
import { likelihoodAt } from "../../lib/survival/partial-likelihood.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { betaPath, breastPredictors, gbsg, highdim } from "../support/transfer.ts";

const fit = ({ X, Y }, method, options) => fitModel(X, Y, { method, conventions: "r", ...options });
const given = (inputs, precision?) => ({
  external: { coefficients: inputs.beta_external, precision },
  eta: inputs.eta,
  strata: inputs.stratum,
});

function expectPath(model, { X }, want, tolerance, lambdaScale = 1) {
  const betas = betaPath(model);
  expect(model.converged).toBe(true);
  expectClose(
    model.path.array("lambda").map((lambda) => lambda * lambdaScale),
    want.lambda,
    { relative: tolerance.lambda_rel },
  );
  expectClose(want.beta_at?.map((at) => betas[at - 1]) ?? betas, want.beta, { absolute: tolerance.beta_abs });
  if (!want.likelihood) return;
  expectClose(model.path.array("logLik"), want.likelihood, { absolute: tolerance.likelihood_abs });
  expectClose(model.predict(X.slice(0, 5)).array("lp"), want.linear_predictor_first5.at(-1), {
    absolute: 1e-5,
  });
}

/** The events that the external model expects of each row. */
function expectedEvents({ X, Y }, inputs) {
  const names = Object.keys(inputs.covariates);
  const scores = Float64Array.from(X.objects(), (row) =>
    names.reduce((lp, name, j) => lp + row[name] * inputs.beta_external[j], 0),
  );
  const sets = new RiskSets(
    { ...outcomeOf(Y), strata: inputs.stratum && Int32Array.from(X.array(inputs.stratum)) },
    "breslow",
  );
  return likelihoodAt(sets, scores, ({ expected }) => expected.slice());
}

referenceTest("transfer/generate-eta", ({ expected, tolerance }) => {
  for (const { method, n, max_eta, min_eta, eta } of expected.cases) {
    // R's exponential grid ignores its minimum.
    const min = method === "linear" ? min_eta : 0;
    expectClose(etaGrid({ spacing: method, count: n, max: max_eta, min }), eta, { absolute: tolerance.abs });
  }
  expect(etaGrid({ min: 2, max: 10, count: 2 })).toEqual([2, 10]);
});

referenceTest("transfer/rotterdam-external", async ({ expected, tolerance }) => {
  const rows = (await data("rotterdam")).objects().filter((d) => d.nodes > 0);
  const X = breastPredictors(rows);
  const Y = aq.table({
    time: rows.map((d) => (d.recur ? d.rtime : d.dtime)),
    event: rows.map((d) => Math.max(d.recur, d.death)),
  });
  expectClose(betaPath(fit({ X, Y }, "coxnet", { lambda: 0 }))[0], expected.beta, {
    absolute: tolerance.abs,
  });

  const model = coxph(X.assign(Y), "Surv(time, event) ~ .", { ties: "breslow" });
  const local = await gbsg();
  const covariance = model.variance();
  const byCovariance = fit(local, "coxMDTL", {
    external: { coefficients: model, covariance },
    eta: 1,
    lambda: 0,
  });
  const external = { coefficients: expected.beta, precision: expected.information_per_subject };
  expectClose(
    betaPath(byCovariance),
    betaPath(fit(local, "coxMDTL", { external, eta: expected.n / 98, lambda: 0 })),
    { absolute: tolerance.abs },
  );
});

referenceTest("transfer/gbsg-kl-ridge", async ({ inputs, expected, tolerance }) => {
  const local = await gbsg();
  expectClose(expectedEvents(local, inputs), expected.delta_tilde, 1e-9);
  expectPath(fit(local, "coxkl", given(inputs)), local, expected.from_beta, tolerance);
  const riskScores = local.rows.map((d) => 0.5 * Math.log(d.nodes) + 0.002 * d.size);
  expectPath(
    fit(local, "coxkl", { external: { riskScores }, eta: inputs.eta, lambda: inputs.score_lambda }),
    local,
    expected.from_score,
    tolerance,
  );
});

referenceTest("transfer/gbsg-kl-ridge-survkl", async ({ inputs, expected, tolerance }) => {
  const local = await gbsg();
  const options = { ...given(inputs), lambdaCount: 8, lambdaRatio: 1e-4, lambdaMaxFactor: 1000 / 98 };
  expectPath(fit(local, "coxkl", options), local, expected, tolerance, 98);
});

referenceTest("transfer/gbsg-mdtl-ridge", async ({ inputs, expected, tolerance }) => {
  const local = await gbsg();
  expectPath(fit(local, "coxMDTL", given(inputs)), local, expected.identity, tolerance);
  expectPath(fit(local, "coxMDTL", given(inputs, inputs.Q)), local, expected.with_Q, tolerance);
  const short = fit(local, "coxMDTL", { ...given(inputs), lambdaCount: 10, lambdaMaxFactor: 10 });
  expectPath(short, local, expected["nlambda10_penalty_factor_0.9_backtrack"], tolerance);
});

referenceTest("transfer/gbsg-strata", async ({ inputs, expected, tolerance }) => {
  const local = await gbsg();
  expectClose(expectedEvents(local, inputs), expected.delta_tilde, 1e-9);
  expectPath(fit(local, "coxkl", { ...given(inputs), lambdaCount: 8 }), local, expected.kl, tolerance);
  expectPath(fit(local, "coxMDTL", { ...given(inputs), lambdaCount: 8 }), local, expected.mdtl, tolerance);
});

referenceTest("transfer/gbsg-ties", async ({ inputs, expected, tolerance }) => {
  const local = await gbsg({ quarters: true });
  expectClose(expectedEvents(local, inputs), expected.breslow.delta_tilde, 1e-9);
  const reversed = (table) => aq.from(table.objects().reverse());
  for (const rows of [local, { X: reversed(local.X), Y: reversed(local.Y) }]) {
    const [kl, mdtl] = ["coxkl", "coxMDTL"].map((method) =>
      betaPath(fit(rows, method, { ...given(inputs), lambda: inputs.lambda })),
    );
    expectClose(
      [kl, mdtl, kl[2]],
      [expected.breslow.kl, expected.breslow.mdtl, expected.coxkl_ties_breslow],
      { absolute: tolerance.beta_abs },
    );
  }
});

referenceTest("transfer/gbsg-unpenalised", async ({ inputs, expected, tolerance }) => {
  const [local, others] = [await gbsg(), await gbsg({ others: true })];
  const outcome = outcomeOf(others.Y);
  const judge = (model) => {
    const lp = Float64Array.from(model.predict(others.X).array("lp"));
    const logLik = likelihoodAt(new RiskSets(outcome, "breslow"), lp, (at) => at.logLik);
    return { loss: (-2 * logLik) / lp.length, c_index: pairCounter(outcome, "survbregdiv")(lp).cIndex };
  };
  for (const [key, method, Q] of [
    ["kl", "coxkl"],
    ["mdtl", "coxMDTL"],
    ["mdtl_Q", "coxMDTL", inputs.Q],
  ]) {
    const models = inputs.etas.map((eta) => fit(local, method, { ...given(inputs, Q), eta, lambda: 0 }));
    expectClose(models.flatMap(betaPath), expected[key].beta, { absolute: tolerance.beta_abs });
    expectClose(
      models.map(({ logLik }) => logLik),
      expected[key].likelihood,
      { absolute: tolerance.likelihood_abs },
    );
    expectClose(models.map(judge), expected[key].test, { absolute: 1e-6 });
  }
  expectClose(
    judge(fit(local, "coxMDTL", { ...given(inputs), eta: 1e9, lambda: 0 })),
    expected.external_test,
    { absolute: 1e-6 },
  );
});

referenceTest("transfer/gbsg-enet", async ({ inputs, expected, tolerance }) => {
  const local = await gbsg();
  const groups = [...new Set(inputs.group)].map((group) =>
    local.X.columnNames().filter((_, j) => inputs.group[j] === group),
  );
  const cases = {
    kl_alpha_1: ["coxkl", { alpha: 1 }],
    "kl_alpha_0.5": ["coxkl", { alpha: 0.5 }],
    kl_group_alpha_1: ["coxkl", { alpha: 1, groups }],
    "mdtl_alpha_0.5": ["coxMDTL", { alpha: 0.5 }],
  };
  for (const [key, [method, options]] of Object.entries(cases))
    expectPath(
      fit(local, method, { ...given(inputs), lambdaCount: 8, ...options }),
      local,
      expected[key],
      tolerance,
    );
});

referenceTest("transfer/leukemia-wide", async ({ inputs, expected, tolerance }) => {
  const [expression, outcome] = [await data("leukemia-expression"), await data("leukemia-outcome")];
  const even = (rows) => aq.from(rows.filter((_, i) => i % 2 === 1));
  const local = {
    X: even(expression.objects()).select(expression.columnNames().slice(0, 151)),
    Y: even(outcome.objects().map((d, i) => ({ ...d, time: d.time + (i + 1) / 1000 }))),
  };
  expectPath(fit(local, "coxkl", { ...given(inputs), lambda: inputs.lambda }), local, expected.kl, tolerance);
  expectPath(
    fit(local, "coxMDTL", { ...given(inputs), lambda: inputs.lambda }),
    local,
    expected.mdtl,
    tolerance,
  );
});

for (const [name, method] of [
  ["kl", "coxkl"],
  ["mdtl", "coxMDTL"],
]) {
  referenceTest(`transfer/highdim-${name}-ridge`, async ({ inputs, expected, tolerance }) => {
    const local = await highdim();
    expectPath(fit(local, method, { ...local.options, eta: inputs.eta }), local, expected, tolerance);
  });
}

const METRICS = {
  "V&VH": "vvh",
  LinPred: "linPred",
  CIndex_pooled: "cIndexPooled",
  CIndex_foldaverage: "cIndexFoldAverage",
};

async function expectTunings({ X, Y }, method, options, { inputs, expected, tolerance }) {
  for (const [criterion, metric] of Object.entries(METRICS)) {
    const want = expected[criterion];
    if (!want) continue;
    const settings = {
      method,
      conventions: "r",
      metric,
      folds: inputs.folds,
      grid: { eta: inputs.etas },
      lambdaCount: inputs.nlambda,
      lambda: inputs.lambda,
      report: [],
    };
    const tuned = await tuneModel(X, Y, { ...settings, ...options });
    expectClose(
      tuned.results.array(metric),
      want.score.flat(),
      { absolute: metric.startsWith("c") ? tolerance.c_index_abs : tolerance.loss_abs },
      criterion,
    );
    expect(tuned.best.eta).toBe(want.best_eta);
    if (!want.lambda) continue;
    const lambdas = [tuned.results.array("lambda"), tuned.bestByPath.array("lambda"), tuned.best.lambda];
    expectClose(
      lambdas,
      [want.lambda.flat(), want.best_lambda_per_eta, want.best_lambda],
      { relative: tolerance.lambda_rel },
      criterion,
    );
    if (!want.best_beta) continue;
    const betas = [tuned.model.coefficients.array("coef"), tuned.coefficientsByPath.array("coef")];
    expectClose(
      betas,
      [want.best_beta, want.beta_per_eta.flat()],
      { absolute: tolerance.beta_abs },
      criterion,
    );
  }
}

for (const name of ["kl-ridge", "kl-strata", "mdtl-ridge", "c-index-stratum"]) {
  referenceTest(`transfer/gbsg-cv-${name}`, async (found) => {
    const { Q, c_index_stratum } = found.inputs;
    await expectTunings(
      await gbsg(),
      Q ? "coxMDTL" : "coxkl",
      { ...given(found.inputs, Q), cIndexStrata: c_index_stratum },
      found,
    );
  });
}

referenceTest("transfer/gbsg-cv-unpenalised", async (found) => {
  for (const [key, method] of [
    ["kl", "coxkl"],
    ["mdtl", "coxMDTL"],
  ])
    await expectTunings(
      await gbsg(),
      method,
      { ...given(found.inputs), lambda: 0 },
      { ...found, expected: found.expected[key] },
    );
});

referenceTest("transfer/highdim-cv-kl-ridge", async (found) => {
  const local = await highdim();
  await expectTunings(local, "coxkl", local.options, found);
});
