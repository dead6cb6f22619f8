import { extname } from "node:path";
import { inspect } from "node:util";
import { SurvlabError } from "../base/errors.ts";
import { checkPath, writeAtomically } from "../base/files.ts";
import { checkOptions } from "../base/options.ts";
import { checkImageOptions, IMAGE_FORMATS, pngFile, type ImageOptions } from "./files.ts";
import { hasUnreadData, withDataEmbedded, withoutUnusedColumns, withTablesAsRows } from "./own-spec.ts";
import { renderPng, renderSvg, svgSize } from "./render.ts";
import { THEME } from "./theme.ts";
import { fitToSize, withSizeInPanels } from "./style/layout.ts";
import { chartRules, type ChartOptions } from "./style/options.ts";
import { restyle } from "./style/restyle.ts";
import { oneLine } from "./style/views.ts";

/** A Vega-Lite 5 specification, or a part of one. */
export type Spec = { [key: string]: unknown };

/** The newest version that JupyterLab and VS Code draw. */
export const VEGA_LITE_MIME = "application/vnd.vegalite.v5+json";

export const JUPYTER_DISPLAY = Symbol.for("Jupyter.display");

/** The PNG in a notebook has this many pixels for each of the chart's, and no more than so many in all. */
const SHOWN_SCALE = 1.5;
const SHOWN_PIXELS = 4e6;

/** Draws a spec, and prints Vega's warnings. The spec that it gives back holds its data. */
async function draw(given: Spec): Promise<{ spec: Spec; svg: string }> {
  const warnings: string[] = [];
  const embedded = await withDataEmbedded(withoutUnusedColumns(given), warnings);
  const spec = await fitToSize(embedded, async (trial) => svgSize(await renderSvg(trial)), warnings);
  const svg = await renderSvg(spec, warnings);
  for (const warning of new Set(warnings)) console.warn(`Warning from the chart: ${warning}`);
  return { spec, svg };
}

/**
 * A figure. It shows itself in a notebook, and its `spec` is plain Vega-Lite that you can change.
 *
 * @example
 * const chart = plotForest(model);
 * await chart.save("forest.svg");
 * new Chart({ ...chart.spec, title: "Hazard ratios" });
 */
export class Chart {
  readonly spec: Spec;

  /** Takes any Vega-Lite 5 specification, and gives it survlab's theme unless it has a `config`. Its `data` may be a table. */
  constructor(spec: Spec) {
    this.spec = {
      $schema: "https://vega.github.io/schema/vega-lite/v5.json",
      config: structuredClone(THEME),
      ...withSizeInPanels(withTablesAsRows(spec)),
    };
  }

  /**
   * A copy with another size, other titles, axes, colours or fonts. Every `plot…` function takes the same options.
   *
   * @example
   * await plotEvents(outcome).with({ width: "85mm", theme: "bw", title: "" }).save("events.svg");
   */
  with(options: ChartOptions): Chart {
    const settings = checkOptions("with", options, chartRules);
    return redraws.get(this)?.(settings) ?? new Chart(restyle(this.spec, settings));
  }

  /**
   * The figure as SVG text.
   *
   * @example
   * const svg = await plotEvents(outcome).toSVG();
   */
  async toSVG(): Promise<string> {
    return (await draw(this.spec)).svg;
  }

  /**
   * The figure as the bytes of a PNG file.
   *
   * @example
   * const png = await plotEvents(outcome).toPNG({ width: 85, dpi: 600 });
   */
  async toPNG(options?: ImageOptions): Promise<Uint8Array> {
    const size = checkImageOptions("toPNG", options);
    return pngFile(await this.toSVG(), size);
  }

  /**
   * Writes the figure as `.pdf`, `.svg`, `.png`, `.tiff` or `.json` (the spec, with the columns that it reads), by the extension.
   *
   * @example
   * await plotForest(model).save("forest.pdf");
   * await plotForest(model).save("forest.tiff", { width: 174, dpi: 600 });
   */
  async save(path: string | URL, options?: ImageOptions): Promise<void> {
    const file = checkPath("save", path);
    const size = checkImageOptions("save", options);
    const extension = extname(file).toLowerCase();
    if (extension === ".json")
      return writeAtomically(file, JSON.stringify(withoutUnusedColumns(this.spec), null, 2));
    const write = IMAGE_FORMATS.get(extension);
    if (!write)
      throw new SurvlabError(
        `Cannot save a chart as ${file}: the name must end in .pdf, .svg, .png, .tiff or .json.`,
      );
    await writeAtomically(file, await write(await this.toSVG(), size, this.toString()));
  }

  /**
   * One line that names the figure.
   *
   * @example
   * plotEvents(outcome).toString(); // "Chart: Events and censoring"
   */
  toString(): string {
    const { title } = this.spec as { title?: string | { text?: string | string[] } };
    const text = oneLine(typeof title === "object" ? title.text : title).trim();
    return text ? `Chart: ${text}` : "Chart";
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }

  /**
   * What can be shown at once: a front end with its own Vega needs no picture.
   * @internal
   */
  undrawnBundle(): Record<string, unknown> {
    const text = { "text/plain": this.toString() };
    return hasUnreadData(this.spec) ? text : { [VEGA_LITE_MIME]: withoutUnusedColumns(this.spec), ...text };
  }

  /**
   * No `text/html` goes in, since front ends would prefer it to the chart.
   * @internal
   */
  async [JUPYTER_DISPLAY](): Promise<Record<string, unknown>> {
    const text = this.toString();
    const { spec, svg } = await draw(this.spec);
    const { width, height } = svgSize(svg);
    const scale = Math.min(SHOWN_SCALE, Math.sqrt(SHOWN_PIXELS / (width * height)));
    const png = width * height > 0 ? await renderPng(svg, scale) : undefined;
    return {
      [VEGA_LITE_MIME]: spec,
      "image/svg+xml": svg,
      ...(png && { "image/png": Buffer.from(png).toString("base64") }),
      "text/plain": text,
    };
  }
}

/** Draws a chart again with more options. */
export type Redraw = (options: ChartOptions) => Chart;

const redraws = new WeakMap<Chart, Redraw>();

/**
 * The chart of a spec, with those of `options` that all charts share. A chart whose content depends on them, as the numbers
 * at risk do on the ticks, gives `redraw` for its `with`.
 */
export function styled(spec: Spec, options: ChartOptions = {}, redraw?: Redraw): Chart {
  const chart = new Chart(restyle(new Chart(spec).spec, options));
  if (redraw) redraws.set(chart, redraw);
  return chart;
}
