// The kernel as Jupyter's own tools see it. Servers listen on this machine only.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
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

/** Serves these cells as live.ipynb until the test ends, and gives the server's address. */
async function serve({ python, env, home }, module, app, moreFlags, sources) {
  const cells = sources.map((source) => ({ cell_type: "code", source, metadata: {} }));
  writeFileSync(`${home}/live.ipynb`, serializeNotebook({ cells, metadata: {}, nbformat_minor: 5 }));
  const [port] = await freePorts(1);
  const flags = [
    "--no-browser",
    `--${app}.ip=127.0.0.1`,
    `--${app}.port=${port}`,
    `--${app}.token=test`,
    ...(process.getuid?.() === 0 ? ["--allow-root"] : []),
  ];
  const server = spawn(python, ["-m", module, ...flags, ...moreFlags], { cwd: home, env });
  onTestFinished(() => (server.kill() ? once(server, "exit") : undefined));
  let log = "";
  await new Promise((resolve, reject) => {
    server.stderr.on("data", (text) => (log += text).includes("is running at") && resolve());
    server.on("exit", () => reject(new Error(log)));
  });
  return `http://127.0.0.1:${port}`;
}

test("a browser runs a cell in a live notebook, and sees its chart", async (context) => {
  const jupyter = jupyterWith(context, "notebook.notebookapp");
  const { page } = await openPage(context);
  const address = await serve(jupyter, "notebook", "NotebookApp", [], [CHART]);
  await page.goto(`${address}/notebooks/live.ipynb?token=test`);
  await page.waitForFunction("globalThis.Jupyter?.notebook?.kernel?.info_reply?.status === 'ok'");
  await page.locator(".code_cell .CodeMirror").click();
  await page.keyboard.press("Shift+Enter");
  const chart = page.locator(".output_png img").first();
  await chart.waitFor({ timeout: 60_000 });
  await expect.poll(async () => (await chart.boundingBox()).width).toBeGreaterThan(400);
});

const SLIDER = `%%vegalite lung
width: 400
height: 80
params: [{ name: cut, value: 75, bind: { input: range, min: 40, max: 80, step: 1 } }]
transform: [{ filter: "datum.age > cut" }]
mark: point
encoding: { x: { field: time, type: quantitative }, y: { field: ph.ecog, type: ordinal } }
usermeta: { embedOptions: { renderer: svg } }`;

test("in JupyterLab, a table sorts, pages and searches, and a slider moves its chart", async (context) => {
  const built = existsSync(packageFile("test/kernel/lab/node_modules/@jupyterlab/application"));
  need(context, built, "JupyterLab (npm ci --prefix test/kernel/lab)");
  const jupyter = jupyterWith(context, "jupyterlab_server");
  const { buildLab } = await import("./lab/build.js");
  const cells = [
    "const lung = await datasets.lung();\nlung",
    SLIDER,
    'display(plot(kaplanMeier(lung, "Surv(time, status == 2) ~ sex")));\nconsole.log("after the chart");',
  ];
  const [address, { page, outside }] = await Promise.all([
    buildLab(`${jupyter.home}/lab`).then((flags) =>
      serve(jupyter, "jupyterlab_server", "ServerApp", flags, cells),
    ),
    openPage(context, { viewport: { width: 1200, height: 1600 } }),
  ]);
  page.setDefaultTimeout(60_000);
  const command = (name, args) =>
    page.evaluate(([name, args]) => globalThis.lab.commands.execute(name, args).then(() => {}), [name, args]);
  await page.goto(`${address}/lab?token=test`);
  await page.waitForFunction("globalThis.lab");
  await command("docmanager:open", { path: "live.ipynb" });
  await page.waitForFunction("lab.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'");
  await command("notebook:run-all-cells");
  const [table, slider, curves] = cells.map((_, k) => page.locator(".jp-Cell-outputArea").nth(k));

  const firstTime = () => table.locator("tbody td").nth(1).textContent();
  await table.locator("th", { hasText: "time" }).click();
  expect(await firstTime()).toBe("5");
  await table.getByText("Next").click();
  expect(await table.getByRole("status").textContent()).toBe("Rows 11 to 20 of 228");
  await table.getByPlaceholder("Search").pressSequentially("1022");
  expect(await firstTime()).toBe("1022");
  await table.getByPlaceholder("Search").fill("");

  // In R, sum(lung$age > 75) is 11 and sum(lung$age > 70) is 46.
  const points = () => slider.locator(".role-mark path").count();
  await slider.locator("input[type=range]").waitFor();
  await expect.poll(points, { timeout: 30_000 }).toBe(11);
  await slider.locator("input[type=range]").fill("70");
  await expect.poll(points, { timeout: 30_000 }).toBe(46);

  await curves.locator(".marks").waitFor();
  expect(await curves.locator(".jp-OutputArea-output").last().textContent()).toBe("after the chart\n");
  expect(outside).toEqual([]);
  if (!process.env.PICTURES) return;
  for (const theme of ["Light", "Dark"]) {
    await command("apputils:change-theme", { theme: `JupyterLab ${theme}` });
    await page.waitForSelector(`body[data-jp-theme-name="JupyterLab ${theme}"]`, { state: "attached" });
    await page.locator("#jupyterlab-splash").waitFor({ state: "detached" });
    await page.screenshot({ path: `${process.env.PICTURES}/jupyterlab-${theme.toLowerCase()}.png` });
  }
}, 300_000);
