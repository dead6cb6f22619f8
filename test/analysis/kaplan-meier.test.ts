import * as aq from "arquero";
import { expect, test } from "vitest";
import { kaplanMeier, logRank, plot } from "../../lib/index.ts";
import { expectValidChart } from "../support/charts.ts";
import { curvesIn, groupOf, quantilesIn } from "../support/cox.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const curvesOf = (result) =>
  curvesIn(result.curves).map((curve, g) => ({
    ...curve,
    quartiles: quantilesIn(groupOf(result.quantiles(), result.summary.get("group", g))),
  }));

referenceTest("cox/km-edges", ({ inputs, expected, tolerance }) => {
  for (const [name, columns] of Object.entries(inputs.tables))
    expectClose(
      curvesOf(kaplanMeier(aq.table(columns), "Surv(time, status) ~ 1")),
      [expected[name]],
      tolerance,
      name,
    );
});

referenceTest("cox/km-lung", async ({ inputs, expected, tolerance }) => {
  const lung = await data("lung");
  const bySex = kaplanMeier(lung, "Surv(time, status == 2) ~ sex");
  expect(bySex.summary.array("group")).toEqual(["sex=1", "sex=2"]);
  expectClose(curvesOf(bySex), Object.values(expected.by_sex), tolerance);
  const means = bySex.restrictedMean(inputs.restricted_mean_to);
  expectClose(
    [means.array("mean"), means.array("se")],
    [expected.restricted_mean, expected.restricted_mean_se],
    tolerance,
  );
  for (const [interval, want] of Object.entries(expected.pooled_by_interval_type)) {
    const pooled = kaplanMeier(lung, "Surv(time, status == 2) ~ 1", { interval });
    const { median: quantile, lower, upper } = pooled.summary.object();
    expectClose(
      { ...curvesIn(pooled.at(inputs.times))[0], median: { quantile, lower, upper } },
      want,
      tolerance,
    );
  }
});

referenceTest("cox/km-heart-counting", async ({ expected, tolerance }) => {
  const rows = (await data("heart")).filter(aq.escape((d) => Number(d.transplant) === 1));
  expectClose(curvesOf(kaplanMeier(rows, "Surv(start, stop, event) ~ 1")), [expected], tolerance);
});

referenceTest("cox/km-veteran-weights", async ({ expected, tolerance }) => {
  const weights = { integer: (_, i) => 1 + ((i + 1) % 3), fractional: (_, i) => 0.5 + ((i + 1) % 4) / 4 };
  for (const [key, weight] of Object.entries(weights)) {
    const table = withColumn(await data("veteran"), "w", weight);
    expectClose(
      curvesOf(kaplanMeier(table, "Surv(time, status) ~ 1", { weights: "w" })),
      [expected[key]],
      tolerance,
    );
  }
});

referenceTest("cox/survdiff-veteran", async ({ expected, tolerance }) => {
  for (const [key, want] of Object.entries(expected)) {
    const right = key.split("_")[0] + (key.includes("strata") ? " + strata(celltype)" : "");
    const { summary, variance, chisq, p, df } = logRank(
      await data("veteran"),
      `Surv(time, status) ~ ${right}`,
      { rho: Number(key.split("rho")[1] ?? 0) },
    );
    const [groups, observed, predicted] = ["group", "observed", "expected"].map((name) =>
      summary.array(name),
    );
    expectClose({ groups, observed, expected: predicted, var: variance, chisq, p }, want, tolerance);
    expect(df).toBe(groups.length - 1);
  }
});

test("groups are the combinations that occur, and rows without one are listed", async () => {
  const result = kaplanMeier(await data("lung"), "Surv(time, status == 2) ~ sex + (ph.ecog > 1)");
  expect(result.summary.array("group")).toEqual(
    [1, 2].flatMap((sex) => ["FALSE", "TRUE"].map((poor) => `sex=${sex}, ph.ecog > 1=${poor}`)),
  );
  expect(String(result)).toContain("Left out 1 row (missing ph.ecog > 1): 14.");
  expect(await expectValidChart(plot(result))).toContain("At risk");
});

test("a curve is 1 before its first time and unknown after its last", () => {
  const result = kaplanMeier(aq.table({ time: [2, 4, 6], event: [1, 1, 0] }), "Surv(time, event) ~ 1");
  const at = result.at([0, 4, 5, 6]);
  expectClose(
    [at.array("survival"), at.array("atRisk")],
    [
      [1, 1 / 3, 1 / 3, 1 / 3],
      [3, 2, 1, 1],
    ],
    1e-12,
  );
  expect(result.at(9).objects()).toMatchObject([{ atRisk: 0, survival: null, lower: null, upper: null }]);
  expect(result.restrictedMean(9).get("mean")).toBeNull();
  expectClose(result.restrictedMean(5).get("mean"), 2 + 2 * (2 / 3) + 1 / 3, 1e-12);
});

test("weights that are not whole give no log-rank test", async () => {
  const table = withColumn(await data("veteran"), "w", () => 0.5);
  expect(kaplanMeier(table, "Surv(time, status) ~ trt", { weights: "w" }).p).toBeNull();
  expect(() => logRank(table, "Surv(time, status) ~ trt", { weights: "w" })).toThrow("must be whole");
});

test.each([
  [kaplanMeier, "ns(age, 2)", "this term makes none"],
  [kaplanMeier, "sex + cluster(inst)", "neither offset() nor cluster()"],
  [kaplanMeier, "time + age + meal.cal + wt.loss + I(1:2)", "multiply with *"],
  [kaplanMeier, "I(time + age / 1000)", "the limit is 200"],
  [logRank, "1", "two or more groups"],
])("bad input %#", async (analyse, right, message) => {
  const lung = await data("lung");
  expect(() => analyse(lung, `Surv(time, status == 2) ~ ${right}`)).toThrow(message);
});
