import { countAtMost, countBelow, distinct, sortingOf } from "../numeric/sorting.ts";
import type { SurvivalData } from "./data.ts";

/** Weighted counts at each of `time`. */
export interface LifeTable {
  readonly time: Float64Array;
  readonly atRisk: Float64Array;
  readonly events: Float64Array;
  readonly censored: Float64Array;
}

/** Counts at every distinct stop time, or at those of an ascending `grid`, which must include all of those. Ignores strata. */
export function lifeTable(data: SurvivalData, grid?: Float64Array): LifeTable {
  const { order, ascending } = sortingOf(data.time);
  const time = grid ?? distinct(ascending);
  const { event, entry, weights } = data;
  const [atRisk, events, censored] = Array.from({ length: 3 }, () => new Float64Array(time.length));
  for (let m = 0, k = 0; m < order.length; m++) {
    while (time[k] < ascending[m]) k++;
    const i = order[m];
    const weight = weights ? weights[i] : 1;
    events[k] += event[i] * weight;
    censored[k] += (1 - event[i]) * weight;
    atRisk[k] += weight;
    const lastBeforeEntry = entry ? countAtMost(time, entry[i]) - 1 : -1;
    if (lastBeforeEntry >= 0) atRisk[lastBeforeEntry] -= weight;
  }
  for (let k = time.length - 2; k >= 0; k--) atRisk[k] += atRisk[k + 1];
  return { time, atRisk, events, censored };
}

/** The running product of 1 - hazard(k), for k below `length`. */
export function productLimit(length: number, hazard: (k: number) => number): Float64Array {
  const curve = new Float64Array(length);
  for (let k = 0, survival = 1; k < length; k++) {
    const share = hazard(k);
    // Sums of fractional weights can leave a hazard a rounding error away from 1.
    curve[k] = survival *= share > 1 - 1e-12 ? 0 : 1 - share;
  }
  return curve;
}

/** The Kaplan-Meier estimate at each time of the table. */
export function survivalOf({ atRisk, events }: LifeTable): Float64Array {
  return productLimit(atRisk.length, (k) => events[k] && events[k] / atRisk[k]);
}

/** The Kaplan-Meier estimate of staying uncensored. Where both happen at once, events leave first. */
export function censoringOf({ atRisk, events, censored }: LifeTable): Float64Array {
  return productLimit(atRisk.length, (k) => censored[k] && censored[k] / (atRisk[k] - events[k]));
}

/** The value at `at` of a survival curve given at `time`. */
export function curveAt(time: Float64Array, curve: Float64Array, at: number): number {
  return curve[countAtMost(time, at) - 1] ?? 1;
}

/** Its value just before `at`. */
export function curveBefore(time: Float64Array, curve: Float64Array, at: number): number {
  return curve[countBelow(time, at) - 1] ?? 1;
}
