import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { runCells } from "../support/notebooks.ts";
import { openPage, scratchFolder, survlab } from "../support/programs.ts";

test("cells share typed variables, await at the top level, and show their last value", () => {
  const { texts, stderr } = runCells([
    "let n = 0; function inc() { n++ }",
    "inc(); n = 10; inc(); ({ n })",
    "const { outcome } = await datasets.acc();\nconsole.log('rows', outcome.numRows())",
    "outcome.rollup({ last: (d) => op.max(d.time) }).get('last')",
  ]);
  expect(stderr).toBe("");
  expect(texts).toEqual(["", "{ n: 11 }", "rows 79\n", "4673"]);
});

test.each([
  [
    "a type error",
    "const ok = 1;\nconst n: string = count;",
    "TypeError: Type 'number' is not assignable to type 'string'.\nCell 3, line 2:",
  ],
  ["a syntax error", "1;\nconst = 3", "SyntaxError: Variable declaration expected.\nCell 3, line 2:"],
  [
    "a throw below a class",
    "class A {\n  constructor(private x: number) {}\n}\n\nthrow new Error('boom')",
    "Error: boom\nCell 3, line 5:",
  ],
  ["a library error", "\nawait readTable('nothing.csv')", "Cell 3, line 2:"],
])("%s gives its cell, line and message, and a non-zero exit", (_, source, message) => {
  const { status, stderr } = runCells([
    { cell_type: "markdown", source: "# Title" },
    "const count = 1",
    source,
    "console.log('later')",
  ]);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain("dist/");
  expect(status).toBe(1);
});

test("the pipeline's report draws its charts in Chromium with no outside request", async (context) => {
  const { page, outside, problems } = await openPage(context);
  const report = `${scratchFolder()}/report.html`;
  expect(survlab(["run", packageFile("notebooks/01-pipeline.ipynb"), "--out", report]).status).toBe(0);
  await page.goto(`file://${report}`);
  await page.waitForFunction("!document.querySelector('figure.chart:not(.drawn)')");
  expect(await page.locator("figure.drawn .live svg.marks").count()).toBeGreaterThanOrEqual(5);
  expect([outside, problems]).toEqual([[], []]);
});
