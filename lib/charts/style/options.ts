// The options that every chart takes.
import { is, type Rule, type Rules } from "../../base/options.ts";

/** Pixels, or a length on paper such as "85mm", "17.5cm" or "3.5in". */
export type ChartLength = number | `${number}${"mm" | "cm" | "in"}`;

export type LineType = "solid" | "dashed" | "dotted" | "dotDash" | "longDash" | "twoDash";

/** Beside the panel, in one of its corners, or nowhere. */
export type LegendPosition =
  "top" | "bottom" | "left" | "right" | "top-left" | "top-right" | "bottom-left" | "bottom-right" | "none";

export interface ChartOptions {
  /** The width of the whole figure, as 400 (pixels) or "85mm". Text wraps and panels stack to fit it. Default: the chart's own. */
  width?: ChartLength;
  /** The height of the whole figure. Default: one that suits the width. */
  height?: ChartLength;
  /** Replaces the chart's own title. "" removes it, and leaves the subtitle. */
  title?: string;
  /** Replaces the small text under the title. "" removes it. */
  subtitle?: string;
  /** The title of the horizontal axis. */
  xLabel?: string;
  /** The title of the vertical axis. */
  yLabel?: string;
  /** The two ends of a numeric horizontal axis. What lies beyond them is cut off, and no estimate changes. */
  xLimits?: readonly number[];
  /** The two ends of a numeric vertical axis. With `percent` they are still shares, as in [0.5, 1]. */
  yLimits?: readonly number[];
  /** Where a numeric horizontal axis has its ticks. */
  xTicks?: readonly number[];
  /** Where a numeric vertical axis has its ticks. */
  yTicks?: readonly number[];
  /** Writes 0.25 as 25%: on the axes of probabilities and shares if true, or on the axis that is named. Default false. */
  percent?: boolean | "x" | "y";
  /** CSS colours for the groups, in the order of the key or by their text in it. Default: a palette for colour-blind readers. */
  colors?: readonly string[] | Readonly<Record<string, string>>;
  /** For the groups' lines, in the order of the key or by their text in it. Default: solid. */
  lineTypes?: readonly LineType[] | Readonly<Record<string, LineType>>;
  /** New text by old, for the names of groups, variables, panels and axes, as in { Obs: "Observation" }. */
  labels?: Readonly<Record<string, string>>;
  /** The font family. Default: Arial, or one with the same widths. */
  font?: string;
  /** The size of the axis titles in pixels, which all other text follows. Default 12; with a width on paper, the smallest text is 7 points. */
  fontSize?: number;
  /** Where the key stands. Default: mostly "top". */
  legend?: LegendPosition;
  /** `"bw"` is black and white, with groups told apart by line type, shape or grey. Default "color". */
  theme?: "color" | "bw";
}

/** Dashes and gaps, in pixels. */
export const LINE_TYPES: Record<LineType, number[]> = {
  solid: [1, 0],
  dashed: [6, 3],
  dotted: [1.5, 2.5],
  dotDash: [1.5, 2.5, 6, 2.5],
  longDash: [12, 4],
  twoDash: [4, 2, 10, 2],
};

const PIXELS_PER_UNIT = { mm: 96 / 25.4, cm: 96 / 2.54, in: 96 };

/** NaN for text that is no length. */
export function pixelsOf(length: ChartLength): number {
  if (typeof length === "number") return length;
  const [, amount, unit] = /^([\d.]+) ?(mm|cm|in)$/.exec(length) ?? [];
  return Math.round(Number(amount) * PIXELS_PER_UNIT[unit as keyof typeof PIXELS_PER_UNIT]);
}

const length: Rule = {
  expects: 'from 100 to 10,000 pixels, or such a length on paper, as in "85mm"',
  accepts: (value) => {
    const pixels =
      typeof value === "number" || typeof value === "string" ? pixelsOf(value as ChartLength) : NaN;
    return pixels >= 100 && pixels <= 10_000;
  },
};

export const ascendingPair: Rule = {
  expects: "two ascending numbers",
  accepts: (value) =>
    Array.isArray(value) && value.length === 2 && value.every(Number.isFinite) && value[0] < value[1],
};

const color: Rule = {
  expects: 'a CSS colour such as "navy" or "#0072b2"',
  accepts: (value) =>
    typeof value === "string" &&
    /^([a-z]+|#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})|(rgb|hsl)a?\([^()]*\))$/i.test(value),
};

const byGroup = (rule: Rule): Rule => is.either(is.listOf(rule), is.recordOf(rule));
const corners = ["top-left", "top-right", "bottom-left", "bottom-right"];

export const chartRules: Rules<ChartOptions> = {
  width: length,
  height: length,
  title: is.text,
  subtitle: is.text,
  xLabel: is.text,
  yLabel: is.text,
  xLimits: ascendingPair,
  yLimits: ascendingPair,
  xTicks: is.listOf(is.number()),
  yTicks: is.listOf(is.number()),
  percent: is.oneOf(true, false, "x", "y"),
  colors: byGroup(color),
  lineTypes: byGroup(is.oneOf(...Object.keys(LINE_TYPES))),
  labels: is.recordOf(is.text),
  font: is.text,
  fontSize: is.number({ min: 4, max: 48 }),
  legend: is.oneOf("top", "bottom", "left", "right", ...corners, "none"),
  theme: is.oneOf("color", "bw"),
};
