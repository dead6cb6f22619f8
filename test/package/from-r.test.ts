import { readFileSync } from "node:fs";
import { table } from "arquero";
import { format } from "prettier";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { R_PACKAGES } from "../../lib/base/r-names.ts";
import * as survlab from "../../lib/index.ts";

const code = (names) => names.map((name) => `\`${name}\``).join(", ");

function markdownTable(header, rows) {
  if (rows.length === 0) return "";
  return [header, header.map(() => "-"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

function tablesOf({ calls, arguments: rows, values = [] }) {
  const argumentRows = rows.map(({ r, option, note = "", callers, given }) => [
    code(r) +
      (given ? ` as ${code(given.map((value) => `"${value}"`))}` : "") +
      (callers ? `, in ${code(callers)}` : ""),
    option ? code([option]) : "none",
    note,
  ]);
  const valueRows = values.map((pair) => pair.map((value) => code([`"${value}"`])));
  return [
    markdownTable(["R", "survlab"], [...calls, ...valueRows]),
    markdownTable(["R's argument", "option", "value, where it differs"], argumentRows),
  ].join("\n");
}

test("the manual's tables of names are those of the hints", async () => {
  const file = packageFile("docs/from-r.md");
  const sections = readFileSync(file, "utf8").split(/^(?=## )/m);
  const block = /(?<=<!-- names -->\n)[^]*(?=<!-- end of names -->)/;
  for (const names of R_PACKAGES) {
    const index = sections.findIndex((section) => section.startsWith(`## ${names.title}\n`));
    expect(sections[index], names.title).toMatch(block);
    sections[index] = sections[index].replace(block, () => `\n${tablesOf(names)}\n`);
  }
  await expect(await format(sections.join(""), { parser: "markdown", printWidth: 110 })).toMatchFileSnapshot(
    file,
  );
});

const X = table({ x: [1, 3, 2, 5, 4, 6] });
const Y = table({ time: [1, 2, 3, 4, 5, 6], event: [1, 1, 0, 1, 1, 0] });
const rows = Y.assign(X);
const fit = (options) => () => survlab.fitModel(X, Y, options);
const tune = (options) => () => survlab.tuneModel(X, Y, options);
const cox =
  (options, terms = "x") =>
  () =>
    survlab.coxph(rows, `Surv(time, event) ~ ${terms}`, options);

test.each([
  ['use "lambdaMaxFactor": 1 / (1 - f)', fit({ method: "coxMDTL", "penalty.factor": 0.9 })],
  ['use "penaltyFactors"', fit({ method: "coxnet", "penalty.factor": [1] })],
  ['"splsdrcox_dynamic", use "splsdrcox".', fit({ method: "splsdrcox_dynamic" })],
  ['"splsdacox_dynamic", use "splsdacox".', fit({ method: "splsdacox_dynamic" })],
  ['use "minLambda": its exponential', fit({ method: "regsurv", "lambda.init": -6 })],
  ["pmax is no option here", fit({ method: "coxnet", pmax: 3 })],
  ['method, use "ties"', cox({ method: "breslow" })],
  ['method, use "criterion"', cox({ method: "caic" })],
  ["subset is no option here: pass table.filter", cox({ subset: [1] })],

  ["smf(x) in survPen", cox({}, "s(x)")],
  ['use "grid": { eta:', tune({ method: "coxkl", etas: [0, 1] })],
  ['"V&VH", use "vvh"', tune({ method: "coxnet", metric: "V&VH" })],
  ['use "filterFirst": the opposite value', tune({ method: "coxEN", remove_variance_at_fold_level: true })],
  ['use "dropFirst": the opposite value', () => survlab.encodeFactors(X, { all: true })],
  ['use "level": 1 - alpha', () => survlab.cenROC(rows, { at: 3, alpha: 0.05 })],
  ['use "multilevel"', () => survlab.tuneSpls(X, X, { design: X })],
  ['use "inSample"', () => survlab.tuneSpls(X, X, { "already.tested.X": [1] })],
])("a hint says: %s", async (hint, call) => {
  await expect(async () => call()).rejects.toThrow(hint);
});
