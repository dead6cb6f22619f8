// Steps and text columns: learned from the training rows alone, and equal to the same work done by hand.
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  compareMethods,
  coxph,
  datasets,
  encodeFactors,
  explainPatients,
  fitModel,
  imputeMissing,
  loadModel,
  plotPath,
  saveModel,
  selectionStability,
  survivalCurves,
  survPen,
  tuneModel,
} from "../../lib/index.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const veteran = await datasets.veteran();
const X = veteran.select("karno", "age", "celltype");
const Y = veteran.select("time", { status: "event" });
const lp = (model, rows) => Array.from(model.predict(rows).array("lp"));
const coefs = (model) => Array.from(model.coefficients.array("coef"));
const quick = { folds: 5, runs: 1, workers: 1, metric: "cIndex" };

test("text is coded as encodeFactors does it, and cox is then coxph with all its tools", () => {
  const model = fitModel(X, Y, { method: "cox", scale: true, robust: false });
  const formula = coxph(veteran, "Surv(time, status) ~ karno + age + celltype");
  expect(model.coefficients.array("term")).toEqual(encodeFactors(X, { dropFirst: true }).table.columnNames());
  const figures = (fit) => [
    coefs(fit),
    fit.variance(),
    [fit.bic, fit.df, fit.nullLogLik],
    fit.baselineHazard({ centered: false }).array("cumulativeHazard"),
    ...["deviance", "dfbeta", "scaledsch"].map((type) =>
      fit
        .residuals({ type })
        .objects()
        .map(({ id, ...row }) => Object.values(row)),
    ),
    fit.predict(X.slice(0, 4), { type: "survival", times: [90], se: true, interval: true }).objects(),
    survivalCurves(fit, X.slice(0, 2)).at([90]).select("survival", "lower", "upper").objects(),
  ];
  expectClose(figures(model), figures(formula), { relative: 1e-5, absolute: 1e-7 });
});

test("a level that a fold lacks costs that row alone, or joins the pooled level", async () => {
  const rare = withColumn(X, "celltype", (level, i) => (i < 3 ? `odd ${i}` : level));
  const gaps = async (options) =>
    (await tuneModel(rare, Y, { method: "cox", ...quick, ...options })).predictions
      .array("lp")
      .filter((value) => value === null).length;
  expect(await gaps({})).toBe(3);
  expect(await gaps({ covariates: ["celltype"] })).toBe(3);
  expect(await gaps({ steps: ["poolLevels"] })).toBe(0);
  const pooled = fitModel(rare, Y, { method: "cox", steps: ["poolLevels"], keep: ["celltype"] });
  expect(pooled.coefficients.array("term")).toContain("celltype_other");
  expect(
    lp(
      pooled,
      withColumn(X.slice(0, 1), "celltype", () => "unheard of"),
    ),
  ).toEqual(lp(pooled, rare.slice(0, 1)));
});

test("steps equal the same work done by hand, and travel in the saved file", async () => {
  const counts = (table) =>
    withColumn(table.select("karno", "age", "diagtime"), "age", (age, i) => (i % 9 ? age : null));
  const [train, others] = [counts(veteran.slice(0, 100)), counts(veteran.slice(100))];
  const filled = imputeMissing(train);
  const byHand = (table) =>
    aq.from(
      filled
        .apply(table)
        .objects()
        .map((row) => {
          const total = row.karno + row.age + row.diagtime;
          return Object.fromEntries(
            Object.entries(row).map(([name, count]) => [name, Math.log2((1e6 * count) / total + 1)]),
          );
        }),
    );
  const model = fitModel(train, Y.slice(0, 100), { method: "cox", steps: ["impute", "cpm", "log"] });
  expectClose(
    lp(model, others),
    lp(fitModel(byHand(train), Y.slice(0, 100), { method: "cox" }), byHand(others)),
    1e-9,
  );
  expect(explainPatients(model, others).describe().warnings).toEqual([]);
  const path = join(mkdtempSync(join(tmpdir(), "survlab-")), "model.json");
  await saveModel(model, path);
  expect(lp(await loadModel(path), others)).toEqual(lp(model, others));
});

test("on noise, a screen of 5,000 columns to 20 scores 0.5 inside the folds, and far more outside them", async () => {
  const noise = simulate({ rows: 200, columns: 5000, seed: 8 });
  const options = { method: "cox", minEpv: 0, ...quick, runs: 2 };
  const inside = await tuneModel(noise.X, noise.Y, { ...options, steps: [{ step: "screen", top: 20 }] });
  expect(Math.abs(inside.results.get("cIndex") - 0.5)).toBeLessThan(0.06);
  const chosen = noise.X.select("id", inside.model.coefficients.array("term"));
  expect((await tuneModel(chosen, noise.Y, options)).results.get("cIndex")).toBeGreaterThan(0.68);
  expect(lp(inside.model, chosen)).toEqual(lp(inside.model, noise.X));
});

test("a grid tunes a step, alike on threads, and steps take blocks", async () => {
  const data = simulate({ rows: 150, columns: 40, effects: [1, -1, 1], seed: 9 });
  const options = {
    method: "cox",
    minEpv: 0,
    steps: ["screen"],
    grid: { "screen.top": [1, 3, 30] },
    ...quick,
  };
  const tuned = await tuneModel(data.X, data.Y, options);
  expect(tuned.best["screen.top"]).toBe(3);
  expect(coefs(fitModel(data.X, data.Y, tuned.best))).toEqual(coefs(tuned.model));
  expect((await tuneModel(data.X, data.Y, { ...options, workers: 2 })).results.objects()).toEqual(
    tuned.results.objects(),
  );
  expect(
    (
      await selectionStability(data.X, data.Y, { ...tuned.best, resamples: 5, workers: 1 })
    ).variables.numRows(),
  ).toBe(3);

  const blocks = { first: data.X.select(aq.range(0, 20)), second: data.X.select("id", aq.range(21, 40)) };
  const steps = [
    { step: "screen", top: 3, block: "first" },
    { step: "mostVariable", top: 5, block: "second" },
  ];
  for (const method of ["mb.splsdrcox", "isb.splsdrcox"]) {
    const { model } = await tuneModel(blocks, data.Y, {
      method,
      steps,
      variables: 3,
      grid: { components: [1] },
      ...quick,
    });
    const left = (block) => model.dropped.filter((entry) => entry.block === block).length;
    expect([left("first"), left("second")]).toEqual([17, 15]);
  }
});

test("a formula is a method, with the same fit as its function", async () => {
  const table = withColumn(X, "seen", () => new Date(0));
  const spline = { method: "coxph", formula: "~ ns(age, df = 3) + celltype + I(karno > 50)" };
  expectClose(
    coefs(fitModel(table, Y, spline)),
    coefs(coxph(veteran, `Surv(time, status) ${spline.formula}`)),
    1e-12,
  );
  const smooth = { method: "survPen", formula: "~ smf(time, df = 4) + karno" };
  expectClose(
    coefs(fitModel(table, Y, smooth)),
    coefs(survPen(veteran, `Surv(time, status) ${smooth.formula}`)),
    1e-12,
  );
  const tuned = await tuneModel(table, Y, {
    method: "coxph",
    grid: { formula: ["~ age", "~ karno"] },
    ...quick,
  });
  expect(tuned.best.formula).toBe("~ karno");
  const stratified = { method: "coxph", formula: "~ karno + strata(celltype)" };
  const varying = { method: "coxph", formula: "~ p(karno, tv = TRUE)" };
  const contest = await compareMethods(
    X,
    Y,
    { spline, smooth, stratified, varying, lasso: "coxnet" },
    { folds: 3, runs: 1, workers: 1 },
  );
  for (const cIndex of contest.summary.array("cIndex").slice(1)) expect(cIndex).toBeGreaterThan(0.6);
  expect(contest.warnings).toEqual([]);
});

test("the path of a tuning marks its lambda, and predicts at the others", async () => {
  const tuned = await tuneModel(X, Y, { method: "coxnet", lambdaCount: 12, folds: 5, workers: 1 });
  for (const fitted of [tuned, tuned.model])
    expect(JSON.stringify(plotPath(fitted).spec.title)).toContain("chosen lambda");
  const lambda = tuned.results.get("lambda", 1);
  expectClose(
    tuned.model.predict(X, { lambda }).array("lp"),
    lp(fitModel(X, Y, { method: "coxnet", lambda }), X),
    { absolute: 1e-4 },
  );
  expect(() => tuned.model.predict(X, { lambda: 7 })).toThrow("not on this model's path");
});

test.each([
  [{ steps: ["logs"] }, 'Did you mean "log"'],
  [{ steps: [{ step: "screen", k: 3 }] }, 'has no option "k"'],
  [{ "screen.top": 3 }, "not in steps"],
  [{ steps: [{ step: "log", columns: ["celltype"] }] }, "holds categories"],
  [{ steps: [{ step: "log", columns: ["agee"] }] }, 'Did you mean "age"'],
  [{ steps: [{ step: "log", block: "rna" }] }, "which X lacks"],
  [{ steps: [{ step: "log", offset: -50 }] }, "Raise offset"],
  [{ method: "coxph", formula: "Surv(days, dead) ~ age" }, "The outcome comes from Y"],
])("%j says what is wrong", (options, message) => {
  expect(() => fitModel(X, Y, { method: "cox", ...options })).toThrow(message);
});
