import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as aq from "arquero";
import { afterAll, expect, test } from "vitest";
import {
  coxph,
  evaluateModels,
  likelihoodRatioTest,
  loadModel,
  plot,
  plotEffects,
  proportionalHazards,
  riskGroups,
  saveModel,
  survivalCurves,
} from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { rowsIn } from "../support/cox.ts";
import { data, expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const [veteran, history, lung] = await Promise.all(["veteran", "sim-history", "lung"].map(data));
const folder = mkdtempSync(join(tmpdir(), "survlab-coxph-"));
afterAll(() => rmSync(folder, { recursive: true }));

const fit = (right, options, table = veteran) => coxph(table, `Surv(time, status) ~ ${right}`, options);
const summaryOf = (model) => [model.coefficients.array("coef"), model.variance(), model.logLik];
const tt = (x, t) => x * Math.log(t + 20);

test.each([
  "karno + celltype",
  "ridge(karno, age, theta = 9, scale = FALSE)",
  "karno + tt(karno) + strata(trt)",
])("whole weights equal repeated rows: %s", (right) => {
  const weighted = withColumn(veteran, "w", (_, i) => 1 + (i % 3));
  const repeated = aq.from(weighted.objects().flatMap((row) => Array(row.w).fill(row)));
  const options = { ties: "breslow", tt };
  expectClose(
    summaryOf(fit(right, { ...options, weights: "w" }, weighted)),
    summaryOf(fit(right, options, repeated)),
    1e-8,
  );
});

test("tt() equals splitting every row at every event time, in all that follows from the fit", () => {
  const table = withColumn(
    withColumn(veteran, "id", (_, i) => i + 1),
    "w",
    (_, i) => 1 + (i % 2),
  );
  const cuts = [0, ...new Set(table.array("time"))].sort((a, b) => a - b);
  const split = aq.from(
    table.objects().flatMap((row) =>
      cuts.slice(1, cuts.indexOf(row.time) + 1).map((stop, k) => ({
        ...row,
        start: cuts[k],
        stop,
        status: stop === row.time ? row.status : 0,
        moving: tt(row.karno, stop),
      })),
    ),
  );
  const rest = "strata(trt) + offset(age / 100) + cluster(id)";
  const timed = fit(`karno + tt(karno) + ${rest}`, { tt, weights: "w" }, table);
  const plain = coxph(split, `Surv(start, stop, status) ~ karno + moving + ${rest}`, { weights: "w" });
  const views = (model) => [
    summaryOf(model),
    model.tests.array("chisq"),
    model.concordance.cIndex,
    ...["martingale", "dfbeta"].map((type) => rowsIn(model.residuals({ type, collapse: true }), 0)),
    rowsIn(model.residuals({ type: "scaledsch" }), 0),
    model.baselineHazard({ centered: false }).array("cumulativeHazard").map(Math.log),
  ];
  expectClose(views(timed), views(plain), 1e-7);
  const times = [30, 400, 100];
  const predicted = timed.predict(table.slice(1, 2), { type: "survival", times, se: true });
  const along = survivalCurves(
    plain,
    split.filter((d) => d.id === 2),
    { path: "id" },
  ).at(times);
  const curve = survivalCurves(timed, table.slice(1, 2)).at(times);
  for (const other of [along, curve])
    expectClose(rowsIn(predicted, 2), rowsIn(other.select("survival", "se"), 0), 1e-7);
  expect(() => timed.predict(table)).toThrow("changes with time");
  expect(() => riskGroups(timed)).toThrow("changes with time");
  const [early, late] = timed.predict(table.slice(0, 1), { times: [1, 101] }).array("lp");
  expectClose(late - early, timed.coefficients.get("coef", 1) * (tt(60, 101) - tt(60, 1)), 1e-10);
});

test("a stack of many batches, too large to keep, gives the fit of fixed columns", () => {
  const { X, Y } = simulate({ rows: 1700, columns: 2, effects: [0.5] });
  const table = X.assign(Y);
  const stacked = coxph(table, "Surv(time, event) ~ tt(x1) + x2", { tt: (x, t) => x + 1000 * t });
  const fixed = coxph(table, "Surv(time, event) ~ x1 + x2");
  expectClose(
    [summaryOf(stacked), stacked.concordance.cIndex],
    [summaryOf(fixed), fixed.concordance.cIndex],
    1e-8,
  );
});

test("the penalised estimate is stationary, and its variance inverts the numeric curvature", () => {
  const right = 'trt + p(karno, tv = TRUE, bs = "ps", k = 4, lambda = 500)';
  const model = fit(right);
  const [beta, variance] = [model.coefficients.array("coef"), model.variance()];
  // Along a column v of V, the curvature v'V⁻¹v is V's own diagonal entry.
  variance.forEach((direction, j) => {
    const step = 0.01 / Math.sqrt(direction[j]);
    const [down, here, up] = [-step, 0, step].map((length) => {
      const moved = fit(right, {
        start: beta.map((value, k) => value + length * direction[k]),
        maxIterations: 0,
      });
      return moved.logLik - moved.penalty;
    });
    expect(Math.abs(up - down)).toBeLessThan(1e-6);
    expectClose((2 * here - up - down) / step ** 2, direction[j], { relative: 1e-4 });
  });
});

test("several penalised terms reach their df together, and a chosen one is at its optimum", () => {
  const model = fit(
    'ridge(diagtime, prior, df = 1) + p(age, linear = FALSE, df = 3) + p(karno, linear = FALSE, bs = "ps")',
  );
  expectClose(model.terms.array("df").slice(0, 2), [1, 3], 1e-5);
  const [theta, first, second] = model.terms.array("lambda");
  for (const factor of [0.3, 3]) {
    const other = fit(
      `ridge(diagtime, prior, theta = ${theta}) + p(age, linear = FALSE, lambda = ${first}) + p(karno, linear = FALSE, bs = "ps", lambda = ${second * factor})`,
    );
    expect(other.aic).toBeGreaterThan(model.aic - 2e-3);
  }
  expect(model.warnings).toEqual([]);
  expect(Math.min(...proportionalHazards(model).tests.array("chisq"))).toBeGreaterThan(0);
});

test("a thin-plate smooth of thousands of distinct values finds a planted curve, in any units", () => {
  const { X, Y } = simulate({ rows: 2500, columns: 1, effects: [1] });
  const at = [-1, 0, 1.5];
  const [plain, rescaled] = [1, 1e4].map((unit) => {
    const model = coxph(
      withColumn(X.assign(Y), "x", (_, i) => unit * Math.asinh(X.get("x1", i))),
      "Surv(time, event) ~ p(x, linear = FALSE)",
    );
    return model.effect("p(x)", { at: at.map((value) => unit * value) }).array("estimate");
  });
  expectClose(plain, at.map(Math.sinh), { absolute: 0.15 });
  expectClose(rescaled, plain, 1e-5);
});

const historical = (more, table = history, options = {}) =>
  coxph(
    table,
    `Surv(time_hist, event_hist) ~ z + hf(x*, sind = 0:20, bs = "ps", lambda = 1${more})`,
    options,
  );

test("a history may be missing after follow-up, but not inside a window", () => {
  const blank = (table, name, test) =>
    withColumn(table, name, (value, i) => (test(history.get("time_hist", i), i) ? null : value));
  const ended = Array.from({ length: 21 }).reduce(
    (table, _, s) => blank(table, `x${s}`, (time) => time < s),
    history,
  );
  const model = historical("", ended);
  expect(summaryOf(model)).toEqual(summaryOf(historical("")));
  const [during, after] = model
    .predict(ended.slice(0, 1), { type: "survival", times: [6, 12] })
    .array("survival");
  expect([during > 0 && during < 1, after]).toEqual([true, null]);
  expect(() =>
    historical(
      "",
      blank(history, "x3", (_, i) => i === 0),
    ),
  ).toThrow("missing in row 1, which is at risk at time 3");
});

test("limits given as a function equal the lag that they spell out", () => {
  const functions = { recent: (s, t) => s <= t && s >= t - 5 };
  expect(summaryOf(historical(", limits = recent", history, { functions }))).toEqual(
    summaryOf(historical(", limits = 5")),
  );
});

test("a saved model predicts the same, and holds no patient's row", async () => {
  const path = join(folder, "model.json");
  const models = [
    [fit("celltype * ns(age, 2) + ridge(karno, prior) + strata(trt) + offset(diagtime / 100)"), veteran],
    [fit("p(karno, tv = TRUE, df = 3) + p(age, linear = FALSE, df = 2)"), veteran],
    [historical(""), history],
  ];
  for (const [model, table] of models) {
    await saveModel(model, path);
    expect(JSON.parse(readFileSync(path, "utf8")).model.training).toBeUndefined();
    const predictions = (from) =>
      ["lp", "survival"].map((type) => from.predict(table, { type, times: [5, 15] }).array(type));
    const loaded = await loadModel(path);
    expect([predictions(loaded), String(loaded)]).toEqual([predictions(model), String(model)]);
    expect(() => loaded.residuals()).toThrow("trainingRows: true");
    await saveModel(model, path, { trainingRows: true });
    expect((await loadModel(path)).residuals().objects()).toEqual(model.residuals().objects());
  }
});

test("saving a tt() model explains what it needs", async () => {
  const [model, path] = [fit("karno + tt(karno)", { tt }), join(folder, "tt.json")];
  await expect(saveModel(model, path)).rejects.toThrow("loadModel(path, { functions: { tt } })");
  await saveModel(model, path, { withoutFunctions: true });
  await expect(loadModel(path)).rejects.toThrow('calls your function "tt"');
  const survival = (from) => from.predict(veteran, { type: "survival", times: 90 }).array("survival");
  expect(survival(await loadModel(path, { functions: { tt } }))).toEqual(survival(model));
});

test("new rows: a gap gives null, and an unknown level or an absent column is named", () => {
  const model = fit("celltype + ridge(karno, age, theta = 1) + strata(trt)");
  const rows = aq.table({
    celltype: ["large", null, "large"],
    karno: [50, 50, 50],
    age: [60, 60, 60],
    trt: [1, 1, null],
  });
  for (const options of [{}, { type: "survival", times: 30, se: true }])
    expect(rowsIn(model.predict(rows, options)).map((row) => row.at(-1) === null)).toEqual([
      false,
      true,
      true,
    ]);
  expect(model.predict(withColumn(rows, "celltype", () => "oat")).object(0)).toEqual({
    id: 1,
    lp: null,
    note: 'celltype is "oat", a level that training did not have',
  });
  expect(() => model.predict(rows.select(aq.not("age")))).toThrow('X has no column "age"');
  expect(() => model.predict(rows, { type: "survival" })).toThrow("own follow-up, or times");
});

test("a model from a formula is evaluated and grouped like any other", () => {
  const model = fit("karno + celltype");
  const Y = veteran.select("time", { status: "event" });
  expectClose(evaluateModels({ model }, veteran, Y).summary.get("cIndex"), model.concordance.cIndex, 1e-12);
  expect(riskGroups(model).apply(veteran, Y).p).toBeLessThan(1e-6);
});

test("a model with no terms is the Nelson-Aalen estimate", () => {
  const model = coxph(aq.table({ time: [1, 2, 3], status: [1, 1, 0] }), "Surv(time, status) ~ 1");
  expectClose(
    [model.logLik, survivalCurves(model).curves.array("cumulativeHazard")],
    [-Math.log(6), [1 / 3, 5 / 6, 5 / 6]],
    1e-12,
  );
  expect(String(model)).toContain("events: 2");
});

test("only nested models on the same rows are compared", () => {
  expect(() => likelihoodRatioTest(fit("age"), fit("karno + trt"))).toThrow("not nested");
  expect(() => likelihoodRatioTest(fit("age"), fit("age + karno + strata(trt)"))).toThrow("strata or ties");
  const onLung = (right) => coxph(lung, `Surv(time, status == 2) ~ ${right}`);
  expect(() => likelihoodRatioTest(onLung("age"), onLung("age + meal.cal"))).toThrow("228 and 181 rows");
  expectClose(likelihoodRatioTest(fit("1"), fit("age")).get("p", 1), fit("age").tests.get("p"), 1e-10);
});

test("charts of effects and of predicted curves", async () => {
  await expectChart("effects", plot(fit("p(karno, tv = TRUE) + ns(age, 3)")));
  await expectChart(
    "predicted-curves",
    plot(survivalCurves(fit("karno"), aq.table({ id: ["frail", "fit"], karno: [40, 80] }))),
  );
  expect(await expectValidChart(plot(historical(", limits = 5")))).toContain("β(s, t)");
  expect(() => plotEffects(fit("karno"))).toThrow("no curve to show");
});
