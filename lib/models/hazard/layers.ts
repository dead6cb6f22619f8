import type { Rule } from "../../numeric/quadrature.ts";

/** One node of a quadrature, for every row: its time and its weight. */
export interface Layer {
  readonly time: Float64Array;
  readonly weight: Float64Array;
}

/** The layers that integrate over each row's (from, to], with `rule` on every piece between the ascending `cuts` that a row reaches. */
export function layersOf(
  from: Float64Array | undefined,
  to: Float64Array,
  { nodes, weights }: Rule,
  cuts: readonly number[] = [],
): Layer[] {
  return [-Infinity, ...cuts].flatMap((low, k) => {
    const high = cuts[k] ?? Infinity;
    const start = to.map((_, i) => Math.max(from?.[i] ?? 0, low));
    const half = to.map((end, i) => Math.max(Math.min(end, high) - start[i], 0) / 2);
    if (cuts.length > 0 && !half.some((length) => length > 0)) return [];
    return Array.from(nodes, (node, q) => ({
      time: start.map((first, i) => first + half[i] * (1 + node)),
      weight: half.map((length) => length * weights[q]),
    }));
  });
}
