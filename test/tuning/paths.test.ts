import * as aq from "arquero";
import { expect, test } from "vitest";
import { takeRows } from "../../lib/frame/table.ts";
import { coxph, datasets, fitModel, plot, plotPath, tuneModel } from "../../lib/index.ts";
import { concordance } from "../../lib/metrics/concordance.ts";
import { pairCounter } from "../../lib/metrics/pairs.ts";
import { likelihoodAt } from "../../lib/survival/partial-likelihood.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { expectClose, outcomeFrom } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y: plain } = simulate({ rows: 90, columns: 10, effects: [0.9, -0.6, 0.3] });
const Y = aq.from(
  plain.objects().map((d, i) => ({
    ...d,
    time: Math.ceil(20 * d.time),
    w: 1 + (i % 4),
    site: i % 2,
    score: X.get("x1", i) + Math.sin(i),
  })),
);
const folds = Y.array("id").map((_, i) => i % 3);
const dataOf = (rows) => ({
  ...outcomeFrom(rows, (d) => d.event),
  weights: Float64Array.from(rows, (d) => d.w),
  strata: Int32Array.from(rows, (d) => d.site),
});

test("weights, strata and external scores follow their rows into the folds", async () => {
  const options = {
    method: "coxkl",
    external: { riskScores: "score" },
    weights: "w",
    strata: "site",
    ties: "efron",
    alpha: 0.5,
    eta: 2,
    lambda: 0.03,
  };
  const tuned = await tuneModel(X, Y.orderby("time"), {
    ...options,
    grid: {},
    folds,
    report: ["cIndexPooled", "linPred"],
  });
  const rows = Y.objects();
  const logLik = (some, lp) =>
    likelihoodAt(
      new RiskSets(dataOf(some.map((i) => rows[i]))),
      Float64Array.from(some, (i) => lp[i]),
      (at) => at.logLik,
    );
  const all = rows.map((_, i) => i);
  const [pooled, sums] = [[], { gain: 0, agreeing: 0, pairs: 0 }];
  for (const fold of [0, 1, 2]) {
    const [train, held] = [all.filter((i) => folds[i] !== fold), all.filter((i) => folds[i] === fold)];
    const lp = fitModel(takeRows(X, train), takeRows(Y, train), options).predict(X).array("lp");
    for (const i of held) pooled[i] = lp[i];
    const { concordant, discordant } = concordance(
      dataOf(held.map((i) => rows[i])),
      Float64Array.from(held, (i) => lp[i]),
    );
    sums.gain += logLik(all, lp) - logLik(train, lp);
    sums.agreeing += concordant;
    sums.pairs += concordant + discordant;
  }
  const n = rows.reduce((total, d) => total + d.w, 0);
  expectClose(
    tuned.results.object(0),
    {
      vvh: (-2 * sums.gain) / n,
      linPred: (-2 * logLik(all, pooled)) / n,
      cIndexPooled: sums.agreeing / sums.pairs,
    },
    1e-7,
  );
  expectClose(tuned.predictions.array("lp"), pooled, 1e-6);
});

test("pairs are counted as concordance counts them, with ties and entry times", () => {
  const data = dataOf(Y.objects());
  const late = { ...data, entry: data.time.map((time, i) => (i % 3 ? 0 : Math.floor(time / 2))) };
  const score = Float64Array.from(X.array("x1"), Math.round);
  expectClose(pairCounter(late, "harrell")(score).cIndex, concordance(late, score).cIndex, 1e-12);
});

test("the one-standard-error rule takes the largest lambda within reach of the optimum", async () => {
  const options = { method: "coxnet", folds, lambdaCount: 16, lambdaRatio: 0.01 };
  const tuned = await tuneModel(X, plain, options);
  const rows = tuned.results.objects();
  const optimum = rows.reduce((best, row) => (row.vvh < best.vvh ? row : best));
  const { lambda } = rows.find(({ vvh }) => vvh <= optimum.vvh + optimum.se);
  expect([tuned.best.lambda, tuned.oneSe.lambda, lambda > optimum.lambda]).toEqual([
    optimum.lambda,
    lambda,
    true,
  ]);
  expect((await tuneModel(X, plain, { ...options, rule: "oneSe" })).model.lambda).toBe(lambda);
  expect([optimum.auc > 0.7, optimum.cIndex > 0.65, optimum.ibs < 0.25]).toEqual([true, true, true]);
  await expectChart("tuning-lambda", plot(tuned));
  await expect(tuneModel(X, plain, { ...options, rule: "oneSe", metric: "linPred" })).rejects.toThrow(
    "each fold has a value",
  );
});

test("the deviance and its standard error are glmnet's, per row where those are per event", async () => {
  // cv.glmnet(x, y, family = "cox", foldid = rep(1:5, 40), thresh = 1e-14) in glmnet 4.1-6, on 200 rows with 90 events.
  const rows = (await datasets.gbsg()).objects().filter((_, i) => i % 3 === 2 && i < 600);
  const tuned = await tuneModel(
    aq.from(rows).select("age", "meno", "size", "grade", "nodes", "pgr", "er", "hormon"),
    aq.from(rows.map((d, i) => ({ time: d.rfstime + (i + 1) / 1000, event: d.status }))),
    { method: "coxnet", folds: rows.map((_, i) => i % 5), report: [] },
  );
  const { lambda, vvh, se } = tuned.results.object(19);
  expectClose([tuned.best.lambda, tuned.oneSe.lambda, lambda], [0.0446596, 0.2383348, 0.040692161], {
    relative: 1e-6,
  });
  // glmnet interpolates each fold's own path at these lambdas.
  expectClose([vvh / 0.45, se / 0.45], [11.050105658, 0.348574178], { absolute: 1e-3 });
});

test("transfer is judged against the local and the external model alone", async () => {
  const large = simulate({ rows: 300, columns: 10, effects: [0.9, -0.2], seed: 7 });
  const external = coxph(large.X.assign(large.Y), "Surv(time, event) ~ .");
  const tuned = await tuneModel(X, plain, {
    method: "coxMDTL",
    external,
    folds,
    lambdaCount: 15,
    grid: { eta: [0.1, 0.3, 1, 3, 10] },
  });
  const alone = (more) =>
    tuneModel(X, plain, { method: "coxMDTL", external, folds, lambdaCount: 15, grid: {}, ...more });
  const ends = [await alone({ eta: 0 }), await alone({ eta: 1e9, lambda: 0 })];
  expect(tuned.references.array("model")).toEqual(["local only", "external only"]);
  expectClose(
    tuned.references.array("vvh"),
    ends.map(({ bestByPath }) => bestByPath.get("vvh")),
    1e-6,
  );
  expect(fitModel(X, plain, tuned.best).coefficients.objects()).toEqual(tuned.model.coefficients.objects());
  expect(String(tuned)).toContain("external only");
  await expectChart("tuning-eta", plot(tuned));
  await expectValidChart(plot(ends[1]));
  await expect(tuneModel(X, plain, { method: "coxkl", grid: { external: [external] } })).rejects.toThrow(
    'cannot have "external" in its grid',
  );
});

test("a lambda that a fold cannot reach never wins, and an optimum at the edge is reported", async () => {
  const perfect = withColumn(X, "x9", (_, i) => -plain.get("time", i));
  const tuned = await tuneModel(perfect, plain, {
    method: "coxnet",
    alpha: 0,
    folds,
    grid: { lambda: [0, 1, 0.1] },
    keep: ["x9"],
  });
  expect([tuned.results.array("failed"), tuned.best.lambda]).toEqual([[0, 0, 3], 0.1]);
  const edge = await tuneModel(X, plain, {
    method: "coxnet",
    folds,
    grid: { alpha: [0.5, 1], lambda: [0.3, 0.2] },
  });
  expect(edge.warnings.join()).toContain("is the smallest tried");
  await expectValidChart(plot(edge));
});

test("the n × n form predicts held-out rows as the refitted coefficients do", async () => {
  const wide = simulate({ rows: 30, columns: 80, effects: [1] });
  const options = {
    method: "coxMDTL",
    external: { coefficients: new Array(80).fill(0.05) },
    eta: 1,
    lambda: 0.2,
  };
  const tuned = await tuneModel(wide.X, wide.Y, {
    ...options,
    grid: {},
    folds: wide.Y.array("id").map((_, i) => Number(i < 10)),
  });
  const apart = fitModel(wide.X.slice(10), wide.Y.slice(10), options);
  expectClose(
    tuned.predictions.array("lp").slice(0, 10),
    apart.predict(wide.X.slice(0, 10)).array("lp"),
    1e-7,
  );
});

test("threads give the same bits", async () => {
  const options = {
    method: "coxkl",
    external: { riskScores: "score" },
    strata: "site",
    folds,
    lambdaCount: 10,
    grid: { alpha: [0, 1], eta: [0, 1, 3] },
  };
  const [alone, shared] = [
    await tuneModel(X, Y, { ...options, workers: 1 }),
    await tuneModel(X, Y, { ...options, workers: 2 }),
  ];
  expect([shared.results.objects(), shared.references.objects()]).toEqual([
    alone.results.objects(),
    alone.references.objects(),
  ]);
  await expectValidChart(plot(alone));
});

test("a path is drawn, at a bounded size", async () => {
  await expectChart(
    "path",
    plot(fitModel(X, plain, { method: "coxnet", lambdaCount: 20, lambdaRatio: 0.01 })),
  );
  const wide = simulate({ rows: 30, columns: 500 });
  await expectValidChart(
    plotPath(fitModel(wide.X, wide.Y, { method: "coxnet", alpha: 0, lambdaCount: 150 })),
  );
  expect(() => plotPath(fitModel(X, plain, { method: "coxnet", lambda: 0.1 }))).toThrow("needs a path");
});

test("metrics that wait to be read equal those that were asked for", async () => {
  const tune = (options) =>
    tuneModel(X, plain, { method: "coxnet", lambdaCount: 12, folds: 3, runs: 2, ...options });
  const [waiting, asked] = [await tune({}), await tune({ report: ["auc", "cIndex", "ibs"] })];
  expect(waiting.plan.settings.metrics).toEqual(["vvh"]);
  expect(String(waiting)).toBe(String(asked));
  for (const table of ["bestByPath", "results", "byRun", "byFold"])
    expect(waiting[table].objects()).toEqual(asked[table].objects());
  expect(plot(waiting, { metric: "auc" }).spec).toEqual(plot(asked, { metric: "auc" }).spec);
});

test("a table too large to copy is tuned as its informative columns are", async () => {
  const small = simulate({ rows: 4200, columns: 3, effects: [0.5, -0.3] });
  const constant = new Float64Array(4200);
  const filler = aq.table(Object.fromEntries(Array.from({ length: 4000 }, (_, j) => [`c${j}`, constant])));
  const tune = async (table) =>
    (
      await tuneModel(table, small.Y, {
        method: "coxnet",
        grid: { lambda: [0.1, 0.01] },
        folds: 2,
        runs: 1,
        report: [],
        workers: 1,
      })
    ).results;
  expectClose((await tune(filler.assign(small.X))).array("vvh"), (await tune(small.X)).array("vvh"), 1e-6);
});
