import { expect, test } from "vitest";
import { outcomeOf } from "../../lib/frame/outcome.ts";
import { PredictorTables } from "../../lib/frame/predictors.ts";
import {
  datasets,
  evaluateModels,
  evaluateTerms,
  fitModel,
  runTimes,
  splitTrainTest,
} from "../../lib/index.ts";
import { brierScores } from "../../lib/metrics/brier.ts";
import { survivalAt } from "../../lib/models/contract/predict.ts";
import { wilcoxonP } from "../../lib/numeric/sample-tests.ts";
import { evaluationCase } from "../support/evaluation.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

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

for (const name of ["leukemia", "lung-given-times", "lung-ties", "pbc", "vignette"]) {
  referenceTest(`evaluation/compare-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const {
      fit,
      test: { X, Y },
    } = await evaluationCase(found);
    const models = Object.fromEntries(
      Object.entries(inputs.linearPredictors).map(([model, { fittedBy }]) => [model, fit(fittedBy)]),
    );
    const grid = {
      times: inputs.times ?? undefined,
      timePoints: inputs.maxTimePoints,
      timeResolution: inputs.timeResolution,
    };
    const [asR, sound, medians] = [{ conventions: "r" }, {}, { conventions: "r", aucSummary: "median" }].map(
      (options) => evaluateModels(models, X, Y, { ...grid, ...options }),
    );
    expectClose(asR.times, expected.times);
    Object.entries(expected.models).forEach(([model, want], m) => {
      const byTime = (evaluation, metric) =>
        evaluation.byTime
          .objects()
          .filter((row) => row.model === model)
          .map((row) => row[metric]);
      const { cIndexTest: cIndex, cIndexTrain, aucMean: auc, brierCoxmos, brierStandard } = want;
      expectClose(
        asR.summary.object(m),
        { model, cIndex, cIndexTrain, auc, ibs: brierCoxmos.integrated },
        tolerance,
      );
      expectClose(asR.summary.object(m).aic, want.aic, { absolute: tolerance.logLikAndAic });
      expectClose([byTime(asR, "auc"), medians.summary.object(m).auc], [want.auc, want.aucMedian], tolerance);
      expectClose(sound.summary.object(m).ibs, brierStandard.integrated, tolerance);
      expectClose(
        byTime(sound, "brier").filter((score) => score !== null),
        brierStandard.brierAtAucTimes,
        tolerance,
      );
    });
    for (const metric of expected.tests ? ["auc", "brier"] : []) {
      const { valuesPerModel, anova, kruskal, pairs } = expected.tests[`${metric}OncePerTime`];
      const comparison = asR.compare({ metric });
      const relative = tolerance.pRelative;
      expect(comparison.summary.get("times", 0)).toBe(valuesPerModel);
      expectClose(
        comparison.overall.objects(),
        [
          { statistic: anova.F, p: anova.p },
          { statistic: kruskal.H, p: kruskal.p },
        ],
        { relative },
      );
      expectClose(
        comparison.pairs.objects(),
        pairs.map(({ models: [model, versus], ...p }) => ({ model, versus, ...p })),
        { relative },
      );
    }
  });
}

for (const name of ["leukemia", "pbc", "vignette"]) {
  referenceTest(`evaluation/per-variable-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const { fit, ...parts } = await evaluationCase(found);
    for (const [part, { X, Y }] of Object.entries(parts)) {
      const result = evaluateTerms(fit(inputs.fittedBy), X, Y, {
        conventions: "r",
        timeResolution: inputs.timeResolution,
      });
      const wanted = Object.values(expected[part]);
      expect(result.toString()).toContain(part === "train" ? "on training rows" : "on test rows");
      expect(result.summary.array("term")).toEqual([
        "linear predictor",
        ...Object.keys(expected[part]).slice(1),
      ]);
      expectClose(result.times, expected.times);
      expectClose(
        result.byTime.array("auc"),
        wanted.flatMap(({ auc }) => auc),
        tolerance,
      );
      expectClose(
        result.summary.array("auc"),
        wanted.map(({ mean }) => mean),
        tolerance,
      );
    }
  });
}

test("a variable is scored in the direction that the model gives it", () => {
  const [training, other] = [1, 2].map((seed) => simulate({ rows: 300, effects: [1, -1], seed }));
  const model = fitModel(training.X, training.Y, { method: "splsdrcox", components: 1, variables: 4 });
  const [, ...rows] = evaluateTerms(model, other.X, other.Y, { by: "variable", top: 2 }).summary.objects();
  expect(rows.map(({ term }) => term).sort()).toEqual(["x1", "x2"]);
  expect(Math.min(...rows.map(({ auc }) => auc))).toBeGreaterThan(0.65);
});

test("past the size where the Brier integral takes equal steps, it stays within 1e-4 of the exact one", () => {
  const { X, Y } = simulate({ rows: 4600, columns: 1, effects: [1] });
  const model = fitModel(X, Y, { method: "cox" });
  const end = Math.max(...Y.objects().map(({ time, event }) => time * event));
  const times = [0, ...Y.array("time")].filter((time) => time <= end).sort((a, b) => a - b);
  const forecast = model.forecast(new PredictorTables(X));
  const scores = brierScores(outcomeOf(Y), (time) => survivalAt(forecast, time), times.slice(0, -1));
  const exact = scores.reduce((total, score, k) => total + score * (times[k + 1] - times[k]), 0) / end;
  const { ibs } = evaluateModels(model, X, Y).summary.object(0);
  expect(ibs).not.toBe(exact);
  expectClose(ibs, exact, { absolute: 1e-4 });
});

test("Wilcoxon's exact p-value counts the arrangements", () => {
  // Of the 35 ways to interleave 3 and 4 values, 1 + 1 + 2 give the first sample at most two wins.
  expectClose(wilcoxonP([1, 2, 5], [3, 4, 6, 7]), (2 * 4) / 35, 1e-14);
});

test("run times are there when asked for, and nowhere else", () => {
  const evaluation = evaluateModels(models, held.X, held.Y);
  const table = runTimes({ fit: models.net, evaluation });
  expect(table.array("step")).toEqual(["fit", "evaluation: net", "evaluation: pls"]);
  expect(Math.min(...table.array("seconds"))).toBeGreaterThan(0);
  expect(fit({ method: "coxEN" }).record).toEqual(models.net.record);
  expect(evaluateModels(models, held.X, held.Y).toString()).toBe(evaluation.toString());
  expect(() => runTimes({ comparison: evaluation.compare() })).toThrow('"comparison" has no run time');
});

test("a comparison needs two models and two times, and R's arguments point to ours", () => {
  expect(() => evaluateModels(models.net, held.X, held.Y).compare()).toThrow("two models or more");
  expect(() => evaluateModels(models, held.X, held.Y, { times: [1500] }).compare()).toThrow(
    "at two times or more",
  );
  expect(() => evaluateModels(models, held.X, held.Y, { "pred.method": "nsROC" })).toThrow('use "evaluator"');
  expect(evaluateModels(models, held.X, held.Y, { times: [1] }).warnings.join()).toContain(
    "No time has an AUC",
  );
});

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
