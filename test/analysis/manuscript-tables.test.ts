import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import {
  adjustedCurves,
  baselineTable,
  causeSpecificCox,
  coxph,
  cumulativeIncidence,
  datasets,
  fineGray,
  kaplanMeier,
  labelColumns,
  logRank,
  plot,
  survivalTable,
  survreg,
  survSplit,
} from "../../lib/index.ts";
import { fisherExact, pearsonP } from "../../lib/numeric/contingency.ts";
import { expectValidChart } from "../support/charts.ts";
import { expectClose, reference } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const expected = reference("manuscript-tables");
const [pbc, colon, veteran, heart] = await Promise.all(
  ["pbc", "colon", "veteran", "heart"].map((name) => datasets[name]({ conventions: "r" })),
);
const deaths = colon.filter((d) => d.etype === 2).reify();
const cells = (table, name) => Array.from(table.array(name));
const printed = ({ typeset }) => typeset.rows.map((row) => row.cells);
const notesOf = ({ typeset }) => typeset.notes.join(" ");
const ofStatistic = ({ table }, name) =>
  table.objects().filter((row) => row.statistic === name && row.group !== "All");
const limits = (rows) => rows.flatMap(({ estimate, lower, upper }) => [estimate, lower, upper]);

describe("baselineTable", () => {
  const columns = ["age", "chol", "ascites", "edema"];

  test.each([
    ["trt", "trt", 418],
    ["stage", "stage", 418],
    ["few", "trt", 30],
  ])("has R's summaries and tests: %s", (name, by, count) => {
    const options = { by, columns, summary: { age: "mean" }, categorical: ["edema"], tests: true };
    const rows = baselineTable(pbc.slice(0, count), options).table.objects();
    const of = (column, figure) =>
      rows.filter(({ variable }) => variable === column).map((row) => row[figure]);
    const found = {
      smd: columns.map((column) => of(column, "smd")[0]),
      p: columns.map((column) => of(column, "p")[0]),
      mean: of("age", "mean"),
      sd: of("age", "sd"),
      q1: of("chol", "q1"),
    };
    expectClose(found, expected.baseline[name], { relative: 1e-8 });
  });

  test.each(expected.fisher)("has R's exact test of $counts", ({ counts, p }) => {
    expectClose(fisherExact(counts), { p, isSimulated: false }, { relative: 1e-9 });
  });

  test("simulates the exact test of a large table, near the chi-squared limit", () => {
    const counts = [
      [60, 50, 40, 55],
      [45, 62, 51, 48],
      [52, 47, 60, 41],
      [50, 49, 44, 58],
    ];
    expectClose(fisherExact(counts), { p: pearsonP(counts), isSimulated: true }, { absolute: 0.01 });
  });

  test("prints labels, yes on one row, and the missing values", () => {
    const labelled = labelColumns(pbc, {
      age: { label: "Age", unit: "years" },
      ascites: { label: "Ascites" },
    });
    const result = baselineTable(labelled, {
      by: "trt",
      columns: ["age", "ascites", "sex", "chol"],
      digits: 0,
    });
    expect(printed(result).map(([first, all]) => [first, all])).toEqual([
      ["Age (years), median (IQR)", "50 (42 to 57)"],
      ["Ascites, n (%)", "24 (7.7)"],
      ["sex, n (%)", ""],
      ["m", "36 (11.5)"],
      ["f", "276 (88.5)"],
      ["chol, median (IQR)", "310 (250 to 400)"],
      ["Missing", "28"],
    ]);
    expect(notesOf(result)).toContain("106 patients with no value of trt");
  });

  test("counts patients, and never rows", () => {
    const result = baselineTable(colon, { by: "rx" });
    expect(result.typeset.columns[1].heading).toBe("Overall\n(N = 929)");
    expect(result.warnings.join()).toMatch(/differ.*"status", "time", "etype"/);
    expect(() => baselineTable(colon, { columns: ["time"] })).toThrow(/which row is the baseline/);
    const stretches = baselineTable(heart.orderby(aq.desc("start")), { columns: ["transplant"] });
    expect(printed(stretches)[1]).toEqual(["0", "103 (100.0)"]);
    expect(notesOf(stretches)).toContain("172 rows of 103 patients");
  });

  test("takes whole weights for repeated rows", () => {
    const weighted = withColumn(veteran, "w", (_, i) => 1 + (i % 2));
    const options = { by: "trt", columns: ["age", "celltype"] };
    const repeated = veteran.concat(weighted.filter((d) => d.w === 2));
    expectClose(
      baselineTable(weighted, { ...options, weights: "w" }).table.objects(),
      baselineTable(repeated, options).table.objects(),
      1e-12,
    );
    expect(() => baselineTable(weighted, { ...options, weights: "w", tests: true })).toThrow(/under weights/);
  });

  test("names the columns that it leaves out, and bears a group without values", () => {
    const rows = Array.from({ length: 50 }, (_, i) => ({
      arm: i < 25,
      one: 1,
      none: null,
      day: new Date(Date.UTC(2020, 0, i + 1)),
      town: `t${i % 25}`,
      x: i < 25 ? null : i / 7,
      same: i < 25 ? "a" : "b",
    }));
    const result = baselineTable(aq.from(rows), { by: "arm", tests: true });
    expect(result.warnings.map((warning) => /"(.*)"/.exec(warning)[1])).toEqual([
      "one",
      "none",
      "day",
      "town",
    ]);
    expect(printed(result)[0].slice(3)).toEqual(["–", "–", "–"]);
    expect(printed(result)[2].slice(4)).toEqual(["∞", "<0.001"]);
    expect(printed(baselineTable(aq.from(rows.slice(0, 5)), { columns: ["day"] }))[0][1]).toBe(
      "2020-01-03 (2020-01-02 to 2020-01-04)",
    );
  });
});

describe("survivalTable", () => {
  test.each([
    [
      "colon",
      deaths,
      "rx",
      { times: [1, 5], restrictedMean: 5, timeUnit: { from: "days", to: "years" } },
      365.25,
    ],
    ["veteran", veteran, "celltype", { times: [30, 90], restrictedMean: 100 }, 1],
  ])("has R's figures: %s", (name, table, by, options, days) => {
    const result = survivalTable(table, `Surv(time, status) ~ ${by}`, options);
    const inDays = (times) => times.map((time) => time && time * days);
    const means = ofStatistic(result, "restrictedMean");
    const found = {
      median: inDays(limits(ofStatistic(result, "median"))),
      survival: limits(ofStatistic(result, "survival")),
      mean: inDays(means.map(({ estimate }) => estimate)),
      meanSe: inDays(means.map(({ estimate, upper }) => (upper - estimate) / 1.959963984540054)),
      followUp: inDays(limits(ofStatistic(result, "followUp"))),
    };
    expectClose(found, expected.survival[name], 1e-10);
  });

  test("prints the label's unit, what is not reached, and a dash past follow-up", () => {
    const curves = kaplanMeier(labelColumns(deaths, { time: { unit: "days" } }), "Surv(time, status) ~ rx");
    const result = survivalTable(curves, { times: [0, 10], timeUnit: "years", followUp: false });
    expect(result.typeset.columns[3].heading).toBe("Median, years\n(95% CI)");
    expect(printed(result)[2]).toEqual(["Lev+5FU", "304", "123", "not reached (7.5 to NR)", "100.0", "–"]);
    expect(printed(result)[3].slice(0, 3)).toEqual(["Overall", "929", "452"]);
    expect(notesOf(result)).toContain("Log-rank test: p = 0.003.");
    expect(notesOf(survivalTable(logRank(deaths, "Surv(time, status) ~ rx + strata(sex)")))).toContain(
      "Stratified",
    );
    expect(() => survivalTable(deaths, "Surv(time, status) ~ rx", { timeUnit: "years" })).toThrow(
      /from: "days"/,
    );
  });

  test("is the same when follow-up is cut into stretches", () => {
    const split = survSplit(deaths, { time: "time", event: "status", at: [500, 2200] });
    const whole = survivalTable(deaths, "Surv(time, status) ~ rx", { times: 1000 });
    expect(printed(survivalTable(split, "Surv(start, time, status) ~ rx", { times: 1000 }))).toEqual(
      printed(whole),
    );
  });

  test("gives each cause's incidence", () => {
    const curves = cumulativeIncidence(pbc, "Surv(time, status) ~ sex");
    const result = survivalTable(curves, { times: 1825 });
    expect(ofStatistic(result, "incidence").map(({ estimate }) => estimate)).toEqual(
      cells(curves.at(1825), "incidence"),
    );
    expect(notesOf(result)).toContain("Gray's test");
  });
});

describe("adjustedCurves", () => {
  const formula = "Surv(time, status) ~ trt + karno + celltype";
  const figuresOf = (curves, times) => ({
    survival: cells(curves.at(times), "survival"),
    se: cells(curves.at(times), "se"),
    difference: cells(curves.survivalDifferences(times), "difference"),
    differenceSe: cells(curves.survivalDifferences(times), "se"),
    ratio: cells(curves.riskRatios(times), "ratio"),
    ratioSe: cells(curves.riskRatios(times), "se"),
  });

  const untied = withColumn(veteran, "time", (_, i) => veteran.get("time", i) - (i + 1) / 1000);

  test("has the error of R's numerical jackknife under ties, where ate departs from it", () => {
    const curves = adjustedCurves(coxph(veteran, formula, { ties: "breslow" }), veteran, { by: "trt" });
    expectClose(curves.at(30).get("se", 0), expected.tiedSe, { relative: 1e-6 });
  });

  test.each(expected.standardised)(
    "equals ate: $formula, $ties",
    ({ formula, by, times, ties, ...figures }) => {
      const curves = adjustedCurves(coxph(untied, formula, { ties }), untied, { by });
      expectClose(figuresOf(curves, times), figures, { relative: 1e-6 });
    },
  );

  test("has the influence of each patient that a change of weight shows, under Efron's rule and late entry", () => {
    const rows = withColumn(veteran.slice(50, 90), "entry", (_, i) => (i % 3) * 0.3);
    const survivalWith = (row, weight) => {
      const weighted = withColumn(rows, "w", (_, i) => (i === row ? weight : 1));
      return adjustedCurves(weighted, "Surv(entry, time, status) ~ trt + karno", { by: "trt", weights: "w" })
        .at(60)
        .get("survival", 0);
    };
    const slopes = Array.from(
      { length: 40 },
      (_, i) => (survivalWith(i, 1.001) - survivalWith(i, 0.999)) / 0.002,
    );
    const { se } = adjustedCurves(rows, "Surv(entry, time, status) ~ trt + karno", { by: "trt" })
      .at(60)
      .object(0);
    expectClose(se, Math.hypot(...slopes), { relative: 1e-5 });
  });

  test.each(["standardisation", "weighting"])("by %s, takes the patient as the unit", (method) => {
    const patients = withColumn(veteran, "id", (_, i) => i + 1);
    const figures = (table, text) => figuresOf(adjustedCurves(table, text, { by: "trt", method }), [30, 200]);
    const split = survSplit(patients, { time: "time", event: "status", at: [20, 100] });
    expectClose(figures(split, formula.replace("(time", "(start, time")), figures(patients, formula), 1e-8);
    // Copies are tied, which Efron's rule alone notices.
    const twice = patients.concat(patients);
    const copied = (table) =>
      method === "weighting"
        ? figures(table, formula)
        : figuresOf(adjustedCurves(coxph(table, formula, { ties: "breslow" }), table, { by: "trt" }), 90);
    expectClose(copied(twice), copied(patients), 1e-8);
  });

  test.each([
    ["binary", veteran, "trt", "age + karno + celltype", [30, 200]],
    ["several", veteran, "celltype", "age + karno", [30, 90]],
    ["clustered", colon, "node4", "age + sex", [365, 1825]],
  ])("has R's weighted curves: %s", (name, table, by, covariates, times) => {
    const curves = adjustedCurves(table, `Surv(time, status) ~ ${by} + ${covariates}`, {
      by,
      method: "weighting",
      times,
    });
    const found = {
      ...curves.balance.table.object(0),
      weights: cells(curves.weights, "weight").slice(0, 10),
      ...Object.fromEntries(
        ["survival", "se", "lower"].map((column) => [column, cells(curves.table, column)]),
      ),
    };
    expectClose(found, expected.weighted[name], 1e-6);
    const [first, second] = cells(curves.at(times[0]), "se");
    expectClose(curves.survivalDifferences(times[0]).get("se", 0), Math.hypot(first, second), 1e-12);
  });

  test("warns of extreme weights and lack of overlap", () => {
    const confounded = withColumn(veteran, "arm", (_, i) => veteran.get("karno", i) > 55 || i === 17);
    const { warnings } = adjustedCurves(confounded, "Surv(time, status) ~ karno", {
      by: "arm",
      method: "weighting",
    });
    expect(warnings.join(" ")).toMatch(/weight is above 10.*lack overlap.*still above 0.1/);
  });

  test("bootstraps a function, near the influence function", () => {
    const found = figuresOf(
      adjustedCurves((rows) => coxph(rows, formula), veteran, { by: "trt" }),
      90,
    );
    const exact = figuresOf(adjustedCurves(veteran, formula, { by: "trt" }), 90);
    expectClose(found.survival, exact.survival, 1e-12);
    expectClose(found.differenceSe, exact.differenceSe, { relative: 0.15 });
  });

  test("averages the predictions of any model, and of one cause", () => {
    const meanOf = (table, name) => table.rollup({ mean: aq.op.mean(name) }).get("mean", 0);
    const model = survreg(veteran, formula);
    const curves = adjustedCurves(model, veteran, { by: "trt" });
    const predicted = model.predict(veteran.derive({ trt: () => 2 }), { type: "survival", times: 77.7 });
    expectClose(curves.at(77.7).get("survival", 1), meanOf(predicted, "survival"), 1e-12);
    expect(curves.warnings.join()).toContain("no limits");

    const causes = causeSpecificCox(pbc, "Surv(time, status) ~ sex + age");
    const risks = causes
      .predict(pbc.derive({ sex: () => "m" }), { times: 1825 })
      .filter((d) => d.cause === "2");
    const ofCause = survivalTable(adjustedCurves(causes, pbc, { by: "sex", cause: 2 }), { times: 1825 });
    expectClose(ofStatistic(ofCause, "incidence")[0].estimate, meanOf(risks, "incidence"), 1e-12);
    const subdistribution = adjustedCurves(
      fineGray(pbc, "Surv(time, status) ~ sex + age", { cause: 2 }),
      pbc,
      { by: "sex" },
    );
    expect(String(subdistribution)).toContain("Cumulative incidence");
  });

  test("refuses what it cannot adjust", () => {
    expect(() => adjustedCurves(veteran, formula, { by: "prior" })).toThrow(/do not depend on "prior"/);
    expect(() => adjustedCurves(veteran, formula, { by: "age" })).toThrow(/2 to 12 groups/);
    expect(() => adjustedCurves(veteran, formula)).toThrow(/column of the groups/);
    expect(() =>
      adjustedCurves(heart, "Surv(start, stop, event) ~ age", { by: "transplant", method: "weighting" }),
    ).toThrow(/changes during/);
  });

  test("is drawn by plot", async () => {
    await expectValidChart(plot(adjustedCurves(veteran, formula, { by: "trt" })));
  });
});
