// Classical tests that independent samples have one location, with R's defaults.
import { chiSquaredTail, fisherTail, twoSidedP } from "./distributions.ts";
import { denseRanks } from "./sorting.ts";
import { mean, sum, variance, type Numbers } from "./vectors.ts";

export interface OverallTest {
  readonly statistic: number;
  readonly p: number;
}

/** One-way analysis of variance, with equal variances. */
export function analysisOfVariance(samples: readonly Numbers[]): OverallTest {
  const all = samples.flatMap((sample) => Array.from(sample));
  const center = mean(all);
  const between = sum(samples.map((sample) => sample.length * (mean(sample) - center) ** 2));
  const within = sum(
    samples.map((sample) => (sample.length > 1 ? (sample.length - 1) * variance(sample) : 0)),
  );
  const [dfBetween, dfWithin] = [samples.length - 1, all.length - samples.length];
  const statistic = between / dfBetween / (within / dfWithin);
  return { statistic, p: fisherTail(statistic, dfBetween, dfWithin) };
}

/** Each sample's sum of mid-ranks in the pool, and the share of their variance that ties leave. */
function rankSums(samples: readonly Numbers[]): { sums: number[]; n: number; untied: number } {
  const { ranks, count } = denseRanks(samples.flatMap((sample) => Array.from(sample)));
  const sizes = new Float64Array(count);
  for (const rank of ranks) sizes[rank]++;
  let [n, first] = [0, 0];
  const midRanks = sizes.map((size) => (n += size) - (size - 1) / 2);
  const sums = samples.map(({ length }) =>
    ranks.subarray(first, (first += length)).reduce((total, rank) => total + midRanks[rank], 0),
  );
  return { sums, n, untied: 1 - sum(sizes.map((size) => size ** 3 - size)) / (n ** 3 - n) };
}

export function kruskalWallis(samples: readonly Numbers[]): OverallTest {
  const { sums, n, untied } = rankSums(samples);
  const spread = sum(samples.map(({ length }, g) => length * (sums[g] / length - (n + 1) / 2) ** 2));
  const statistic = (12 * spread) / (n * (n + 1)) / untied;
  return { statistic, p: chiSquaredTail(statistic, samples.length - 1) };
}

/** The two-sided p-value of Welch's t-test. */
export function welchP(a: Numbers, b: Numbers): number {
  const [u, v] = [variance(a) / a.length, variance(b) / b.length];
  const df = (u + v) ** 2 / (u ** 2 / (a.length - 1) + v ** 2 / (b.length - 1));
  return fisherTail((mean(a) - mean(b)) ** 2 / (u + v), 1, df);
}

/** The two-sided p-value of Wilcoxon's rank-sum test: exact for untied samples under 50, else normal with a continuity correction. */
export function wilcoxonP(a: Numbers, b: Numbers): number {
  const { sums, n, untied } = rankSums([a, b]);
  const pairs = a.length * b.length;
  const wins = sums[0] - (a.length * (a.length + 1)) / 2;
  const fewer = Math.min(wins, pairs - wins);
  if (untied < 1 || Math.max(a.length, b.length) >= 50)
    return twoSidedP(Math.max(pairs / 2 - fewer - 0.5, 0) / Math.sqrt((untied * pairs * (n + 1)) / 12));
  // After round j, chance[i][w] is that of w wins with samples of sizes i and j, by which of them holds the largest value.
  const chance = Array.from({ length: a.length + 1 }, () => new Float64Array(fewer + 1).fill(1, 0, 1));
  for (let j = 1; j <= b.length; j++) {
    for (let i = 1; i <= a.length; i++)
      chance[i] = chance[i].map((last, w) => (j * last + (w >= j ? i * chance[i - 1][w - j] : 0)) / (i + j));
  }
  return Math.min(2 * sum(chance[a.length]), 1);
}
