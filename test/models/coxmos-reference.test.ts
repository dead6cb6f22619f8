import { expect } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { fitModel } from "../../lib/index.ts";
import { glmnetPath } from "../../lib/models/penalized/path.ts";
import { pipelineSettings } from "../../lib/models/pipeline/options.ts";
import { prepareBlock } from "../../lib/models/pipeline/prepare.ts";
import { selectColumns } from "../../lib/numeric/dense.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { caseData, caseOptions, plainName } from "../support/coxmos.ts";
import { expectClose, referenceTest, rowsOf } from "../support/reference.ts";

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
function expectComponents({ record: { stages, cox, training } }, expected, tolerance, method) {
  const [{ latent, scaling }] = stages;
  const kept = (matrix) => rowsOf(selectColumns(matrix, cox.positions));
  const forVariables = (matrix) => {
    const rows = kept(matrix);
    return expected.variables.map((name) => rows[scaling.columns.indexOf(plainName(name))]);
  };
  cox.terms.forEach((term, h) => {
    const weights = kept(latent.weights).flatMap((row, j) =>
      row[h] === 0 ? [] : [[scaling.columns[j], row[h]]],
    );
    const wanted = Object.entries(expected.weights[term]).map(([name, weight]) => [plainName(name), weight]);
    expectClose(weights.sort(), wanted.sort(), tolerance);
  });
  if (!expected.variables) return;
  expectClose(
    [forVariables(latent.loadings), rowsOf(training.terms)],
    [expected.loadings, expected.scores],
    tolerance,
  );
  // R's W* for splsicox does not give its scores. Ours is checked against the scores, through the predictions.
  if (method !== "splsicox") expectClose(forVariables(latent.projection), expected.Wstar, tolerance);
  if (expected.R2 && method === "splsdrcox") expectClose(latent.r2, expected.R2, tolerance);
  else if (expected.R2) expectClose(latent.r2.at(-1), expected.R2.at(-1), tolerance);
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
    const { rows, cIndex, training, details } = model.record;
    expectClose(
      [rows, model.logLik, model.aic, cIndex, training.lp],
      [expected.rowsUsed, expected.loglik[1], expected.AIC, expected.concordance, expected.trainLP],
      tolerance.cox,
    );
    const dropped = (reason) =>
      model.dropped.filter((entry) => entry.reason === reason).map((entry) => entry.name);
    expect(dropped("low coefficient of variation")).toEqual(
      expected.removedCoefficientOfVariation.map(plainName),
    );
    expect(dropped("not significant")).toEqual(expected.removedNonSignificant.map(plainName));
    if (expected.lambda) expectClose(details.lambda, expected.lambda, tolerance.pls);
    if (expected.weights) expectComponents(model, expected, tolerance.pls, found.inputs.method);
    if (expected.steps) {
      const steps = expected.steps.map(({ action, term, AIC }) => ({
        action,
        term: plainName(term),
        aic: AIC,
      }));
      // For this one move R logs the AIC of the first candidate, 1005_at. This is what coxph gives for the one that enters.
      if (name === "leukemia-coxSW-forward") steps[0].aic = 317.7373407;
      expectClose(details.steps, steps, tolerance.cox);
    }
    if (expected.search) {
      const tried = expected.search.map(({ k, metric }) => ({ variables: k, value: metric }));
      expectClose(
        details.search.tried,
        tried.sort((a, b) => a.variables - b.variables),
        { absolute: tolerance.search },
      );
      expect(details.variables).toBe(expected.nVariables);
    }
    if (!found.inputs.setMissing && rows === train.X.numRows())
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
