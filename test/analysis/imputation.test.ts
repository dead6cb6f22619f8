import * as aq from "arquero";
import { expect, test } from "vitest";
import { outcomePredictors } from "../../lib/analysis/imputation/outcome-predictors.ts";
import { columnLabels } from "../../lib/frame/table.ts";
import { levelsOf } from "../../lib/frame/levels.ts";
import {
  datasets,
  imputeMultiple,
  kaplanMeier,
  labelColumns,
  logRank,
  plot,
  plotImputations,
  survSplit,
} from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { correlation, indices, mean, variance } from "../../lib/numeric/vectors.ts";
import { expectChart } from "../support/charts.ts";
import { imputationCoverage, incompleteCohort } from "../support/missing-data.ts";

const pbc = await datasets.pbc();
const cohort = incompleteCohort(200, 1);
const withColumns = (table, makers) =>
  table.assign(
    aq.table(
      Object.fromEntries(Object.entries(makers).map(([name, make]) => [name, table.objects().map(make)])),
    ),
  );

test("gaps get observed values, and all else stays as it was", async () => {
  const table = labelColumns(cohort, { grade: { label: "Grade", levels: ["C", "A", "B"] } });
  const imputed = await imputeMultiple(table, { imputations: 3 });
  expect(imputed.summary.array("method")).toEqual(["predictive mean matching", "logistic", "multinomial"]);
  for (const completed of imputed.tables) {
    expect(completed.columnNames()).toEqual(table.columnNames());
    for (const name of table.columnNames()) {
      const before = table.array(name);
      const fits = (cell, i) =>
        cell !== null && (before[i] === null ? before.includes(cell) : before[i] === cell);
      expect(completed.array(name).every(fits)).toBe(true);
    }
  }
  for (const result of [imputed.tables[1], imputed.long]) {
    expect(levelsOf(result, "grade")).toEqual(["C", "A", "B"]);
    expect(columnLabels.get(result.column("grade")).label).toBe("Grade");
  }
  expect(imputed.long.slice(400).array("x")).toEqual(imputed.tables[2].array("x"));
  expect(imputed.tables[0].array("x")).not.toEqual(imputed.tables[1].array("x"));
});

test("the seed decides the result, and the workers do not", async () => {
  const run = async (options) => (await imputeMultiple(cohort, { imputations: 4, ...options })).long.toCSV();
  const alone = await run({ workers: 1 });
  expect(await run({ workers: 2 })).toBe(alone);
  expect(await run({ seed: 2 })).not.toBe(alone);
  await expect(run({ signal: AbortSignal.abort() })).rejects.toThrow("aborted");
});

test("only the order of the times matters, and ids and copies of the outcome do not", async () => {
  const run = async (table) => (await imputeMultiple(table, { imputations: 2 })).long.array("x");
  const other = withColumns(cohort, {
    time: (d) => d.time ** 3,
    id: (_, i) => i,
    years: (d) => d.time / 365,
    vital: (d) => (d.event ? "dead" : "alive"),
  });
  expect(await run(other)).toEqual(await run(cohort));
});

test("each cause gives its event and its Nelson-Aalen hazard", () => {
  const time = Float64Array.of(1, 2, 3, 4);
  const causes = [Uint8Array.of(1, 0, 1, 0), Uint8Array.of(0, 1, 0, 0)].map((event) => ({ time, event }));
  const byHand = [
    [1, 0, 1, 0],
    [1 / 4, 1 / 4, 3 / 4, 3 / 4],
    [0, 1, 0, 0],
    [0, 1 / 3, 1 / 3, 1 / 3],
  ];
  const { ofRows } = outcomePredictors(causes);
  byHand.forEach((values, j) => expect(correlation(ofRows[j], values)).toBeCloseTo(1, 12));
});

test("separation, copies, constants and rare levels give sensible draws", async () => {
  const gap = (i, value) => (i % 4 === 1 ? null : value);
  const table = withColumns(cohort, {
    high: (d, i) => gap(i, d.z > 0),
    twice: (d) => 2 * d.z,
    constant: (_, i) => gap(i, 7),
    rare: (_, i) => gap(i, i === 0 ? "rare" : i % 3 ? "a" : "b"),
    empty: () => null,
  });
  const imputed = await imputeMultiple(table, { imputations: 10 });
  const filled = imputed.long.objects().filter((_, i) => i % 4 === 1);
  expect(mean(filled.map((d) => Number(d.high === d.z > 0)))).toBeGreaterThan(0.88);
  expect(mean(filled.map((d) => Number(d.rare === "rare")))).toBeLessThan(0.03);
  expect(filled.every((d) => d.constant === 7 && Number.isFinite(d.x))).toBe(true);
  expect(String(imputed)).toContain("Still incomplete: empty");
});

test("donors with equal predictions all get their turn", async () => {
  const table = aq.from(indices(200).map((i) => ({ time: 1, event: i % 2, x: i < 100 ? i : null })));
  const [completed] = (await imputeMultiple(table, { imputations: 2 })).tables;
  expect(new Set(completed.array("x").slice(100)).size).toBeGreaterThan(50);
});

test("a patient's constant is drawn once, or read from the other rows", async () => {
  const visits = withColumns(await datasets.pbcseq(), {
    age: (d) => (d.id % 5 === 0 || (d.id % 5 === 1 && d.day > 0) ? null : d.age),
    sex: (d) => (d.day > 0 ? null : d.sex),
  });
  const columns = ["age", "sex", "bili", "chol"];
  const imputed = await imputeMultiple(visits, { time: "futime", columns, imputations: 2 });
  expect(imputed.summary.select("column", "per").objects()).toEqual([
    { column: "age", per: "patient" },
    { column: "sex", per: "patient" },
    { column: "chol", per: "row" },
  ]);
  const rows = imputed.tables[0].objects();
  expect(new Set(rows.map((d) => [d.id, d.age, d.sex].join())).size).toBe(312);
  expect(rows.every((d) => d.age > 0 && d.sex)).toBe(true);
});

test("cutting follow-up into rows changes no patient's imputation", async () => {
  const options = { imputations: 2, columns: ["z", "x"] };
  const rows = survSplit(cohort, { time: "time", event: "event", at: [0.3, 0.8] });
  const whole = (await imputeMultiple(cohort, options)).tables[1];
  const cut = (await imputeMultiple(rows, options)).tables[1];
  expect(cut.array("x")).toEqual(cut.array("id").map((id) => whole.get("x", id - 1)));
});

test("an outcome that is absent, incomplete or unclear is refused", async () => {
  await expect(imputeMultiple(cohort.select("x", "z"))).rejects.toThrow("needs the outcome");
  const gapped = withColumns(cohort, { event: (d, i) => (i === 3 ? null : d.event) });
  await expect(imputeMultiple(gapped)).rejects.toThrow("is missing in 1 row, first in row 4");
  await expect(imputeMultiple(await datasets.lung())).rejects.toThrow("Say which means censored");
  await expect(imputeMultiple(cohort, { m: 5 })).rejects.toThrow("imputations");
});

test("pool takes models and curves, and says what else it got", async () => {
  const imputed = await imputeMultiple(cohort, { imputations: 2 });
  const formula = "Surv(time, event) ~ grade";
  expect(imputed.pool((table) => kaplanMeier(table, formula)).summary.numRows()).toBe(3);
  expect(() => imputed.pool((table) => logRank(table, formula))).toThrow('got "Log-rank test"');
  expect(() => imputed.pool(async () => 1)).toThrow("poolModels");
  expect(() => imputed.pool(formula)).toThrow("a function such as");
});

test("χ² draws have the right mean and variance", () => {
  const random = new Random(1);
  const draws = indices(20_000).map(() => random.chiSquared(4));
  expect(mean(draws)).toBeCloseTo(4, 1);
  expect(variance(draws) / 8).toBeCloseTo(1, 1);
});

test("intervals cover under missing at random", async () => {
  const tallies = await imputationCoverage({ cohorts: 150, rows: 250, imputations: 5, iterations: 4 });
  const coverage = mean(tallies.map((tally) => tally.coverage));
  expect(coverage).toBeGreaterThan(0.92);
  expect(coverage).toBeLessThan(0.98);
  for (const { bias } of tallies) expect(Math.abs(bias)).toBeLessThan(0.07);
}, 60_000);

test("the charts show the values and the chains", async () => {
  const imputed = await imputeMultiple(pbc, {
    imputations: 4,
    columns: ["age", "bili", "chol", "copper", "hepato", "stage"],
    categories: ["stage"],
  });
  await expectChart("imputed-values", plot(imputed));
  await expectChart("imputation-trace", plotImputations(imputed, { type: "trace" }));
  expect(() => plotImputations(imputed, { columns: ["age"] })).toThrow('No value of "age"');
});
