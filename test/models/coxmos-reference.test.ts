import { expect } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { fitModel } from "../../lib/index.ts";
import { elasticNetPath } from "../../lib/models/penalized/path.ts";
import { pipelineSettings } from "../../lib/models/pipeline/options.ts";
import { prepareBlock } from "../../lib/models/pipeline/prepare.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { caseData, caseOptions, plainName } from "../support/coxmos.ts";
import { expectClose, referenceTest, rowsOf } from "../support/reference.ts";

const fits = [
  "tcga-coxEN",
  "tcga-coxEN-significant",
  "tcga-splsdrcox",
  "leukemia-cox",
  "leukemia-cox-forced-significant",
  "leukemia-coxEN",
  "leukemia-coxEN-lasso-scaled",
  "leukemia-coxEN-significant",
  "leukemia-splsdrcox",
  "leukemia-splsdrcox-missing",
  "leukemia-splsdrcox-scaled",
  "leukemia-splsdrcox-uncentred",
  "pbc-cox-keep",
  "pbc-cox-missing",
  "veteran-coxEN-ridge",
];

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
    const { rows, cIndex, training, details, stages } = model.record;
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
    if (expected.Wstar) {
      const { projection, loadings } = stages[0].latent;
      expectClose(
        [projection, loadings, training.terms].map(rowsOf),
        [expected.Wstar, expected.loadings, expected.scores],
        tolerance.pls,
      );
    }
    if (!expected.testLP) return;
    const lp = model.predict(test.X).array("lp");
    // Under center = FALSE, R forgets to centre new rows, which shifts them all. It cannot score incomplete rows; PLS here can.
    const shift = found.knownFault?.includes("shifted") ? expected.testLP[0] - lp[0] : 0;
    const comparable = lp.map((value, i) =>
      value === null || (expected.Wstar && expected.testLP[i] === null) ? null : value + shift,
    );
    expectClose(comparable, expected.testLP, tolerance.cox);
    if (shift) expectClose(model.predict(train.X).array("lp"), expected.trainLP, tolerance.cox);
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
        const { steps, end } = elasticNetPath(x, new RiskSets(outcome, "breslow"), settings);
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
