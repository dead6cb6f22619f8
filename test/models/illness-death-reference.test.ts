import * as aq from "arquero";
import { expect } from "vitest";
import { illnessDeath } from "../../lib/index.ts";
import { baselineBasis, learnBaseline, slopeBasisOf } from "../../lib/models/illness-death/baseline.ts";
import { mean, standardDeviation } from "../../lib/numeric/vectors.ts";
import { data, expectClose, referenceTest, rowsOf } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const outcomes = { illness: { time: "y1", event: "delta1" }, death: { time: "y2", event: "delta2" } };

/** The case's table, in its own units, and a function that fits its model. */
async function modelOf(found, { time_divisor, covariates, standardize, hazard, model, baseline_sizes }) {
  let table = await data(found.data[0]);
  for (const name of ["y1", "y2"]) table = withColumn(table, name, (time) => time / time_divisor);
  for (const name of standardize ? new Set(covariates.flat()) : []) {
    const [center, spread] = [mean, standardDeviation].map((summary) => summary(table.array(name)));
    table = withColumn(table, name, (value) => (value - center) / spread);
  }
  const shape = {
    covariates,
    baseline: hazard,
    clock: model,
    baselineSize: hazard === "weibull" ? undefined : baseline_sizes,
  };
  return {
    table,
    fit: (options) => illnessDeath(table, { ...outcomes, ...shape, scale: false, ...options }),
  };
}

function penaltyOf(
  { penalty, lambda, a, lambda_fusedcoef, lambda_fusedbaseline, mu_smooth_fused, penweights_list = {} },
  [names],
) {
  const weights = (keys) =>
    keys.map((key) =>
      Object.fromEntries((penweights_list[key] ?? []).map((weight, k) => [names[k], weight])),
    );
  return {
    ...{
      penalty,
      lambda,
      fusion: lambda_fusedcoef,
      baselineFusion: lambda_fusedbaseline,
      smoothing: mu_smooth_fused,
    },
    concavity: penalty === "lasso" ? undefined : a,
    penaltyWeights: weights(["coef1", "coef2", "coef3"]),
    fusionWeights: weights(["fusedcoef12", "fusedcoef13", "fusedcoef23"]),
  };
}

function checkDescent(
  model,
  { estimate, niter, fit_code, nll, nll_pen, final_step_size, bad_step_count, conv_stats, trace },
  absolute,
) {
  const { iterations, step, badSteps, criteria, trace: own } = model.solver;
  // R counts one more when it runs out of iterations.
  expect([iterations, model.converged, badSteps]).toEqual([
    fit_code === 4 ? niter - 1 : niter,
    fit_code === 2,
    bad_step_count,
  ]);
  expectClose(
    [model.parameters, -model.logLik, model.objective, step, own.slice(0, 10)],
    [estimate, nll, nll_pen, final_step_size, trace],
    { absolute },
  );
  const { maxChange, changeNorm, objectiveChange, suboptimality } = criteria;
  expectClose(
    {
      est_change_max: maxChange,
      est_change_2norm: changeNorm,
      nll_pen_change: objectiveChange,
      subopt: suboptimality,
    },
    conv_stats,
    { absolute },
  );
}

function checkOptimum(model, { estimate, nll_pen, nonzero, boundary }) {
  expect(model.warnings).toEqual([]);
  const logTheta = model.baselines.numRows();
  const compared = (values) => (boundary ? values.toSpliced(logTheta, 1) : values);
  expectClose(model.objective, nll_pen, { absolute: boundary ? 1e-3 : 1e-5 });
  expectClose(compared(model.parameters), compared(estimate), { absolute: boundary ? 1e-3 : 1e-4 });
  if (boundary) expect([model.theta, String(model)]).toEqual([0, expect.stringContaining("no frailty")]);
  if (nonzero !== undefined) expect(model.path.get("size")).toBe(nonzero);
}

/** R's first ten steps from its start, and the optimum from ours. */
async function checkFit(
  found,
  { inputs = found.inputs, settings, start, knots, after_10_iterations, optimum },
) {
  const { fit } = await modelOf(found, inputs);
  const penalty = penaltyOf(settings, inputs.covariates);
  if (after_10_iterations)
    checkDescent(
      fit({ ...penalty, start, conventions: "r", maxIterations: 10, tolerance: 0 }),
      after_10_iterations,
      1e-7,
    );
  const model = fit(penalty);
  if (knots) expectClose(model.knots, knots, 1e-9);
  // SCAD and MCP have many optima. Where ours is lower than R's, R's must still be one.
  const lower = settings.penalty !== "lasso" && model.objective < optimum.nll_pen - 1e-3;
  checkOptimum(lower ? fit({ ...penalty, start: optimum.estimate }) : model, optimum);
}

for (const name of [
  "colon-weibull",
  "colon-baselines",
  "sim-penalties",
  "sim-fused",
  "sim-fused-unequal",
  "sim-frailty-boundary",
])
  referenceTest(`illness-death/${name}`, async (found) => {
    const { expected } = found;
    for (const one of expected.cases ?? (expected.settings ? [expected] : Object.values(expected)))
      await checkFit(found, one);
  });

for (const name of ["colon-likelihood", "sim-likelihood"])
  referenceTest(`illness-death/${name}`, async (found) => {
    for (const { inputs, knots, para, nll, gradient, basis1_first3, dbasis1_first3 } of found.expected
      .cases) {
      const { table, fit } = await modelOf(found, inputs);
      const model = fit({ start: para, maxIterations: 0 });
      expectClose([-model.logLik, model.solver.gradient], [nll, gradient], { absolute: 1e-6 });
      if (knots) expectClose(model.knots, knots, 1e-9);
      const baseline = learnBaseline(inputs.hazard, { label: "illness" }, undefined, model.knots[0]);
      const first = [baseline, Float64Array.from(table.array("y1").slice(0, 3))];
      // R's piecewise "basis" is the time in each interval, which the likelihood above has covered.
      if (basis1_first3 && inputs.hazard !== "piecewise")
        expectClose(rowsOf(baselineBasis(...first)), basis1_first3, 1e-9);
      if (dbasis1_first3) expectClose(rowsOf(slopeBasisOf(...first)), dbasis1_first3, 1e-9);
    }
  });

referenceTest("illness-death/sim-controls", async (found) => {
  const { fit } = await modelOf(found, found.inputs);
  const rules = {
    nll_pen_change: "objectiveChange",
    est_change_max: "maxChange",
    est_change_2norm: "changeNorm",
    suboptimality: "suboptimality",
  };
  for (const { control, ...expected } of Object.values(found.expected)) {
    const {
      conv_crit,
      conv_tol,
      maxit,
      select_tol,
      step_size_init,
      step_size_min,
      step_size_max,
      step_size_scale,
    } = control ?? {};
    const model = fit({
      ...{ lambda: found.inputs.settings.lambda, start: found.inputs.start, conventions: "r" },
      ...{ tolerance: conv_tol, maxIterations: maxit, selectionTolerance: select_tol },
      ...{
        firstStep: step_size_init,
        minStep: step_size_min,
        maxStep: step_size_max,
        stepScale: step_size_scale,
      },
      stopWhen: conv_crit && [conv_crit].flat().map((rule) => rules[rule]),
    });
    checkDescent(model, expected, 1e-6);
  }
});

referenceTest("illness-death/sim-ball", async (found) => {
  const { fit } = await modelOf(found, found.inputs);
  const options = { lambda: found.inputs.settings.lambda, ball: found.inputs.ball_L2 };
  checkOptimum(fit(options), found.expected);
  // θ is small here, and gradient descent would take tens of thousands of steps to get there. It must stay, as R's does not.
  checkOptimum(fit({ ...options, solver: "gradient", start: found.expected.estimate }), found.expected);
});

referenceTest("illness-death/sim-start", async (found) => {
  const { fit } = await modelOf(found, found.inputs);
  for (const start of ["sparse", "dense"])
    expectClose(fit({ start, maxIterations: 0 }).parameters, found.expected[start], { absolute: 1e-6 });
});

for (const name of ["colon-path", "sim-path-fused"])
  referenceTest(`illness-death/${name}`, async (found) => {
    const { inputs, expected } = found;
    const { fit } = await modelOf(found, inputs);
    const path = { lambdaPath: [...new Set(expected.lambda)], fusionPath: inputs.lambda_fusedcoef_path };
    const model = fit(path);
    const rows = model.path.objects();
    const terms = model.coefficients.array("term");
    expected.tight.forEach(({ estimate, ...criteria }, k) => {
      const { lambda, fusion, logLik, objective, df, dfUnique, aic, bic, bicUnique, gcv } = rows[k];
      expect([lambda, fusion]).toEqual([expected.lambda[k], expected.lambda_fusedcoef[k]]);
      const own = {
        nll: -logLik,
        nll_pen: objective,
        df,
        df_unique: dfUnique,
        AIC: aic,
        BIC: bic,
        BIC_unique: bicUnique,
        GCV: gcv,
      };
      expectClose(own, criteria, { absolute: 0.005 });
      expectClose(gcv, criteria.GCV, { relative: 1e-6 });
      const selected = model.pathCoefficients
        .objects()
        .filter((row) => row.lambda === lambda && row.fusion === fusion);
      expectClose(
        terms.map((term) => selected.find((row) => row.term === term)?.coef ?? 0),
        estimate.slice(7),
        { absolute: 1e-4 },
      );
    });
    expectClose(model.parameters, expected.tight[expected.best_by_BIC - 1].estimate, { absolute: 1e-4 });
    expectClose(
      fit({ ...path, criterion: "aic" }).parameters,
      expected.tight[expected.best_by_AIC - 1].estimate,
      { absolute: 1e-4 },
    );
    const automatic = fit({ pathSteps: 2, minLambda: inputs.lambda_target }).path;
    expectClose(automatic.array("lambda"), [expected.lambda_max_at_null_fit, inputs.lambda_target], {
      relative: 1e-6,
    });
    expect(automatic.get("size")).toBe(0);
  });

referenceTest("illness-death/colon-risk", async (found) => {
  for (const { inputs, para, x, states, survival_after_illness: after } of found.expected.cases) {
    const model = (await modelOf(found, inputs)).fit({ start: para, maxIterations: 0 });
    const patients = aq.table(
      Object.fromEntries(inputs.covariates[0].map((name, j) => [name, x.map((row) => row[j])])),
    );
    for (const { t, t_start, gamma, exact } of states) {
      const table = model.stateProbabilities(patients, {
        times: t,
        from: t_start,
        frailty: gamma ?? undefined,
      });
      expectClose(
        table.select("ill", "deadAfterIllness", "deadWithoutIllness", "healthy").objects().map(Object.values),
        exact,
        { absolute: 1e-6 },
      );
    }
    const survival = (frailty) =>
      model
        .survivalAfterIllness(patients, { from: after.illness_at, times: after.t, frailty })
        .array("survival");
    expectClose([survival(), survival(1.5)], [after.marginal.flat(), after["gamma_1.5"].flat()], {
      absolute: 1e-6,
    });
  }
});
