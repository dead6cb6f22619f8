import * as aq from "arquero";
import { expect, test } from "vitest";
import { filterColumns, filterDefaults } from "../../lib/frame/filters.ts";
import { matrixOf } from "../../lib/frame/numbers.ts";
import { applyScaling, learnScaling } from "../../lib/frame/scaling.ts";
import { takeRows } from "../../lib/frame/table.ts";
import { eventsPerVariable, splitTrainTest } from "../../lib/index.ts";
import { data, expectClose, fromOne, referenceTest, rowsOf } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

referenceTest("coxmos/filters", async ({ inputs, expected, tolerance }) => {
  const table = await data("sim-filters");
  const names = table.columnNames().slice(1);
  const removed = (options) => {
    const reasons = filterColumns(matrixOf(table, names, "X"), names, { ...filterDefaults, ...options });
    return new Set(names.filter((_, j) => reasons[j]));
  };
  expect(removed({ varianceFilter: "zero" })).toEqual(new Set(expected.removedZeroOnly));
  expect(removed({})).toEqual(new Set(expected.removedNearZero));
  expect(removed({ keep: ["rare2"] })).toEqual(new Set(expected.removedNearZeroKeepingRare2));
  expect(removed({ frequencyRatio: 10 })).toEqual(new Set(expected.removedNearZeroFreqCut10));
  expect(removed({ varianceFilter: "none", minCoefficientOfVariation: 0.1 })).toEqual(
    new Set(expected.removedByCoefficientOfVariation),
  );
  expect(removed({ varianceFilter: "none" })).toEqual(new Set());
  for (const { center, scale, firstRows } of expected.scaling) {
    const x = matrixOf(table, inputs.scaledColumns, "X");
    expectClose(
      rowsOf(applyScaling(x, learnScaling(x, inputs.scaledColumns, { center, scale }))).slice(0, 3),
      firstRows,
      tolerance.numbers,
    );
  }
});

referenceTest("coxmos/split-tcga", async ({ data: files, expected, tolerance }) => {
  const [X, Y] = await Promise.all(files.map(data));
  const { train, test } = splitTrainTest(X, Y, { fraction: 0.7, seed: 123 });
  expect([train.X, train.Y, test.X, test.Y].map((table) => table.array("id"))).toEqual([
    expected.trainIds,
    expected.trainIds,
    expected.testIds,
    expected.testIds,
  ]);
  expectClose(eventsPerVariable(train.X, train.Y), expected.epvTrain, tolerance.epv);
});

referenceTest(
  "coxmos/partitions-leukemia",
  async ({ data: files, expected }) => {
    for (const { eventType, p, times, seed, rows, trainRows } of expected.splits) {
      const [X, Y] = (await Promise.all(files.map(data))).map((table) =>
        rows ? takeRows(table, fromOne(rows)) : table,
      );
      const coded = eventType === "numeric" ? withColumn(Y, "event", Number) : Y;
      const splits = splitTrainTest(X, coded, { fraction: p, repeats: times, seed, conventions: "r" });
      expect(splits.map(({ train }) => train.X.array("id"))).toEqual(
        trainRows.map((numbers) => numbers.map((row) => X.get("id", row - 1))),
      );
    }
  },
  "splits match R, for logical and numeric events",
);

test("a split is stratified however the event is coded", () => {
  const { X, Y } = simulate();
  const ids = (outcome) => splitTrainTest(X, outcome).train.Y.array("id");
  expect(ids(withColumn(Y, "event", Number))).toEqual(ids(Y));
});

test("a split follows ids through filtered, ordered and grouped tables, and through blocks", () => {
  const { X, Y } = simulate({ rows: 40 });
  const keep = aq.escape((d) => d.id !== "p3");
  const blocks = { a: X.filter(keep).orderby("x1"), b: X.filter(keep).orderby("x2") };
  const { train, test } = splitTrainTest(blocks, Y.filter(keep).groupby("event"));
  expect(train.X.b.objects()).toEqual(train.X.a.objects());
  expect(train.Y.array("id")).toEqual(train.X.a.array("id"));
  expect(train.X.a.array("x1")).toEqual(train.X.a.array("x1").toSorted((a, b) => a - b));
  expect(train.Y.concat(test.Y).orderby("id").objects()).toEqual(Y.filter(keep).orderby("id").objects());
  expect(Object.keys(eventsPerVariable(blocks, Y.filter(keep)))).toEqual(["a", "b"]);
});

test("a split that leaves nothing to test on is refused", () => {
  const { X, Y } = simulate({ rows: 6 });
  expect(() => splitTrainTest(X, Y, { fraction: 0.95 })).toThrow("leaves none of the 6 rows");
});
