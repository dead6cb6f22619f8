import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  calibration,
  decisionCurve,
  evaluateModels,
  fitModel,
  plot,
  plotAccuracy,
  survivalOutcome,
} from "../../lib/index.ts";
import { criticalT } from "../../lib/numeric/distributions.ts";
import { expectChart } from "../support/charts.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const rotterdam = await data("rotterdam");
const [train, held] = [false, true].map((wanted) => {
  const X = rotterdam.reify(Array.from(rotterdam.indices()).filter((i) => ((i + 1) % 6 === 0) === wanted));
  return { X, Y: survivalOutcome(X, { time: "dtime", event: "death" }) };
});
const fit = (...columns) => fitModel(train.X.select(columns), train.Y, { method: "cox" });
const models = { small: fit("age", "grade"), large: fit("age", "grade", "nodes", "pgr") };
const CASE = "evaluation/rotterdam-uncertainty";
const logit = (p) => Math.log(p / (1 - p));
const errors = (table, name) =>
  table
    .objects()
    .map((d) => ((logit(d[`${name}Upper`]) - logit(d[name])) * d[name] * (1 - d[name])) / 1.959963984540054);
const between = (evaluation, metric) =>
  evaluation.differences.objects().find((d) => d.versus === "small" && d.metric === metric);

referenceTest(
  CASE,
  ({ expected }) => {
    for (const [name, want, unoTime] of [
      ["cIndex", expected.harrell],
      ["cIndexUno", expected.uno],
      ["cIndexUno", expected.unoTo3000, 3000],
    ]) {
      const evaluation = evaluateModels(models, held.X, held.Y, { unoTime });
      const { summary } = evaluation;
      expectClose(
        { c: summary.array(name), se: errors(summary, name), differenceSe: between(evaluation, name).se },
        want,
        1e-8,
      );
    }
  },
  "Harrell's and Uno's C, their errors and those of their differences match survival",
);

referenceTest(
  CASE,
  ({ expected }) => {
    const { byTime, summary, baseline } = evaluateModels(models, held.X, held.Y, {
      times: [1000, 2000, 3000],
    });
    expectClose(
      [...byTime.array("brierBaseline").slice(0, 3), ...byTime.array("brier")],
      expected.brier,
      1e-8,
    );
    expectClose([baseline.get("ibs", 0), ...summary.array("ibs")], expected.ibs, 1e-8);
    // riskRegression divides by n - 1.
    expectClose(
      errors(byTime, "brier").map((se) => se * Math.sqrt(497 / 496)),
      expected.brierSe.slice(3),
      { relative: 1e-4 },
    );
    const whole = evaluateModels(
      models,
      held.X,
      withColumn(held.Y, "event", () => true),
      { times: [1000, 2000, 3000] },
    ).byTime;
    expectClose(
      [whole.array("auc"), errors(whole, "auc").map((se) => se * Math.sqrt(497 / 496))],
      [expected.auc, expected.aucSe],
      1e-8,
    );
    expect(baseline.object(0)).toMatchObject({ cIndex: 0.5, cIndexUno: 0.5, auc: 0.5, aucLower: null });
  },
  "Brier scores, AUCs, their errors and the baseline match riskRegression and pec",
);

referenceTest(
  CASE,
  ({ expected }) => {
    const result = calibration(models.large, held.X, held.Y, { times: 2000, groups: 5 });
    const {
      observed,
      slope,
      slopeLimits: [slopeLower, slopeUpper],
      ici,
    } = expected;
    expectClose(
      result.summary.object(0),
      {
        observed,
        expected: expected.expected,
        ratio: observed / expected.expected,
        slope,
        slopeLower,
        slopeUpper,
        ici,
      },
      1e-7,
    );
    expectClose(
      { predicted: result.groups.array("predicted"), observed: result.groups.array("observed") },
      expected.groups,
      1e-7,
    );
    const { curve } = decisionCurve(models.large, held.X, held.Y, {
      times: 2000,
      thresholds: [0.2, 0.3, 0.5],
    });
    expectClose(curve.array("netBenefit"), expected.netBenefit, 1e-8);
    expectClose(curve.get("treatAll", 0), observed - (1 - observed) / 4, 1e-10);
  },
  "calibration and net benefit match riskRegression and survival",
);

test.each(["cenROC", "risksetROC"])(
  "the bootstrap and its large-sample limit agree, with %s",
  (evaluator) => {
    const [limit, resampled] = [0, 150].map(
      (bootstrap) =>
        evaluateModels(models, held.X, held.Y, { bootstrap, evaluator, times: [1500, 2500] }).differences,
    );
    expect(limit.numRows()).toBe(15);
    expectClose(resampled.array("se"), limit.array("se"), { relative: evaluator === "cenROC" ? 0.2 : 0.4 });
  },
);

const few = simulate({ rows: 60, columns: 2, effects: [1], seed: 5 });
const learnt = simulate({ rows: 200, columns: 2, effects: [1], seed: 6 });
const cox = fitModel(learnt.X, learnt.Y, { method: "cox" });

test("the bootstrap is paired, follows its seed, and does not depend on the threads", () => {
  const run = (options) =>
    evaluateModels([cox, cox], few.X, few.Y, { bootstrap: 40, ...options }).differences.objects();
  const rows = run({ workers: 1 });
  expect(rows.filter((d) => d.versus === "cox").map((d) => [d.difference, d.se])).toEqual(
    new Array(5).fill([0, 0]),
  );
  expect(run({ workers: 2 })).toEqual(rows);
  expect(run({ seed: 2 })[0].se).not.toBe(rows[0].se);
});

test("95% intervals cover the truth about 95% of the time", () => {
  const options = { times: [0.3, 0.6, 1] };
  const population = simulate({ rows: 10_000, columns: 2, effects: [1], seed: 7 });
  const truth = evaluateModels(cox, population.X, population.Y, options);
  const hits = { cIndex: 0, auc: 0, brier: 0 };
  for (let seed = 100; seed < 500; seed++) {
    const { X, Y } = simulate({ rows: 100, columns: 2, effects: [1], seed });
    const evaluation = evaluateModels(cox, X, Y, options);
    for (const name of Object.keys(hits)) {
      const table = name === "brier" ? "byTime" : "summary";
      const [row, value] = [evaluation[table].object(0), truth[table].get(name, 0)];
      hits[name] += Number(row[`${name}Lower`] < value && value < row[`${name}Upper`]) / 400;
    }
  }
  expectClose(hits, { cIndex: 0.95, auc: 0.95, brier: 0.95 }, { absolute: 0.03 });
});

test("times that cannot be judged are marked, and the others go on", () => {
  const times = [1e-6, 0.5, 1e3];
  expect(evaluateModels(cox, few.X, few.Y, { times }).byTime.array("note")).toEqual([
    "before the second event",
    null,
    "after the end of follow-up",
  ]);
  const { summary, warnings } = calibration(cox, few.X, few.Y, { times });
  expect([summary.array("time"), warnings.length]).toEqual([[0.5], 2]);
  expect(() => decisionCurve(cox, few.X, few.Y, { times: 1e3 })).toThrow("after the end of follow-up");
});

test("the slope sees risks that are too extreme, and the ratio those that are too low", () => {
  const { X, Y } = simulate({ rows: 3000, columns: 2, effects: [1], seed: 8 });
  const model = fitModel(X, Y, { method: "cox" });
  const judge = (rows, outcome) => calibration(model, rows, outcome, { times: 0.3 }).summary.object(0);
  expectClose(judge(X, Y), { slope: 1, ratio: 1, ici: 0 }, { absolute: 0.06 });
  expectClose(
    judge(
      withColumn(X, "x1", (x) => 2 * x),
      Y,
    ).slope,
    0.5,
    { absolute: 0.04 },
  );
  expect(
    judge(
      X,
      withColumn(Y, "time", (time) => time / 2),
    ).ratioLower,
  ).toBeGreaterThan(1.4);
});

test("without censoring, net benefit is a count", () => {
  const Y = withColumn(few.Y, "event", () => true);
  const risks = cox
    .predict(few.X, { type: "survival", times: 0.5 })
    .array("survival")
    .map((survival) => 1 - survival);
  const treated = Y.array("time").filter((_, i) => risks[i] >= 0.4);
  const want = treated.reduce((total, time) => total + (time <= 0.5 ? 1 : -0.4 / 0.6), 0) / 60;
  expectClose(
    decisionCurve(cox, few.X, Y, { times: 0.5, thresholds: [0.4] }).curve.get("netBenefit", 0),
    want,
    1e-12,
  );
});

test("a model that predicts the same for all is judged, not refused", () => {
  const X = few.X.derive({ x1: () => 0, x2: () => 0 });
  expect(calibration(cox, X, few.Y).summary.object(0)).toMatchObject({
    slope: null,
    ici: expect.any(Number),
  });
  expect(evaluateModels(cox, X, few.Y, { bootstrap: 20 }).toString()).toContain("Not shown to differ: cox.");
});

test("with entry times, only Harrell's C is compared", () => {
  const Y = few.Y.derive({ entry: aq.escape((d) => d.time / 4) });
  const evaluation = evaluateModels(cox, few.X, Y, { bootstrap: 20 });
  expect(evaluation.differences.array("metric")).toEqual(["cIndex"]);
  expect(plotAccuracy(evaluation).spec.vconcat).toHaveLength(1);
  expect(() => calibration(cox, few.X, Y)).toThrow("entry times");
});

test("critical values of t are R's", () => {
  expectClose(
    [criticalT(0.95, 1), criticalT(0.95, 14), criticalT(0.5, 300)],
    [12.7062047361747, 2.1447866879178, 0.675308],
    1e-6,
  );
});

test("charts", async () => {
  await expectChart("accuracy", plotAccuracy(evaluateModels(models, held.X, held.Y)));
  await expectChart(
    "calibration",
    plot(calibration(models, held.X, held.Y, { times: [1000, 3000], groups: 4 })),
  );
  await expectChart("decision-curve", plot(decisionCurve(models, held.X, held.Y, { times: 2000 })));
});
