import { minimizeOnInterval } from "../../numeric/minimize.ts";
import { axpy } from "../../numeric/routines.ts";
import { quantile, sortingOf } from "../../numeric/sorting.ts";
import { extent, isConstant, standardDeviation, where } from "../../numeric/vectors.ts";

import { withWorkspace } from "../../numeric/workspace.ts";

const BINS = 1000;

/** How many pairs of values lie k bins apart, for each k. The bins hang on 0, as R's do, which is part of its answer. */
interface PairDistances {
  n: number;
  binWidth: number;
  counts: Float64Array;
}

function pairDistances(values: Float64Array): PairDistances {
  const [min, max] = extent(values);
  const binWidth = (1.01 * (max - min)) / BINS;
  const lowest = Math.trunc(min / binWidth);
  const histogram = new Float64Array(BINS + 1);
  for (let i = 0; i < values.length; i++) histogram[Math.trunc(values[i] / binWidth) - lowest]++;
  const counts = new Float64Array(BINS);
  withWorkspace((space) => {
    const [sizes, sums] = [space.copy(histogram), space.vector(BINS + 1)];
    const bins = Int32Array.from(where(BINS + 1, (bin) => histogram[bin] > 0));
    // A few bins are paired one by one, and many by whole stretches.
    if (bins.length > BINS / 4)
      for (const bin of bins) axpy(sizes[bin], sizes.subarray(bin), sums.subarray(0, sums.length - bin));
    else
      for (let a = 0; a < bins.length; a++)
        for (let b = 0; b <= a; b++) sums[bins[a] - bins[b]] += sizes[bins[a]] * sizes[bins[b]];
    counts.set(sums.subarray(0, BINS));
  });
  counts[0] = (counts[0] - values.length) / 2;
  return { n: values.length, binWidth, counts };
}

/** Σ over pairs of term((distance / bandwidth)²). */
function sumOverPairs(
  { binWidth, counts }: PairDistances,
  bandwidth: number,
  term: (q: number) => number,
): number {
  let total = 0;
  for (let k = 0; k < BINS; k++)
    if (counts[k] > 0) total += counts[k] * term(((k * binWidth) / bandwidth) ** 2);
  return total;
}

function interquartileRange(values: Float64Array): number {
  const { ascending } = sortingOf(values);
  return quantile(ascending, 0.75) - quantile(ascending, 0.25);
}

/** The direct plug-in bandwidth of Sheather and Jones (1991); NaN where the rule fails, as it does when the quartiles coincide. */
export function sheatherJones(values: Float64Array): number {
  const spread = Math.min(standardDeviation(values), interquartileRange(values) / 1.349);
  if (!(spread > 0)) return NaN;
  const pairs = pairDistances(values);
  const { n } = pairs;
  const functional = (order: number, g: number, hermite: (q: number) => number): number =>
    (2 * sumOverPairs(pairs, g, (q) => Math.exp(-q / 2) * hermite(q)) + n * hermite(0)) /
    (n * (n - 1) * g ** (order + 1) * Math.sqrt(2 * Math.PI));
  const sixth = -functional(6, 1.23 * spread * n ** (-1 / 9), (q) => ((q - 15) * q + 45) * q - 15);
  const fourth = functional(4, (2.394 / (n * sixth)) ** (1 / 7), (q) => (q - 6) * q + 3);
  return (2 * Math.sqrt(Math.PI) * n * fourth) ** (-1 / 5);
}

/** Silverman's (1986) rule of thumb. */
export function ruleOfThumb(values: Float64Array): number {
  const sd = standardDeviation(values);
  return 0.9 * (Math.min(sd, interquartileRange(values) / 1.34) || sd) * values.length ** (-1 / 5);
}

/** Biased cross-validation (Scott and Terrell 1987), found to a hundredth of the upper end of the search, as in R. */
export function biasedCrossValidation(values: Float64Array): number {
  const pairs = pairDistances(values);
  const { n } = pairs;
  const upper = 1.144 * standardDeviation(values) * n ** (-1 / 5);
  const score = (g: number): number =>
    (1 + sumOverPairs(pairs, g, (q) => Math.exp(-q / 4) * ((q - 12) * q + 12)) / (32 * n)) /
    (2 * n * g * Math.sqrt(Math.PI));
  return minimizeOnInterval(score, upper / 10, upper, upper / 100);
}

/** The bandwidth for smoothing over a marker: Sheather-Jones, or the mean of two cruder rules where that fails. */
export function markerBandwidth(marker: Float64Array): number {
  // Every bandwidth gives a constant marker the same weights.
  if (isConstant(marker)) return 1;
  const plugIn = sheatherJones(marker);
  return plugIn > 0 && plugIn < Infinity ? plugIn : (ruleOfThumb(marker) + biasedCrossValidation(marker)) / 2;
}
