import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  compareMethods,
  evaluateModels,
  fitModel,
  plot,
  selectionStability,
  tuneModel,
} from "../../lib/index.ts";
import { expectChart } from "../support/charts.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 150, columns: 12, effects: [1, -0.8, 0.4], seed: 3 });
const clinical = withColumn(X.select("id", "x3"), "sex", (_, i) => (i % 2 ? "f" : "m"));
const labels = X.array("id").map((_, i) => i % 3);
const net = { method: "coxEN", grid: { alpha: [0.3, 1] }, maxVariables: 3 };
const contest = await compareMethods(
  X,
  Y,
  { net, lasso: "coxnet" },
  { clinical: clinical.orderby("x3"), runs: 2 },
);

test("an outer fold is tuned and scored as a user would do it by hand", async () => {
  const times = [0.3, 1];
  const { byFold } = await compareMethods(X, Y, [net], {
    folds: labels,
    times,
    clinical: X.select("id", "x3").orderby("x3"),
  });
  const [train, held] = [false, true].map((out) =>
    [X, Y].map((table) => table.reify(labels.flatMap((label, i) => ((label === 1) === out ? i : [])))),
  );
  const tuned = await tuneModel(...train, { ...net, folds: 5, runs: 1 });
  const models = {
    clinical: fitModel(train[0].select("id", "x3"), train[1], { method: "cox" }),
    coxEN: tuned.model,
  };
  for (const { model, cIndex, cIndexUno, auc, cIndexTrain } of evaluateModels(models, ...held, {
    times,
  }).summary.objects())
    expectClose(
      byFold.objects().find((d) => d.method === model && d.fold === 1),
      { cIndex, cIndexUno, auc, cIndexTrain },
      1e-12,
    );
});

test("differences follow the corrected resampled t", () => {
  const of = (method) => contest.byFold.objects().filter((d) => d.method === method);
  const gaps = aq.table({ gap: of("net").map((d, k) => d.cIndex - of("clinical")[k].cIndex) });
  const { difference, variance } = gaps
    .rollup({ difference: aq.op.mean("gap"), variance: aq.op.variance("gap") })
    .object(0);
  const se = Math.sqrt((1 / 10 + 1 / 4) * variance);
  const row = contest.differences
    .objects()
    .find((d) => d.method === "net" && d.versus === "clinical" && d.metric === "cIndex");
  expectClose(row, { difference, se, lower: difference - 2.2621571628 * se }, 1e-9);
  expect(contest.summary.array("method")).toEqual(["no covariates", "clinical", "net", "lasso"]);
  expect(contest.toString()).toContain("Better: net, lasso.");
});

test("on 100 x 5,000 pure noise, the nested C covers 0.5 while the training C is far above", async () => {
  const noise = simulate({ rows: 100, columns: 5000, seed: 11 });
  const candidates = [
    { method: "splsdrcox", grid: { components: [1], variables: [10, 50] } },
    { method: "coxEN", grid: { alpha: [1] }, maxVariables: 5 },
  ];
  const { summary } = await compareMethods(noise.X, noise.Y, candidates, { runs: 1, innerFolds: 3 });
  for (const row of summary.objects().slice(1)) {
    expect(row.cIndexLower).toBeLessThan(0.5);
    expect(row.cIndexUpper).toBeGreaterThan(0.5);
    expect(row.cIndexTrain).toBeGreaterThan(0.72);
  }
});

test("threads change nothing", async () => {
  const run = async (workers) => [
    (await compareMethods(X, Y, [net, "coxnet"], { folds: labels, workers })).byFold.objects(),
    (
      await selectionStability(X, Y, {
        method: "splsdrcox",
        components: 1,
        variables: 3,
        resamples: 8,
        workers,
      })
    ).variables.objects(),
  ];
  expect(await run(2)).toEqual(await run(1));
});

test("a fold without a model is scored as the baseline, and reported", async () => {
  const events = labels.map((label, i) => (label === 0 ? true : i < 30));
  const result = await compareMethods(
    X.select("id", "x1", "x2"),
    withColumn(Y, "event", (_, i) => events[i]),
    [{ method: "cox", minEpv: 15 }],
    { folds: labels },
  );
  const [baseline, , , failed] = result.byFold.objects();
  expect(failed).toMatchObject({
    cIndex: 0.5,
    ibs: baseline.ibs,
    failure: expect.stringContaining("Too many variables"),
  });
  expect(result.warnings[0]).toContain("cox found no model in 1 of 3 outer folds");
});

test.each([
  [[], {}, "needs candidates"],
  [["coxen"], {}, 'Did you mean "coxEN"'],
  [{ clinical: "cox" }, { clinical }, "name of a baseline"],
  [[{ method: "cox", folds: labels }], {}, "fold labels"],
  [[{ method: "cox", minEpv: 50 }], {}, "found no model in any outer fold"],
  [["cox"], { folds: 150 }, "Use fewer folds"],
  [["cox"], { clinical: clinical.slice(1) }, "p1"],
  [["cox"], { clinical: Y }, "holds the outcome"],
  [["cox"], { clinical: withColumn(clinical, "x3", (x, i) => (i ? x : null)) }, "missing cells"],
])("bad input is named: %#", async (candidates, options, message) => {
  await expect(compareMethods(X, Y, candidates, options)).rejects.toThrow(message);
});

test.each([
  { method: "coxEN", alpha: 1, maxVariables: 3 },
  { method: "coxnet", lambda: 0.15 },
  { method: "splsdrcox", components: 1, variables: 3 },
])("$method keeps selecting the true variables, with their signs", async (options) => {
  const result = await selectionStability(X, Y, { ...options, resamples: 20 });
  const byName = Object.fromEntries(result.variables.objects().map((d) => [d.variable, d]));
  expect(byName.x1).toMatchObject({ frequency: 1, positive: 1, negative: 0 });
  expect(byName.x2).toMatchObject({ frequency: 1, positive: 0, negative: 1 });
  expect(result.stability).toBeGreaterThan(0.6);
});

test("selection from noise is unstable, by Nogueira's formula", async () => {
  const noise = simulate({ rows: 80, columns: 300, seed: 4 });
  const result = await selectionStability(noise.X, noise.Y, {
    method: "splsdrcox",
    components: 1,
    variables: 5,
    resamples: 30,
    fraction: 0.5,
  });
  const spread =
    result.variables.array("frequency").reduce((total, f) => total + (f * (1 - f) * 30) / 29, 0) / 300;
  expectClose(result.stability, 1 - spread / ((5 / 300) * (1 - 5 / 300)), 1e-12);
  expect(result.stability).toBeLessThan(0.25);
  await expect(selectionStability(X, Y, { method: "coxnet" })).rejects.toThrow("needs the lambda");
});

test("charts", async () => {
  await expectChart("method-comparison", plot(contest));
  await expectChart(
    "stability",
    plot(await selectionStability(X, Y, { method: "coxEN", maxVariables: 5, resamples: 20 })),
  );
});
