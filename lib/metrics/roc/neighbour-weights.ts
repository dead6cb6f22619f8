import { countAtMost, order } from "../../numeric/sorting.ts";
import { take, type Numbers } from "../../numeric/vectors.ts";
import { weightsOf, type SurvivalData } from "../../survival/data.ts";

/**
 * For each horizon, each subject's probability of the event by then, from the Kaplan-Meier curve of its nearest
 * neighbours in the marker (Heagerty, Lumley and Pepe 2000). As in R's survivalROC, the window takes its
 * half-width from the upper side alone. R's edge is `exact`, so its result depends on the marker's units.
 */
export function neighbourWeights(
  outcome: SurvivalData,
  marker: Float64Array,
  horizons: Numbers,
  exact = false,
): Float64Array[] {
  const n = marker.length;
  const reach = Math.floor(0.25 * n ** 0.8 + 0.5);
  const [ascending, byTime, byHorizon] = [order(marker), order(outcome.time), order(horizons)];
  const [markers, time] = [take(marker, ascending), take(outcome.time, byTime)];
  const [markerByTime, event] = [take(marker, byTime), take(outcome.event, byTime)];
  // The window reaches over a share of the weight, which without weights is `reach` rows.
  const before = new Float64Array(n + 1);
  take(weightsOf(outcome), ascending).forEach((weight, k) => (before[k + 1] = before[k] + weight));
  const unit = before[n] / n;
  const rowWeights = take(weightsOf(outcome), byTime);
  // On a grid, a whole tie group lies at exactly the half-width, and rounding must not decide whether it is in.
  const slack = exact ? 0 : 1e-12 * Math.max(Math.abs(markers[0]), Math.abs(markers[n - 1]));
  const weights = Array.from(horizons, () => new Float64Array(n));

  for (let first = 0, end: number; first < n; first = end) {
    const center = markers[first];
    end = countAtMost(markers, center);
    const width =
      markers[Math.min(countAtMost(before, before[first] + reach * unit * (1 + 1e-12)) - 1, n - 1)] -
      center +
      slack;
    let atRisk = 0;
    for (let k = 0; k < n; k++) if (Math.abs(markerByTime[k] - center) <= width) atRisk += rowWeights[k];
    let [k, survival, leaving, events] = [0, 1, 0, 0];
    for (const h of byHorizon) {
      for (; k < n && time[k] <= horizons[h]; k++) {
        if (Math.abs(markerByTime[k] - center) <= width) {
          leaving += rowWeights[k];
          events += rowWeights[k] * event[k];
        }
        if (leaving === 0 || time[k + 1] === time[k]) continue;
        survival *= 1 - events / atRisk;
        atRisk -= leaving;
        leaving = events = 0;
      }
      for (let m = first; m < end; m++) weights[h][ascending[m]] = 1 - survival;
    }
  }
  return weights;
}
