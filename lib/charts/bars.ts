// Horizontal bars of signed values, one for each variable.
import type { Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import { category, inline, quantitative, symmetricDomain, tooltip } from "./parts.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export const [DEFAULT_BARS, MAX_BARS, BAR_ROW] = [30, 200, 17];

export interface Bar {
  readonly name: string;
  readonly value: number;
  readonly lower?: number;
  readonly upper?: number;
  /** Written at the right of the panel. */
  readonly note?: string;
  /** What `color` goes by. */
  readonly group?: string;
}

export interface BarStyle {
  xTitle: string;
  width?: number;
  /** An encoding of the field `group`. Default: by sign. */
  color?: Spec;
  /** False for a panel that stands beside another with the same rows. */
  names?: boolean;
  domain?: readonly number[];
}

const bySign = { condition: { test: "datum.value > 0", value: COLORS.accent }, value: COLORS.primary };

export const descending = (a: { value: number }, b: { value: number }): number => b.value - a.value;

/** The bars in the order given, on an axis that is symmetric about 0. */
export function signedBars(bars: readonly Bar[], style: BarStyle): Spec {
  const { xTitle, width = 340, color = bySign, names = true } = style;
  const {
    domain = symmetricDomain(bars.flatMap(({ value, lower = 0, upper = 0 }) => [value, lower, upper])),
  } = style;
  const labels = shortLabels(bars.map(({ name }) => name));
  const rows = bars.map((bar, k) => ({ ...bar, label: labels[k] }));
  const y = category("label", labels, names ? {} : { axis: null });
  const x = (field: string): Spec =>
    quantitative(field, xTitle, {
      scale: { domain, nice: false },
      axis: { tickCount: Math.round(width / 60), labelFlush: false },
    });
  const layerOf = (shown: readonly object[], layer: Spec): Spec[] =>
    shown.length > 0 ? [{ data: inline(shown), ...layer }] : [];
  return {
    width,
    height: BAR_ROW * Math.max(bars.length, 2),
    layer: [
      ...layerOf(
        rows.filter(({ value }) => Number.isFinite(value)),
        {
          mark: { type: "bar", size: BAR_ROW - 4 },
          encoding: { y, x: x("value"), color, tooltip: tooltip({ name: "Name", value: xTitle }) },
        },
      ),
      zeroLine(x("value")),
      ...layerOf(
        rows.filter(({ lower }) => Number.isFinite(lower)),
        {
          mark: { type: "rule", color: COLORS.text },
          encoding: { y, x: x("lower"), x2: { field: "upper" } },
        },
      ),
      ...layerOf(
        rows.filter(({ note }) => note !== undefined),
        {
          mark: { type: "text", align: "left", color: COLORS.muted, fontSize: FONT_SIZE - 1 },
          encoding: { y, x: { value: width + 6 }, text: { field: "note" } },
        },
      ),
    ],
  };
}

export function zeroLine(x: Spec): Spec {
  return { data: inline([{ value: 0 }]), mark: { type: "rule", color: COLORS.rule }, encoding: { x } };
}
