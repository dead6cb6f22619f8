// Takes every method of the registry through the situations that give false results when they go unnoticed.
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { compareMethods, evaluateModels, fitModel, splitTrainTest, tuneModel } from "../../lib/index.ts";
import { methodOf } from "../../lib/models/methods.ts";
import { correlation } from "../../lib/numeric/vectors.ts";
import { isRandom, oneEventMethods, quickOptions, shapedFor } from "../support/methods.ts";
import { Random } from "../../lib/numeric/random.ts";
import { expectClose } from "../support/reference.ts";
import { repeatRows, shuffled, simulate, withColumn } from "../support/simulate.ts";

const sound = simulate({ rows: 160, effects: [1, -1], seed: 11 });
const fresh = simulate({ rows: 300, effects: [1, -1], seed: 12 });
const noise = simulate({ rows: 60, columns: 30, seed: 13 });
const folds = { folds: 4, runs: 1, workers: 1, metric: "cIndex", grid: {} };

describe.each(oneEventMethods)("%s", (method) => {
  const options = quickOptions(method);
  const takes = (name) => name in methodOf("test", { method }).rules;
  const fit = (X, Y, more) => fitModel(shapedFor(method, X), Y, { ...options, ...more });
  const evaluate = (model, X, Y, more) =>
    evaluateModels({ model }, shapedFor(method, X), Y, { bootstrap: 0, ...more });
  const lpOf = (model, X = fresh.X) => model.predict(shapedFor(method, X)).array("lp");
  const tune = (X, Y, more) => tuneModel(shapedFor(method, X), Y, { ...options, ...folds, ...more });

  test("sound data raise no warning, and a second cohort with the same ids is test rows", async () => {
    const tuned = await tune(sound.X, sound.Y);
    const evaluation = evaluate(tuned.model, fresh.X, fresh.Y);
    expect([tuned.warnings, tuned.model.warnings, evaluation.warnings]).toEqual([[], [], []]);
    expect(String(evaluation)).toContain("Evaluation on test rows");
    expect(evaluation.summary.get("cIndex")).toBeGreaterThan(0.7);
  });

  test("repeated patients do not make noise predict", async () => {
    const random = new Random(1);
    const jitter = (table) =>
      table
        .columnNames((name) => name !== "id")
        .reduce((all, name) => withColumn(all, name, (x) => x + 0.1 * random.normal()), table);
    const [X, Y] = [jitter(repeatRows(noise.X, 3)), repeatRows(noise.Y, 3)];
    const wide = {
      ...(takes("variables") && { variables: 15 }),
      ...(method === "coxEN" && { maxVariables: 20 }),
    };
    const tuned = await tune(X, Y, wide);
    expect(tuned.results.get("cIndex")).toBeLessThan(0.6);
    const byPatient = tuned.predictions.groupby("id").rollup({ folds: aq.op.distinct("fold") });
    expect(new Set(byPatient.array("folds"))).toEqual(new Set([1]));
    expect(String(tuned.model)).toContain("patients: 60");
    const { train, test } = splitTrainTest(X, Y);
    expect(train.Y.semijoin(test.Y, "id").numRows()).toBe(0);
    const isFirst = (table) => table.slice(0, 60);
    const later = (table) => table.slice(120);
    expect(evaluate(fit(isFirst(X), isFirst(Y)), later(X), later(Y)).warnings.join()).toContain(
      "trained on 60",
    );
  });

  test("shuffled tables are paired by numeric ids under any name, which are no predictor", () => {
    const renumber = (table) => withColumn(table, "enrolled as", (_, i) => 5000 + 3 * i).select(aq.not("id"));
    const model = fit(renumber(sound.X), shuffled(renumber(sound.Y), 2));
    expectClose(lpOf(model), lpOf(fit(sound.X, sound.Y)), 1e-9);
    expect(model.warnings).toEqual([]);
  });

  test("the outcome in X is set aside", () => {
    const months = withColumn(sound.X, "months", (_, i) => Math.round(12 * sound.Y.get("time", i)));
    const leaky = withColumn(months, "vital", (_, i) => (sound.Y.get("event", i) ? "Dead" : "Alive"));
    const model = fit(leaky, sound.Y);
    expectClose(lpOf(model), lpOf(fit(sound.X, sound.Y)), 1e-9);
    expect(model.warnings.join()).toMatch(/"months" gives away the time, "vital" gives away the event/);
  });

  test("strata are judged with their baselines, or refused", async () => {
    // The second site has the higher x1, and twenty times the survival.
    const atSites = ({ X, Y }) => ({
      X: withColumn(
        withColumn(X, "site", (_, i) => "AB"[i % 2]),
        "x1",
        (x, i) => x + 2 * (i % 2),
      ),
      Y: withColumn(Y, "time", (time, i) => time * (i % 2 ? 20 : 1)),
    });
    const [train, held] = [sound, fresh].map(atSites);
    if (!takes("strata"))
      return expect(() => fit(train.X, train.Y, { strata: "site" })).toThrow('no option "strata"');
    const tuned = await tune(train.X, train.Y, { strata: "site", report: ["auc"] });
    const { summary } = evaluate(tuned.model, held.X, held.Y);
    expect(
      Math.min(tuned.results.get("auc"), summary.get("auc"), summary.get("aucUno"), summary.get("cIndex")),
    ).toBeGreaterThan(0.7);
  });

  test("weights count as repeated rows in an evaluation, and in a fit that takes them", () => {
    const weights = (table) => withColumn(table, "w", (_, i) => 1 + (i % 3));
    const expand = (table) =>
      table.reify(table.array("id").flatMap((_, i) => new Array(1 + (i % 3)).fill(i)));
    const model = fit(sound.X, sound.Y);
    const figures = ({ summary }) =>
      ["cIndex", "cIndexUno", "aucUno", "ibs"].map((name) => summary.get(name));
    const times = [0.2, 0.6];
    expectClose(
      figures(evaluate(model, fresh.X, weights(fresh.Y), { weights: "w", times })),
      figures(evaluate(model, expand(fresh.X), expand(fresh.Y), { times })),
      1e-9,
    );
    if (!takes("weights"))
      return expect(() => fit(sound.X, weights(sound.Y), { weights: "w" })).toThrow('no option "weights"');
    // Efron's rule takes repeated rows for ties, and a weighted row for one event, so these fits use Breslow's.
    const ties = takes("ties") ? { ties: "breslow" } : {};
    const weighted = fit(sound.X, weights(sound.Y), { weights: "w", ...ties });
    const repeated = lpOf(fit(expand(sound.X), expand(sound.Y), ties));
    if (isRandom(method)) expect(correlation(lpOf(weighted), repeated)).toBeGreaterThan(0.9);
    else expectClose(lpOf(weighted), repeated, { absolute: 1e-5 });
    expect(String(evaluate(weighted, fresh.X, weights(fresh.Y)))).toContain('weighted by "w"');
  });

  test("follow-up that was cut at the horizon scores as the whole does", () => {
    const model = fit(sound.X, sound.Y);
    const cut = fresh.Y.derive({
      event: (d) => d.event && d.time <= 0.5,
      time: (d) => Math.min(d.time, 0.5),
    });
    const [whole, part] = [fresh.Y, cut].map((Y) =>
      evaluate(model, fresh.X, Y, { times: [0.5] }).byTime.object(0),
    );
    for (const name of ["auc", "aucUno", "brier", "brierBaseline", "brierLower", "aucUnoLower"])
      expectClose(part[name], whole[name], 1e-9, name);
  });
});

test("all the methods together score about a half on the noise of repeated patients", async () => {
  const candidates = oneEventMethods
    .filter((method) => !/^(mb|i?sb)\./.test(method))
    .map((method) => ({ ...quickOptions(method), grid: {} }));
  const [X, Y] = [noise.X.select(aq.range(0, 8)), noise.Y].map((table) => repeatRows(table, 3));
  const contest = await compareMethods(X, shuffled(Y, 1), candidates, {
    folds: 3,
    runs: 1,
    innerFolds: 3,
    workers: 1,
  });
  for (const cIndex of contest.summary.array("cIndex")) expect(Math.abs(cIndex - 0.5)).toBeLessThan(0.12);
  expect(contest.warnings.join()).toContain("120 rows are exact copies");
});
