import { readFileSync } from "node:fs";
import { inflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { Chart } from "../../lib/charts/chart.ts";
import { svgSize } from "../../lib/charts/render.ts";
import { readPdf } from "../support/documents.ts";
import { scratchFolder } from "../support/programs.ts";

const chart = new Chart({
  title: "Age ≥ 65 & <more>",
  data: { values: [{ x: 1 }, { x: 2 }] },
  mark: "tick",
  encoding: { x: { field: "x", type: "quantitative" } },
});

async function saved(extension, options) {
  const file = `${scratchFolder()}/chart.${extension}`;
  await chart.save(file, options);
  return readFileSync(file);
}

test("a PDF is vector, with its text in embedded fonts, at the width given", async () => {
  const { source, pages, texts } = readPdf(await saved("pdf", { width: 85 }));
  expect(pages[0].width).toBeCloseTo((85 / 25.4) * 72, 3);
  expect(texts.join("")).toContain("Age ≥ 65 & <more>");
  expect(source).toContain("/FontFile2");
  expect(source).not.toMatch(/\/Subtype \/(Image|Type1)/);
  expect(String(await saved("svg", { width: 85 }))).toMatch(
    /<svg[^>]* width="85mm" height="[\d.]+mm" viewBox/,
  );
});

test("a PNG and a TIFF have the pixels of their width, and record their dpi", async () => {
  const png = await saved("png", { width: 50.8, dpi: 254 });
  expect([png.readUInt32BE(16), png.toString("latin1", 37, 41), png.readUInt32BE(41)]).toEqual([
    508,
    "pHYs",
    10_000,
  ]);

  const tiff = await saved("tif", { width: 50.8 });
  const start = tiff.readUInt32LE(4);
  const places = Array.from({ length: tiff.readUInt16LE(start) }, (_, k) => start + 2 + 12 * k);
  const field = Object.fromEntries(places.map((at) => [tiff.readUInt16LE(at), tiff.readUInt32LE(at + 8)]));
  expect([field[256], tiff.readUInt32LE(field[282]) / tiff.readUInt32LE(field[282] + 4)]).toEqual([600, 300]);
  const pixels = inflateSync(tiff.subarray(field[273], field[273] + field[279]));
  expect([pixels.length, pixels[0], pixels.some((value) => value < 100)]).toEqual([
    3 * 600 * field[257],
    255,
    true,
  ]);
});

test("scale still sets the pixels, and is refused beside a width", async () => {
  expect((await saved("png", { scale: 3 })).readUInt32BE(16)).toBe(3 * svgSize(await chart.toSVG()).width);
  await expect(saved("png", { scale: 3, width: 85 })).rejects.toThrow("either scale, or width and dpi");
  await expect(saved("tiff", { width: 2000, dpi: 2400 })).rejects.toThrow("Lower its width or dpi");
});
