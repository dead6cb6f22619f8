import { describe, expect, test } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { takeRows } from "../../lib/frame/table.ts";
import { evaluateModels, fitModel, tuneModel } from "../../lib/index.ts";
import { integratedBrier } from "../../lib/metrics/brier.ts";
import { concordance } from "../../lib/metrics/concordance.ts";
import { indices, where } from "../../lib/numeric/vectors.ts";
import { runTask } from "../../lib/tuning/tasks.ts";
import { checkTuneOptions, tuneCohort } from "../../lib/tuning/tune-model.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 90, columns: 12, effects: [1, -1] });
const { outcome } = cohortOf(X, Y);
const thirds = indices(90).map((i) => "abc"[i % 3]);
const tune = (options, x = X, y = Y) =>
  tuneModel(x, y, { method: "splsdrcox", runs: 1, folds: 3, ...options });

/** For each of the thirds, the model of the other rows. */
const foldModels = (options) =>
  [..."abc"].map((label) => {
    const rows = (held) => where(90, (i) => (thirds[i] === label) === held);
    const model = fitModel(takeRows(X, rows(false)), takeRows(Y, rows(false)), options);
    return { model, X: takeRows(X, rows(true)), Y: takeRows(Y, rows(true)) };
  });

describe("against fitModel on each fold", () => {
  test.each([
    ["cox", { dropNonSignificant: [false, true], minEpv: [1] }],
    ["coxSW", { maxVariables: [1, 3], direction: ["forward", "backward"] }],
    ["coxEN", { alpha: [0.3, 1], center: [false, true] }],
    ["splsicox", { components: [1, 3], penalty: [0.2, 0.8] }],
    ["splsdrcox", { components: [1, 3], scale: [false, true] }],
    ["splsdrcox_penalty", { penalty: [0.3, 0.8], components: [3, 1] }],
    ["splsdacox", { components: [2, 1], variables: [2, 6], dropNonSignificant: [true] }],
  ])("%s shares work without changing a fit", async (method, grid) => {
    const tuned = await tune({ method, grid, folds: thirds, scoring: "perFold", times: [0.3, 0.8] });
    for (const row of tuned.byFold.objects()) {
      const point = Object.fromEntries(Object.keys(grid).map((name) => [name, row[name]]));
      const searching = method === "splsdrcox" ? { times: [0.3, 0.8] } : {};
      const { model, X, Y } = foldModels({ method, ...point, ...searching })["abc".indexOf(row.fold)];
      const { summary } = evaluateModels(model, X, Y, { times: [0.3, 0.8] });
      const figures = summary.select("cIndex", "cIndexTrain", "auc", "ibs").object();
      expectClose(row, { ...figures, aic: model.aic }, 1e-10, method);
    }
  });

  test("pooled scores use each row's own held-out prediction", async () => {
    const options = { method: "splsdrcox", components: 2, variables: 4, scale: true };
    const tuned = await tune({ ...options, folds: thirds });
    const models = foldModels(options);
    const heldOut = (settings) => {
      const byFold = models.map(({ model }) => model.predict(X, settings).array(settings.type));
      return Float64Array.from(thirds, (_, i) => byFold[i % 3][i]);
    };
    const lp = heldOut({ type: "lp" });
    expectClose(tuned.predictions.array("lp"), lp, 1e-10);
    const ibs = integratedBrier(outcome, (times) => heldOut({ type: "survival", times }));
    expectClose(tuned.results.object(), { cIndex: concordance(outcome, lp).cIndex, ibs, aucSd: null }, 1e-10);
  });
});

describe("folds", () => {
  const foldsOf = async (options) => (await tune({ components: 1, variables: 2, ...options })).predictions;

  test("spread rows and events evenly, and follow the seed", async () => {
    const table = await foldsOf({ folds: 7, runs: 2 });
    const folds = table.array("fold");
    for (const run of [folds.slice(0, 90), folds.slice(90)]) {
      for (const counted of [() => true, (i) => outcome.event[i]]) {
        const counts = indices(7).map((fold) => where(90, (i) => run[i] === fold + 1 && counted(i)).length);
        expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
      }
    }
    expect(folds.slice(0, 90)).not.toEqual(folds.slice(90));
    expect((await foldsOf({ folds: 7, runs: 2, workers: 4 })).objects()).toEqual(table.objects());
    expect((await foldsOf({ folds: 7, runs: 2, seed: 1 })).array("fold")).not.toEqual(folds);
  });

  test("can be given by run, or leave one row out", async () => {
    const halves = Int32Array.from(indices(90), (i) => i % 2);
    expect((await foldsOf({ folds: [thirds, halves], runs: undefined })).array("fold")).toEqual([
      ...thirds,
      ...halves,
    ]);
    const single = await tune({ components: 1, variables: 2, folds: 90, runs: 3, scoring: "perFold" });
    expect([single.byRun.numRows(), single.results.get("cIndex") > 0.7]).toEqual([1, true]);
  });
});

describe("the choice", () => {
  test("goes to the simpler of equal models, wherever it stands", async () => {
    expect((await tune({ components: 1, grid: { variables: [50, 12, 20] } })).best.variables).toBe(12);
    const capped = await tune({ variables: 3, minEpv: 30, grid: { components: [3, 1, 2] } });
    expect(capped.best).toEqual({ method: "splsdrcox", variables: 3, minEpv: 30, components: 1 });
  });

  test("follows the metric", async () => {
    for (const [metric, sign] of Object.entries({ auc: 1, cIndex: 1, ibs: -1, aic: -1, cIndexTrain: 1 })) {
      const tuned = await tune({ metric, components: 2, grid: { variables: [1, 2, 12] } });
      const rows = tuned.results.objects().sort((a, b) => sign * (b[metric] - a[metric]));
      expect(tuned.best.variables).toBe(rows[0].variables);
    }
  });

  test("never goes to a point with a failed fit, and reports it", async () => {
    // Only the fold that holds out most rows has too few events for minEpv 20.
    const folds = indices(90).map((i) => (i < 66 ? 0 : 1 + (i % 2)));
    const tuned = await tune({ folds, components: 1, variables: 2, grid: { minEpv: [20, 1] } });
    expect(tuned.best.minEpv).toBe(1);
    expect(tuned.results.select("failed", "score").objects()).toEqual([
      { failed: 1, score: null },
      { failed: 0, score: 0 },
    ]);
    expect(tuned.byFold.object()).toMatchObject({
      status: "failed",
      note: expect.stringContaining("even one term"),
    });
    expect(String(tuned)).toContain("1 of 6 fits, at [minEpv 20], failed");
    await expect(tune({ folds, minEpv: 20 })).rejects.toThrow("No grid point can be fitted on every fold");
  });

  test("passes over a point that did not converge", async () => {
    const wide = simulate({ rows: 40, columns: 30, effects: [1] });
    const tuned = await tune(
      { method: "coxEN", metric: "cIndexTrain", grid: { alpha: [0, 1] } },
      wide.X,
      wide.Y,
    );
    expect([tuned.best.alpha, tuned.warnings[0]]).toEqual([1, expect.stringContaining("did not converge")]);
  });

  test("stops at a plateau only when asked", async () => {
    const options = { variables: 2, grid: { components: [1, 2, 3, 4] } };
    const stopped = await tune({ ...options, minAuc: 0.6, patience: 1, minImprovement: 0.2 });
    expect([stopped.best.components, ...stopped.results.array("auc").slice(2)]).toEqual([1, null, null]);
    expect(String(stopped)).toContain("best, by early stopping: components 1");
    expect((await tune(options)).results.array("auc")).not.toContain(null);
  });

  test("uses the C-index under entry times", async () => {
    const late = Y.derive({ entry: (d) => d.time / 4 });
    const tuned = await tune({ grid: { components: [1, 2] } }, X, late);
    expectClose(tuned.results.object(), { auc: null, ibs: null });
    expect(String(tuned)).toContain("best by cIndex");
    await expect(tune({ metric: "auc" }, X, late)).rejects.toThrow("entry times");
  });
});

test("the default grid leaves out what is fixed", async () => {
  const { results } = await tune({ method: "splsdrcox_penalty", components: 2 });
  expect([results.columnNames()[1], results.array("penalty")]).toEqual(["auc", [0.1, 0.3, 0.5, 0.7, 0.9]]);
});

test("rows that cannot be predicted are left out, with a warning", async () => {
  const gappy = withColumn(X, "x1", (value, i) => (i < 4 ? null : value));
  await expect(tune({}, gappy)).rejects.toThrow('"x1" (4');
  const tuned = await tune({ method: "coxEN", alpha: 1, missing: "allow" }, gappy);
  expect(tuned.warnings).toContainEqual(expect.stringContaining("leave out 4 rows"));
  expect(tuned.results.get("ibs")).toBeLessThan(0.2);
});

test("tasks are plain data, and their order does not matter", async () => {
  const options = { method: "splsicox", runs: 2, folds: 3, grid: { components: [1, 2] }, onProgress() {} };
  const elsewhere = {
    async run(job) {
      const { kind, shared, params } = structuredClone(job);
      return structuredClone(params.toReversed().map((task) => runTask(kind, shared, task))).toReversed();
    },
  };
  const tuned = await tuneCohort(cohortOf(X, Y), checkTuneOptions("tuneModel", options), elsewhere);
  expect(tuned.results.objects()).toEqual((await tuneModel(X, Y, options)).results.objects());
});

test("reports progress to the end, and can be cancelled", async () => {
  const seen = [];
  await tune({ grid: { components: [1, 2] }, onProgress: (progress) => seen.push(progress) });
  expect(seen).toEqual([1, 2, 3, 4, 5].map((done) => ({ done, total: 5 })));
  const controller = new AbortController();
  let steps = 0;
  const onProgress = () => ++steps === 2 && controller.abort();
  await expect(tune({ signal: controller.signal, onProgress })).rejects.toThrow(/abort/i);
  expect(steps).toBe(2);
});

test.each([
  [{ method: "splsdr" }, 'has no method "splsdr"'],
  [{ k_folds: 5 }, `For R's k_folds, use "folds"`],
  [{ "max.ncomp": 5 }, `For R's max.ncomp, use "grid"`],
  [{ grid: { component: [1] } }, 'Did you mean "components"?'],
  [{ grid: { components: 2 } }, "components must be a non-empty list"],
  [{ grid: { components: [0, 1] } }, "each item a whole number (at least 1)"],
  [{ grid: { components: [1] }, components: 2 }, "both in the grid and as a fixed option"],
  [{ grid: { components: indices(400).map((k) => k + 1), minEpv: indices(400) } }, "160,000 points"],
  [{ metric: { auc: 0.5, ibs: 0.4 } }, "add up to 0.9."],
  [{ metric: { AUC: 1 } }, "metric must be one of"],
  [{ folds: 1 }, "at least 2"],
  [{ folds: 91 }, "90 rows cannot fill 91 folds"],
  [{ folds: [1, 2] }, "2 labels for 90 rows"],
  [{ folds: thirds.map(() => 1) }, "every row in one fold"],
  [{ folds: thirds, runs: 2 }, "runs is 2"],
  [{ times: [1e6] }, "auc cannot be estimated at any grid point"],
  [{ dropNonSignificantModels: true, significance: 1e-300 }, "all significant"],
  [{ earlyStopping: true, metric: "ibs" }, "Early stopping watches the AUC"],
  [{ workers: 0 }, "workers must be a whole number"],
])("refuses bad options %#", async (options, message) => {
  await expect(tune(options)).rejects.toThrow(message);
});
