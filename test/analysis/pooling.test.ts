import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as aq from "arquero";
import { expect, onTestFinished, test } from "vitest";
import { poolCurves } from "../../lib/analysis/imputation/pool-curves.ts";
import {
  causeSpecificCox,
  coxph,
  datasets,
  evaluateModels,
  fineGray,
  fitModel,
  kaplanMeier,
  loadModel,
  plot,
  poolModels,
  saveModel,
  survreg,
} from "../../lib/index.ts";
import { expectValidChart } from "../support/charts.ts";
import { expectClose, reference } from "../support/reference.ts";

const R = reference("imputation");
const pbc = await datasets.pbc();
const tables = [0, 1, 2, 3, 4].map((m) => {
  const filled = Object.entries(R.imputed).map(([name, values]) => {
    const left = [...values[m]];
    return [name, Array.from(pbc.array(name), (cell) => cell ?? left.shift())];
  });
  return pbc.assign(aq.table(Object.fromEntries(filled)));
});
const pool = (fit, options) => poolModels(tables.map(fit), options);
const coxOf = (terms) => pool((table) => coxph(table, `Surv(time, status == 2) ~ ${terms}`));
const cox = pool((table) => coxph(table, R.formula));
const patient = aq.table({ age: [55], copper: [80], hepato: [1], stage: [3] });
const outcome = pbc
  .select("id", "time")
  .assign(aq.table({ event: pbc.array("status").map((s) => +(s === 2)) }));
const figures = (row, names) => names.map((name) => row[name]);

test.each([
  ["coxph", cox],
  ["survreg", pool((table) => survreg(table, R.formula))],
])("%s pools as in mice", (name, { coefficients }) => {
  const expected = (field) => R[name][field].slice(0, coefficients.numRows());
  expectClose(coefficients.array("coef"), expected("estimate"), 1e-6);
  for (const field of ["se", "df", "riv", "lambda", "fmi", "p"])
    expectClose(coefficients.array(field), expected(field), { relative: 1e-5 });
  for (const field of ["lower", "upper"])
    expectClose(coefficients.array(field).slice(1), expected(field).slice(1).map(Math.exp), 1e-6);
});

test("terms and nested models are tested as by D1", () => {
  const names = ["f", "df", "denominatorDf", "p", "riv"];
  expectClose(figures(cox.terms.object(3), names), R.stage, { relative: 1e-5 });
  expectClose(figures(cox.test(coxOf("age")).object(), names), R.nested, { relative: 1e-5 });
  expect(cox.test(["log(copper)", "hepato", "factor(stage)"]).object()).toEqual(
    cox.test(coxOf("age")).object(),
  );
  expect(cox.terms.get("p", 1)).toBe(cox.coefficients.get("p", 1));
  expectClose(cox.variance()[1][1], R.coxph.se[1] ** 2, 1e-8);
  expect(() => coxOf("age").test(cox)).toThrow("not nested");
  expect(() => cox.test("hepatto")).toThrow('Did you mean "hepato"');
});

test("survival pools on the complementary log-log scale", () => {
  const names = ["survival", "lower", "upper"];
  const options = { type: "survival", times: [0, 2000], interval: true };
  const [start, later] = cox.predict(patient, options).objects();
  expect(figures(start, names)).toEqual([1, 1, 1]);
  expectClose(figures(later, names), R.survival, 1e-5);
  expectClose(
    cox.predict(patient, { ...options, type: "incidence" }).get("upper", 1),
    1 - later.lower,
    1e-10,
  );
  const curves = poolCurves(tables.map((table) => kaplanMeier(table, "Surv(time, status == 2) ~ hepato")));
  expectClose(figures(curves.at(2000).object(1), names), R.kaplanMeier, 1e-8);
  return expectValidChart(plot(curves));
});

test("the linear predictor has the pooled coefficient's error", () => {
  const one = coxOf("hepato");
  const { lp, se } = one.predict(patient, { se: true, reference: "zero" }).object();
  expectClose([lp, se], figures(one.coefficients.object(), ["coef", "se"]), 1e-10);
  expect(one.predict().numRows()).toBe(418);
});

test("any model with a variance pools, and can be judged and drawn", async () => {
  const plain = pool((table) =>
    fitModel(table.select("id", "age", "copper"), outcome, { method: "cox", robust: false }),
  );
  expectClose(plain.coefficients.array("se"), coxOf("age + copper").coefficients.array("se"), 1e-6);
  expect(plain.warnings).toEqual([]);
  const models = tables.map((table) => fineGray(table, "Surv(time, status) ~ copper", { cause: 2 }));
  const mean = models.reduce((total, model) => total + model.coefficients.get("coef", 0) / 5, 0);
  expectClose(poolModels(models).coefficients.get("coef", 0), mean, 1e-12);
  expect(evaluateModels({ cox }, tables[0], outcome).summary.get("cIndex", 0)).toBeGreaterThan(0.75);
  await expectValidChart(plot(cox));
});

test("a saved pooled model predicts the same, and holds no patients unless asked", async () => {
  const folder = mkdtempSync(join(tmpdir(), "pooled-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "model.json");
  const options = { type: "survival", times: 2000 };
  await saveModel(cox, file);
  expect(readFileSync(file, "utf8")).not.toContain('"training"');
  const loaded = await loadModel(file);
  expect(loaded.predict(patient, options).objects()).toEqual(cox.predict(patient, options).objects());
  expect(loaded.terms.objects()).toEqual(cox.terms.objects());
  await saveModel(cox, file, { trainingRows: true });
  expect((await loadModel(file)).predict().objects()).toEqual(cox.predict().objects());
});

test("knots that move are warned of, and fixed ones are not", () => {
  expect(coxOf("ns(copper, df = 3)").warnings.join()).toContain("differ between the imputations");
  expect(coxOf("ns(copper, knots = c(50, 100)) + ns(age, df = 3)").warnings).toEqual([]);
});

test("a penalised term is tested on its effective degrees of freedom", () => {
  const pooled = coxOf("ridge(age, bili, albumin, theta = 100)");
  const { df, chisq } = pooled.models[0].terms.object();
  expectClose(figures(pooled.terms.object(), ["df", "f"]), [df, chisq / df], 1e-8);
});

test("a fit that loses many rows points to imputation, and pooling its copies is warned of", () => {
  expect(String(coxph(pbc, R.formula))).toContain("use imputeMultiple");
  expect(String(cox)).not.toContain("use imputeMultiple");
  expect(pool(() => coxph(pbc, R.formula)).warnings.join()).toContain("not the original");
});

test("a frailty model pools at its own level, and so do its contrasts", () => {
  const formula = "Surv(time, status == 2) ~ hepato + frailty(stage, theta = 0.3)";
  const pooled = pool((table) => coxph(table, formula, { level: 0.9 }));
  const names = ["hazardRatio", "se", "p", "lower", "upper", "df"];
  const expected = figures(pooled.coefficients.object(), names);
  expectClose(figures(pooled.contrast({ hepato: 1 }, { level: 0.9 }).object(), names), expected, 1e-10);
  const byPatient = coxOf("hepato").contrast(patient, { reference: aq.table({ hepato: [0] }) });
  expectClose(
    figures(byPatient.object(), names),
    figures(coxOf("hepato").coefficients.object(), names),
    1e-10,
  );
});

test("an aliased column stays out of the tests", () => {
  const pooled = coxOf("copper + I(2 * copper) + age");
  expect(pooled.coefficients.get("coef", 1)).toBeNull();
  expectClose(pooled.test().get("f", 0), coxOf("copper + age").test().get("f", 0), 1e-8);
});

test("what cannot be pooled is refused", () => {
  const lasso = (table) =>
    fitModel(table.select("id", "age", "copper"), outcome, { method: "coxnet", lambda: 0.1 });
  expect(() => pool(lasso)).toThrow('this "coxnet" model has none');
  expect(() => pool((table) => causeSpecificCox(table, "Surv(time, status) ~ age"))).toThrow("one cause");
  expect(() => poolModels([cox.models[0], coxOf("age").models[1]])).toThrow(
    'differ in the terms "log(copper)"',
  );
  expect(() => poolModels([cox.models[0], survreg(tables[1], R.formula)])).toThrow("one kind");
  expect(() => poolModels([cox.models[0]])).toThrow("two or more");
});
