import type { Outcome } from "../../frame/outcome.ts";
import { order } from "../../numeric/sorting.ts";
import { extent, take, type Numbers } from "../../numeric/vectors.ts";

/** A kernel of the distance between two markers, in bandwidths. */
export type MarkerKernel = (distance: number) => number;

export const normalKernel: MarkerKernel = (distance) => Math.exp((-distance * distance) / 2);

/**
 * For each horizon, each subject's probability of having had the event by then (Beyene and El Ghouch 2020).
 * It is 0 or 1 where that is known. For someone censored earlier it comes from Beran's (1981) Kaplan-Meier curve
 * of those with a similar marker. One pass for each censored subject serves all horizons.
 */
export function caseWeights(
  outcome: Outcome,
  marker: Float64Array,
  horizons: Numbers,
  bandwidth: number,
  kernel = normalKernel,
): Float64Array[] {
  const n = marker.length;
  const byTime = order(outcome.time);
  const [time, event, markers] = [
    take(outcome.time, byTime),
    take(outcome.event, byTime),
    take(marker, byTime),
  ];
  const byHorizon = order(horizons);
  const lastHorizon = extent(horizons)[1];
  const weights = Array.from(horizons, (at) =>
    outcome.time.map((stop, i) => (stop <= at ? outcome.event[i] : 0)),
  );
  const hazard = new Float64Array(n);

  for (let own = 0; own < n && time[own] <= lastHorizon; own++) {
    if (event[own]) continue;
    // The risk set is summed from the latest time backwards: late on it may hold only tiny weights, which subtraction would lose.
    let k = n - 1;
    for (let atRisk = 0, events = 0; time[k] > time[own]; k--) {
      const weight = kernel(Math.abs(markers[k] - markers[own]) / bandwidth);
      atRisk += weight;
      events += weight * event[k];
      const completesTime = time[k - 1] !== time[k];
      hazard[k] = completesTime && events > 0 ? events / atRisk : 0;
      if (completesTime) events = 0;
    }
    let survival = 1;
    for (const h of byHorizon) {
      while (k + 1 < n && time[k + 1] <= horizons[h]) survival *= 1 - hazard[++k];
      if (time[own] <= horizons[h]) weights[h][byTime[own]] = 1 - survival;
    }
  }
  return weights;
}
