import { mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkPath } from "../../lib/base/files.ts";
import * as library from "../../lib/index.ts";
import { sharedKernel } from "../support/kernel.ts";

const { kernel, run, fail } = await sharedKernel();

const TABLE = `const t = aq.table({ age: [50, 60, 70], "ph.ecog": [0, 1, 2], sex: ["f", "m", "f"] })`;
const COHORT = `const lung = (await datasets.lung()).derive({ event: (d) => d.status - 1 });
const X = lung.select("age", "sex"), Y = lung.select("time", "event");`;

describe("everyday code runs", () => {
  test.each([
    [["t.objects().map((d) => d.age)"], "[ 50, 60, 70 ]"],
    [["let sum = t.object(0).age; for (const row of t) sum += row.age;\nsum"], "230"],
    [["t.array('age').map((a) => +(a == 60)).reduce((a, b) => a + b, 0)"], "1"],
    [["t.array('age', Float64Array).subarray(1)[0] + [...t.values('age')][0]"], "110"],
    [["t.groupby('sex').objects({ grouped: true }).get('f').length"], "2"],
    [["t.params({ cut: 55 }).filter((d, $) => d.age > $.cut).numRows()"], "2"],
    [["t.objects().reduce((sum: number, d) => sum + (d.age > 55), 0)"], "2"],
    [["const cut = 60", "switch (cut) { case 70: }\ncut === 70"], "false"],
    [["const side = (s: 'a' | 'b') => s, given = { s: 'a' }", "side(given.s)"], "'a'"],
    [["t = t.slice(1)", "t.numRows()"], "2"],
    [["const t = t.slice(1)", "let t = { t }.t.slice(1)", "t.numRows()"], "1"],
    [["%%csv u\nx\n1\n2", "u = u.slice(1)", "const u = u.concat(u)", "u.numRows()"], "2"],
    [["const res = {}; res.a = 1", "res.a"], "1"],
    [["(await new Response('{\"a\":[1]}').json()).a[0]"], "1"],
    [["function f() { return later + 1 }", "const later = 2", "f()"], "3"],
    [["typeof WebAssembly.validate"], "'function'"],
  ])("%j", async (cells, shown) => {
    expect(await run(TABLE, ...cells)).toBe(shown);
  });

  test("a method or options held in variables", async () => {
    const loop = `["cox", "coxEN"].map((method) => fitModel(X, Y, { method }).coefficients.numRows() > 0)`;
    expect(await run(COHORT, loop)).toBe("[ true, true ]");
    expect(
      await run(`const options = { method: "coxnet" }`, "fitModel(X, Y, options).path.numRows() > 1"),
    ).toBe("true");
  });

  test("the types take any plain callback in a verb", async () => {
    const verbs = `const name = "age", old = (d: { age: number }) => d.age > 55;
      function verbs() {
        t.filter(old).filter(({ sex }) => sex.includes("f")).filter((d) => d[name] > op.mean(d[name]));
        t.derive({ a: (d) => d.sex?.toUpperCase(), b: (d) => op.row_number() + op.lag(d.age) - op.count(), old });
        t.groupby({ old }).rollup({ m: (d) => op.sum(d.age) / op.count(), n: op.count() }).orderby(({ m }) => -m);
        t.join(t, (a, b) => a.sex.startsWith(b.sex)).semijoin(t, ({ age }, b) => age === b[name]);
      }`;
    expect(await run(TABLE, verbs)).toBe("");
  });

  test("the types match the running Node", async () => {
    const cell = "Object.groupBy([1, 2], (x) => x % 2)[1]";
    if ("groupBy" in Object) expect(await run(cell)).toBe("[ 1 ]");
    else expect(await fail(cell)).toContain("It needs a newer Node");
  });

  test("a path may start with ~", () => {
    expect(checkPath("readTable", "~/x.csv")).toBe(`${homedir()}/x.csv`);
    expect(checkPath("readTable", "~x.csv")).toBe("~x.csv");
  });
});

describe("mistakes are still caught", () => {
  test.each([
    [["const t = t.slice(1)", "t.nothing"], "Property 'nothing' does not exist on type 'ColumnTable'"],
    [["const t = t.nothing"], `    const t = t.nothing\n${" ".repeat(16)}^`],
    [["const k = 1; k = 2"], "it is a constant"],
    [["const fresh = fresh + 1"], "used before its declaration"],
    [["const cut = 60", "cut === 'a'"], "no overlap"],
    [["const f = () => never1", "f()"], "ReferenceError: Cannot access 'never1'"],
    [["[1].map((x) => x + never2)"], "Cannot find name 'never2'"],
    [["describeTable(t, {}, 1, 2)"], "Expected"],
    [["const text: string = 1"], "%typecheck warn"],
    [["import { x } from '@some/package/part'"], "%npm install @some/package."],
    [["%typecheck off", "await import('absent-package')"], "%npm install absent-package."],
    [["survfit(t)"], "kaplanMeier(table, formula"],
    [["cox.zph(t)"], "proportionalHazards"],
    [["nomogram(t)"], "plotNomogram"],
    [["rfsrc(t)"], "none: "],
    [["%typecheck off", "ggsurvplot(t)"], "plotKaplanMeier"],
  ])("%j", async (cells, message) => {
    await run(TABLE, ...cells.slice(0, -1));
    expect(await fail(cells.at(-1))).toContain(message);
  });

  test.each([
    [`fitModel(X, Y, { method: "coxEN", "x.scale": true })`, `For R's x.scale, use "scale"`],
    [`coxph(lung, "Surv(time, event) ~ age", { ties: "average" })`, `ties must be one of "efron", "breslow"`],
    [`riskGroups(fitModel(X, Y, { method: "cox" }), { cut: "halves" })`, "cut must be"],
    [`plotForest(await tuneModel(X, Y, { method: "coxEN", folds: 2, runs: 1, workers: 1 }))`, ".model"],
    [`fitModel(X, Y)`, "needs a method"],
  ])("the library explains %s", async (cell, message) => {
    await run(COHORT);
    const [first] = (await fail(cell)).split("\n");
    expect(first).toMatch(/^SurvlabError/);
    expect(first).toContain(message);
  });
});

const at = (type, marked) =>
  kernel.request(type, { code: marked.replace("‸", ""), cursor_pos: marked.indexOf("‸") });

describe("help", () => {
  test.each([
    [
      "coxph?",
      /ties\?: "efron" \| "breslow" \| "exact"\n +How tied .*\n.* Default "efron"[^]*The result:[^]*baselineHazard\(/,
    ],
    ["fitModel?", /method: .*"coxEN"[^]*Options, for "coxSW":[^]*enterP/],
    ["tuneModel?", /folds\?[^]*The result[^]*best/],
    ["%help KaplanMeierChartOptions", /timeStep\?/],
    ["%help", /Fit and save models:\n[^:]*coxph[^]*Draw:\n[^:]*plotForest/],
  ])("%s", async (cell, shown) => {
    expect(await run(cell)).toMatch(shown);
  });

  test("every option of every function has a description", async () => {
    for (const name of Object.keys(library)) {
      const { data } = await at("inspect_request", `${name}‸`);
      const [options] = data["text/markdown"].split(/^\*\*(?:The result|Members)/m);
      expect(options, name).not.toMatch(/^- `.*` $/m);
      if (/^function .*options\??:/.test(data["text/plain"])) expect(options, name).toContain("**Options");
    }
  });

  test.each(["fitModel", "tuneModel"])(
    "in a call of %s, it lists the options of the method alone",
    async (name) => {
      const { data } = await at("inspect_request", `${name}(X, Y, { method: "coxSW", ‸ })`);
      expect(data["text/markdown"]).toContain("- `enterP?: number`");
      expect(data["text/markdown"]).not.toContain("lambdaCount");
    },
  );
});

test.each([
  [`import { readFileS‸ } from "node:fs"`, `import { readFileSync } from "node:fs"`, "function"],
  [`import("node:zl‸`, `import("node:zlib`, "module"],
  [`require("left‸`, `require("left-pad`, "module"],
  [`import x from "./co‸"`, `import x from "./cohort.csv"`, "module"],
  [`readTable("co‸`, `readTable("cohort.csv`, "path"],
  [`t.filter((d) => d.ph‸`, `t.filter((d) => d["ph.ecog"]`, "property"],
  [`t.filter((d) => d.ph.e‸`, `t.filter((d) => d["ph.ecog"]`, "property"],
  [`fit.coefficients.select("ter‸`, `fit.coefficients.select("term`, "property"],
  [`plotFor‸`, `plotForest`, "function"],
])("Tab completes %s", async (marked, completed, type) => {
  writeFileSync(join(kernel.folder, "cohort.csv"), "");
  mkdirSync(join(kernel.folder, "node_modules/left-pad"), { recursive: true });
  await run(`${TABLE};\n${COHORT}\nconst fit = coxph(lung, "Surv(time, event) ~ age");`);
  const { matches, cursor_start, cursor_end, metadata } = await at("complete_request", marked);
  const code = marked.replace("‸", "");
  expect(code.slice(0, cursor_start) + matches[0] + code.slice(cursor_end)).toBe(completed);
  expect(metadata._jupyter_types_experimental[0]).toMatchObject({ text: matches[0], type });
});
