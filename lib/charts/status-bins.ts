// Histograms that are split into the censored and those with the event.
import { countBelow } from "../numeric/sorting.ts";
import type { Numbers } from "../numeric/vectors.ts";
import type { Spec } from "./chart.ts";
import { colorBy, EXACT, inline, quantitative, ticksAt, tooltip } from "./parts.ts";
import { STATUS_COLORS } from "./theme.ts";

/** By the event flag. */
export const STATUSES = ["Censored", "Event"];

export interface Bin {
  readonly from: number;
  readonly to: number;
  /** By the event flag. */
  readonly counts: number[];
}

/** Bins are closed on the right, and the first on both sides. A value that passes an edge by rounding error alone lies on it. */
export function binOf(edges: Numbers, value: number): number {
  return Math.min(Math.max(countBelow(edges, value - 1e-9 * (edges[1] - edges[0])) - 1, 0), edges.length - 2);
}

export function countByStatus(values: Numbers, event: Numbers, edges: Numbers): Bin[] {
  const bins = Array.from({ length: edges.length - 1 }, (_, k) => ({
    from: edges[k],
    to: edges[k + 1],
    counts: [0, 0],
  }));
  for (let i = 0; i < values.length; i++) bins[binOf(edges, values[i])].counts[event[i]]++;
  return bins;
}

/** With as many digits as it takes to tell the edges of a narrow bin apart. */
export function binLabel({ from, to }: Bin): string {
  const digits = Math.ceil(Math.log10(Math.max(Math.abs(from), Math.abs(to)) / (to - from))) + 3;
  return [from, to]
    .map((edge) => Number(edge.toPrecision(Math.min(Math.max(digits || 0, 4), 15))))
    .join(" to ");
}

export interface HistogramStyle {
  xTitle: string;
  yTitle?: string;
  statuses?: readonly string[];
  /** Of the horizontal axis. Default: that of the bins. */
  domain?: readonly number[];
  /** What a bar is a percentage of. Without it, bars are counts. */
  whole?: (bin: Bin, status: number) => number;
  sideBySide?: boolean;
}

/** Events stand on the axis and the censored on top of them, or else beside them. */
export function statusHistogram(bins: readonly Bin[], style: HistogramStyle): Spec {
  const {
    xTitle,
    yTitle = "Patients",
    statuses = STATUSES,
    whole,
    sideBySide,
    domain = [bins[0].from, bins.at(-1)!.to],
  } = style;
  const rows = bins.flatMap((bin) => {
    const heights = bin.counts.map((count, status) =>
      whole ? count && (100 * count) / whole(bin, status) : count,
    );
    const { from, to } = bin;
    return [1, 0]
      .filter((status) => bin.counts[status] > 0)
      .map((status) => {
        const base = sideBySide || status === 1 ? 0 : heights[1];
        const [middle, half] = [(from + to) / 2, 0.42 * (to - from)];
        const span = sideBySide
          ? { from: middle - half * status, to: middle + half * (1 - status) }
          : { from, to };
        return {
          ...span,
          bin: binLabel(bin),
          status: statuses[status],
          count: bin.counts[status],
          base,
          top: base + heights[status],
        };
      });
  });
  return {
    data: inline(rows),
    mark: { type: "rect", stroke: "white", strokeWidth: 1 },
    encoding: {
      x: quantitative("from", xTitle, {
        scale: { domain, nice: false },
        axis: {
          grid: false,
          ...(sideBySide && {
            ...ticksAt([bins[0].from, ...bins.map(({ to }) => to)]),
            labelOverlap: true,
            labelSeparation: 8,
          }),
        },
      }),
      x2: { field: "to" },
      y: quantitative("top", yTitle, { scale: { zero: true }, axis: { tickMinStep: 1, format: EXACT } }),
      y2: { field: "base" },
      color: colorBy("status", statuses, {}, STATUS_COLORS),
      tooltip: tooltip({ bin: xTitle, status: "Status", count: "Patients" }),
    },
  };
}
