// Pieces of specs that charts share. A user's names go into values only, never into field names or expressions.
import { extent } from "../numeric/vectors.ts";
import type { Spec } from "./chart.ts";
import { widestText, wrapText } from "./text-width.ts";
import { COLORS, DASHES, FONT_SIZE, MORE_COLORS, PALETTE, WIDTH } from "./theme.ts";

export { chartRules, type ChartOptions } from "./style/options.ts";

export function titled(words: string, subtitle?: string, width = WIDTH): Spec {
  // Vega fails on a bare title such as "constructor", which a block may be called.
  const text = words in Object.prototype ? `${words} ` : words;
  return subtitle ? { text, subtitle: wrapText(subtitle, width) } : { text };
}

/** Inline data. Numbers keep 6 significant digits, and those that JSON cannot hold become null. */
export function inline(rows: readonly object[]): Spec {
  const clean = (value: unknown): unknown =>
    typeof value !== "number" || Number.isInteger(value)
      ? value
      : Number.isFinite(value)
        ? Number(value.toPrecision(6))
        : null;
  return {
    values: rows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([name, value]) => [name, clean(value)])),
    ),
  };
}

export function quantitative(field: string, title: string | null, rest: Spec = {}): Spec {
  return { field, type: "quantitative", title, ...rest };
}

/** A place in the panel, in pixels. */
export function inPixels(field: string): Spec {
  return { field, type: "quantitative", scale: null, axis: null };
}

/** Tooltip lines, from field to title. */
export function tooltip(fields: Record<string, string>): Spec[] {
  return Object.entries(fields).map(([field, title]) => ({ field, title }));
}

/** Colour by a category, in the order of `names`. */
export function colorBy(
  field: string,
  names: readonly string[],
  rest: Spec = {},
  colors: readonly string[] = [...PALETTE, ...MORE_COLORS],
): Spec {
  const fitting = Math.max(Math.floor((1.25 * WIDTH) / (widestText(names) + 45)), 1);
  const legend = {
    title: null,
    columns: names.length > Math.min(fitting, 4) ? Math.min(fitting, names.length > 12 ? 6 : 3) : 0,
  };
  return {
    field,
    type: "nominal",
    scale: { domain: names, range: names.map((_, k) => colors[k % colors.length]) },
    legend,
    ...rest,
  };
}

/** Makes a key show stretches of line. */
export const LINE_SYMBOL = {
  symbolType: "stroke",
  symbolSize: 600,
  clipHeight: 13,
  symbolStrokeWidth: 2,
  symbolFillColor: "transparent",
};

/** The colour, and past the palette's eight the dashes, that give each of some lines a look of its own. */
export function lineLook(
  field: string,
  names: readonly string[],
  rest: Spec = {},
): { color: Spec; strokeDash?: Spec } {
  const color = colorBy(field, names, rest);
  if (names.length <= PALETTE.length) return { color };
  const legend = color.legend && { ...color.legend, ...LINE_SYMBOL };
  const range = names.map((_, k) => DASHES[Math.floor(k / PALETTE.length) % DASHES.length]);
  return {
    color: { ...color, legend },
    strokeDash: { field, type: "nominal", scale: { domain: names, range }, legend },
  };
}

/** Writes a tick's value in full. Left to choose, Vega rounds the labels of given ticks as if they were its own. */
export const EXACT = ",.12~r";

/** An axis with ticks at these values. */
export function ticksAt(values: readonly number[]): Spec {
  return { values, format: EXACT };
}

/** The smallest of 1, 2, 2.5 or 5 times a power of ten that cuts `span` into at most `count` parts. */
export function niceStep(span: number, count: number): number {
  const least = span / count || 1;
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= least * (1 - 1e-12))!;
}

/** 0, step, 2 step, … up to `end`, free of rounding noise. */
export function ticksUpTo(end: number, step: number): number[] {
  return Array.from({ length: Math.floor(end / step + 1e-9) + 1 }, (_, k) =>
    Number((k * step).toPrecision(12)),
  );
}

/** At most `most` of `items`, evenly spread, with the first and the last. */
export function thin<Item>(items: readonly Item[], most: number): readonly Item[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);
}

/** A dashed line across the panel, or between two points, to compare the data with. */
export function guideLine(rows: readonly object[], encoding: Spec, type: "rule" | "line" = "rule"): Spec {
  return { data: inline(rows), mark: { type, color: COLORS.rule, strokeDash: [4, 3] }, encoding };
}

/** An axis of names, in the order of `names`. */
export function category(field: string, names: readonly string[], rest: Spec = {}): Spec {
  const axis = { title: null, ticks: false, domain: false, labelPadding: 6 };
  return { field, type: "nominal", scale: { domain: names }, axis, ...rest };
}

/** The heading of one panel among several. */
export function panelTitle(text: string, subtitle?: string, width = WIDTH): Spec {
  return { ...titled(text, subtitle, width), fontSize: FONT_SIZE, frame: "group", offset: 6 };
}

/** A domain that is symmetric about 0 and holds all of `values`. */
export function symmetricDomain(values: readonly number[]): [number, number] {
  const reach = 1.05 * extent(values.map(Math.abs))[1];
  return reach > 0 ? [-reach, reach] : [-1, 1];
}
