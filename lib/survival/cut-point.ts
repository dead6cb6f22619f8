import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { normalDensity } from "../numeric/distributions.ts";
import { countAtMost, countBelow, order } from "../numeric/sorting.ts";
import { mean, variance } from "../numeric/vectors.ts";
import { rowsByStratum, type SurvivalData } from "./data.ts";
import { lifeTable } from "./life-table.ts";

export interface CutPoint {
  /** An observed value of the marker; the groups are "at most" and "above". */
  readonly cut: number;
  /** The largest standardised log-rank statistic. */
  readonly statistic: number;
  /** Its p-value, allowing for the search (Lausen and Schumacher 1992). */
  readonly p: number;
}

/** Log-rank scores as in Hothorn and Lausen (2003): the event flag, less Σ 1 / (1 + the number who outlast an event) over events so far in its stratum. */
export function logRankScores(data: SurvivalData): Float64Array {
  const scores = new Float64Array(data.time.length);
  for (const rows of rowsByStratum(data))
    stratumScores(outcomeRows(data, rows)).forEach((score, k) => (scores[rows[k]] = score));
  return scores;
}

function stratumScores(outcome: Outcome): Float64Array {
  const { time, atRisk, events, censored } = lifeTable(outcome);
  let running = 0;
  const hazard = events.map((count, k) => (running += count / (1 + atRisk[k] - count - censored[k])));
  const beforeEntry = (i: number): number =>
    outcome.entry ? (hazard[countAtMost(time, outcome.entry[i]) - 1] ?? 0) : 0;
  return outcome.time.map((stop, i) => outcome.event[i] - hazard[countBelow(time, stop)] + beforeEntry(i));
}

/** The maximally selected log-rank cut that leaves a share of at least `minShare` on each side, if there is one. */
export function optimalCut(
  outcome: SurvivalData,
  marker: Float64Array,
  minShare: number,
): CutPoint | undefined {
  const n = marker.length;
  const scores = logRankScores(outcome);
  const [center, spread] = [mean(scores), variance(scores)];
  const [fewest, most] = [
    Math.max(1, Math.floor(n * minShare)),
    Math.min(Math.floor(n * (1 - minShare)), n - 1),
  ];
  const ascending = order(marker);
  let best: { cut: number; statistic: number } | undefined;
  for (let m = 1, total = 0; m <= most; m++) {
    const cut = marker[ascending[m - 1]];
    total += scores[ascending[m - 1]] - center;
    if (m < fewest || cut === marker[ascending[m]]) continue;
    const statistic = Math.abs(total) / Math.sqrt(((m * (n - m)) / n) * spread);
    if (statistic > (best?.statistic ?? -1) + 1e-12) best = { cut, statistic };
  }
  return best && { ...best, p: searchedP(best.statistic, minShare) };
}

/** The p-value of the largest standardised statistic `z` among the cuts that leave `minShare` on each side. */
export function searchedP(z: number, minShare: number): number {
  const p = z < 1 ? 1 : normalDensity(z) * (4 / z + (z - 1 / z) * 2 * Math.log((1 - minShare) / minShare));
  return Math.min(Math.max(p, 0), 1);
}
