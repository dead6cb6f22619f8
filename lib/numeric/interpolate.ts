import { countAtMost, denseRanks, distinct } from "./sorting.ts";
import type { Numbers } from "./vectors.ts";

/** The broken line through the points (x, y), where those with equal x count as one at their mean y. NaN outside the range of x. */
export function linearInterpolation(x: Numbers, y: Numbers): (at: number) => number {
  const knots = distinct(x);
  const [totals, counts] = [new Float64Array(knots.length), new Float64Array(knots.length)];
  denseRanks(x).ranks.forEach((rank, i) => {
    totals[rank] += y[i];
    counts[rank]++;
  });
  const heights = totals.map((total, k) => total / counts[k]);
  return (at) => {
    const k = countAtMost(knots, at) - 1;
    if (knots[k] === at) return heights[k];
    return heights[k] + ((heights[k + 1] - heights[k]) * (at - knots[k])) / (knots[k + 1] - knots[k]);
  };
}
