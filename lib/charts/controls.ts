// Controls that need no kernel: whatever they can show is computed ahead, and Vega-Lite's params choose among it.
import { is, type Rules } from "../base/options.ts";
import { styled, type Chart, type Redraw, type Spec } from "./chart.ts";
import { inline, type ChartOptions } from "./parts.ts";
import { showLinesInKey } from "./style/looks.ts";
import { copySpec, isScaled, layersOf, markOf, nodesOf, partOf } from "./style/views.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface SliderOptions {
  /** Adds a slider to the live chart. The static picture is the same with or without it. Default: true, unless the sample is large. */
  slider?: boolean;
}

export const sliderRules: Rules<SliderOptions> = { slider: is.boolean };

/** With more rows than this, a slider that has to estimate each of its stops must be asked for. */
export const MAX_SLIDER_ROWS = 2000;

const AT_STOP = "datum.stop === stop";

/** A slider whose stops each lay some marks over a chart. At its start it adds nothing, so the chart's titles stay true. */
export class Slider<Stop> {
  private readonly label: string;
  private readonly stops: readonly Stop[];
  private readonly start: number;

  constructor(label: string, stops: readonly Stop[], start: number) {
    this.label = label;
    this.stops = stops;
    this.start = start;
  }

  /** For the top level of the spec. */
  get params(): Spec[] {
    const bind = { input: "range", min: 1, max: this.stops.length, step: 1, name: `${this.label} ` };
    return [{ name: "stop", value: this.start + 1, bind }];
  }

  /** A layer that draws the rows of the stop at which the slider stands. */
  layer(rowsAt: (stop: Stop) => readonly object[], mark: Spec, encoding: Spec): Spec {
    const rows = this.stops.flatMap((stop, k) =>
      k === this.start ? [] : rowsAt(stop).map((row) => ({ ...row, stop: k + 1 })),
    );
    return { data: inline(rows), transform: [{ filter: AT_STOP }], mark, encoding };
  }

  /** A line of text at a place in pixels, which says where the slider stands. */
  readout(textAt: (stop: Stop) => string, x: number, y: number, align: "left" | "right"): Spec {
    return this.layer(
      (stop) => [{ readout: textAt(stop) }],
      { type: "text", align, color: COLORS.text, fontSize: FONT_SIZE, fontWeight: "bold" },
      { x: { value: x }, y: { value: y }, text: { field: "readout" } },
    );
  }
}

/** The share of its opacity that a curve keeps while another is picked. */
const FADED = 0.15;

/** A chart of curves. Its key shows lines, and a click in it picks out a curve, with its band and points. */
export function curveChart(given: Spec, options?: ChartOptions, redraw?: Redraw): Chart {
  const spec = copySpec(given);
  showLinesInKey(spec);
  const layers = layersOf(spec).filter(
    ({ encoding: { color, opacity } }) => isScaled(color) && color.type === "nominal" && !opacity,
  );
  const lines = layers.find(({ type, encoding }) => type === "line" && encoding.color!.legend !== null);
  if (lines && options?.legend !== "none") {
    const { field } = lines.encoding.color!;
    lines.node.params = [{ name: "picked", select: { type: "point", fields: [field] }, bind: "legend" }];
    for (const layer of layers.filter(({ encoding }) => encoding.color!.field === field)) {
      const value = Number(markOf(layer).opacity ?? 1);
      partOf(layer.node, "encoding").opacity = {
        condition: { param: "picked", value },
        value: FADED * value,
      };
    }
  }
  return styled(spec, options, redraw);
}

/** A copy without the slider and the picking, whose names would clash with those of another chart in the same figure. */
export function withoutControls(given: Spec): Spec {
  const spec = copySpec(given);
  const isOfSlider = ({ transform = [] }: Spec): boolean => (transform as Spec[])[0]?.filter === AT_STOP;
  for (const node of nodesOf(spec)) {
    const { layer, params, encoding } = node as {
      layer?: Spec[];
      params?: Spec[];
      encoding?: Record<string, Spec>;
    };
    if (layer) node.layer = layer.filter((own) => !isOfSlider(own));
    if (params?.every(({ name }) => name === "stop" || name === "picked")) delete node.params;
    if ((encoding?.opacity?.condition as Spec | undefined)?.param === "picked") delete encoding!.opacity;
  }
  return spec;
}
