import { countBelow, denseRanks, order, positions } from "../numeric/sorting.ts";
import { extent, sum, take, where } from "../numeric/vectors.ts";
import { dataRows, ofAnyCause, rowsByStratum, weightsOf, type SurvivalData } from "../survival/data.ts";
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

export interface Influenced {
  /** By row or cluster, its share of the estimate's error. The squares add up to se². */
  readonly influence: Float64Array;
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
    const { tree } = this;
    this.total += weight;
    this.at[rank] += weight;
    for (let k = rank + 1, size = tree.length; k < size; k += k & -k) tree[k] += weight;
  }

  below(rank: number): number {
    const { tree } = this;
    let total = 0;
    for (let k = rank; k > 0; k &= k - 1) total += tree[k];
    return total;
  }
}

type Counts = Omit<Concordance, "cIndex" | "se">;

/** The pairs of one stratum, whose rows are in order of time. It runs backwards through time, so that the risk set only grows, entries aside. */
class PairSweep {
  /** By row, over the pairs that contain it: their weight, and their weight × (1, ½ or 0). */
  readonly pairs: Float64Array;
  readonly agreement: Float64Array;
  private readonly data: SurvivalData;
  private readonly weights: Float64Array;
  private readonly ranks: Int32Array;
  private readonly atRisk: RankTree;
  /** The events passed so far, each with the weight of its time. */
  private readonly laterEvents: RankTree;
  /** By rank, the events of the current time. */
  private readonly tied: Float64Array;

  constructor(data: SurvivalData, score: Float64Array) {
    const { ranks, count } = denseRanks(score);
    this.data = data;
    this.weights = weightsOf(data);
    this.ranks = ranks;
    this.atRisk = new RankTree(count);
    this.laterEvents = new RankTree(count);
    this.tied = new Float64Array(count);
    this.pairs = new Float64Array(score.length);
    this.agreement = new Float64Array(score.length);
  }

  run(timeWeight: (time: number) => number, counts: Record<keyof Counts, number>): void {
    const { time, event, entry } = this.data;
    const byEntry = entry ? order(entry) : positions(time.length);
    let present = time.length;
    for (let end = time.length, first = end; end > 0; end = first) {
      const now = time[end - 1];
      while (first > 0 && time[first - 1] === now) first--;
      while (entry && present > 0 && entry[byEntry[present - 1]] >= now) this.move(byEntry[--present], -1);
      for (let k = first; k < end; k++) if (!event[k]) this.move(k, 1);
      this.pairEvents(first, end, timeWeight(now), counts);
      for (let k = first; k < end; k++) if (event[k]) this.move(k, 1);
    }
    // Those still at risk leave together, so one running sum stands in for the tree.
    const { at, total } = this.laterEvents;
    const wins = new Float64Array(at.length);
    for (let rank = 0, below = 0; rank < at.length; below += at[rank++])
      wins[rank] = total - below - at[rank] / 2;
    for (const k of byEntry.subarray(0, present)) this.credit(k, this.weights[k], total, wins[this.ranks[k]]);
  }

  /**
   * Adds the pairs of an event with an earlier competing one, which it outranks for good (Wolbers et al. 2014). `factor` is each
   * row's share of the weight of a pair.
   */
  runCompeting(factor: (row: number) => number, counts: Record<keyof Counts, number>): void {
    const { time, event, competing } = this.data;
    const { ranks } = this;
    // At one time the events come first, since `run` has paired them with all who end then.
    const rows = where(time.length, (k) => Boolean(event[k] || competing![k])).sort(
      (a, b) => time[a] - time[b] || event[b] - event[a],
    );
    const earlier = new RankTree(this.tied.length);
    const later = new RankTree(this.tied.length);
    for (const k of rows) if (event[k]) later.add(ranks[k], this.weights[k] * factor(k));
    for (const k of rows) {
      const [rank, weight] = [ranks[k], this.weights[k] * factor(k)];
      if (!event[k]) {
        earlier.add(rank, weight);
        this.credit(k, weight, later.total, later.total - later.below(rank) - later.at[rank] / 2);
        continue;
      }
      later.add(rank, -weight);
      const [below, equal] = [earlier.below(rank), earlier.at[rank]];
      counts.concordant += weight * below;
      counts.tiedScore += weight * equal;
      counts.discordant += weight * (earlier.total - below - equal);
      this.credit(k, weight, earlier.total, below + equal / 2);
    }
  }

  /** A row is the survivor in a pair with each event between its joining (1) and its leaving (-1). */
  private move(k: number, direction: 1 | -1): void {
    const { laterEvents } = this;
    const rank = this.ranks[k];
    this.atRisk.add(rank, direction * this.weights[k]);
    this.credit(
      k,
      -direction * this.weights[k],
      laterEvents.total,
      laterEvents.total - laterEvents.below(rank) - laterEvents.at[rank] / 2,
    );
  }

  /** Pairs the events among the rows `first` to `end - 1` with everyone at risk, and with each other. */
  private pairEvents(
    first: number,
    end: number,
    timeWeight: number,
    counts: Record<keyof Counts, number>,
  ): void {
    const { atRisk, ranks, weights, tied } = this;
    for (let k = first, earlier = 0; k < end; k++) {
      if (!this.data.event[k]) continue;
      const weight = weights[k] * timeWeight;
      const below = atRisk.below(ranks[k]);
      const equal = atRisk.at[ranks[k]];
      counts.concordant += weight * below;
      counts.tiedScore += weight * equal;
      counts.discordant += weight * (atRisk.total - below - equal);
      this.credit(k, weight, atRisk.total, below + equal / 2);
      this.laterEvents.add(ranks[k], weight);
      if (end - first === 1) return;
      counts.tiedBoth += weight * tied[ranks[k]];
      counts.tiedTime += weight * (earlier - tied[ranks[k]]);
      tied[ranks[k]] += weights[k];
      earlier += weights[k];
    }
    for (let k = first; k < end; k++) tied[ranks[k]] = 0;
  }

  private credit(k: number, weight: number, pairs: number, agreeing: number): void {
    this.pairs[k] += weight * pairs;
    this.agreement[k] += weight * agreeing;
  }
}

/**
 * The share of comparable pairs in which the higher `score` has the earlier event, in O(n log n).
 * A pair is comparable when one has an event while the other, of the same stratum, is at risk and has none at that time,
 * or has had a competing event.
 */
export function concordance(
  data: SurvivalData,
  score: Float64Array,
  settings: ConcordanceSettings = {},
): Concordance & Influenced {
  const counts = { concordant: 0, discordant: 0, tiedScore: 0, tiedTime: 0, tiedBoth: 0 };
  const sweeps = rowsByStratum(data, order(data.time)).map((rows) => {
    const stratum = dataRows(data, rows);
    const sweep = new PairSweep(stratum, take(score, rows));
    const weightAt = timeWeights(ofAnyCause(stratum), settings);
    sweep.run(weightAt, counts);
    if (stratum.competing) sweep.runCompeting((k) => Math.sqrt(weightAt(stratum.time[k])), counts);
    return { rows, sweep };
  });

  const comparable = counts.concordant + counts.discordant + counts.tiedScore;
  const cIndex = (counts.concordant + counts.tiedScore / 2) / comparable;
  const { clusters } = settings;
  const influence = new Float64Array(clusters ? extent(clusters)[1] + 1 : score.length);
  for (const { rows, sweep } of sweeps) {
    for (let k = 0; k < rows.length; k++)
      influence[clusters ? clusters[rows[k]] : rows[k]] +=
        (sweep.agreement[k] - cIndex * sweep.pairs[k]) / comparable;
  }
  let variance = 0;
  for (let k = 0; k < influence.length; k++) variance += influence[k] ** 2;
  return { cIndex, se: Math.sqrt(variance), influence, ...counts };
}

export interface PairCount {
  /** The weight of the comparable pairs, and the share of it that is concordant, with a tie as a half. */
  readonly pairs: number;
  readonly cIndex: number;
}

export function cIndexOf(data: SurvivalData, score: Float64Array): number {
  return harrellPairs(data, score).cIndex;
}

/** Harrell's C without its error, which takes a third of the time: one tree, and no share for each row. */
export function harrellPairs(data: SurvivalData, score: Float64Array): PairCount {
  if (data.entry || data.competing) {
    const { cIndex, concordant, discordant, tiedScore } = concordance(data, score);
    return { cIndex, pairs: concordant + discordant + tiedScore };
  }
  const strata = rowsByStratum(data, order(data.time)).map((rows) =>
    countPairs(dataRows(data, rows), take(score, rows)),
  );
  const pairs = sum(strata.map((stratum) => stratum.pairs));
  return { pairs, cIndex: sum(strata.map(({ agreement }) => agreement)) / pairs };
}

/** For one stratum, whose rows are in order of time. */
function countPairs(
  { time, event, weights }: SurvivalData,
  score: Float64Array,
): { pairs: number; agreement: number } {
  const { ranks, count } = denseRanks(score);
  const later = new RankTree(count);
  let pairs = 0;
  let agreement = 0;
  for (let end = time.length, first = end; end > 0; end = first) {
    for (const now = time[--first]; first > 0 && time[first - 1] === now;) first--;
    // A row that is alone at its time needs no branch on its event, which the processor could not predict.
    if (end - first === 1) {
      const weight = weights ? weights[first] : 1;
      pairs += event[first] * weight * later.total;
      agreement += event[first] * weight * (later.below(ranks[first]) + later.at[ranks[first]] / 2);
      later.add(ranks[first], weight);
      continue;
    }
    for (let k = first; k < end; k++) if (!event[k]) later.add(ranks[k], weights ? weights[k] : 1);
    for (let k = first; k < end; k++) {
      if (!event[k]) continue;
      const weight = weights ? weights[k] : 1;
      pairs += weight * later.total;
      agreement += weight * (later.below(ranks[k]) + later.at[ranks[k]] / 2);
    }
    for (let k = first; k < end; k++) if (event[k]) later.add(ranks[k], weights ? weights[k] : 1);
  }
  return { pairs, agreement };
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
