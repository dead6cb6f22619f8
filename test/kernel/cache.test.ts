import { readdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { sharedKernel } from "../support/kernel.ts";

const { kernel, run, fail } = await sharedKernel();
const write = (name, text) => writeFileSync(`${kernel.folder}/${name}`, text);
const isCached = async (cell) => {
  const text = await run(cell);
  expect(text).not.toContain("not cached");
  return text.includes("Taken from the cache");
};

test("models, tunings and tables come back equal and typed, and serve a later cached cell", async () => {
  const data =
    'const lung = await datasets.lung(), X = lung.select("age", "sex"), Y = survivalOutcome(lung, { time: "time", event: "status", eventValue: 2 });';
  const fits = `%%cache
    const tuned = await tuneModel(X, Y, { method: "coxEN", grid: { alpha: [0.2, 0.9] }, runs: 1, folds: 3, workers: 1 });
    const path = await tuneModel(X, Y, { method: "coxnet", runs: 1, folds: 3, workers: 1 });
    const cox = coxph(lung, "Surv(time, status == 2) ~ age + sex");
    const scores = evaluateModels({ cox, net: tuned.model }, X, Y).summary;
    const old = lung.filter((d) => d.age > 70).orderby("age").groupby("sex");
    const twice = (n: number) => 2 * n;
    console.log("fitted");`;
  const later = "%%cache\nconst lp = [tuned.model.predict(X), cox.predict(old), path.best];";
  const summary =
    "JSON.stringify([`${tuned}${path}${cox}`, scores.objects(), tuned.predictions.objects(), tuned.model.predict(X).objects(), old.count().objects(), old.objects(), twice(2)])";
  await run(data);
  expect([await isCached(fits), await isCached(later)]).toEqual([false, false]);
  const first = await run(`console.log(${summary})`);
  await run("%reset", data);
  expect(await run(fits)).toMatch(/Taken from the cache[^]*fitted/);
  expect(await isCached(later)).toBe(true);
  expect(await run(`console.log(${summary})`)).toBe(first);
  expect(await fail("const text: string = cox.logLik")).toContain("'number' is not assignable");
});

test("a cell runs again when a variable, a function, a closure or a file changes, and only then", async () => {
  write("t.csv", "a\n1\n");
  write("note.txt", "one");
  await run(
    "let cut = 1, d = 0; const list = [1]; const above = () => cut; const make = (k: number) => () => k;",
    "const made = make(1)",
  );
  const cell = `%%cache
    const t = await readTable("t" + ".csv");
    const all = [above(), made(), list.map((d) => d), require("node:fs").readFileSync("note.txt", "utf8")];`;
  const changes = [
    () => undefined,
    () => run("cut = 2"),
    () => run("list.push(2)"),
    () => run("const made = make(2)"),
    () => write("t.csv", "a\n2\n"),
    () => write("note.txt", "two"),
    () =>
      readdirSync(`${kernel.folder}/.survlab-cache`).forEach((name) =>
        write(`.survlab-cache/${name}`, "cut short"),
      ),
  ];
  for (const change of changes) {
    await change();
    expect([await isCached(cell), await isCached(cell)], String(change)).toEqual([false, true]);
  }
  await run("d = 5");
  expect([await isCached(cell), await isCached(cell.replace("%%cache", "%%cache --refresh"))]).toEqual([
    true,
    false,
  ]);
});

test("an assignment is kept, and what cannot be kept is named", async () => {
  await run("let total = 1; const seen: number[] = [];", "%%cache\ntotal += 1;", "total = 1");
  expect([await isCached("%%cache\ntotal += 1;"), await run("total")]).toEqual([true, "2"]);
  expect(await run("%%cache\nseen.push(1);")).toContain("It changes seen in place");
  expect(await run("%%cache\nconst tools = { f() {} };")).toContain(
    "tools holds something that cannot be kept on disk (function)",
  );
  expect(await fail("%%cache\n1;\nthrow new Error('no')")).toContain("Cell n, line 3");
});
