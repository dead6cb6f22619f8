import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import {
  alignRows,
  datasets,
  describeTable,
  dropLowVariance,
  encodeFactors,
  eventsPerVariable,
  fitModel,
  imputeMissing,
  survivalOutcome,
  tableFromMatrix,
  tableToMatrix,
  transposeTable,
} from "../../lib/index.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { contentOf } from "../support/tables.ts";

describe("survivalOutcome", () => {
  const day = (text) => new Date(text);
  const cohort = aq.table({
    patient: ["a", "b"],
    vital: ["dead", "alive"],
    diagnosis: [day("2020-01-01"), day("2020-03-01")],
    joined: [day("2020-01-08"), day("2020-03-01")],
    last: [day("2020-01-29"), day("2020-03-15")],
  });
  const options = { time: { from: "diagnosis", to: "last" }, event: "vital", eventValue: "dead" };

  test("names the event value", async () => {
    const outcome = survivalOutcome(await datasets.lung(), { event: "status", eventValue: 2 });
    expect([outcome.columnNames(), outcome.array("event").filter(Boolean).length]).toEqual([
      ["time", "event"],
      165,
    ]);
  });

  test("takes follow-up and entry from dates", () => {
    expect(survivalOutcome(cohort, { ...options, entry: "joined", unit: "weeks" }).objects()).toEqual([
      { id: "a", entry: 1, time: 4, event: true },
      { id: "b", entry: 0, time: 2, event: false },
    ]);
  });

  test.each([
    [{ eventValue: undefined }, 'must be coded 0/1 or true/false, but holds "alive", "dead"'],
    [
      { eventValue: "Dead" },
      'never has the eventValue "Dead"; it holds "alive", "dead". Did you mean "dead"?',
    ],
    [
      { time: { from: "last", to: "diagnosis" } },
      'In row 1 (id "a"), "diagnosis" (2020-01-01) is before "last" (2020-01-29)',
    ],
    [{ time: { from: "vital", to: "last" } }, 'Column "vital" must hold dates'],
    [{ entry: "last" }, "the entry time 28 is not before the time 28"],
    [{ event: "vitals" }, 'Did you mean "vital"?'],
  ])("refuses %j", (change, message) => {
    expect(() => survivalOutcome(cohort, { ...options, ...change })).toThrow(message);
  });
});

referenceTest(
  "coxmos/dummies-and-names",
  async ({ data: [file], expected }) => {
    const clinical = await data(file);
    const [all, dropped] = Object.values(expected);
    for (const [want, options] of [
      [all, {}],
      [dropped, { dropFirst: true, separator: "." }],
    ]) {
      const table = encodeFactors(clinical, options).table.select(aq.not("id"));
      expect(table.columnNames()).toEqual(want.columns);
      if (want.values) expect(table.objects().map(Object.values)).toEqual(want.values);
    }
  },
  "encodeFactors matches factorToBinary",
);

test("encodeFactors remembers its levels for new rows", () => {
  const encoded = encodeFactors(aq.table({ age: [1, 2, 3], arm: ["b", "a", "c"] }), { dropFirst: true });
  expect(encoded.apply(aq.table({ age: [4], arm: ["a"] })).objects()).toEqual([
    { age: 4, arm_b: 0, arm_c: 0 },
  ]);
  expect(() => encoded.apply(aq.table({ age: [4], arm: ["d"] }))).toThrow(
    'has "d" in row 1, which is not among its levels',
  );
  expect(() => fitModel(encoded, encoded, { method: "cox" })).toThrow("Pass its .table");
  const ages = aq.table({
    n: Array(20).fill(1),
    age: Array.from({ length: 20 }, (_, i) => (i === 3 ? "n.d." : String(40 + i))),
  });
  expect(() => encodeFactors(ages)).toThrow('row 4 has the text "n.d."');
});

test("imputeMissing learns from the training rows alone, and leaves the outcome", () => {
  const filled = imputeMissing(
    aq.table({
      x: [1, 2, 9, null],
      flag: [0, 1, null, null],
      arm: ["b", null, "b", "a"],
      full: [1, 2, 3, 4],
      time: [1, null, 2, 3],
    }),
  );
  expect(filled.table.objects()[1]).toEqual({ x: 2, flag: 1, arm: "b", full: 2, time: null });
  expect(filled.apply(aq.table({ x: [null, 100], flag: [null, 1], full: [null, 7] })).object()).toEqual({
    x: 2,
    flag: 0,
    full: 2.5,
  });
  expect(filled.summary.array("missing")).toEqual([1, 2, 1]);
});

test("dropLowVariance says what went, and drops the same from other rows", async () => {
  const table = await data("sim-filters");
  const filtered = dropLowVariance(table);
  expect(filtered.summary.array("column")).toEqual(["constant", "zeros", "rare2", "spike6", "allMissing"]);
  expect(filtered.apply(table.slice(0, 1)).columnNames()).toEqual(filtered.table.columnNames());
});

test("transposeTable is its own inverse, and refuses repeated names and text", async () => {
  const { rna } = await datasets.acc();
  expect(transposeTable(rna).get("TCGA-OR-A5J1", 0)).toBe(10.539);
  expect(contentOf(transposeTable(transposeTable(rna)))).toEqual(contentOf(rna));
  expect(() => transposeTable(aq.table({ gene: ["A", "A"], p1: [1, 2] }), { repeated: "error" })).toThrow(
    'has "A" in row 1 and again in row 2',
  );
  expect(() => transposeTable(aq.table({ gene: ["A", "B"], p2: ["1", "high"], p1: [1, 2] }))).toThrow(
    'Column "p2" has the text "high"',
  );
});

test("alignRows keeps shared patients in one order, and says who was left out", () => {
  const aligned = alignRows({
    a: aq.table({ id: [3, 1, 2], x: [30, 10, 20] }),
    b: aq.table({ id: ["1", "4", "3"], y: [1, 4, 3] }),
  });
  expect([aligned.a.array("x"), aligned.b.array("y")]).toEqual([
    [30, 10],
    [3, 1],
  ]);
  expect(aligned.leftOut.objects()).toEqual([
    { id: 2, missingFrom: "b" },
    { id: "4", missingFrom: "a" },
  ]);
  expect(eventsPerVariable(aligned, aq.table({ id: [1, 3], time: [1, 2], event: [1, 0] }))).toEqual({
    a: 1,
    b: 1,
  });
  expect(() => alignRows({ a: aligned.a, b: aq.table({ y: [1] }) })).toThrow('Table "b" has no ids');
});

test("describeTable agrees with R's summary of lung, and points at a stray word", async () => {
  const row = describeTable(await datasets.lung())
    .objects()
    .find(({ column }) => column === "wt.loss");
  expectClose(
    row,
    { type: "number", missing: 14, distinct: 53, mean: 9.831776, sd: 13.1399, min: -24, median: 7, max: 68 },
    1e-5,
  );
  expect(describeTable(aq.table({ x: ["1", "2", "3", "<4", "5"] })).get("note")).toBe(
    'numbers, but row 4 has "<4"',
  );
});

test("tables and matrices convert both ways", () => {
  const table = aq.table({ id: ["a", "b"], x: [1, null], y: [3, 4] });
  expect(tableToMatrix(table).to2DArray()).toEqual([
    [1, 3],
    [NaN, 4],
  ]);
  expect(contentOf(tableFromMatrix(tableToMatrix(table), { columns: ["x", "y"], ids: ["a", "b"] }))).toEqual(
    contentOf(table),
  );
});
