import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { parsePercentFormat } from "../../kernel/report/percent-format.ts";
import { notebookText, runCells, textOf } from "../support/notebooks.ts";
import { CLI, openPage, scratchFolder, survlab } from "../support/programs.ts";

const markdown = (source) => ({ cell_type: "markdown", source });
const tagged = (tag, source) => ({ source, metadata: { tags: [tag] } });

test("a failing cell gives its number, line and message, a non-zero exit, and the outputs so far", () => {
  const { status, stderr, texts } = runCells([
    markdown("# Title"),
    "console.log('before')",
    "1;\nconst n: string = 1;",
    "console.log('later')",
  ]);
  expect(stderr).toContain("TypeError: Type 'number' is not assignable to type 'string'.\nCell 3, line 2:");
  expect([status, texts[1], texts[3]]).toEqual([1, "before\n", ""]);
});

test("--allow-errors goes on past errors, timeouts and failed magics, and keeps the variables", () => {
  const cells = ["const kept = 1", "const = 3", "await 0;\nwhile (true) {}", "!exit 1", "kept"];
  const { status, notebook, texts } = runCells(cells, { args: ["--allow-errors", "--timeout", "2"] });
  expect(notebook.cells.map(({ outputs }) => outputs[0]?.ename)).toEqual([
    undefined,
    "SyntaxError",
    "Timeout",
    "SurvlabError",
    undefined,
  ]);
  expect([status, texts[4]]).toEqual([0, "1"]);
});

test("a cell that can never finish is a failure, and one tagged raises-exception is not", () => {
  const { status, stderr } = runCells([
    tagged("raises-exception", "throw new Error('expected')"),
    "await new Promise(() => {})",
  ]);
  expect([status, stderr.split("\n")[0]]).toEqual([
    1,
    "Stalled: The cell awaits a promise that nothing will ever settle.",
  ]);
});

test("a failed or killed run leaves the input notebook as it was", async () => {
  const cwd = scratchFolder();
  const inPlace = ["run", "in.ipynb", "--out", "./in.ipynb"];
  const failing = notebookText(["throw new Error('no')"]);
  writeFileSync(`${cwd}/in.ipynb`, failing);
  expect([survlab(inPlace, { cwd }).status, readFileSync(`${cwd}/in.ipynb`, "utf8")]).toEqual([1, failing]);

  const endless = notebookText(["require('node:fs').writeFileSync('started', ''); while (true) {}"]);
  writeFileSync(`${cwd}/in.ipynb`, endless);
  const child = spawn(process.execPath, [CLI, ...inPlace], { cwd });
  while (!existsSync(`${cwd}/started`) && child.exitCode === null) await sleep(50);
  child.kill("SIGINT");
  expect([await once(child, "exit"), readFileSync(`${cwd}/in.ipynb`, "utf8")]).toEqual([
    [null, "SIGINT"],
    endless,
  ]);
});

test("--param overrides defaults by their types, as data", () => {
  const cells = [tagged("parameters", "const seed = 1, site = 'a', sizes = [1]"), "[seed + 1, site, sizes]"];
  const { texts } = runCells(cells, {
    args: ["--param", "seed=41", "--param", 'site=007"; throw 1 //', "--param", "sizes=[2,3]"],
  });
  expect(texts.at(-1)).toBe(`[ 42, '007"; throw 1 //', [ 2, 3 ] ]`);
  expect(runCells(cells, { args: ["--param", "seeds=2"] }).stderr).toContain(
    'no parameter "seeds". Did you mean "seed"?',
  );
  expect(runCells(cells, { args: ["--param", "seed=x"] }).stderr).toContain("must be a number");
});

test("percent format: cells, tags, and magics in comments", () => {
  const text =
    '\r\nconst a = 1;\r\n// %% [markdown]\r\n// # Title\r\n//\r\n// Text\r\n\r\n// %% Inputs tags=["parameters", "hide-input"]\r\n// %pwd\r\n// 5% of it\r\n// %%\r\n// %%bash\r\n// ls\r\n';
  expect(
    parsePercentFormat(text).cells.map(({ cell_type, source, metadata }) => [
      cell_type,
      source,
      metadata.tags,
    ]),
  ).toEqual([
    ["code", "const a = 1;", undefined],
    ["markdown", "# Title\n\nText", undefined],
    ["code", "%pwd\n// 5% of it", ["parameters", "hide-input"]],
    ["code", "%%bash\nls", undefined],
  ]);
});

test("stored outputs are those that a front end would show", () => {
  const { notebook } = runCells([
    "console.log('gone'); clearOutput({ wait: true }); console.log('a'); console.log('b');\nconst shown = display('first'), report = progressBar('Work');\nfor (const done of [1, 2]) report({ done, total: 2 });",
    "shown.update('second')",
  ]);
  expect(notebook.cells.map(textOf)).toEqual(["a\nb\n\n'second'\nWork: 2 of 2", ""]);
});

test("a report is the same on every run, hides what it is told to, and keeps hostile names as text", async (context) => {
  const cwd = scratchFolder();
  const name = "</script><img src=x onerror=alert(1)>";
  const csv = `${name},time,event\n${Array.from({ length: 30 }, (_, i) => `${(i * 7) % 11},${i + 1},${i % 3 ? 1 : 0}`).join("\n")}`;
  writeFileSync(`${cwd}/data.csv`, csv);
  writeFileSync(`${cwd}/logo.png`, readFileSync(packageFile("kernel/assets/logo-32x32.png")));
  writeFileSync(
    `${cwd}/study.ts`,
    [
      "// %% [markdown]\n// # A study\n// ## Methods\n// The hazard is $h_0(t) e^{x\\beta}$. ![logo](logo.png)",
      '// %%\nconst data = await readTable("data.csv");\ndata',
      '// %% tags=["remove-input"]\nconst secretCode = 1; fitModel(data.select(0), data, { method: "cox" })',
      '// %% tags=["remove_output"]\n"secret" + "Output"',
    ].join("\n"),
  );
  for (const args of [["--out", "a.html"], [], ["--hide-code", "--out", "bare.html"]])
    expect(survlab(["run", "study.ts", ...args], { cwd }).stderr).toBe("");
  const [first, second, bare] = ["a", "study", "bare"].map((file) =>
    readFileSync(`${cwd}/${file}.html`, "utf8"),
  );
  expect(first === second).toBe(true);
  expect([
    /secretCode|secretOutput/.test(first),
    first.includes('<span class="hljs-keyword">await'),
    bare.includes('<pre class="code">'),
  ]).toEqual([false, true, false]);

  const { page, outside, problems } = await openPage(context);
  await page.goto(`file://${cwd}/a.html`);
  await page.waitForSelector("figure.drawn");
  expect(await page.locator("nav a").allTextContents()).toEqual(["A study", "Methods"]);
  expect(await page.locator("th").first().textContent()).toBe(name);
  expect(await page.locator(".live svg.marks").textContent()).toContain(name.slice(0, 30));
  expect(await page.evaluate("[...document.images].map((image) => image.naturalWidth)")).toEqual([32]);
  expect(await page.locator(".katex").count()).toBe(1);
  expect(await page.locator("footer").textContent()).toContain(
    `data.csv${createHash("sha256").update(csv).digest("hex")}`,
  );
  await page.emulateMedia({ media: "print" });
  expect([await page.isVisible(".static svg"), await page.isVisible("nav")]).toEqual([true, false]);
  expect([outside, problems]).toEqual([[], []]);
});

test("the pipeline's report draws its charts in Chromium with no outside request", async (context) => {
  const { page, outside, problems } = await openPage(context);
  const report = `${scratchFolder()}/report.html`;
  expect(survlab(["run", packageFile("notebooks/01-pipeline.ipynb"), "--out", report]).stderr).toBe("");
  await page.goto(`file://${report}`);
  await page.waitForFunction("!document.querySelector('figure.chart:not(.drawn)')");
  expect(await page.locator("figure.drawn .live svg.marks").count()).toBeGreaterThanOrEqual(5);
  expect([outside, problems]).toEqual([[], []]);
});
