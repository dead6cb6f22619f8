import * as aq from "arquero";
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { expect, test, vi } from "vitest";
import {
  plot,
  plotTuning,
  plotWeights,
  spls,
  tableToMatrix,
  tuneSpls,
  withinVariation,
} from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { inProcess } from "../../lib/tuning/executor.ts";
import { pack, unpack } from "../../lib/tuning/executors/packing.ts";
import * as threads from "../../lib/tuning/executors/threads.ts";
import { runSplsFold } from "../../lib/tuning/spls/task.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { cellsByRow } from "../support/multilevel.ts";
import { data, expectClose } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const sides = (table) => ["x", "y"].map((letter) => table.select(aq.startswith(letter)));
const [repeated, noise] = await Promise.all(["sim-repeated", "sim-paired-noise"].map(data));
const [X, Y] = sides(repeated);
const multilevel = repeated.select("subject", "treatment");
const twoFactors = repeated.select("subject", "treatment", "visit");
const counts = { keepX: [6, 4], keepY: [4, 3] };
const fit = spls(X, Y, { ...counts, multilevel });
const search = { multilevel, components: 2, grid: { keepX: [2, 6, 30], keepY: [2, 4, 12] }, folds: 6 };
const tuned = await tuneSpls(X, Y, { ...search, workers: 1 });

test("without selection, the weights are the singular vectors of X'Y, also when the leading values are close", () => {
  const random = new Random(3);
  const [x, y] = [80, 60].map((columns) =>
    Matrix.rand(100, columns, { random: () => random.normal() }).center("column"),
  );
  const svd = new SingularValueDecomposition(x.transpose().mmul(y));
  const weights = spls(x, y, { components: 1, scale: false }).weights.X.array("comp_1");
  expectClose(weights.map(Math.abs), svd.leftSingularVectors.getColumn(0).map(Math.abs), 1e-9);
});

test("with all components, the prediction is that of least squares", () => {
  const x = X.select(0, 1, 2);
  const design = tableToMatrix(x).addColumn(new Array(72).fill(1));
  const fitted = design.mmul(new SingularValueDecomposition(design).solve(tableToMatrix(Y)));
  expectClose(cellsByRow(spls(x, Y, { components: 3 }).predict(x)), fitted.to2DArray(), 1e-8);
});

test("rows are matched by id, a design's own columns are no measurements, and subjects may be a list", () => {
  const identified = (table) => withColumn(table, "id", (_, i) => `r${i}`);
  const shuffled = spls(identified(X), identified(Y).orderby("y01"), {
    ...counts,
    multilevel: identified(multilevel).orderby("treatment"),
  });
  expect(shuffled.correlations).toEqual(fit.correlations);
  expect(spls(X.assign(multilevel), Y, { ...counts, multilevel }).correlations).toEqual(fit.correlations);
  expect(spls(X, Y, { ...counts, multilevel: repeated.array("subject") }).correlations).toEqual(
    fit.correlations,
  );
  expect(withinVariation(repeated, twoFactors).array("visit")).toEqual(repeated.array("visit"));
});

test("labels are labels: numbers, and pairs that would read alike when joined", () => {
  const relabel = (table, name, labels) => {
    const levels = [...new Set(table.array(name))];
    return withColumn(table, name, (value) => labels(levels.indexOf(value)));
  };
  const coded = relabel(
    relabel(twoFactors, "subject", (k) => k + 1),
    "treatment",
    (k) => [1, 11, 0][k],
  );
  expect(withinVariation(Y, coded).objects()).toEqual(withinVariation(Y, twoFactors).objects());
});

test("a column that is constant within subjects gets no weight", () => {
  const age = withColumn(X, "age", (_, i) => 0.1 * Number(repeated.get("subject", i).slice(1)) + 40.3);
  const withAge = spls(age, Y, { multilevel });
  expect(withAge.weights.X.objects().at(-1)).toEqual({ variable: "age", comp_1: 0, comp_2: 0 });
  expect(withAge.warnings).toEqual([
    'X has 1 column with no variation within subjects, and so no weight: "age".',
  ]);
});

test("components stop when nothing is left", async () => {
  const twins = withColumn(X.select(0), "twin", (_, i) => 2 * X.get("x01", i));
  expect(spls(twins, Y).warnings[0]).toContain("stops at 1 component");
  expect((await tuneSpls(twins, Y, { folds: 3 })).warnings.at(-1)).toContain("stops at 1 component");
});

test("tuning finds the planted variables, and its best options refit its model", () => {
  expect([tuned.best.keepX[0], tuned.best.keepY[0]]).toEqual([6, 4]);
  expect(tuned.correlations[0]).toBeGreaterThan(0.8);
  expect(tuned.warnings).toEqual([]);
  expect(spls(X, Y, { ...tuned.best, multilevel }).record).toEqual(tuned.model.record);
});

test("on paired noise, tuning finds no correlation, where the in-sample search finds a strong one", async () => {
  const options = { multilevel: noise.select("subject") };
  const sound = await tuneSpls(...sides(noise), options);
  expect(sound.correlations[0]).toBeLessThan(0.2);
  expect(sound.best.components).toBe(1);
  expect(String(sound)).toContain("no clear sign that X and Y are related");
  const inSample = await tuneSpls(...sides(noise), { ...options, inSample: true });
  expect(inSample.correlations[0]).toBeGreaterThan(0.9);
  expect(String(inSample)).toContain("in-sample figures");
  expect(inSample.results.columnNames()).not.toContain("correlation");
});

test("threads, and tasks that travel as bytes, give the same bits", async () => {
  expect((await tuneSpls(X, Y, { ...search, workers: 2 })).byRun.objects()).toEqual(tuned.byRun.objects());
  const shipped = (value) => unpack(pack(value));
  const run = vi.fn(async (job, progress) => shipped(await inProcess.run(shipped(job), progress)));
  const spy = vi.spyOn(threads, "onThreads").mockReturnValue({ run });
  expect((await tuneSpls(X, Y, search)).byRun.objects()).toEqual(tuned.byRun.objects());
  expect(run).toHaveBeenCalled();
  spy.mockRestore();
});

test("with two factors, a fold's fit learns nothing from its held-out subjects", async () => {
  const { plan } = await tuneSpls(X, Y, {
    multilevel: twoFactors,
    components: 1,
    grid: { keepX: [6], keepY: [4] },
    folds: 3,
    runs: 1,
  });
  const held = [...plan.runs[0].foldOf.keys()].filter((i) => plan.runs[0].foldOf[i] === 0);
  const scores = (x) =>
    runSplsFold(
      {
        ...plan,
        data: { ...plan.data, values: { ...plan.data.values, x } },
        chosen: [],
        guides: [new Float64Array(72)],
      },
      { run: 0, fold: 0 },
    )[0].scores.x;
  const { x } = plan.data.values;
  const changed = { ...x, data: x.data.map((value, cell) => (cell % 72 === held[0] ? value + 50 : value)) };
  expect(scores(changed).slice(6)).toEqual(scores(x).slice(6));
  expect(scores(changed)[0]).not.toBe(scores(x)[0]);
});

test("missing cells are skipped in the folds too", async () => {
  const gappy = await tuneSpls(
    withColumn(X, "x02", (value, i) => (i % 9 ? value : null)),
    withColumn(Y, "y02", (value, i) => (i % 7 ? value : null)),
    search,
  );
  expectClose(
    gappy.summary.objects()[0],
    { keepX: 6, correlation: tuned.correlations[0], q2: tuned.summary.get("q2") },
    { absolute: 0.04 },
  );
});

test("fits that do not converge are counted and explained", async () => {
  const short = await tuneSpls(X, Y, { ...search, maxIterations: 1 });
  expect(short.warnings[0]).toMatch(/of 342 fits did not converge \(component 1 at .*Raise maxIterations/);
  expect(spls(X, Y, { ...counts, maxIterations: 1 }).converged).toBe(false);
});

test("tuning reports progress to its end, and can be cancelled", async () => {
  let last;
  await tuneSpls(X, Y, { ...search, onProgress: (step) => (last = step) });
  expect(last).toEqual({ done: 38, total: 38 });
  await expect(tuneSpls(X, Y, { ...search, signal: AbortSignal.abort() })).rejects.toThrow("aborted");
});

test("charts", async () => {
  await expectChart("spls-scores", plot(fit));
  await expectChart("spls-weights", plotWeights(fit));
  await expectChart("spls-tuning", plot(tuned));
  await expectValidChart(plotTuning(tuned, { metric: "rssY" }));
  const keepX = Array.from({ length: 30 }, (_, k) => k + 1);
  await expectValidChart(
    plot(await tuneSpls(X, Y, { components: 7, grid: { keepX, keepY: [3] }, inSample: true })),
  );
});

test.each([
  [() => spls(X, Y.slice(1)), "X has 72 rows and Y has 71"],
  [() => spls(X, Y, { keepX: [31] }), "keepX has 31, but X has only 30 columns"],
  [() => spls(X, Y, { components: 13, mode: "canonical" }), "Y has only 12 columns in canonical mode"],
  [() => spls(X, Y, { ncomp: 2 }), 'use "components"'],
  [
    () =>
      spls(
        X,
        withColumn(Y.select(0), "y01", () => 1),
      ),
    "No column of X varies",
  ],
  [
    () => spls(X, Y, { multilevel: withColumn(multilevel, "subject", (value, i) => (i ? value : "alone")) }),
    'a single row, and so no variation within: "alone"',
  ],
  [
    () =>
      withinVariation(
        X,
        withColumn(multilevel, "treatment", (value, i) => (i === 2 ? null : value)),
      ),
    "is missing in row 3",
  ],
  [() => withinVariation(X, repeated), "at most two factors"],
  [() => fit.predict(X), "predict got no multilevel"],
  [() => tuneSpls(X, Y, { multilevel, folds: 13 }), "12 subjects cannot fill 13 folds"],
  [() => tuneSpls(X, Y, { keepX: [2, 3] }), 'use "grid"'],
  [() => tuneSpls(X, Y, { inSample: true, folds: 3 }), "holds out no rows"],
  [() => plotWeights(fit, { components: [3] }), "one of 1, 2"],
])("bad input is named: %#", (call, message) => expect(async () => call()).rejects.toThrow(message));
