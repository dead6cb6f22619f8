import { countBelow, denseRanks, order } from "../numeric/sorting.ts";
import { extent, sum, take } from "../numeric/vectors.ts";
import { dataRows, rowsByStratum, weightsOf, type SurvivalData } from "../survival/data.ts";
import { censoringOf, lifeTable, survivalOf } from "../survival/life-table.ts";

/** How an event time weighs its pairs, under R's names: "n" is Harrell's C and "n/G2" Uno's. */
export type TimeWeight = "n" | "S" | "S/G" | "n/G2" | "I";

export interface ConcordanceSettings {
  timeWeight?: TimeWeight;
  /** Events after this time form no pairs. */
  maxTime?: number;
  /** Codes 0, 1, … of rows that belong together, for the standard error. */
  clusters?: Int32Array;
}

export interface Concordance {
  /** NaN when no pair is comparable. */
  readonly cIndex: number;
  /** By the infinitesimal jackknife. */
  readonly se: number;
  readonly concordant: number;
  readonly discordant: number;
  /** Comparable pairs with equal scores; each counts a half. */
  readonly tiedScore: number;
  /** Pairs of events at one time, which are not comparable, with different and with equal scores. */
  readonly tiedTime: number;
  readonly tiedBoth: number;
}

/** Weights by rank, with sums over the lower ranks in O(log n) (Fenwick 1994). */
class RankTree {
  total = 0;
  readonly at: Float64Array;
  private readonly tree: Float64Array;

  constructor(ranks: number) {
    this.at = new Float64Array(ranks);
    this.tree = new Float64Array(ranks + 1);
  }

  add(rank: number, weight: number): void {
    this.total += weight;
    this.at[rank] += weight;
    for (let k = rank + 1; k < this.tree.length; k += k & -k) this.tree[k] += weight;
  }

  below(rank: number): number {
    let total = 0;
    for (let k = rank; k > 0; k -= k & -k) total += this.tree[k];
    return total;
  }
}

/**
 * The share of comparable pairs in which the higher `score` has the earlier event, in O(n log n).
 * A pair is comparable when one has an event while the other, of the same stratum, is at risk and has none at that time.
 */
export function concordance(
  data: SurvivalData,
  score: Float64Array,
  settings: ConcordanceSettings = {},
): Concordance {
  const counts = { concordant: 0, discordant: 0, tiedScore: 0, tiedTime: 0, tiedBoth: 0 };
  // By row, over the pairs that contain it: their weight, and their weight × (1, ½ or 0).
  const [pairs, agreement] = [new Float64Array(score.length), new Float64Array(score.length)];

  for (const rows of rowsByStratum(data, order(data.time))) {
    const stratum = dataRows(data, rows);
    const { time, event, entry } = stratum;
    const weights = weightsOf(stratum);
    const { ranks, count } = denseRanks(take(score, rows));
    const timeWeight = timeWeights(stratum, settings);
    const [atRisk, laterEvents, tied] = [new RankTree(count), new RankTree(count), new Float64Array(count)];
    // Time runs backwards. A row is the survivor in a pair with each event between its joining and its leaving.
    const move = (k: number, direction: 1 | -1): void => {
      atRisk.add(ranks[k], direction * weights[k]);
      const wins = laterEvents.total - laterEvents.below(ranks[k]) - laterEvents.at[ranks[k]] / 2;
      pairs[rows[k]] -= direction * weights[k] * laterEvents.total;
      agreement[rows[k]] -= direction * weights[k] * wins;
    };
    const byEntry = order(entry ?? new Float64Array(rows.length));
    let present = rows.length;

    for (let end = rows.length, first = end; end > 0; end = first) {
      const now = time[end - 1];
      while (first > 0 && time[first - 1] === now) first--;
      while (entry && present > 0 && entry[byEntry[present - 1]] >= now) move(byEntry[--present], -1);
      for (let k = first; k < end; k++) if (!event[k]) move(k, 1);
      for (let k = first, earlier = 0; k < end; k++) {
        if (!event[k]) continue;
        const weight = weights[k] * timeWeight(now);
        const [below, equal] = [atRisk.below(ranks[k]), atRisk.at[ranks[k]]];
        counts.concordant += weight * below;
        counts.tiedScore += weight * equal;
        counts.discordant += weight * (atRisk.total - below - equal);
        counts.tiedBoth += weight * tied[ranks[k]];
        counts.tiedTime += weight * (earlier - tied[ranks[k]]);
        pairs[rows[k]] += weight * atRisk.total;
        agreement[rows[k]] += weight * (below + equal / 2);
        laterEvents.add(ranks[k], weight);
        tied[ranks[k]] += weights[k];
        earlier += weights[k];
      }
      for (let k = first; k < end; k++) {
        tied[ranks[k]] = 0;
        if (event[k]) move(k, 1);
      }
    }
    while (present > 0) move(byEntry[--present], -1);
  }

  const comparable = counts.concordant + counts.discordant + counts.tiedScore;
  const cIndex = (counts.concordant + counts.tiedScore / 2) / comparable;
  const { clusters } = settings;
  const influence = new Float64Array(clusters ? extent(clusters)[1] + 1 : score.length);
  pairs.forEach(
    (weight, i) => (influence[clusters?.[i] ?? i] += (agreement[i] - cIndex * weight) / comparable),
  );
  return { cIndex, se: Math.sqrt(sum(influence.map((value) => value * value))), ...counts };
}

function timeWeights(
  data: SurvivalData,
  { timeWeight = "n", maxTime = Infinity }: ConcordanceSettings,
): (time: number) => number {
  if (timeWeight === "n") return (time) => Number(time <= maxTime);
  const table = lifeTable(data);
  const [survival, censoring, total] = [survivalOf(table), censoringOf(table), sum(weightsOf(data))];
  return (time) => {
    const k = countBelow(table.time, time);
    const [s, g, n] = [survival[k - 1] ?? 1, censoring[k - 1] ?? 1, table.atRisk[k]];
    return time > maxTime
      ? 0
      : { S: (total * s) / n, "S/G": (total * s) / (g * n), "n/G2": 1 / g ** 2, I: 1 / n }[timeWeight];
  };
}
