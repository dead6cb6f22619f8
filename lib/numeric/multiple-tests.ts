import { indices, sum, where } from "./vectors.ts";

export const P_ADJUSTMENTS = ["BH", "BY", "holm", "hochberg", "bonferroni", "none"] as const;

/** Benjamini and Hochberg's or Benjamini and Yekutieli's false discovery rate, or a bound on the chance of any false finding. */
export type PAdjustment = (typeof P_ADJUSTMENTS)[number];

/** P-values that allow for their number. A NaN stays one, and is not counted as a test. */
export function adjustP(p: readonly number[], method: PAdjustment): number[] {
  const ascending = where(p.length, (i) => !Number.isNaN(p[i])).sort((a, b) => p[a] - p[b]);
  const tests = ascending.length;
  const harmonic = sum(indices(tests).map((k) => 1 / (k + 1)));
  const factorAt = {
    BH: (rank: number) => tests / rank,
    BY: (rank: number) => (harmonic * tests) / rank,
    holm: (rank: number) => tests - rank + 1,
    hochberg: (rank: number) => tests - rank + 1,
    bonferroni: () => tests,
    none: () => 1,
  }[method];
  const bounds = ascending.map((i, k) => Math.min(factorAt(k + 1) * p[i], 1));
  // Holm's procedure steps down from the smallest p, and the others step up from the largest.
  if (method === "holm") for (let k = 1; k < tests; k++) bounds[k] = Math.max(bounds[k], bounds[k - 1]);
  else for (let k = tests - 2; k >= 0; k--) bounds[k] = Math.min(bounds[k], bounds[k + 1]);
  const adjusted = [...p];
  ascending.forEach((i, k) => (adjusted[i] = bounds[k]));
  return adjusted;
}
