// From the portals' layouts to X and Y, by the verbs.
import * as aq from "arquero";
import { afterEach, expect, test, vi } from "vitest";
import { GappedNumbers } from "../../lib/frame/number-column.ts";
import { columnLabels, tableNotes } from "../../lib/frame/table.ts";
import {
  alignRows,
  coxph,
  datasets,
  fitModel,
  labelColumns,
  mapColumns,
  splitTrainTest,
  survivalOutcome,
  transposeTable,
} from "../../lib/index.ts";
import { expectClose } from "../support/reference.ts";

const rowsOf = (table) => table.objects().map(Object.values);
afterEach(() => vi.restoreAllMocks());

test("an outcome from two time columns, without the rows that have none", () => {
  const gdc = aq.table({
    id: ["a", "b", "c", "d", "e", "f", "g"],
    vital: ["Alive", "Dead", "Dead", "Not Reported", "Alive", null, "Alive"],
    death: [null, 410, 700, null, null, 5, null],
    seen: [900, null, 650, 20, null, 5, -3],
  });
  const options = { time: ["death", "seen"], event: "vital", eventValue: "Dead" };
  const Y = survivalOutcome(gdc, { ...options, missing: "drop" });
  expect(rowsOf(Y)).toEqual([
    ["a", 900, false],
    ["b", 410, true],
    ["c", 700, true],
  ]);
  expect(rowsOf(Y.leftOut)).toEqual([
    ["d", 'vital is "Not Reported"'],
    ["e", "no death or seen"],
    ["f", "no vital"],
    ["g", "a negative death or seen"],
  ]);
  expect(() => survivalOutcome(gdc, options)).toThrow('"death or seen"');
});

test.each([
  [["0:LIVING", "1:DECEASED"], {}],
  [["0:LIVING", "1:DECEASED"], { eventValue: "DECEASED" }],
  [["0:DiseaseFree", "1:Recurred/Progressed"], { eventValue: 1 }],
  [[1, 0], { censored: 1 }],
  [["alive", "died of other causes"], { censored: ["alive"] }],
])("the status %j with %j", (status, options) => {
  expect(
    survivalOutcome(aq.table({ time: [1, 2], status }), { event: "status", ...options }).array("event"),
  ).toEqual([false, true]);
});

const matrix = aq.table({
  Hugo_Symbol: ["A", "B", "A", null],
  Entrez_Gene_Id: [1, 2, 3, 4],
  band: ["1p", "2q", "3p", "4q"],
  s1: [1, 5, 3, 9],
  s2: [null, null, 4, 9],
});

test.each([
  [
    "mean",
    [
      ["s1", 2, 5],
      ["s2", 4, null],
    ],
  ],
  [
    "sum",
    [
      ["s1", 4, 5],
      ["s2", 4, null],
    ],
  ],
  [
    "max",
    [
      ["s1", 3, 5],
      ["s2", 4, null],
    ],
  ],
  [
    "first",
    [
      ["s1", 1, 5],
      ["s2", null, null],
    ],
  ],
  [
    "drop",
    [
      ["s1", 5],
      ["s2", null],
    ],
  ],
])("transposing sets annotations aside, and takes the %s of a repeated symbol", (repeated, rows) => {
  const table = transposeTable(matrix, { repeated });
  expect(rowsOf(table)).toEqual(rows);
  expect(tableNotes.get(table).join()).toMatch(
    /"Entrez_Gene_Id", "band".*1 row with no Hugo_Symbol.*1 repeated name: "A"/,
  );
});

test("a merge that nobody asked for is a warning, and can be an error", () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
  transposeTable(matrix);
  expect(warn.mock.calls.join()).toContain("Took the mean");
  expect(() => transposeTable(matrix, { repeated: "error" })).toThrow('"A" in row 1 and again');
});

test("sample barcodes become patients, by their primary tumour or their normal tissue", () => {
  const rna = aq.table({
    id: ["TCGA.AB.0002.06A", "TCGA.AB.0002.01B", "TCGA.AB.0001.11A", "TCGA.AB.0001.01A", "TCGA.AB.0003.11A"],
    gene: [1, 2, 3, 4, 5],
  });
  const outcome = aq.table({ id: [1, 1, 2, 3].map((k) => `TCGA-AB-000${k}`), time: [7, 7, 8, 9] });
  const tumours = alignRows({ rna, outcome });
  expect([rowsOf(tumours.rna), rowsOf(tumours.outcome)]).toEqual([
    [
      ["TCGA-AB-0002", 2],
      ["TCGA-AB-0001", 4],
    ],
    [
      ["TCGA-AB-0002", 8],
      ["TCGA-AB-0001", 7],
    ],
  ]);
  expect(rowsOf(tumours.leftOut)).toEqual([["TCGA-AB-0003", "rna"]]);
  expect(tumours.samplesLeftOut.array("reason")).toEqual([
    "a normal sample",
    "a further tumour sample of its patient",
    "a normal sample",
  ]);
  expect(alignRows({ rna, outcome }, { samples: "normal" }).rna.array("gene")).toEqual([3, 5]);
  // Tables of the same samples keep them all.
  expect(alignRows({ rna, again: rna }).rna.numRows()).toBe(5);
});

test("mapColumns changes numbers, and leaves ids, text and gaps", () => {
  const table = aq.table({ id: [3, 1, 2], kind: ["x", "y", "z"], count: [0, null, 7] }).orderby("id");
  expect(rowsOf(mapColumns(table, (count) => Math.log2(count + 1)))).toEqual([
    [1, "y", null],
    [2, "z", 3],
    [3, "x", 0],
  ]);
  expect(() => mapColumns(table, Math.log)).toThrow('gave -Infinity for 0, in row 3 (id 3) of "count"');
});

test("a large table with gaps stays off the heap through the verbs, and its gaps read as null", () => {
  const values = (j) =>
    Float64Array.from({ length: 11_000 }, (_, i) => ((i + j) % 20 ? Math.sin(i * (j + 1)) : NaN));
  const gene = Array.from({ length: 11_000 }, (_, i) => `g${i}`);
  const ids = Array.from({ length: 100 }, (_, j) => `s${j}`);
  const X = mapColumns(
    transposeTable(aq.table({ gene, ...Object.fromEntries(ids.map((id, j) => [id, values(j)])) })),
    (x) => 2 * x,
  );
  const Y = aq.table({ id: ids, time: ids.map((_, j) => j + 1), event: ids.map((_, j) => j % 3 > 0) });
  for (const table of [X, alignRows({ X, Y }).X]) expect(table.column("g1")).toBeInstanceOf(GappedNumbers);
  expect([X.get("g1", 19), X.object(19).g1, X.array("g1")[19], X.get("g1", 0)]).toEqual([
    null,
    null,
    null,
    2 * Math.sin(1),
  ]);
  expect(X.filter((d) => d.g1 === null).numRows()).toBe(5);
  expect(fitModel(X.select("id", "g1"), Y, { method: "cox", missing: "allow" }).rows).toBe(95);
});

test("levels decide the reference, and the bundled data have R's on request", async () => {
  const colon = (await datasets.colon({ conventions: "r" })).filter((d) => d.etype === 2);
  expectClose(
    coxph(colon, "Surv(time, status) ~ rx").coefficients.object(1),
    { term: "rxLev+5FU", hazardRatio: 0.6896 },
    { absolute: 1e-4 },
  );
  const lung = await datasets.lung();
  const labelled = labelColumns(lung, { age: "Age", sex: { levels: [2, 1], labels: ["female", "male"] } });
  const { train } = splitTrainTest(
    labelled.select("age", "sex"),
    survivalOutcome(lung, { event: "status", eventValue: 2 }),
  );
  expect(fitModel(train.X, train.Y, { method: "cox" }).coefficients.array("term")).toEqual([
    "age",
    "sex_male",
  ]);
  expect([columnLabels.get(train.X.column("age")), columnLabels.get(lung.column("age"))]).toEqual([
    { label: "Age" },
    undefined,
  ]);
  expect(() => labelColumns(lung, { sex: { levels: [1] } })).toThrow('also holds "2"');
  expect(() => labelColumns(lung, { sex: { labels: { 3: "other" } } })).toThrow('never has "3"');
});
