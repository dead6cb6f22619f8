// Vega and the rasteriser load on first use, so that `import "survlab"` stays light.
import { createRequire } from "node:module";
import type { RenderedImage, ResvgRenderOptions } from "@resvg/resvg-js";
import { messageOf, SurvlabError } from "../base/errors.ts";
import { loaded } from "../base/host.ts";
import type { Spec } from "./chart.ts";
import { textWidth } from "./text-width.ts";
import { FONT_SIZE } from "./theme.ts";

/** The part of a text mark that decides its width. */
interface TextItem {
  fontSize?: number;
  fontWeight?: string | number;
  limit?: number;
}

async function loadVega(): Promise<[typeof import("vega"), typeof import("vega-lite")]> {
  const [vega, vegaLite] = await loaded(Promise.all([import("vega"), import("vega-lite")]));
  const { textMetrics } = vega as unknown as {
    textMetrics: { width(item: TextItem, text: unknown): number };
  };
  textMetrics.width = ({ fontSize = FONT_SIZE, fontWeight, limit }, text) =>
    Math.min(
      textWidth(String(text ?? "").trim(), fontSize, fontWeight === "bold" || Number(fontWeight) >= 600),
      limit || Infinity,
    );
  return [vega, vegaLite];
}

let loading: ReturnType<typeof loadVega> | undefined;

/** The rows of a source of data, from its `url` or its text, as Vega would read them. Cells are not yet parsed. */
export async function readRows({ url, values, format }: Spec): Promise<unknown[]> {
  const [vega] = await (loading ??= loadVega());
  const text = typeof url === "string" ? await vega.loader().load(url) : String(values);
  const type = /\.(csv|tsv|dsv|topojson)$/.exec(String(url))?.[1] ?? "json";
  return [vega.read(text, { type, ...(format as object), parse: undefined } as never)].flat();
}

/** Draws a spec. Anything that Vega would only log is collected in `warnings`. */
export async function renderSvg(spec: Spec, warnings: string[] = []): Promise<string> {
  const [vega, vegaLite] = await (loading ??= loadVega());
  const errors: string[] = [];
  const logger = vega.logger(vega.Warn, undefined, (method, _level, parts) => {
    (method === "error" ? errors : warnings).push(Array.from(parts, messageOf).join(" "));
  });
  try {
    // Vega marks the rows that it is given, so it gets a copy.
    const compiled = vegaLite.compile(structuredClone(spec) as never, { logger }).spec;
    const view = new vega.View(vega.parse(compiled), { renderer: "none", logger });
    const svg = await view.toSVG().finally(() => view.finalize());
    if (errors.length > 0) throw new Error(errors[0]);
    return svg;
  } catch (error) {
    throw new SurvlabError(`The chart cannot be drawn: ${messageOf(error)}`, { cause: error });
  }
}

/** The size of a drawn chart, in pixels. */
export function svgSize(svg: string): { width: number; height: number } {
  const [, width, height] = /<svg[^>]* width="([\d.]+)" height="([\d.]+)"/.exec(svg) ?? [];
  return { width: Number(width), height: Number(height) };
}

export async function rasterize(svg: string, options: ResvgRenderOptions): Promise<RenderedImage> {
  const { Resvg } = await loaded(import("@resvg/resvg-js"));
  const { resolve } = createRequire(import.meta.url);
  const fontFiles = ["400Regular", "700Bold"].map((face) =>
    resolve(`@expo-google-fonts/arimo/${face}/Arimo_${face}.ttf`),
  );
  // System fonts are slow to scan, and needed only for another font, or for scripts that the bundled one lacks.
  const font = {
    fontFiles,
    loadSystemFonts: /[\u0530-\u1dff\u2600-\uffff]|font-family="(?![^"]*Arimo)/.test(svg),
    defaultFontFamily: "Arimo",
    sansSerifFamily: "Arimo",
  };
  return new Resvg(svg, { font, ...options }).render();
}

export async function renderPng(svg: string, scale: number): Promise<Uint8Array> {
  return (await rasterize(svg, { fitTo: { mode: "zoom", value: scale } })).asPng();
}
