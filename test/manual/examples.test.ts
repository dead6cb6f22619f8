import { expect, test } from "vitest";
import * as survlab from "../../dist/lib/index.js";
import { readExamples, runExamples } from "./examples.js";

const examples = readExamples();

test("every public function has an example", () => {
  const isFunction = (value) => typeof value === "function" && !/^class\b/.test(String(value));
  const functions = Object.entries({ ...survlab, ...survlab.datasets })
    .filter(([, value]) => isFunction(value))
    .map(([name]) => name);
  expect(functions).toContain("fitModel");
  const documented = new Set(examples.map(({ name }) => name));
  expect(functions.filter((name) => !documented.has(name))).toEqual([]);
});

test("every example of a doc comment runs", async () => {
  const failed = (await runExamples(examples)).filter(({ problem }) => problem);
  expect(failed.map(({ place, problem }) => `${place}: ${problem}`).join("\n\n")).toBe("");
}, 600_000);

test("each failing example is reported, and none sees the variables of another", async () => {
  const codes = ["const own = lung;", "own;", "// Needs a server.\nlung.nothing();", "lung.numRows();"];
  const results = await runExamples(codes.map((code) => ({ code })));
  expect(results.map(({ problem }) => problem !== undefined)).toEqual([false, true, true, false]);
});
