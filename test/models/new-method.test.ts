// A new model is one definition and one line in the registry. This one is an accelerated-failure-time model, whose coefficient is a
// log time ratio: a larger one means a lower risk.
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { is } from "../../lib/base/options.ts";
import * as survlab from "../../lib/index.ts";
import { basicRecord, defineMethod } from "../../lib/models/contract/define-method.ts";
import { registerMethod } from "../../lib/models/methods.ts";
import { expectValidChart } from "../support/charts.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

class TimeRatioModel extends survlab.Model {
  static family = "timeRatio";

  forecastPrepared(source) {
    const { column, cut, logRatio, rate } = this.record;
    const lp = source.numbers([column]).data.map((value) => (value > cut ? -logRatio : 0));
    return { lp, cumulativeHazard: (time) => lp.map((own) => rate * time * Math.exp(own)) };
  }
}

/** Exponential times on each side of a cut of the first column. */
const timeRatio = defineMethod({
  name: "timeRatio",
  model: TimeRatioModel,
  rules: { cut: is.number() },
  fit(cohort, { cut = 0 }) {
    const [{ columns, values }] = cohort.blocks;
    const { time, event } = cohort.outcome;
    const above = values.data.subarray(0, values.rows).map((value) => Number(value > cut));
    const total = (all, side) => above.reduce((sum, own, i) => sum + (own === side ? all[i] : 0), 0);
    const [rate, other] = [0, 1].map((side) => total(event, side) / total(time, side));
    const logRatio = Math.log(rate / other);
    const record = basicRecord(
      cohort,
      above.map((side) => -side * logRatio),
      { method: "timeRatio", label: "Time ratio", options: { cut } },
    );
    const coefficients = [{ term: columns[0], coef: logRatio }];
    return new TimeRatioModel({
      ...record,
      family: "timeRatio",
      column: columns[0],
      cut,
      logRatio,
      rate,
      coefficients,
    });
  },
});

afterAll(registerMethod(timeRatio));

const { X, Y } = simulate({ rows: 300, effects: [1.5], seed: 1 });
const fresh = simulate({ rows: 300, effects: [1.5], seed: 2 });
const model = survlab.fitModel(X, Y, { method: "timeRatio" });
const cIndex = (fitted) =>
  survlab.evaluateModels({ fitted }, fresh.X, fresh.Y, { bootstrap: 0 }).summary.get("cIndex");

test("it is tuned, evaluated, drawn and saved with no code of its own", async () => {
  const tuned = await survlab.tuneModel(X, Y, {
    method: "timeRatio",
    grid: { cut: [-1.5, 0, 1.5] },
    runs: 1,
    workers: 1,
  });
  expect(tuned.best.cut).toBe(0);
  expect(cIndex(tuned.model)).toBeGreaterThan(0.68);
  const patient = fresh.X.slice(0, 1);
  const survival = model.predict(patient, { type: "survival", times: 0.3 }).get("survival");
  expectClose(survlab.survivalCurves(model, patient).at(0.3).get("survival"), survival, 1e-12);
  expect(await expectValidChart(survlab.plot(model))).toContain("Median risk");
  const path = join(mkdtempSync(join(tmpdir(), "survlab-")), "model.json");
  await survlab.saveModel(model, path);
  const loaded = await survlab.loadModel(path);
  expect(loaded).toBeInstanceOf(TimeRatioModel);
  expect(loaded.predict(fresh.X).objects()).toEqual(model.predict(fresh.X).objects());
});

test("what it does not take is refused by name, and never ignored", () => {
  const fit = (x, y, options) => () => survlab.fitModel(x, y, { method: "timeRatio", ...options });
  const gappy = withColumn(X, "x1", (value, i) => (i ? value : null));
  expect(
    fit(
      X,
      withColumn(Y, "entry", () => 0),
    ),
  ).toThrow("does not allow for late entry");
  expect(fit(X, Y, { strata: "x2" })).toThrow('has no option "strata"');
  expect(fit(gappy, Y)).toThrow("missing cells");
  expect(fit(gappy, Y, { missing: "allow" })().rows).toBe(299);
  expect(() => survlab.pseudoBetas(model)).toThrow("needs a linear predictor that is a weighted sum");
  const [{ total, baseline, lp }] = survlab.explainPatients(model, X.slice(0, 1)).totals.objects();
  expect(baseline + total).toBeCloseTo(lp, 10);
});

test("its time ratio is never taken for a hazard ratio", () => {
  expect(model.coefficients.get("coef")).toBeLessThan(0);
  expect(
    cIndex(survlab.fitModel(X, Y, { method: "coxkl", external: model, eta: 50, lambda: 0.001 })),
  ).toBeGreaterThan(0.7);
  expect(() => survlab.fitModel(X, Y, { method: "coxMDTL", external: model, eta: 1 })).toThrow(
    "weighted sum",
  );
});
