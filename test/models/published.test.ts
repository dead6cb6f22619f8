import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  calibration,
  coxph,
  datasets,
  decisionCurve,
  evaluateModels,
  fineGray,
  plot,
  publishedModel,
  survivalOutcome,
} from "../../lib/index.ts";
import { expectClose } from "../support/reference.ts";

const pbc = (await datasets.pbc()).select("id", "time", "status", "age", "sex", "bili", "edema");
const Y = survivalOutcome(pbc, { time: "time", event: "status", eventValue: 2 });
const X = pbc.select(aq.not("time", "status"));
const times = [1000, 2000];
const fitted = coxph(pbc, "Surv(time, status == 2) ~ log(bili) + factor(edema) + age * sex");
const beta = Object.fromEntries(fitted.coefficients.objects().map(({ term, coef }) => [term, coef]));
const hazards = fitted.baselineHazard({ centered: false }).objects();
const baseline = Object.fromEntries(
  times.map((at) => [at, Math.exp(-hazards.findLast(({ time }) => time <= at).cumulativeHazard)]),
);
const coefficients = {
  "log(bili)": beta["log(bili)"],
  edema: { 0: 0, 0.5: beta["factor(edema)0.5"], 1: beta["factor(edema)1"] },
  age: beta.age,
  'sex == "m"': beta.sexm ?? -beta.sexf,
  "age:sex": { f: beta["age:sexf"] ?? 0, m: beta["age:sexm"] ?? 0 },
};
const paper = publishedModel({ coefficients, baseline, center: -(beta.sexf ?? 0) });

const risksOf = (model, time) => model.predict(X, { type: "incidence", times: time }).array("incidence");
const withRisks = (model) =>
  X.assign(
    aq.table({ early: risksOf(model, 1000), late: risksOf(model, 2000), lp: model.predict(X).array("lp") }),
  );
const tool = { risks: { 1000: "early", 2000: "late" } };
const rowsOf = (table, name) =>
  table
    .objects()
    .filter(({ model }) => model === name)
    .map((row) => ({ ...row, model: "" }));

test("the equation of a fitted model predicts as that model does", () => {
  for (const time of times) expectClose(risksOf(paper, time), risksOf(fitted, time), 1e-10);
  expect(JSON.stringify(plot(paper).spec.title)).toContain("As published");
});

test("means and a centre place the baseline", () => {
  const row = aq.table({ age: [70], smokes: [true] });
  const common = { coefficients: { age: 0.05, smokes: { false: 0, true: 0.4 } }, baseline: { 5: 0.9 } };
  for (const place of [{ means: { age: 60, smokes: { true: 0.25 } } }, { center: 3.1 }]) {
    const predicted = publishedModel({ ...common, ...place }).predict(row, { type: "survival", times: 5 });
    expect(predicted.get("survival", 0)).toBeCloseTo(0.9 ** Math.exp(0.8), 12);
  }
});

test("no risk is made up for a time or a level that the paper lacks", () => {
  expect(() => risksOf(paper, 1500)).toThrow("gives risks only at times");
  expect(() => risksOf(publishedModel({ coefficients }), 1000)).toThrow("is a score");
  const odd = paper.predict(aq.table({ age: [50], sex: ["f"], bili: [1], edema: [2] })).object(0);
  expect(odd).toMatchObject({ lp: null, note: expect.stringContaining("edema is 2") });
});

test.each([
  [{}, "needs the coefficients"],
  [{ coefficients: { "ns(age, df = 2)": 1 } }, "learns from data"],
  [{ coefficients: { sex: { m: 1 } } }, "every level"],
  [{ coefficients: { age: 1 }, means: { agee: 1 } }, "no term of the coefficients"],
  [{ coefficients: { age: 1 }, means: { age: 1 }, center: 1 }, "only one of them"],
  [{ coefficients: { age: 1 }, baseline: { 1: 0.1, 2: 0.2 } }, "cannot rise"],
  [{ coefficients: { age: 1 }, baseline: 0.8 }, "an object by time"],
])("publishedModel refuses %j", (options, message) => {
  expect(() => publishedModel(options)).toThrow(message);
});

test("an equation, risks and a score are judged as the model behind them, as far as they go", () => {
  const evaluation = evaluateModels({ fitted, paper, tool, score: "lp" }, withRisks(fitted), Y, {
    evaluator: "ipcw",
    bootstrap: 20,
  });
  expect(evaluation.times).toEqual(times);
  const own = rowsOf(evaluation.byTime, "fitted");
  for (const name of ["paper", "tool"]) expectClose(rowsOf(evaluation.byTime, name), own, 1e-9);
  const blank = own.map((row) => ({ ...row, brier: null, brierLower: null, brierUpper: null }));
  expectClose(rowsOf(evaluation.byTime, "score"), blank, 1e-9);
  expect(evaluation.summary.array("ibs").slice(1)).toEqual([null, null, null]);
  expect(new Set(evaluation.summary.array("cIndex")).size).toBe(1);
  expect(evaluation.toString()).toContain("score is a score with no risks");
  expect(evaluation.toString()).not.toContain("saved without");
  expect(() => evaluation.compare({ metric: "brier" })).toThrow("score lacks a Brier score");
  expect(JSON.stringify(plot(evaluation).spec)).toContain("paper");
  const between = evaluateModels(tool, withRisks(fitted), Y, { times: [1000, 1500] }).byTime;
  expect(between.array("brier").map((value) => value === null)).toEqual([false, true]);
});

test.each([
  ["one event", fitted, Y, {}],
  [
    "competing risks",
    fineGray(pbc, "Surv(time, status) ~ age + log(bili)", { cause: 2 }),
    pbc.select("id", "time", "status"),
    { cause: 2 },
  ],
])("columns of risks give their model's figures, with %s", (_, model, outcome, options) => {
  const given = [{ model, tool }, withRisks(model), outcome, options];
  for (const table of [
    calibration(...given).summary,
    decisionCurve(...given).curve,
    evaluateModels(...given).byTime.select("model", "time", "brier", "aucUno"),
  ])
    expectClose(rowsOf(table, "tool"), rowsOf(table, "model"), 1e-7);
});

test.each([
  ["lp", {}, "lp is a score"],
  [{ tool }, { times: 1500 }, "tool gives risks only at"],
  [{ risks: { 1000: "age" } }, {}, "Divide percentages"],
  [{ risks: { 1000: "late", 2000: "early" } }, {}, "a risk grows with time"],
  [{ risks: { soon: "early" } }, {}, "an object by time"],
  [{ risks: { 1000: "erly" } }, {}, "early"],
])("calibration refuses %j", (models, options, message) => {
  expect(() => calibration(models, withRisks(fitted), Y, options)).toThrow(message);
});
