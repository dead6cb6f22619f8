// What cells show: tables, charts, images and streams.
import { writeFileSync } from "node:fs";
import * as aq from "arquero";
import { expect, onTestFinished, test, vi } from "vitest";
import { Chart, VEGA_LITE_MIME } from "../../lib/charts/chart.ts";
import { usedFields } from "../../lib/charts/used-fields.ts";
import { bundlesOf, tableBundle } from "../../lib/display/bundles.ts";
import { formatTable } from "../../lib/frame/preview.ts";
import { Screen } from "../../kernel/execution/screen.ts";
import { runCells } from "../support/notebooks.ts";
import { openPage, scratchFolder } from "../support/programs.ts";

const patients = aq.table({ id: ["P1", "P2"], name: ["Ann", "Bo"], age: [61, 72], stage: [1, 2] });
const bars = {
  width: 300,
  params: [{ name: "k", value: 1 }],
  mark: "bar",
  encoding: { x: { field: "stage" }, y: { aggregate: "count" } },
};
const stages = [{ stage: 1 }, { stage: 2 }];
const shownSpec = async (spec) => (await bundlesOf(new Chart(spec)))[0][VEGA_LITE_MIME];

test("a chart holds only the columns that it draws, wherever its data comes from", async () => {
  const url = `${scratchFolder()}/patients.json`;
  writeFileSync(url, JSON.stringify(patients.objects()));
  const csv = { values: patients.toCSV(), format: { type: "csv", parse: { stage: "number" } } };
  for (const data of [patients, { values: patients }, { values: patients.objects() }, { url }])
    expect((await shownSpec({ ...bars, data })).data).toEqual({ values: stages });
  expect((await shownSpec({ ...bars, data: csv })).data.values).toEqual([{ stage: "1" }, { stage: "2" }]);
  const named = await shownSpec({ layer: [{ ...bars, data: { name: "a" } }], datasets: { a: patients } });
  expect(named.datasets.a).toEqual(stages);
  await expect(shownSpec({ ...bars, data: { url: `${url}.csv` } })).rejects.toThrow("cannot be read");
});

test.each([
  [{ transform: [{ filter: "datum.a > 1 && datum['b c'] < cut && 'datum.z'" }] }, ["a", "b c"]],
  [{ transform: [{ calculate: 'datum["ph.ecog"] + datum.oldest.a', as: "z" }] }, ["a", "oldest", "ph.ecog"]],
  [{ transform: [{ fold: ["a", "b"] }, { pivot: "c", value: "d", groupby: ["e"] }] }, [..."abcde"]],
  [{ transform: [{ lookup: "a", from: { data: {}, key: "b", fields: ["c"] } }] }, [..."abc"]],
  [
    {
      transform: [
        { regression: "a", on: "b" },
        { window: [], sort: [{ field: "c" }] },
      ],
    },
    [..."abc"],
  ],
  [{ encoding: { tooltip: [{ field: "a", title: "z" }], y: { sort: { field: "b" } } } }, [..."ab"]],
  [{ encoding: { opacity: { condition: { test: "datum.a", value: "z" } } } }, ["a"]],
  [{ params: [{ name: "z", select: { type: "point", fields: ["a"] }, value: [{ b: 1 }] }] }, [..."ab"]],
  [{ repeat: { row: ["a"], column: ["b"] }, mark: { size: { expr: "datum.c" } } }, [..."abc"]],
  [{ params: [{ name: "z", value: "a", bind: { options: ["a", "b"] } }], filter: "datum[z]" }, [..."ab"]],
  [{ transform: [{ calculate: "datum['t' + k]" }] }, undefined],
  [{ mark: { tooltip: { content: "data" } } }, undefined],
])("the fields of %j", (spec, fields) => {
  const used = usedFields(spec);
  expect(used && [...used].sort()).toEqual(fields);
});

test("Vega's warnings are printed", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  await new Chart({ data: patients, mark: "point", encoding: { colour: { field: "age" } } }).toSVG();
  expect(warn.mock.calls.join()).toContain("colour");
});

test("a chart keeps its place while later output goes on, and outputs can be diverted", async () => {
  const screen = new Screen(() => expect.unreachable());
  const shown = [];
  const diverted = [];
  screen.beginCell((output) => shown.push(output));
  screen.display(new Chart({ ...bars, data: patients }));
  screen.push({ output_type: "stream", name: "stdout", text: "next" });
  expect(shown.map(({ data, text }) => text ?? Object.keys(data)[0])).toEqual([VEGA_LITE_MIME, "next"]);
  const restore = screen.divert((output) => diverted.push(output));
  const handle = screen.display(new Chart({ ...bars, data: patients }));
  handle.update("newer");
  await screen.drained();
  restore();
  screen.display(1);
  expect(diverted.map(({ data }) => data["text/plain"])).toEqual(["Chart", "'newer'"]);
  expect(shown.slice(2)).toMatchObject([
    { output_type: "update_display_data", transient: shown[0].transient, data: { "image/png": /^iVBOR/ } },
    { data: { "text/plain": "1" } },
  ]);
});

test.each([
  [[14.5, 1.1, 0.8, 1, null], "14.5 1.1 0.8 1.0 NA"],
  [[100000.5, 2], "100000.5 2.0"],
  [[0.017045, -0.513219], "0.0170 -0.5132"],
  [[0.002181, 0.5, 1e-9], "0.00218 0.50000 1.00e-9"],
  [[1.00001, 2], "1.000 2.000"],
  [["NA", null], '"NA" NA'],
])("the column %j shows as %s", (x, text) => {
  expect(formatTable(aq.table({ x })).trim().split(/\s+/).slice(1).join(" ")).toBe(text);
});

test("a table's output is bounded, unless it is asked for whole", () => {
  const long = aq.table({ n: Array.from({ length: 5000 }, (_, i) => i) });
  const wordy = aq.table(
    Object.fromEntries([..."abcdefghij"].map((name) => [name, Array(5000).fill("x".repeat(99))])),
  );
  expect(tableBundle(long)["text/html"]).toContain("only the first 1,000 rows are here to sort and search");
  expect(tableBundle(wordy)["text/html"].length).toBeLessThan(250_000);
  expect(tableBundle(long, { whole: true })["text/html"].match(/<td/g)).toHaveLength(5000);
});

test("a table sorts, pages and searches, and its names and values stay text", async (context) => {
  const { page, problems } = await openPage(context);
  const hostile = "</script><!--<img src=x>";
  const n = Array.from({ length: 45 }, (_, i) => (i === 0 ? null : i));
  await page.setContent(tableBundle(aq.table({ n, [hostile]: n.map((i) => hostile + i) }))["text/html"]);
  const firstRow = () => page.locator("tbody tr").first().locator("td").allTextContents();
  await page.getByText("Next").click();
  expect(await firstRow()).toEqual(["10", `${hostile}10`]);
  for (const first of ["1", "44", "NA"]) {
    await page.locator("th").first().click();
    expect((await firstRow())[0]).toBe(first);
  }
  await page.getByText("All rows").click();
  expect(await page.locator("tbody tr").count()).toBe(45);
  await page.getByPlaceholder("Search").fill("X>4");
  expect(await page.getByRole("status").textContent()).toBe("Rows 1 to 6 of 6");
  expect([await page.locator("img").count(), problems]).toEqual([0, []]);
});

test("cells show tables, images, causes, children and timers where they belong", () => {
  const child = `process.execPath, ["-p", "'from a child'"], { stdio: "inherit" }`;
  const cells = {
    logged: `const t = aq.table({ a: [1, 2] });
      const chart = new Chart({ data: t, mark: "point", encoding: { x: { field: "a" } } });
      console.log("before", [t.groupby("a"), chart], { x: { t } }, new Map([["t", t]]))`,
    images: `const png = await chart.toPNG();
      display.raw({ "image/png": png }); display.image(png); display.svg("<svg></svg>")`,
    cause: `throw new Error("outer", { cause: new AggregateError([new RangeError("inner")], "several") })`,
    children: `import { execFileSync, spawn } from "node:child_process";
      execFileSync(${child});
      const code = await new Promise((resolve) => spawn(${child}).on("close", resolve));`,
    timer: `let waiting; const timer = setInterval(() => { if (waiting) { console.log("late"); clearInterval(timer); waiting(); } }, 1);`,
    later: `await new Promise((resolve) => { waiting = resolve; }); console.log("mine")`,
    lines: "for (let i = 1; i <= 50000; i++) console.log(i)",
    long: "console.log('x'.repeat(2e7))",
  };
  const { notebook, texts } = runCells(Object.values(cells), { args: ["--allow-errors"] });
  const text = Object.fromEntries(Object.keys(cells).map((name, k) => [name, texts[k]]));
  const [logged, images] = notebook.cells.map(({ outputs }) => outputs);
  expect(text.logged).toMatch(
    /^before\n[^]*in 2 groups by a\nChart\n[^]*t: Table\(2 rows[^]*'t' => Table\(2 rows/,
  );
  expect(Object.keys(logged[2].data)).toEqual([VEGA_LITE_MIME, "image/png", "text/plain"]);
  expect(logged[2].metadata["image/png"].width).toBeGreaterThan(20);
  expect(images.map(({ data }) => (data["image/png"] ?? data["image/svg+xml"]).slice(0, 5))).toEqual([
    "iVBOR",
    "iVBOR",
    "<svg ",
  ]);
  expect(text.cause).toContain("Caused by AggregateError: several\n  Caused by RangeError: inner");
  expect(text.children).toBe("from a child\nfrom a child\n");
  expect([text.timer, text.later]).toEqual(["late\n", "mine\n"]);
  expect(text.lines).toMatch(
    /\n10000\n\n\[A cell shows up to .*\n\[[\d,]+ characters are left out.\]\n[^]*\n50000\n$/,
  );
  expect(text.long.length).toBeLessThan(1_010_000);
});
