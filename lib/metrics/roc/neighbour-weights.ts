import { countAtMost, order } from "../../numeric/sorting.ts";
import { take, where, type Numbers } from "../../numeric/vectors.ts";
import { eventsFirstOrder, weightsOf, type SurvivalData } from "../../survival/data.ts";

/** Past this many rows in all the windows, only some markers get a curve, and the others lie on a line between them. */
const MAX_EXACT_WORK = 5e7;
const FEWEST_CURVES = 2000;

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
  maxExactWork = MAX_EXACT_WORK,
): Float64Array[] {
  const n = marker.length;
  const reach = Math.floor(0.25 * n ** 0.8 + 0.5);
  const ascending = order(marker);
  const markers = take(marker, ascending);
  // The window reaches over a share of the weight, which without weights is `reach` rows.
  const before = new Float64Array(n + 1);
  take(weightsOf(outcome), ascending).forEach((weight, k) => (before[k + 1] = before[k] + weight));
  const unit = before[n] / n;
  // On a grid, a whole tie group lies at exactly the half-width, and rounding must not decide whether it is in.
  const slack = exact ? 0 : 1e-12 * Math.max(Math.abs(markers[0]), Math.abs(markers[n - 1]));
  const window = new Window(outcome, ascending, horizons);
  const risksAt = (first: number): Float64Array => {
    const center = markers[first];
    const top = Math.min(countAtMost(before, before[first] + reach * unit * (1 + 1e-12)) - 1, n - 1);
    const width = markers[top] - center + slack;
    let [low, high] = [window.low, window.high];
    while (low > 0 && center - markers[low - 1] <= width) low--;
    while (center - markers[low] > width) low++;
    while (high < n && markers[high] - center <= width) high++;
    while (markers[high - 1] - center > width) high--;
    return window.risks(low, high, before[high] - before[low]);
  };

  const starts = where(n, (k) => k === 0 || markers[k] !== markers[k - 1]);
  const spacing = Math.floor(n / Math.max(maxExactWork / (2 * reach), FEWEST_CURVES));
  const weights = Array.from(horizons, () => new Float64Array(n));
  for (let from = 0, risks = risksAt(0); from < starts.length;) {
    let to = from + 1;
    while (to + 1 < starts.length && starts[to + 1] - starts[from] <= spacing) to++;
    const next = to < starts.length ? risksAt(starts[to]) : risks;
    for (let s = from; s < to; s++) {
      const share = s === from ? 0 : (starts[s] - starts[from]) / (starts[to] - starts[from]);
      for (let k = starts[s]; k < (starts[s + 1] ?? n); k++)
        for (let h = 0; h < risks.length; h++)
          weights[h][ascending[k]] = risks[h] + share * (next[h] - risks[h]);
    }
    [from, risks] = [to, next];
  }
  return weights;
}

/** A stretch of the rows in order of the marker, held as one bit for each row in order of time. */
class Window {
  low = 0;
  high = 0;
  private readonly bits: Int32Array;
  /** By place in order of the marker, the place in order of time. */
  private readonly places: Int32Array;
  private readonly weights: Float64Array;
  private readonly event: Uint8Array;
  private readonly byHorizon: Int32Array;
  /** For each horizon, earliest first, how many rows have ended by then. */
  private readonly ends: Int32Array;

  constructor(outcome: SurvivalData, ascending: Int32Array, horizons: Numbers) {
    const byTime = eventsFirstOrder(outcome);
    const placeOfRow = new Int32Array(byTime.length);
    byTime.forEach((row, place) => (placeOfRow[row] = place));
    this.places = take(placeOfRow, ascending);
    this.bits = new Int32Array(Math.ceil(byTime.length / 32));
    this.weights = take(weightsOf(outcome), byTime);
    this.event = take(outcome.event, byTime);
    this.byHorizon = order(horizons);
    const time = take(outcome.time, byTime);
    this.ends = this.byHorizon.map((h) => countAtMost(time, horizons[h]));
  }

  /** For each horizon, one minus the Kaplan-Meier curve of the rows from `low` to `high - 1`, whose weight is `atRisk`. */
  risks(low: number, high: number, atRisk: number): Float64Array {
    const { bits, weights, event, byHorizon, ends } = this;
    this.flip(this.low, low);
    this.flip(this.high, high);
    [this.low, this.high] = [low, high];
    const risks = new Float64Array(ends.length);
    let survival = 1;
    let h = 0;
    for (let word = 0; word < bits.length && h < ends.length; word++) {
      for (let rest = bits[word]; rest !== 0; rest &= rest - 1) {
        const k = 32 * word + 31 - Math.clz32(rest & -rest);
        while (h < ends.length && ends[h] <= k) risks[byHorizon[h++]] = 1 - survival;
        survival *= 1 - (event[k] * weights[k]) / atRisk;
        atRisk -= weights[k];
      }
    }
    while (h < ends.length) risks[byHorizon[h++]] = 1 - survival;
    return risks;
  }

  private flip(from: number, to: number): void {
    const { bits, places } = this;
    for (let k = Math.min(from, to); k < Math.max(from, to); k++) bits[places[k] >> 5] ^= 1 << places[k];
  }
}
