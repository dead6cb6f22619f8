import { expect } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { componentScores, componentWeights, fitModel } from "../../lib/index.ts";
import { glmnetPath } from "../../lib/models/penalized/path.ts";
import { pipelineSettings } from "../../lib/models/pipeline/options.ts";
import { prepareBlock } from "../../lib/models/pipeline/prepare.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { caseData, caseOptions, plainName } from "../support/coxmos.ts";
import { expectClose, referenceTest } from "../support/reference.ts";

const fits = [
  "leukemia-cox",
  "leukemia-cox-forced-significant",
  "leukemia-coxEN",
  "leukemia-coxEN-lasso-scaled",
  "leukemia-coxEN-significant",
  "leukemia-coxSW",
  "leukemia-coxSW-forward",
  "leukemia-coxSW-initial",
  "leukemia-splsdacox",
  "leukemia-splsdacox-missing",
  "leukemia-splsdacox-scaled",
  "leukemia-splsdacox-significant",
  "leukemia-splsdrcox",
  "leukemia-splsdrcox-missing",
  "leukemia-splsdrcox-scaled",
  "leukemia-splsdrcox-uncentred",
  "leukemia-splsdrcox_penalty",
  "leukemia-splsdrcox_penalty-high",
  "leukemia-splsdrcox_penalty-missing",
  "leukemia-splsicox",
  "leukemia-splsicox-gap",
  "leukemia-splsicox-missing",
  "leukemia-splsicox-scaled",
  "leukemia-splsicox-significant",
  "leukemia-splsicox-stops-early",
  "pbc-cox-keep",
  "pbc-cox-missing",
  "search-leukemia-splsdacox-ibs",
  "search-leukemia-splsdacox-times",
  "search-leukemia-splsdrcox-auc",
  "search-leukemia-splsdrcox-cindex",
  "search-tcga-splsdacox-example",
  "tcga-coxEN",
  "tcga-coxEN-significant",
  "tcga-coxSW",
  "tcga-splsdacox",
  "tcga-splsdrcox",
  "tcga-splsdrcox_penalty",
  "tcga-splsicox",
  "veteran-coxEN-ridge",
];

/** The components that stayed in the model, in the shape of R's matrices. */
function expectComponents(model, expected, tolerance) {
  const terms = model.coefficients.array("term");
  const rows = componentWeights(model).objects();
  const byKey = new Map(rows.map((row) => [`${row.component} ${row.variable}`, row]));
  const forVariables = (column) =>
    expected.variables.map((name) =>
      terms.map((term) => byKey.get(`${term} ${plainName(name)}`)?.[column] ?? 0),
    );
  for (const term of terms) {
    const weights = rows
      .filter((row) => row.component === term && row.sparseWeight !== 0)
      .map((row) => [row.variable, row.sparseWeight]);
    const wanted = Object.entries(expected.weights[term]).map(([name, weight]) => [plainName(name), weight]);
    expectClose(weights.sort(), wanted.sort(), tolerance);
  }
  if (!expected.variables) return;
  const scores = componentScores(model)
    .objects()
    .map((row) => terms.map((term) => row[term]));
  expectClose([forVariables("loading"), scores], [expected.loadings, expected.scores], tolerance);
  // R's W* for splsicox does not give its scores. Ours is checked against the scores, through the predictions.
  if (model.method !== "splsicox") expectClose(forVariables("weight"), expected.Wstar, tolerance);
  if (!expected.R2) return;
  // For splsdrcox_penalty, all but the last of R's values belong to smaller fits that it then discards.
  const from = model.method === "splsdrcox" ? 0 : -1;
  expectClose(model.explainedVariance.array("cumulativeR2").slice(from), expected.R2.slice(from), tolerance);
}

for (const name of fits) {
  referenceTest(`coxmos/${name}`, async (found) => {
    const { expected, tolerance } = found;
    const { train, test } = await caseData(found);
    const model = fitModel(train.X, train.Y, caseOptions(found));
    const table = expected.table.map(({ term, expCoef, ...rest }) => ({
      term: plainName(term),
      hazardRatio: expCoef,
      ...rest,
    }));
    expectClose(model.coefficients.objects(), table, tolerance.cox);
    expectClose(
      [
        model.rows,
        model.nullLogLik,
        model.logLik,
        model.aic,
        // Coxmos's BIC takes the rows as the sample size, and ours the events.
        model.bic + model.df * Math.log(model.rows / model.events),
        model.cIndexTrain,
        model.predict().array("lp"),
      ],
      [
        expected.rowsUsed,
        ...expected.loglik,
        expected.AIC,
        expected.BIC,
        expected.concordance,
        expected.trainLP,
      ],
      tolerance.cox,
    );
    const dropped = (reason) =>
      model.dropped.filter((entry) => entry.reason === reason).map((entry) => entry.name);
    expect(dropped("low coefficient of variation")).toEqual(
      expected.removedCoefficientOfVariation.map(plainName),
    );
    expect(dropped("not significant")).toEqual(expected.removedNonSignificant.map(plainName));
    if (expected.lambda) expectClose(model.lambda, expected.lambda, tolerance.pls);
    if (expected.weights) expectComponents(model, expected, tolerance.pls);
    if (expected.steps) {
      const steps = expected.steps.map(({ action, term, AIC }) => ({
        action,
        term: plainName(term),
        aic: AIC,
      }));
      // For this one move R logs the AIC of the first candidate, 1005_at. This is what coxph gives for the one that enters.
      if (name === "leukemia-coxSW-forward") steps[0].aic = 317.7373407;
      expectClose(model.stepwise.objects(), steps, tolerance.cox);
    }
    if (expected.search) {
      const tried = expected.search.map(({ k, metric }) => ({ variables: k, value: metric }));
      expectClose(
        model.variableSearch.select("variables", "value").objects(),
        tried.sort((a, b) => a.variables - b.variables),
        { absolute: tolerance.search },
      );
      expect(model.variablesPerComponent).toBe(expected.nVariables);
    }
    if (!found.inputs.setMissing && model.rows === train.X.numRows())
      expectClose(model.predict(train.X).array("lp"), expected.trainLP, tolerance.cox);
    if (!expected.testLP || found.knownFault?.includes("skip the deflation")) return;
    const lp = model.predict(test.X).array("lp");
    // Under center = FALSE, R forgets to centre new rows, which shifts them all. It cannot score incomplete rows; PLS here can.
    const shift = found.knownFault?.includes("shifted") ? expected.testLP[0] - lp[0] : 0;
    const comparable = lp.map((value, i) =>
      value === null || (expected.weights && expected.testLP[i] === null) ? null : value + shift,
    );
    expectClose(comparable, expected.testLP, tolerance.cox);
  });
}

referenceTest(
  "coxmos/leukemia-coxEN-one-variable",
  async (found) => {
    const { train } = await caseData(found);
    expect(fitModel(train.X, train.Y, caseOptions(found)).coefficients.array("term")).toEqual(["36638_at"]);
  },
  "maxVariables: 1 gives the first variable to enter, where R gives two",
);

referenceTest("coxmos/tcga-cox-refused", async (found) => {
  const { train } = await caseData(found);
  expect(() => fitModel(train.X, train.Y, caseOptions(found))).toThrow(
    `0.14 events per variable, and minEpv = 5 allows at most ${found.expected.maxPredictors}`,
  );
});

for (const name of [
  "leukemia-alpha01-pmax40",
  "leukemia-lasso-pmax20",
  "tcga-alpha05-pmax8",
  "veteran-lasso",
  "veteran-ridge",
]) {
  referenceTest(`coxmos/path-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const { train } = await caseData(found);
    const { blocks, outcome } = cohortOf(train.X, train.Y);
    withWorkspace((space) => {
      const { x, scaling } = prepareBlock(space, blocks[0], pipelineSettings({ conventions: "r" }));
      for (const want of [expected.default, expected.tight]) {
        const settings = {
          alpha: inputs.alpha,
          steps: 300,
          maxActive: inputs.pmax ?? undefined,
          tolerance: want.thresh,
        };
        const { steps, end } = glmnetPath(x, new RiskSets(outcome, "breslow"), settings);
        expect(end === "tooManyVariables").toBe(want.stoppedByPmax);
        expectClose(
          steps.map((step) => step.lambda),
          want.lambda,
          { relative: tolerance.lambda },
        );
        expectClose(
          steps.map((step) => step.devianceRatio),
          want.devRatio,
          { absolute: tolerance.tightDevRatio },
        );
        for (const { step, values } of want.beta) {
          const { columns, beta } = steps[step - 1];
          const named = Object.entries(values).map(([column, value]) => [plainName(column), value]);
          expectClose(
            columns.map((j, k) => [scaling.columns[j], beta[k]]),
            named,
            { absolute: tolerance.tightBeta },
          );
        }
      }
    });
  });
}
