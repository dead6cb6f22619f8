import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import Ajv from "ajv";
import { expect } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { withoutUnusedColumns } from "../../lib/charts/own-spec.ts";
import { renderSvg } from "../../lib/charts/render.ts";

let validate;

/** The chart is valid Vega-Lite 5, is small, and draws with no warning. Returns its SVG. */
export async function expectValidChart(chart) {
  validate ??= new Ajv({
    strict: false,
    validateFormats: false,
    validateSchema: false,
    inlineRefs: false,
    code: { optimize: false },
  }).compile(
    JSON.parse(
      readFileSync(createRequire(import.meta.url).resolve("vega-lite-5/build/vega-lite-schema.json"), "utf8"),
    ),
  );
  const json = JSON.stringify(chart.spec);
  const deepest = () =>
    validate.errors.toSorted((a, b) => b.instancePath.length - a.instancePath.length).slice(0, 4);
  if (!validate(JSON.parse(json))) expect.fail(`Not Vega-Lite 5: ${JSON.stringify(deepest())}`);
  expect(json.length).toBeLessThan(1_000_000);
  const warnings = [];
  const svg = await renderSvg(withoutUnusedColumns(chart.spec), warnings);
  expect(warnings).toEqual([]);
  expect(svg).not.toMatch(/NaN|undefined/);
  return svg;
}

/** With PICTURES=folder, writes a PNG there to look at. */
export async function keepPicture(name, chart) {
  if (!process.env.PICTURES) return;
  const file = `${process.env.PICTURES}/${name}.png`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, await chart.toPNG({ scale: 1.5 }));
}

/** Also compares it with its snapshot, rounded to a tenth of a pixel. */
export async function expectChart(name, chart) {
  await keepPicture(name, chart);
  if (process.env.PICTURES) await keepPicture(`column/${name}`, chart.with({ width: "85mm" }));
  const rounded = (await expectValidChart(chart))
    .replace(/ (aria-[a-z]+|role|class|pointer-events|font-family)="[^"]*"/g, "")
    .replace(/<[^>]*>/g, (tag) =>
      tag.replace(/-?\d+\.\d+(e-\d+)?/g, (number) => String(Math.round(Number(number) * 10 + 1e-6) / 10 + 0)),
    )
    .replace(/(clip|gradient_)\d+/g, "$1")
    .replaceAll("><", ">\n<");
  await expect(`${rounded}\n`).toMatchFileSnapshot(packageFile(`test/charts/__snapshots__/${name}.svg`));
}
