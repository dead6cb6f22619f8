// The kernel as Jupyter's own tools see it. Servers listen on this machine only.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect, onTestFinished, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { serializeNotebook } from "../../kernel/report/notebook.ts";
import { jupyterWith } from "../support/jupyter.ts";
import { freePorts } from "../support/kernel-client.js";
import { runCells } from "../support/notebooks.ts";
import { need, openPage } from "../support/programs.ts";

const CHART =
  "const { rna, outcome } = await datasets.acc();\nplotKaplanMeier(riskGroups(fitModel(rna, outcome, { method: 'coxEN' })))";

test("every applicable check of jupyter_kernel_test passes", (context) => {
  const { python, env } = jupyterWith(context, "jupyter_kernel_test");
  const { stderr } = spawnSync(python, [packageFile("test/kernel/conformance.py")], {
    env,
    encoding: "utf8",
  });
  expect(stderr).toMatch(/test_pager .* skipped[^]*\nOK \(skipped=1\)\n/);
});

test("nbformat validates what survlab run writes", (context) => {
  const { python } = jupyterWith(context, "nbformat");
  const cells = [
    { cell_type: "markdown", source: "# A" },
    CHART,
    "console.log(1); display(2); rna",
    "",
    "throw new Error('x')",
  ];
  const { folder } = runCells(cells, { args: ["--allow-errors"] });
  const script =
    "import json, pathlib, nbformat, warnings; warnings.simplefilter('error'); nbformat.validate(json.loads(pathlib.Path('out.ipynb').read_text()))";
  expect(spawnSync(python, ["-c", script], { cwd: folder, encoding: "utf8" })).toMatchObject({
    status: 0,
    stderr: "",
  });
});

test("a browser runs a cell in a live notebook, and sees its chart", async (context) => {
  const { python, env, home } = jupyterWith(context, "notebook.notebookapp");
  const { page } = await openPage(context);
  writeFileSync(
    `${home}/live.ipynb`,
    serializeNotebook({
      cells: [{ cell_type: "code", source: CHART, metadata: {} }],
      metadata: {},
      nbformat_minor: 5,
    }),
  );
  const [port] = await freePorts(1);
  const flags = [
    "--no-browser",
    "--ip=127.0.0.1",
    `--port=${port}`,
    "--NotebookApp.token=test",
    ...(process.getuid?.() === 0 ? ["--allow-root"] : []),
  ];
  const server = spawn(python, ["-m", "notebook", ...flags], { cwd: home, env });
  onTestFinished(() => (server.kill() ? once(server, "exit") : undefined));
  await new Promise((resolve) =>
    server.stderr.on("data", (text) => String(text).includes("is running at") && resolve()),
  );

  await page.goto(`http://127.0.0.1:${port}/notebooks/live.ipynb?token=test`);
  await page.waitForFunction("globalThis.Jupyter?.notebook?.kernel?.info_reply?.status === 'ok'");
  await page.locator(".code_cell .CodeMirror").click();
  await page.keyboard.press("Shift+Enter");
  const chart = page.locator(".output_svg img, .output_svg svg").first();
  await chart.waitFor({ timeout: 60_000 });
  await expect.poll(async () => (await chart.boundingBox()).width).toBeGreaterThan(400);
});

test("JupyterLab's own Vega renderer draws our bundle", async (context) => {
  const lab = packageFile("test/kernel/lab");
  need(context, existsSync(`${lab}/node_modules`), "JupyterLab's renderer (npm ci --prefix test/kernel/lab)");
  const { page, outside, problems } = await openPage(context);
  const { buildSync } = createRequire(`${lab}/`)("esbuild");
  const [script] = buildSync({
    entryPoints: [`${lab}/renderer.js`],
    bundle: true,
    write: false,
    format: "iife",
  }).outputFiles;
  await page.addScriptTag({ content: script.text });
  await page.evaluate(
    (data) => globalThis.drawBundle(data),
    runCells([CHART]).notebook.cells[0].outputs[0].data,
  );
  expect(await page.locator("svg.marks .mark-line path").count()).toBe(2);
  expect(await page.locator("svg.marks").textContent()).toContain("Number at risk");
  expect([outside, problems]).toEqual([[], []]);
});
