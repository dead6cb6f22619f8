// One characteristic of the patients within groups: its summaries, its standardised difference and its test.
import { weightedMean, weightedQuantiles } from "../../numeric/case-weights.ts";
import { expectedCounts, FISHER_DRAWS, fisherExact, occupied, pearsonP } from "../../numeric/contingency.ts";
import { Cholesky } from "../../numeric/decompositions.ts";
import { fromColumns } from "../../numeric/dense.ts";
import { analysisOfVariance, kruskalWallis, welchP, wilcoxonP } from "../../numeric/sample-tests.ts";
import { formatCount } from "../../base/text.ts";
import { mean, sum, take } from "../../numeric/vectors.ts";

export interface Characteristic {
  /** For categories, positions in `levels`. NaN is missing. */
  readonly values: Float64Array;
  readonly levels?: readonly string[];
}

/** The values that one group has, without the missing ones. */
export interface Observed {
  readonly values: Float64Array;
  readonly weights?: Float64Array;
}

export function observedIn(
  { values }: Characteristic,
  rows: readonly number[],
  weights?: Float64Array,
): Observed {
  const known = rows.filter((i) => !Number.isNaN(values[i]));
  return { values: take(values, known), weights: weights && take(weights, known) };
}

/** Whole weights count patients. Others are those of a sample, whose size is its number of rows. */
export function momentsOf({ values, weights }: Observed): { mean: number; sd: number } {
  if (values.length === 0) return { mean: NaN, sd: NaN };
  const center = weightedMean(values, weights);
  const squares = values.map((value) => (value - center) ** 2);
  const size = weights?.every(Number.isInteger) ? sum(weights) : values.length;
  return { mean: center, sd: Math.sqrt((weightedMean(squares, weights) * size) / (size - 1)) };
}

export function quartilesOf({ values, weights }: Observed): { median: number; q1: number; q3: number } {
  const at = values.length > 0 ? weightedQuantiles(values, weights) : () => NaN;
  return { median: at(0.5), q1: at(0.25), q3: at(0.75) };
}

export function countsOf({ values, weights }: Observed, levels: readonly string[]): number[] {
  const counts = levels.map(() => 0);
  values.forEach((code, i) => (counts[code] += weights?.[i] ?? 1));
  return counts;
}

function differenceOfMeans(first: Observed, second: Observed): number {
  const a = momentsOf(first);
  const b = momentsOf(second);
  return a.mean === b.mean ? 0 : Math.abs(a.mean - b.mean) / Math.sqrt((a.sd ** 2 + b.sd ** 2) / 2);
}

/** The Mahalanobis distance between two sets of shares (Yang and Dalton 2012). It is infinite if they have no level in common. */
function differenceOfShares(first: Observed, second: Observed, levels: readonly string[]): number {
  const counts = occupied([countsOf(first, levels), countsOf(second, levels)]);
  const shares = counts.map((own) => own.map((count) => count / sum(own)));
  if (!shares[0].some((share, k) => share > 0 && shares[1][k] > 0)) return Infinity;
  const [a, b] = shares.map((own) => own.slice(1));
  if (a.length === 0) return 0;
  const covariance = a.map((_, j) =>
    a.map((_, k) => (a[j] * (Number(j === k) - a[k]) + b[j] * (Number(j === k) - b[k])) / 2),
  );
  return Math.sqrt(new Cholesky(fromColumns(covariance)).quadraticForm(a.map((share, k) => share - b[k])));
}

/** The absolute standardised difference, averaged over all pairs of the groups that have values. */
export function standardisedDifference({ levels }: Characteristic, groups: readonly Observed[]): number {
  const present = groups.filter(({ values }) => values.length > 0);
  const pairs = present.flatMap((first, g) =>
    present
      .slice(0, g)
      .map((second) =>
        levels ? differenceOfShares(first, second, levels) : differenceOfMeans(first, second),
      ),
  );
  return pairs.length > 0 ? mean(pairs) : NaN;
}

/** Below this expected count, the chi-squared distribution is not trusted. */
const LEAST_EXPECTED = 5;

/** The test that suits the summary. There is none unless two groups have values, and the values vary. */
export function testOfGroups(
  { levels }: Characteristic,
  groups: readonly Observed[],
  ofMeans: boolean,
): { test: string; p: number } | undefined {
  const samples = groups.map(({ values }) => values).filter(({ length }) => length > 0);
  if (samples.length < 2 || samples.every((own) => own.every((value) => value === samples[0][0])))
    return undefined;
  if (levels) {
    const counts = occupied(groups.map((group) => countsOf(group, levels)));
    if (expectedCounts(counts).every((row) => row.every((expected) => expected >= LEAST_EXPECTED)))
      return { test: "Pearson's chi-squared test", p: pearsonP(counts) };
    const { p, isSimulated } = fisherExact(counts);
    return {
      test: `Fisher's exact test${isSimulated ? ` on ${formatCount(FISHER_DRAWS)} random tables` : ""}`,
      p,
    };
  }
  if (samples.length > 2)
    return ofMeans
      ? { test: "one-way analysis of variance", p: analysisOfVariance(samples).p }
      : { test: "Kruskal-Wallis test", p: kruskalWallis(samples).p };
  return ofMeans
    ? { test: "Welch's t-test", p: welchP(samples[0], samples[1]) }
    : { test: "Wilcoxon rank-sum test", p: wilcoxonP(samples[0], samples[1]) };
}
