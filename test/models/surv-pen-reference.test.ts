import * as aq from "arquero";
import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { declaredLevels } from "../../lib/frame/table.ts";
import { survPen, survPenSetup } from "../../lib/index.ts";
import { basisAt, cubicRegressionSplines } from "../../lib/numeric/splines.ts";
import { caseTable } from "../support/hazard-models.ts";
import { data, expectClose, referenceTest, rowsOf } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const ours = {
  lambda: "lambda",
  method: "criterion",
  "n.legendre": "nodes",
  "rho.ini": "startLogLambda",
  "step.max": "maxLambdaStep",
};
const plain = (name) => name.replace(/ordered\((\w+)\)/, "$1");
const largest = (values) => Math.max(...values.flat(3).map(Math.abs));
const expectMatrix = (actual, expected) =>
  expectClose(actual, expected, { absolute: 1e-9 * largest(expected) });
const byName = (table, key, value) =>
  Object.fromEntries(table.objects().map((row) => [plain(row[key]), row[value]]));
const errors = (variance) => variance.map((row, j) => Math.sqrt(row[j]));

async function callOf(found) {
  const {
    t0,
    t1,
    event,
    expected,
    formula,
    options = {},
    factor_levels = {},
    ordered_factors = [],
    newdata,
  } = found.inputs;
  const withFactors = (table) =>
    Object.entries(factor_levels)
      .filter(([name]) => table.column(name))
      .reduce((before, [name, levels]) => {
        const after = withColumn(before, name, String);
        declaredLevels.set(after.column(name), levels);
        return after;
      }, table);
  return {
    table: withFactors(await caseTable(found)),
    formula: ordered_factors.reduce((text, name) => text.replaceAll(name, `ordered(${name})`), formula),
    outcome: { entry: t0, time: t1, event, expected, nodes: options["n.legendre"] },
    options: Object.fromEntries(Object.entries(options).map(([name, value]) => [ours[name], value])),
    patients: newdata && withFactors(aq.table(newdata)),
  };
}

function checkDesign(setup, design) {
  const shown = (matrix) => design.rows_shown.map((i) => matrix.getRow(i - 1));
  expect([setup.X.rows, setup.names.map(plain), setup.parametric]).toEqual([
    design.n,
    design.columns,
    design.df_para,
  ]);
  expectMatrix(shown(setup.X), design.X_rows);
  expectClose(setup.X.clone().pow(2).sum("column"), design.X_column_sums_of_squares, 1e-9);
  expectClose(
    setup.terms.flatMap(({ knots }) => knots ?? []),
    design.terms.flatMap(({ knots }) => Object.values(knots ?? {})),
    1e-9,
  );
  const { X, weights } = setup.quadrature;
  expect(X.length).toBe(design.n_legendre);
  if (design.pwcst_weights_rows) expectMatrix(shown(weights), design.pwcst_weights_rows);
  // R takes each row to every interval; here a row that never reaches one stays at its start, with weight 0.
  design.nodes_shown.forEach((q, k) =>
    design.rows_shown.forEach((i, r) => {
      if (!design.pwcst_weights_rows || weights.get(i - 1, q - 1) > 0)
        expectMatrix(X[q - 1].getRow(i - 1), design.X_GL_rows[k][r]);
    }),
  );
  expect(setup.penalties.length).toBe(design.nb_smooth);
  if (design.nb_smooth === 0) return;
  expectClose(byName(aq.from(setup.penalties), "name", "scale"), design.S_scale, { relative: 1e-9 });
  expect(setup.balanced.rank).toBe(design.rank_S);
  expectMatrix(setup.balanced.values, design.S_F_eigenvalues);
  expectMatrix(
    setup.penalties.map(({ matrix }) => matrix.diag()),
    design.S_pen_diagonals,
  );
  if (design.S_pen)
    expectMatrix(
      setup.penalties.map(({ matrix }) => matrix.to2DArray()),
      design.S_pen,
    );
}

function checkFit(model, fit) {
  const { type, lambda, ...expected } = fit;
  const actual = {
    ...{
      loglik: model.logLik,
      loglik_penalized: model.logLik - model.penalty,
      aic: model.aic,
      converged: model.converged,
    },
    ...{
      edf_total: model.df,
      edf1_total: model.upperDf,
      edf: model.dfByCoefficient,
      LAML: model.laml,
      LCV: model.lcv,
    },
    coefficients: byName(model.coefficients, "term", "coef"),
    se: model.coefficients.array("se"),
    se_frequentist: errors(model.variance("frequentist")),
    edf_by_term: byName(model.terms, "term", "df"),
    Vp: model.variance(),
  };
  expectClose(actual, expected, 1e-6);
}

function predictionsOf(model, patients, options) {
  const columns = (key, table, name) => ({
    [key]: table.array(name),
    [`${key}.inf`]: table.array("lower"),
    [`${key}.sup`]: table.array("upper"),
  });
  const { nodes, ...shared } = options;
  return {
    ...columns("haz", model.predict(patients, { type: "hazard", interval: true, ...options }), "hazard"),
    ...columns("surv", model.predict(patients, { type: "survival", interval: true, ...options }), "survival"),
    ...columns("HR", model.hazardRatio(patients, patients.slice(0, 1), shared), "hazardRatio"),
  };
}

function checkSelection(model, { fit, selection, corrected, random_effects: random }) {
  expect(model.converged).toBe(true);
  expectClose(selection.method === "LAML" ? model.laml : model.lcv, fit[selection.method], {
    absolute: 1e-3,
  });
  expectClose([model.logLik, model.df], [fit.loglik, fit.edf_total], { absolute: 1e-2 });
  const chosen = byName(model.smoothing, "penalty", "lambda");
  for (const [name, lambda] of Object.entries(fit.lambda))
    if (!selection.lambda_flat.includes(name))
      expectClose(Math.log(chosen[name]), Math.log(lambda), { absolute: 1e-2 });
  expect(model.smoothingSearch.iterations).toBe(selection.iterations);
  expectClose(model.smoothingSearch.hessian, selection.hessian, 1e-4);
  if (corrected) {
    const actual = {
      ...{ edf2_total: model.correctedAic / 2 + model.logLik, aic2: model.correctedAic },
      ...{
        se_corrected: errors(model.variance("corrected")),
        se_corrected_first_order: errors(model.variance("firstOrder")),
      },
    };
    expectClose(actual, corrected, { relative: 1e-4 });
  }
  if (random) {
    const { sd, logSdSe } = model.smoothing.objects().at(-1);
    expectClose([Math.log(sd), logSdSe], [...Object.values(random.log_sd), ...random.se], 1e-4);
  }
}

async function checkCase(found) {
  const { expected, inputs } = found;
  const { table, formula, outcome, options, patients } = await callOf(found);
  checkDesign(survPenSetup(table, formula, outcome), expected.design);
  const lambda = expected.fit.lambda && Object.values(expected.fit.lambda);
  const model = survPen(table, formula, { ...outcome, lambda });
  checkFit(model, expected.fit);
  if (!patients) return;
  const { "n.legendre": nodes = 50, "conf.int": level } = inputs.predict_options ?? {};
  const wanted = { ...expected.predictions, ...expected.hazard_ratio };
  expectClose(predictionsOf(model, patients, { nodes, level }), wanted, 1e-6);
  if (expected.predictions_without_random_effects) {
    const { haz, surv } = expected.predictions_without_random_effects;
    const right = { haz, surv, ...expected.predictions_without_random_effects_right_interval };
    expectClose(predictionsOf(model, patients, { nodes, randomEffects: false }), right, 1e-6);
  }
  if (!expected.selection) return;
  const chosen = survPen(table, formula, { ...outcome, ...options });
  checkSelection(chosen, expected);
  expectClose(predictionsOf(chosen, patients, { level }), wanted, { relative: 2e-3 });
  const { criterion, loglik, edf_total } = expected.tight;
  const tight = survPen(table, formula, { ...outcome, ...options, lambdaTolerance: expected.tight.tol_rho });
  expectClose(
    [options.criterion ? tight.lcv : tight.laml, tight.logLik, tight.df],
    [criterion, loglik, edf_total],
    { absolute: 1e-3 },
  );
}

const shipped = readdirSync(packageFile("test/fixtures/reference/smooth-hazard")).map((file) =>
  file.replace(".json", ""),
);
for (const name of [...shipped, "datcancer-net-tensor", "datcancer-net-truncated", "datcancer-smf"])
  if (name !== "spline-basis") referenceTest(`smooth-hazard/${name}`, checkCase);

referenceTest("smooth-hazard/model-cons-example", async (found) => {
  await checkCase(found);
  const { table, formula, outcome } = await callOf(found);
  const { X, terms, penalty, balanced, quadrature } = survPenSetup(table, formula, { ...outcome, lambda: 0 });
  const { expected } = found;
  const { vectors, values } = balanced;
  const matrices = {
    X,
    Z_smf: terms[1].constraints[0],
    S_smf: terms[1].penalties[0],
    S: penalty,
    S_F: balanced.matrix,
  };
  for (const [name, matrix] of Object.entries(matrices)) expectMatrix(matrix.to2DArray(), expected[name]);
  expectMatrix(vectors.clone().mulRowVector(values).mmul(vectors.transpose()).to2DArray(), expected.S_F);
  expectClose(quadrature.rule, expected.leg, 1e-11);
  expectMatrix(quadrature.weights.clone().div(2).sum("row"), expected.tm);
  expectMatrix(
    [0, 9, 19].map((q) => quadrature.X[q].to2DArray()),
    expected.X_GL_at_nodes_1_10_20,
  );
  expectMatrix(
    quadrature.X.map((x) => x.sum("column")),
    expected.X_GL_column_sums,
  );
});

referenceTest("smooth-hazard/spline-basis", async ({ inputs, expected }) => {
  const basis = cubicRegressionSplines(Float64Array.from(inputs.knots));
  expectMatrix(rowsOf(basisAt(basis, [Float64Array.from(inputs.x)])), expected.basis);
  expectMatrix(rowsOf(basis.penalties[0]), expected.penalty);
  const { terms } = survPenSetup(
    await data("lung"),
    "Surv(time, status == 2) ~ smf(age) + tint(age, df = 4)",
  );
  expectClose(
    [terms[1].knots[0], terms[2].knots[0]],
    [expected.age_knots_df10, expected.age_knots_df4],
    1e-9,
  );
});
