import { expect, test } from "vitest";
import { datasets, evaluateModels, fitModel, riskGroups, splitTrainTest } from "../../lib/index.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const { rna, outcome } = await datasets.acc();
const { train, test: held } = splitTrainTest(rna, outcome, { fraction: 0.7, seed: 123 });
const fit = (options) => fitModel(train.X, train.Y, { scale: true, conventions: "r", ...options });
const models = {
  net: fit({ method: "coxEN" }),
  pls: fit({ method: "splsdrcox", components: 2, variables: 30 }),
};

test("on acc, the held-out C is R's 0.81 and 0.85", () => {
  expectClose(evaluateModels(models, held.X, held.Y).summary.array("cIndex"), [0.81, 0.85], {
    absolute: 0.005,
  });
});

referenceTest(
  "evaluation/compare-vignette",
  async ({ expected }) => {
    const { train, test } = splitTrainTest(await data("tcga-proteomic"), await data("tcga-outcome"), {
      fraction: 0.7,
    });
    const vignette = {
      "COX-EN": fitModel(train.X, train.Y, {
        method: "coxEN",
        maxVariables: 8,
        dropNonSignificant: true,
        conventions: "r",
      }),
      "sPLS-DRCOX-Dynamic": fitModel(train.X, train.Y, {
        method: "splsdrcox",
        components: 2,
        variables: 50,
        conventions: "r",
      }),
    };
    const [asR, sound] = [{ conventions: "r" }, {}].map((options) =>
      evaluateModels(vignette, test.X, test.Y, options).summary.objects(),
    );
    Object.keys(vignette).forEach((model, m) => {
      const {
        cIndexTest: cIndex,
        cIndexTrain,
        aucMean: auc,
        aic,
        brierCoxmos,
        brierStandard,
      } = expected.models[model];
      expectClose(asR[m], { model, cIndex, cIndexTrain, auc, aic, ibs: brierCoxmos.integrated }, 1e-6);
      expectClose(sound[m].ibs, brierStandard.integrated, 1e-6);
    });
  },
  "evaluateModels gives the vignette's table",
);

test("the order of the test rows does not matter", () => {
  expectClose(
    evaluateModels(models, held.X.orderby("YAP1"), held.Y.orderby("time")).byTime.objects(),
    evaluateModels(models, held.X, held.Y).byTime.objects(),
    1e-12,
  );
});

test("times that cannot be estimated are null, and unnamed models take their method's name", () => {
  const { byTime, summary } = evaluateModels([models.net, models.net], held.X, held.Y, {
    times: [1, 1500, 1e5],
  });
  expect(
    byTime
      .slice(0, 3)
      .array("auc")
      .map((auc) => auc === null),
  ).toEqual([true, false, true]);
  expect(summary.array("model")).toEqual(["coxEN", "coxEN_2"]);
});

test("training rows, incomplete rows and too few events are pointed out", () => {
  expect(evaluateModels(models.net, rna, outcome).warnings[0]).toContain("was trained on 56 of these rows");
  const gappy = withColumn(held.X, models.net.coefficients.get("term", 0), (value, i) =>
    i === 0 ? null : value,
  );
  expect(evaluateModels(models, gappy, held.Y).warnings[0]).toContain("Left out 1 row");
  expect(() =>
    evaluateModels(
      models,
      held.X,
      withColumn(held.Y, "event", (_, i) => i === 0),
    ),
  ).toThrow("only 1 event");
});

test("risk groups apply the training cut to test rows", () => {
  const groups = riskGroups(models.pls);
  const high = models.pls
    .predict(held.X)
    .array("lp")
    .filter((lp) => lp > groups.cut).length;
  expect(groups.apply(held.X, held.Y).summary.array("n")).toEqual([held.X.numRows() - high, high]);
  expect(groups.apply(train.X, train.Y).summary.objects()).toEqual(groups.summary.objects());
  expect(groups.apply(held.X.slice(0, 1), held.Y.slice(0, 1)).p).toBeNull();
});
