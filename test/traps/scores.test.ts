// Every figure is that of the model's own predictions, on the same rows.
import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  calibration,
  causeSpecificCox,
  cenROC,
  compareMethods,
  coxph,
  datasets,
  decisionCurve,
  evaluateModels,
  fitModel,
  loadModel,
  riskGroups,
  saveModel,
  splitTrainTest,
  survivalOutcome,
  survPen,
  tuneModel,
} from "../../lib/index.ts";
import { scratchFolder } from "../support/programs.ts";
import { data, expectClose } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const [pbc, gbsg, rotterdam] = await Promise.all([datasets.pbc(), datasets.gbsg(), datasets.rotterdam()]);
const deaths = survivalOutcome(pbc, { event: "status", eventValue: 2 });
const parts = (table) => [table.select(aq.not("time", "event")), table.select("id", "time", "event")];
const near = { absolute: 6e-4 };
const quick = { runs: 1, workers: 1 };

test("ipcw matches riskRegression 2022.11.28, Score(list(bili), Surv(time, status == 2) ~ 1, times = c(1825, 3650))", () => {
  for (const term of ["bili", "log(bili)"]) {
    const model = coxph(pbc, `Surv(time, status == 2) ~ ${term}`);
    const { byTime } = evaluateModels(model, pbc, deaths, { times: [1825, 3650] });
    expectClose(byTime.array("aucUno"), [0.862284436, 0.8108712949], 1e-9);
    const logit = (p) => Math.log(p / (1 - p));
    const errors = byTime
      .objects()
      .map((d) => ((logit(d.aucUnoUpper) - logit(d.aucUno)) * d.aucUno * (1 - d.aucUno)) / 1.959963985);
    // R divides by n - 1.
    expectClose(
      errors,
      [0.02148999223, 0.0357900135].map((se) => se * Math.sqrt(417 / 418)),
      { relative: 1e-4 },
    );
    expect(
      evaluateModels(model, pbc, deaths, { times: [1825, 3650], evaluator: "ipcw" }).byTime.array("auc"),
    ).toEqual(byTime.array("aucUno"));
  }
});

test("two models that rank alike do not differ", async () => {
  const { train, test } = splitTrainTest(pbc, deaths, { fraction: 0.5 });
  const models = ["bili", "log(bili)"].map((term) => coxph(train.X, `Surv(time, status == 2) ~ ${term}`));
  const ranks = (table, versus) => table.objects().filter((d) => d.versus === versus && d.metric !== "ibs");
  for (const bootstrap of [0, 20]) {
    const rows = ranks(
      evaluateModels(models, test.X, test.Y, { bootstrap, workers: 1 }).differences,
      "coxph",
    );
    expectClose(rows, new Array(4).fill({ difference: 0, p: 1 }), 1e-12);
  }
  const clinical = pbc.select("id", "bili").derive({ bili: (d) => Math.log(d.bili) });
  const contest = await compareMethods(pbc.select("id", "bili"), deaths, ["cox"], { clinical, ...quick });
  expectClose(ranks(contest.differences, "clinical"), new Array(4).fill({ difference: 0, p: 1 }), 1e-12);
});

test("all entrants and grid points are scored on the same rows", async () => {
  const [X, Y] = parts(await data("sim-gaps"));
  const contest = await compareMethods(
    X,
    Y,
    { withNoise: { method: "cox", missing: "allow" } },
    { clinical: X.select("id", "x"), workers: 1 },
  );
  const gain = contest.differences.objects().find((d) => d.versus === "clinical" && d.metric === "cIndex");
  expect(Math.abs(gain.difference)).toBeLessThan(0.02);
  expect(contest.warnings.join()).toContain("without 193 rows");
  const tuned = await tuneModel(X, Y, {
    method: "coxEN",
    missing: "allow",
    grid: { maxVariables: [1, 2] },
    metric: "cIndex",
    ...quick,
  });
  const [one, two] = tuned.results.array("cIndex");
  expect(Math.abs(one - two)).toBeLessThan(0.02);
});

test("an AUC ranks by the risk that is predicted for its time", async () => {
  const table = await data("sim-crossing");
  const [X, Y] = parts(table);
  const models = {
    smooth: survPen(table, "Surv(time, event) ~ smf(time, df = 4) + x + tint(time, by = x, df = 4)"),
    regsurv: fitModel(X, Y, { method: "regsurv", lambda: 0.001, timeVarying: ["x"] }),
    tt: coxph(table, "Surv(time, event) ~ x + tt(x)", { tt: (x, t) => x * Math.log(t + 0.1) }),
  };
  const own = Object.values(models).map((model) => {
    const marker = model.predict(X, { type: "incidence", times: 2.5 }).array("incidence");
    return cenROC({ time: Y.array("time"), event: Y.array("event"), marker }, { at: 2.5 }).auc;
  });
  expectClose(own.slice(0, 2), [0.768, 0.789], near);
  expectClose(evaluateModels(models, X, Y, { times: [2.5] }).byTime.array("auc"), own, 1e-9);
  expect(calibration(models.tt, X, Y, { times: 1 }).summary.get("ratio")).toBeCloseTo(1, 1);
  const tuned = await tuneModel(X, Y, {
    method: "regsurv",
    lambda: 0.001,
    timeVarying: ["x"],
    report: ["auc"],
    times: [2.5],
    folds: 3,
    ...quick,
  });
  expect(tuned.results.get("auc")).toBeGreaterThan(0.6);
});

test("a stratified model is ranked with its baselines, and cut within its strata", async () => {
  const [X, Y] = parts(await data("sim-two-sites"));
  const options = { method: "cox", strata: "site" };
  const tuned = await tuneModel(X, Y, { ...options, ...quick });
  expect(tuned.results.get("auc")).toBeGreaterThan(0.75);
  expect(String(await compareMethods(X, Y, { options }, quick))).toContain("Better: options");
  expectClose(evaluateModels(tuned.model, X, Y, { times: [0.3] }).summary.get("auc"), 0.873, near);
  for (const model of [tuned.model, coxph(X.join(Y), "Surv(time, event) ~ g + strata(site)")]) {
    const groups = riskGroups(model);
    const [low, high] = groups.summary.array("median");
    expect(low).toBeGreaterThan(high);
    expect(groups.apply(X, Y).p).toBeCloseTo(groups.p, 12);
    expect(String(groups)).toContain("test is stratified");
  }
});

test("a weighted sample is judged as the cohort that it stands for", () => {
  // Follow-up is cut, since smoothROCtime otherwise hangs on the markers of the last few censored rows.
  const cohort = rotterdam.derive({
    time: (d) => Math.min(d.dtime, 2500),
    event: (d) => (d.dtime > 2500 ? 0 : d.death),
  });
  const sample = withColumn(cohort, "w", (_, i) => (cohort.get("death", i) ? 1 : i % 5 ? 0 : 5)).filter(
    (d) => d.w > 0,
  );
  const model = coxph(sample, "Surv(time, event) ~ age + nodes", { weights: "w" });
  const figures = (rows, options) => [
    calibration(model, rows, rows, { times: 1825, ...options }).summary.get("ratio"),
    decisionCurve(model, rows, rows, { times: 1825, thresholds: [0.25], ...options }).curve.get("netBenefit"),
    ...["cenROC", "survivalROC", "risksetROC", "smoothROCtime_C", "ipcw"].flatMap((evaluator) => {
      const { auc, brier } = evaluateModels(model, rows, rows, {
        times: [1825],
        evaluator,
        ...options,
      }).byTime.object(0);
      return [auc, brier];
    }),
  ];
  expectClose(figures(sample), figures(cohort, { weights: false }), { absolute: 0.015 });
  expect(figures(sample, { weights: false })[0]).toBeGreaterThan(1.5);
  expect(
    evaluateModels(model, sample.select(aq.not("w")), sample.select("time", "event")).warnings.join(),
  ).toContain("case weights");
});

test("follow-up that was cut neither halves the Brier score nor turns an AUC round", () => {
  const model = coxph(rotterdam, "Surv(rtime, recur) ~ log1p(nodes) + grade");
  const whole = gbsg.rename({ rfstime: "time", status: "event" });
  const cut = whole.derive({
    event: (d) => (d.time > 1826 ? 0 : d.event),
    time: (d) => Math.min(d.time, 1826),
  });
  const at = (rows, options) => evaluateModels(model, rows, rows, options).byTime.object(0);
  // Two patients of the whole table are censored on that very day. After the cut they look like the others who reach it.
  const reaching = whole.derive({ time: (d) => (d.time === 1826 && !d.event ? 1827 : d.time) });
  expectClose(at(whole, { times: [1826] }), { brier: 0.2272, brierBaseline: 0.2499 }, { absolute: 1e-4 });
  const { brier, brierBaseline } = at(reaching, { times: [1826] });
  expectClose(at(cut, { times: [1826] }), { brier, brierBaseline }, 1e-12);
  const aucOf = (rows, evaluator) => at(rows, { evaluator, times: [730] }).auc;
  expectClose(
    ["smoothROCtime_C", "smoothROCtime_I"].map((name) => aucOf(whole, name)),
    [0.708, 0.644],
    { absolute: 1e-3 },
  );
  // On the whole table the last few censored rows hold much of the mass, and their markers add noise. The cut removes it.
  expectClose(aucOf(cut, "smoothROCtime_C"), aucOf(whole, "cenROC"), { absolute: 0.01 });
  expectClose(aucOf(cut, "smoothROCtime_I"), 0.626, { absolute: 0.01 });
});

test("survivalROC of a marker on a grid is the same in any unit", () => {
  for (const [unit, shift] of [
    [1, 0],
    [10, 0],
    [0.1, 0],
    [3, 0],
    [3, 1000],
  ]) {
    const X = withColumn(pbc.select("id", "bili"), "bili", (value) => unit * value + shift);
    const { summary } = evaluateModels(fitModel(X, deaths, { method: "cox" }), X, deaths, {
      evaluator: "survivalROC",
      times: [1825],
    });
    expectClose(summary.get("auc"), 0.778665, 1e-6);
  }
});

test("one cause's model has no incidence, and the whole result can be saved", async () => {
  const whole = causeSpecificCox(pbc, "Surv(time, status) ~ age + log(bili)");
  const patient = aq.table({ age: [40], bili: [8] });
  const file = `${scratchFolder()}/causes.json`;
  await saveModel(whole, file);
  for (const model of [whole, await loadModel(file)]) {
    expectClose(model.predict(patient, { times: 2500 }).get("incidence"), 0.209, near);
    expect(() => model.models[1].predict(patient, { type: "incidence", times: 2500 })).toThrow(
      "has no incidence",
    );
  }
});
