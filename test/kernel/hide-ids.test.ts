import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { IdAliases } from "../../kernel/report/id-aliases.ts";
import { tableFromColumns } from "../../lib/frame/table.ts";
import { runCells } from "../support/notebooks.ts";
import { scratchFolder } from "../support/programs.ts";

/** A notebook that shows ids in every way, on 60 patients whose ids `idOf` makes. */
function study(idOf, own) {
  const folder = scratchFolder();
  const rows = Array.from({ length: 60 }, (_, i) => [
    idOf(i),
    1 + ((i * 37) % 61),
    i % 3 ? 1 : 0,
    i === 5 ? "" : 40 + (i % 23),
    i % 7,
  ]);
  writeFileSync(`${folder}/t.csv`, ["id,time,event,age,dose", ...rows].join("\n"));
  const cells = [
    'const t = await readTable("t.csv"), X = t.select("id", "age", "dose"), Y = t.select("id", "time", "event"); t',
    'const cox = coxph(t, "Surv(time, event) ~ age + dose"); console.log(`${cox}`, cox.dropped, t.object(7)); cox.predict(t)',
    "plotPredictions(cox, { patients: X.slice(0, 2) })",
    'plotContributions(explainPatients(fitModel(X.select("id", "dose"), Y, { method: "cox" }), X.slice(0, 3)))',
    'new Chart({ data: { values: t.slice(0, 3).objects() }, mark: "bar", encoding: { y: { field: "id" }, x: { field: "time", type: "quantitative" } } })',
    'fitModel(X.slice(10), Y, { method: "cox" })',
    'display.raw({ "image/png": "cGljdHVyZQ==" })',
    ...own,
  ];
  const run = runCells(cells, { folder, args: ["--hide-ids", "--allow-errors", "-o", "out.html"] });
  // Without the scripts and fonts that every report has.
  const html = /<main>[^]*<footer>/.exec(readFileSync(`${folder}/out.html`, "utf8"))[0];
  const errors = run.notebook.cells.flatMap(({ outputs }, k) =>
    outputs.some(({ ename }) => ename) ? [k] : [],
  );
  expect(errors, run.stderr).toEqual([5]);
  expect(html).toMatch(/<text[^>]*>anon-a</);
  expect(html).not.toContain("base64,cGljdHVyZQ");
  return {
    ...run,
    all: html + JSON.stringify(run.notebook.cells, (key, value) => (key === "image/png" ? "" : value)),
  };
}

test("ids of text are nowhere in the report or the notebook, and the analysis still sees them", () => {
  const { all, texts, stderr } = study(
    (i) => `ZQ-${100 + i}`,
    ['console.log(t.array("id").join()); t.filter((d) => d.id === "ZQ-103").numRows()'],
  );
  expect(all).not.toContain("ZQ-");
  expect(texts[7]).toMatch(/^anon-a,anon-b,[^]*\n1$/);
  expect(stderr).not.toContain("too short");
});

test("short numbers are hidden where they are ids, with a caution", () => {
  const { all, stderr } = study((i) => 7301 + i, []);
  expect(all.match(/.{0,40}(?<![\w.#])73[0-6]\d(?![\w.]).{0,40}/g)).toBeNull();
  expect(stderr).toContain("too short");
});

test("only whole ids are replaced", () => {
  const aliases = new IdAliases();
  aliases.search({ blocks: [tableFromColumns([["mrn", ["P1", "P1-b", "A&B", 123456, 7]]])] });
  expect(aliases.replaceIn("P1-b P1, P12 A&amp;B 123456. 0.123456 123456.5 7 rows, id 7")).toBe(
    "anon-a anon-b, P12 anon-c anon-d. 0.123456 123456.5 7 rows, id anon-e",
  );
});
