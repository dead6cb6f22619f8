import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { rocsAt } from "../../lib/analysis/evaluation/roc-at-times.ts";
import {
  causeSpecificCox,
  coxph,
  datasets,
  evaluateModels,
  fineGray,
  fitModel,
  plot,
  plotForest,
  plotKaplanMeier,
  plotNomogram,
  plotROC,
  plotVolcano,
  riskGroups,
  screenVariables,
  survPen,
} from "../../lib/index.ts";
import { adjustP, P_ADJUSTMENTS } from "../../lib/numeric/multiple-tests.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { expectClose, reference } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const inR = reference("signatures");
const lung = aq.from(
  (await datasets.lung()).objects().map((row, i) => ({
    ...row,
    event: Number(row.status === 2),
    ecog: ["a", "b", "c", "c"][row["ph.ecog"]] ?? null,
    w: 0.5 + ((i + 1) % 3),
    patient: Math.floor(i / 2),
    entry: Math.floor(row.time / 4),
    cause: row.status === 1 ? 0 : i % 4 === 0 ? 2 : 1,
  })),
);
const Y = lung.select("time", "event");
const X = (...more) => lung.select("age", "ph.karno", "pat.karno", "meal.cal", "wt.loss", ...more);

function expectRows(table, expected) {
  expectClose(table.select(Object.keys(expected[0])).objects(), expected, { relative: 1e-5 });
}

describe("screenVariables", () => {
  test.each([
    ["plain", X("ecog"), Y, {}],
    ["adjusted", X("sex", "ecog"), Y, { covariates: ["sex", "ecog"] }],
    ["strata", X("sex"), Y, { strata: "sex", ties: "breslow" }],
    ["weights", X("w"), Y, { weights: "w" }],
    ["patients", X("sex", "patient"), Y, { covariates: ["sex"], id: "patient" }],
    ["entry", X(), lung.select("entry", "time", "event"), {}],
  ])("matches R: %s", (name, x, y, options) => {
    expectRows(screenVariables(x, y, options).summary, inR[name]);
  });

  test.each(P_ADJUSTMENTS)("adjusts as R does: %s", (method) => {
    const withNaN = (values) => values.map((value) => value ?? NaN);
    adjustP(withNaN(inR.p), method).forEach((p, k) =>
      inR.p[k] === null ? expect(p).toBeNaN() : expect(p).toBeCloseTo(inR.adjustments[method][k], 10),
    );
  });

  test.each([[[]], [["sex"]]])("flags columns without an estimate, with the covariates %j", (covariates) => {
    const rows = lung.objects();
    const x = aq.from(
      rows.map(({ age, sex, event }, i) => ({
        age,
        sex,
        same: 3,
        empty: null,
        spared: Number(!event && i % 3 === 0),
        copy: 2 * sex,
      })),
    );
    const screen = screenVariables(x, Y, { covariates, adjust: "bonferroni" });
    const byName = Object.fromEntries(screen.summary.objects().map((row) => [row.variable, row]));
    const blank = { hazardRatio: null, p: null, pAdjusted: null };
    expect(byName.same).toMatchObject({ ...blank, note: "constant" });
    expect(byName.empty).toMatchObject({ ...blank, note: "no values" });
    expect(byName.spared).toMatchObject({ ...blank, note: "diverges" });
    expect(byName.copy.p === null).toBe(covariates.length > 0);
    expect(byName.age.pAdjusted).toBeCloseTo(byName.age.p * (covariates.length > 0 ? 1 : 3), 12);
    expect(String(screen)).toContain("No p-value for 1 variable (diverges): spared.");
  });

  test("warns of a finding that rests on a few patients", () => {
    const x = withColumn(X(), "rare", (_, i) => Number(lung.get("time", i) <= 11));
    const rare = withColumn(x, "rare", (value, i) => (lung.get("time", i) === 30 ? 1 : value));
    expect(screenVariables(rare, Y).summary.objects()[0]).toMatchObject({
      variable: "rare",
      note: "rests on 5 patients",
    });
  });

  test("pairs blocks by id, and draws", async () => {
    const { rna, mirna, outcome } = await datasets.acc();
    const screen = screenVariables({ rna, mirna }, outcome.orderby("time"));
    const { block, variable, p } = screen.summary.objects()[0];
    const alone = screenVariables({ rna, mirna }[block].select(variable), outcome.select("time", "event"));
    expect(alone.summary.get("p", 0) / p).toBeCloseTo(1, 8);
    await expectChart("volcano", plot(screen));
    await expectChart("screen-forest", plotForest(screen, { top: 8 }));
    expect(() => plotVolcano(outcome)).toThrow("result of screenVariables");
  });
});

describe("riskGroups", () => {
  test.each([
    ["median", { cut: "median" }],
    ["tertiles", { cut: "tertiles" }],
    ["tertiles", { quantiles: [2 / 3, 1 / 3] }],
    ["values", { cut: [70, 50, 60] }],
    ["values", { cut: { age: [50, 60, 70] } }],
  ])("gives R's hazard ratios: %s", (name, options) => {
    expectRows(riskGroups(X(), Y, { variables: ["age"], ...options }).hazardRatios, inR.groups[name]);
  });

  test("takes a model's quantiles to other rows", async () => {
    const { X: x, Y: y } = simulate({ rows: 180, columns: 3, effects: [1] });
    const groups = riskGroups(fitModel(x.slice(0, 90), y.slice(0, 90), { method: "cox" }), {
      cut: "tertiles",
    });
    expect(groups.summary.array("n")).toEqual([30, 30, 30]);
    expect(groups.pCorrected).toBeNull();
    const applied = groups.apply(x.slice(90), y.slice(90));
    const names = ["Low risk", "Intermediate risk", "High risk"];
    for (const { value, group } of applied.assignments.objects())
      expect(group).toBe(names[groups.cuts.filter((cut) => value > cut).length]);
    await expectChart("tertiles", plotKaplanMeier(applied));
  });

  test("says when ties or an empty group leave less than was asked for", () => {
    const bySex = riskGroups(X("sex"), Y, { variables: ["sex"], cut: "quartiles" }).get("sex");
    expect(bySex.cuts).toEqual([1]);
    expect(bySex.warnings.join()).toContain("only 2 of the 4 groups");
    const { hazardRatios } = riskGroups(X(), Y, { variables: ["age"], cut: [60, 200] });
    expect(hazardRatios.array("note")).toEqual([null, "no rows", "no rows"]);
    expect(() => riskGroups(X(), Y, { variables: ["age"], cut: 1, quantiles: [0.5] })).toThrow("only one");
  });
});

describe("plotROC of an evaluation", () => {
  const times = [180, 365, 730];
  const models = {
    plain: coxph(lung, "Surv(time, event) ~ age + sex"),
    stratified: coxph(lung, "Surv(time, event) ~ age + strata(sex)"),
  };
  const areaOf = (points) =>
    points
      .slice(1)
      .reduce(
        (area, { falsePositiveRate: x, sensitivity: y }, k) =>
          area + ((x - points[k].falsePositiveRate) * (y + points[k].sensitivity)) / 2,
        0,
      );
  function expectAreas(evaluation, column = "auc") {
    for (const row of evaluation.byTime.objects()) {
      const { points, auc } = rocsAt(evaluation, row.time).find(({ model }) => model === row.model);
      expect(areaOf(points)).toBeCloseTo(row[column], 9);
      expect(auc.estimate).toBeCloseTo(row[column], 9);
      expect(auc.lower).toBeCloseTo(row[`${column}Lower`], 9);
    }
  }

  test.each([
    [{}, "auc"],
    [{ weights: "w" }, "auc"],
    [{ evaluator: "ipcw", weights: "w" }, "auc"],
    [{ evaluator: "survivalROC" }, "auc"],
    [{ evaluator: "risksetROC" }, "aucUno"],
  ])("has the evaluation's areas: %j", (options, column) => {
    expectAreas(evaluateModels(models, lung.select("age", "sex", "w"), Y, { times, ...options }), column);
  });

  test("has them under competing risks", () => {
    const model = fineGray(lung, "Surv(time, cause) ~ age + sex", { cause: 1 });
    const status = lung.select({ time: "time", cause: "status" });
    expectAreas(evaluateModels(model, lung.select("age", "sex"), status, { times, cause: 1 }));
  });

  test("draws any times, and refuses one without a curve", async () => {
    const evaluation = evaluateModels(models, lung.select("age", "sex"), Y);
    await expectChart("roc-models", plotROC(evaluation, { times: [180, 365] }));
    await expectChart("roc-times", plotROC(evaluateModels(models.plain, lung.select("age", "sex"), Y)));
    expect(() => plotROC(evaluation, { times: [5000] })).toThrow("after the end of follow-up");
  });
});

describe("plotNomogram", () => {
  /** Reads patients off the drawn ticks, as a user would, and compares the risk with `predict`. */
  function expectReadings(model, options = {}, fixed = {}, suffix = "") {
    const ticks = plotNomogram(model, { times: 365, ...options }).spec.layer.at(-1).data.values;
    const on = (scale) => ticks.filter(({ name }) => name.replace(", continued", "") === scale);
    const scales = [...new Set(ticks.map(({ name }) => name))].filter(
      (name) =>
        !/^(Points|Total|Risk)|continued/.test(name) &&
        (!name.includes(" if ") || name.endsWith(`=${fixed.sex}`)),
    );
    const logHazard = (risk) => Math.log(-Math.log1p(-risk));
    const [first, ...others] = on(`Risk by 365${suffix}`);
    const slope = (logHazard(+others[0].label) - logHazard(+first.label)) / (others[0].points - first.points);
    for (let patient = 0; patient < 6; patient++) {
      // The ends of a measurement's line are rounded.
      const exact = (scale) => on(scale).filter(({ tip, y }) => tip > y);
      const chosen = scales.map((scale, j) => exact(scale)[(patient + j) % exact(scale).length]);
      const cells = chosen.map(({ label }, j) => [
        scales[j].split(" if ")[0],
        Number.isNaN(parseFloat(label)) ? label : parseFloat(label),
      ]);
      const row = aq.from([{ ...fixed, ...Object.fromEntries(cells) }]);
      const total = chosen.reduce((sum, { points }) => sum + points, 0);
      const risk = model.predict(row, { type: "incidence", times: 365 }).get("incidence", 0);
      expect(logHazard(+first.label) + slope * (total - first.points)).toBeCloseTo(logHazard(risk), 3);
    }
    return scales;
  }

  test("gives the risks of predict, with splines, factors and steps of a measurement", async () => {
    const model = coxph(
      lung,
      "Surv(time, event) ~ ns(wt.loss, df = 4) + log(age) + factor(sex) + ecog + I(pat.karno > 70)",
    );
    expect(expectReadings(model).sort()).toEqual(["age", "ecog", "pat.karno", "sex", "wt.loss"]);
    const chart = plotNomogram(model, { times: [365, 730] });
    expect(await chart.toSVG()).toContain("wt.loss, continued");
    await expectChart("nomogram", chart);
  });

  test("has a scale of risk for each stratum", async () => {
    const model = coxph(lung, "Surv(time, event) ~ age + ecog + strata(sex)");
    for (const sex of [1, 2]) expectReadings(model, {}, { sex }, `, sex=${sex}`);
    await expectValidChart(plotNomogram(model, { times: 365, type: "survival" }));
  });

  test("has a line for each level in an interaction", async () => {
    const model = coxph(lung, "Surv(time, event) ~ age * factor(sex) + ecog");
    for (const sex of [1, 2])
      expect(expectReadings(model, {}, { sex })).toEqual(["ecog", `age if sex=${sex}`]);
    await expectChart("nomogram-interaction", plotNomogram(model, { times: 365 }));
  });

  const complete = lung.filter(aq.escape((row) => row.ecog !== null && row["pat.karno"] !== null));
  const outcome = complete.select("time", "event");
  const numbers = complete.select("age", "sex", "pat.karno");

  test.each([
    ["cox", () => fitModel(numbers, outcome, { method: "cox" })],
    ["the lasso", () => fitModel(numbers, outcome, { method: "coxnet", lambda: 0.01 })],
    ["components", () => fitModel(numbers, outcome, { method: "splsicox", covariates: ["sex"] })],
    ["fineGray", () => fineGray(lung, "Surv(time, cause) ~ pat.karno + sex", { cause: 1 })],
    ["survPen", () => survPen(lung, "Surv(time, event) ~ smf(time, df = 4) + age + sex")],
  ])("reads %s", (_, fit) => {
    expect(expectReadings(fit())).toContain("sex");
  });

  test("finds the strata of a model from fitModel", () => {
    const model = fitModel(numbers, outcome, { method: "cox", strata: "sex" });
    for (const sex of [1, 2]) expectReadings(model, {}, { sex }, `, sex=${sex}`);
  });

  test("shows raw values for a model with steps and text", () => {
    const raw = complete.select("age", "ecog");
    const model = fitModel(raw, outcome, { method: "cox", steps: [{ step: "log" }] });
    expect(expectReadings(model, { X: raw })).toEqual(["age", "ecog"]);
    expect(() => plotNomogram(model, { times: 365 })).toThrow("{ X: train.X }");
  });

  test("refuses what a nomogram cannot show", () => {
    const draw =
      (model, times = 365) =>
      () =>
        plotNomogram(model, { times });
    expect(draw(coxph(lung, "Surv(time, event) ~ age * wt.loss + sex"))).toThrow(/"age", "wt.loss" interact/);
    expect(draw(coxph(lung, "Surv(time, event) ~ age"), 5000)).toThrow("follow-up ends");
    expect(draw(coxph(lung, "Surv(time, event) ~ p(age, tv = TRUE)"))).toThrow("change with time");
    expect(draw(survPen(lung, "Surv(time, event) ~ time * age"))).toThrow("proportional hazards");
    expect(draw(causeSpecificCox(lung, "Surv(time, cause) ~ age"))).toThrow("use fineGray");
    const wide = simulate({ rows: 200, columns: 22 });
    expect(draw(fitModel(wide.X, wide.Y, { method: "coxnet", alpha: 0, lambda: 1 }), 0.5)).toThrow(
      "room for 20",
    );
  });
});
