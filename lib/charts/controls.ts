// Controls that need no kernel: whatever they can show is computed ahead, and Vega-Lite's params choose among it.
import { is, isRecord, type Rules } from "../base/options.ts";
import { Chart, type Spec } from "./chart.ts";
import { inline } from "./parts.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface SliderOptions {
  /** Adds a slider to the live chart. The static picture is the same with or without it. Default: true, unless the sample is large. */
  slider?: boolean;
}

export const sliderRules: Rules<SliderOptions> = { slider: is.boolean };

/** With more rows than this, a slider that has to estimate each of its stops must be asked for. */
export const MAX_SLIDER_ROWS = 2000;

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
    return { data: inline(rows), transform: [{ filter: "datum.stop === stop" }], mark, encoding };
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

type Unit = Spec & { mark: string | Spec; encoding?: Record<string, Spec | undefined> };

function unitsOf(spec: Spec): Unit[] {
  const parts = ["layer", "concat", "hconcat", "vconcat"].flatMap((key) => (spec[key] ?? []) as Spec[]);
  return "mark" in spec ? [spec as Unit] : parts.flatMap(unitsOf);
}

const markOf = ({ mark }: Unit): Spec => (isRecord(mark) ? mark : { type: mark });

/** The share of its opacity that a curve keeps while another is picked. */
const FADED = 0.15;

/** A chart in whose legend a click picks out a curve, with its band and points. It changes `spec`. */
export function curveChart(spec: Spec): Chart {
  const units = unitsOf(spec).filter(
    ({ encoding }) => encoding?.color?.type === "nominal" && !encoding.opacity,
  );
  const lines = units.find((unit) => markOf(unit).type === "line" && unit.encoding!.color!.legend !== null);
  if (!lines) return new Chart(spec);
  const { field } = lines.encoding!.color!;
  lines.params = [{ name: "picked", select: { type: "point", fields: [field] }, bind: "legend" }];
  for (const unit of units.filter(({ encoding }) => encoding!.color!.field === field)) {
    const value = Number(markOf(unit).opacity ?? 1);
    unit.encoding = {
      ...unit.encoding,
      opacity: { condition: { param: "picked", value }, value: FADED * value },
    };
  }
  return new Chart(spec);
}
