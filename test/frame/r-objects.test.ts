import { expect, test } from "vitest";
import { levelsOf } from "../../lib/frame/levels.ts";
import { doublesOf } from "../../lib/frame/number-column.ts";
import { columnLabels, tableNotes } from "../../lib/frame/table.ts";
import { readTable, readTables } from "../../lib/index.ts";
import { fuzzFiles } from "../support/fuzz.ts";
import { contentOf, fixtureFile } from "../support/tables.ts";

test("columns of bit64, haven, lists and clocks, saved after a compiled function", async () => {
  const table = await readTable(fixtureFile("kinds.rda"));
  expect(contentOf(table)).toEqual([
    ["id", [105, 101, 103]],
    ["long", ["9007199254740993", null, "-2"]],
    ["short", [7, null, -2]],
    ["sex", ["female", "male", "female"]],
    ["age", [61, null, null]],
    ["one", [1, null, 3]],
    ["clock", [new Date("2020-02-29T12:30:05Z"), null, new Date("1969-12-31")]],
    ["text", ["€", "–", "š"]],
  ]);
  expect(levelsOf(table, "sex")).toEqual(["male", "female"]);
  expect(columnLabels.get(table.column("sex"))).toEqual({ label: "Sex at birth" });
  expect(tableNotes.get(table).join()).toContain('Left out "many"');
  expect((await readTable(fixtureFile("kinds.rda"), { valueLabels: false })).array("sex")).toEqual([2, 1, 2]);
});

test("sparse matrices in each storage", async () => {
  const { symmetric, ...general } = await readTables(fixtureFile("sparse.rds"));
  expect(Object.keys(general)).toEqual(["byColumn", "byRow", "triplets"]);
  for (const table of Object.values(general))
    expect(Object.fromEntries(contentOf(table))).toEqual({
      id: ["a", "b", "c"],
      A: [1.5, 0, null],
      B: [0, 0, 0],
      C: [0, 4, 0],
    });
  expect(Object.fromEntries(contentOf(symmetric))).toEqual({ V1: [0, 1], V2: [1, 0] });
});

test("an experiment gives its assays, samples and features", async () => {
  const tables = await readTables(fixtureFile("experiments.rds"));
  const assay = { id: ["TP53", "MYC"], s1: [1, 2], s2: [3, 4] };
  const samples = { id: ["s1", "s2"], time: [5, 8] };
  const features = { id: ["TP53", "MYC"], arm: ["17p", "8q"] };
  expect(Object.entries(tables).map(([name, table]) => [name, Object.fromEntries(contentOf(table))])).toEqual(
    [
      ["set$exprs", assay],
      ["set$samples", samples],
      ["set$features", features],
      ["summarized$counts", assay],
      ["summarized$samples", samples],
      ["summarized$features", features],
    ],
  );
});

test("a large matrix of mostly zeros is no bomb, and stays off the heap", async () => {
  const table = await readTable(fixtureFile("mutations.rds"));
  expect([table.numRows(), table.numCols(), table.get("V1", 0), table.get("V2", 1)]).toEqual([
    500,
    4000,
    null,
    1,
  ]);
  expect(table.columnNames().every((name) => doublesOf(table.column(name)))).toBe(true);
  await expect(readTable(fixtureFile("mutations.rds"), { maxUnpackedBytes: 1e6 })).rejects.toThrow(
    "maxUnpackedBytes",
  );
});

test("broken R files give a table or our own error", async () => {
  const files = ["kinds.rda", "sparse.rds", "experiments.rds"].map(fixtureFile);
  const { read, refused, faults } = await fuzzFiles(files, { copies: 300, strict: true });
  expect(faults).toEqual([]);
  expect(Math.min(read, refused)).toBeGreaterThan(20);
});
