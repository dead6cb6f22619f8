// The three bandwidth rules of Beyene and El Ghouch (2020) for a weighted distribution function.
import { normalDensity } from "../../numeric/distributions.ts";
import { linearInterpolation } from "../../numeric/interpolate.ts";
import { order } from "../../numeric/sorting.ts";
import { extent, linearGrid, take } from "../../numeric/vectors.ts";
import type { CurveKernel } from "./curve-kernels.ts";

/** Values with shares that add up to 1. */
export interface WeightedSample {
  readonly values: Float64Array;
  readonly shares: Float64Array;
  /** One over the effective sample size. */
  readonly concentration: number;
}

/** Past this many values, the plug-in rule sums over pairs of bins, not of values. */
const MAX_PAIRED = 3000;

/** The smoothed distribution function at `at`. */
export function smoothedShare(
  { values, shares }: WeightedSample,
  at: number,
  bandwidth: number,
  { cdf }: CurveKernel,
): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += shares[i] * cdf((at - values[i]) / bandwidth);
  return total;
}

/** The smaller of two estimates of the spread; the standard deviation alone where the quartiles coincide or do not exist. */
export function spreadOf({ values, shares }: WeightedSample): { spread: number; fromQuartiles: boolean } {
  const center = values.reduce((total, value, i) => total + shares[i] * value, 0);
  const sd = Math.sqrt(values.reduce((total, value, i) => total + shares[i] * (value - center) ** 2, 0));
  const ascending = order(values);
  let running = 0;
  const quantile = linearInterpolation(
    take(shares, ascending).map((share) => (running += share)),
    take(values, ascending),
  );
  const robust = (quantile(0.75) - quantile(0.25)) / 1.349;
  const [min, max] = extent(values);
  return robust > 0
    ? { spread: Math.min(sd, robust), fromQuartiles: true }
    : { spread: min < max ? sd : 0, fromQuartiles: false };
}

function normalReference(sample: WeightedSample, { rho, variance }: CurveKernel): number {
  return (
    spreadOf(sample).spread * Math.cbrt((4 * Math.sqrt(Math.PI) * rho * sample.concentration) / variance ** 2)
  );
}

function plugIn(sample: WeightedSample, kernel: CurveKernel): number {
  const pilot = normalReference(sample, kernel);
  const { values, shares } = sample.values.length > MAX_PAIRED ? binned(sample) : sample;
  let curvature = 0;
  for (let i = 0; i < values.length; i++) {
    for (let j = 0; j <= i; j++) {
      const u = (values[i] - values[j]) / pilot;
      curvature += (i === j ? 1 : 2) * shares[i] * shares[j] * (1 - u * u) * normalDensity(u);
    }
  }
  return pilot * Math.cbrt((kernel.rho * sample.concentration) / (curvature * kernel.variance ** 2));
}

function binned(sample: WeightedSample): WeightedSample {
  const [min, max] = extent(sample.values);
  const shares = new Float64Array(MAX_PAIRED);
  sample.values.forEach((value, i) => {
    shares[Math.round(((value - min) / (max - min)) * (MAX_PAIRED - 1))] += sample.shares[i];
  });
  return { ...sample, values: linearGrid(min, max, MAX_PAIRED), shares };
}

/** Leave-one-out cross-validation (Bowman, Hall and Prvan 1998), over R's 50 candidates and by its quadrature. */
function crossValidation({ values, shares }: WeightedSample, { cdf }: CurveKernel): number {
  const m = values.length;
  const [min, max] = extent(values);
  if (min === max) return 0;
  const [points, nodes] = [linearGrid(min, max, 100), linearGrid(min, max, 513)];
  const own = new Float64Array(m);
  const errorAt = (point: number, bandwidth: number): number => {
    let [all, squares] = [0, 0];
    for (let i = 0; i < m; i++) all += own[i] = shares[i] * cdf((point - values[i]) / bandwidth);
    for (let i = 0; i < m; i++)
      squares += ((point >= values[i] ? m * shares[i] : 0) - (all - own[i]) / (1 - shares[i])) ** 2;
    return squares;
  };
  const simpson = (k: number): number => (k % (nodes.length - 1) === 0 ? 1 : k % 2 === 1 ? 4 : 2);
  const candidates = linearGrid((max - min) / 200, (max - min) / 2, 50);
  const scores = candidates.map((bandwidth) => {
    const error = linearInterpolation(
      points,
      points.map((point) => errorAt(point, bandwidth)),
    );
    return nodes.reduce((total, node, k) => total + simpson(k) * error(node), 0);
  });
  return candidates[scores.indexOf(extent(scores)[0])];
}

export const BANDWIDTH_RULES = { NR: normalReference, PI: plugIn, CV: crossValidation };
