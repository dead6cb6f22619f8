import { countAtMost } from "../numeric/sorting.ts";
import { likelihoodAt } from "./partial-likelihood.ts";
import type { RiskSets } from "./risk-sets.ts";

/** The cumulative hazard at a linear predictor of 0: a right-continuous step function, flat after its last time. */
export interface BaselineHazard {
  readonly time: Float64Array;
  readonly cumulative: Float64Array;
}

/** One baseline hazard for each stratum, by the tie rule of `sets`. */
export function baselineHazards(sets: RiskSets, lp: Float64Array): BaselineHazard[] {
  const cumulative = likelihoodAt(sets, lp, ({ hazard, shift }) => {
    const [sums, factor] = [sets.cumulativeBySlot(hazard), Math.exp(-shift)];
    for (let k = 0; k < sums.length; k++) sums[k] *= factor;
    return sums;
  });
  return Array.from(sets.firstSlot.subarray(1), (end, g) => {
    const first = sets.firstSlot[g] + 1;
    return { time: sets.slotTime.slice(first, end), cumulative: cumulative.slice(first, end) };
  });
}

export function cumulativeHazardAt({ time, cumulative }: BaselineHazard, at: number): number {
  return cumulative[countAtMost(time, at) - 1] ?? 0;
}
