import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { Markdown } from "../../kernel/report/markdown.ts";
import { parsePercentFormat } from "../../kernel/report/percent-format.ts";
import { notebookText, runCells, textOf } from "../support/notebooks.ts";
import { CLI, scratchFolder } from "../support/programs.ts";

test("a run shows progress, and on SIGTERM leaves a loop and writes what has finished", async () => {
  const cwd = scratchFolder();
  const loop = 'require("node:fs").writeFileSync("looping", ""); while (true) {}';
  writeFileSync(`${cwd}/in.ipynb`, notebookText(["6 * 7", loop, "1"]));
  const child = spawn(process.execPath, [CLI, "run", "in.ipynb", "-o", "out.ipynb", "--allow-errors"], {
    cwd,
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  let said = "";
  child.stdout.on("data", (text) => (said += text));
  await expect
    .poll(() => existsSync(`${cwd}/looping`) && said, { timeout: 60_000 })
    .toBe("Cell 1 of 3\nCell 2 of 3\n");
  child.kill("SIGTERM");
  expect(await once(child, "exit")).toEqual([143, null]);
  const { cells } = JSON.parse(readFileSync(`${cwd}/out.ipynb`, "utf8"));
  expect(cells.map(textOf)).toEqual(["42", expect.stringContaining("SIGTERM"), ""]);
});

test("a full heap ends only its cell; outputs hold no password; JSON shows in a report", () => {
  const cells = [
    "const kept = 7",
    "{ const all = []; while (true) all.push(Array.from({ length: 1e4 }, Math.random)); }",
    "kept",
    'console.log("redis://:hunter" + "2@host:1"); display.raw({ "application/json": { answer: 6 * 7 } })',
  ];
  const { texts, folder } = runCells(cells, {
    args: ["--memory", "0.5", "--allow-errors", "-o", "out.html"],
  });
  expect(texts[1]).toContain("the heap of 0.5 GiB is nearly full");
  expect(texts[2]).toBe("7");
  expect(texts[3]).toContain("redis://:***@host:1");
  const html = readFileSync(`${folder}/out.html`, "utf8");
  expect(html).not.toContain("hunter2");
  expect(html).toContain("answer&quot;: 42");
});

test("Markdown is read as Jupyter reads it", () => {
  const folder = scratchFolder();
  writeFileSync(`${folder}/p.png`, "png");
  const markdown = new Markdown(folder);
  const text = String.raw`<img src='p.png'> <img src=p.png> [jump](#Second-Part) \\(x^2\\) \\[y\\] https://example.org model.py`;
  const html = markdown.withHeadingLinks(markdown.render(text) + markdown.render("## Second Part"));
  expect(html.match(/src="data:image\/png;base64,cG5n"/g)).toHaveLength(2);
  expect(html.match(/class="katex"/g)).toHaveLength(2);
  expect(html.match(/href="[^"]*"/g)).toEqual(['href="#second-part"', 'href="https://example.org"']);
});

test("a Jupytext cell in another language becomes its magic", () => {
  const { cells } = parsePercentFormat(
    '// %% language="bash"\n// echo hi\n\n// %%\n// %%cache\n// a note\n1',
  );
  expect(cells.map(({ source }) => source)).toEqual(["%%bash\necho hi", "%%cache\n// a note\n1"]);
});
