// The ROC curve of subjects who are each a case with some probability, as the distribution of the cases' placement values.
import { normalQuantile } from "../../numeric/distributions.ts";
import { linearInterpolation } from "../../numeric/interpolate.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { extent, mean, sum, take, where } from "../../numeric/vectors.ts";
import { BANDWIDTH_RULES, smoothedShare, spreadOf } from "./curve-bandwidth.ts";
import { CURVE_KERNELS } from "./curve-kernels.ts";

/** Subjects in ascending order of the marker, with their probabilities of being a case. */
export interface Ranked {
  readonly markers: Float64Array;
  readonly cases: Float64Array;
}

export interface CurveSettings {
  readonly method: "tra" | "untra" | "emp";
  readonly kernel: keyof typeof CURVE_KERNELS;
  readonly bandwidth: keyof typeof BANDWIDTH_RULES | number;
  readonly aucArea: "trapezoid" | "placement";
}

export interface Curve {
  /** At each false-positive rate of the grid. */
  readonly sensitivity: Float64Array;
  /** Absent when the curve is empirical. */
  readonly bandwidth?: number;
  readonly warning?: string;
}

/** Calling those above `cut` positive. */
export interface Threshold {
  readonly cut: number;
  readonly sensitivity: number;
  readonly specificity: number;
}

/** The threshold with the largest Youden `index`, sensitivity + specificity - 1. */
export interface Youden extends Threshold {
  readonly index: number;
}

/**
 * Each possible case's share of all cases, and its placement value: the share of controls above it. With `shareTies`,
 * tied subjects split their weight evenly, so that the curve crosses a tie in a straight line, `widths` at a time.
 */
function placements(
  { markers, cases }: Ranked,
  shareTies: boolean,
): Record<"values" | "shares" | "widths", Float64Array> {
  const n = cases.length;
  const [weights, widths] = [cases.slice(), new Float64Array(n)];
  for (let first = 0, end: number; shareTies && first < n; first = end) {
    end = countAtMost(markers, markers[first]);
    if (end - first === 1) continue;
    weights.fill(mean(cases.subarray(first, end)), first, end);
    widths.fill(1 - weights[first], first, end);
  }
  let controls = 0;
  const below = weights.map((weight) => (controls += 1 - weight));
  const [kept, total] = [where(n, (i) => weights[i] !== 0), sum(weights)];
  return {
    values: take(below, kept).map((count) => 1 - count / controls),
    shares: take(weights, kept).map((weight) => weight / total),
    widths: take(widths, kept).map((width) => width / controls),
  };
}

export function rocCurve(ranked: Ranked, grid: Float64Array, settings: CurveSettings): Curve {
  const { method, bandwidth: rule } = settings;
  const { values, shares, widths } = placements(ranked, settings.aucArea === "trapezoid");
  const passed = (rate: number, i: number): number =>
    widths[i] > 0 ? Math.min(Math.max((rate - values[i]) / widths[i], 0), 1) : Number(values[i] <= rate);
  const empirical = (): Float64Array =>
    grid.map((rate) => Math.min(sum(shares.map((share, i) => share * passed(rate, i))), 1));
  if (method === "emp") return { sensitivity: empirical() };

  const n = ranked.cases.length;
  const transform = (rate: number): number =>
    method === "tra" ? normalQuantile((rate * n) / (n + 1) + 1 / n ** 2) : rate;
  const concentration = sum(ranked.cases.map((weight) => weight ** 2)) / sum(ranked.cases) ** 2;
  const sample = { values: values.map(transform), shares, concentration };
  const kernel = CURVE_KERNELS[settings.kernel];
  const bandwidth = typeof rule === "number" ? rule : BANDWIDTH_RULES[rule](sample, kernel);
  if (!(bandwidth > 0)) {
    const warning =
      "All cases rank alike among the controls, so there is nothing to smooth: the curve is empirical.";
    return { sensitivity: empirical(), warning };
  }
  const fellBack = (rule === "NR" || rule === "PI") && !spreadOf(sample).fromQuartiles;
  return {
    sensitivity: grid.map((rate) => Math.min(smoothedShare(sample, transform(rate), bandwidth, kernel), 1)),
    bandwidth,
    warning: fellBack
      ? "The cases' ranks have no interquartile range, so the bandwidth rests on their standard deviation alone."
      : undefined,
  };
}

/** The threshold at each subject's marker. Running sums make equal sensitivities equal to the bit. */
export function thresholdsOf({ markers, cases }: Ranked): Threshold[] {
  let [caseTotal, controlTotal] = [0, 0];
  const casesUpTo = cases.map((weight) => (caseTotal += weight));
  const controlsUpTo = cases.map((weight) => (controlTotal += 1 - weight));
  return Array.from(markers, (cut) => {
    const last = countAtMost(markers, cut) - 1;
    return {
      cut,
      sensitivity: 1 - casesUpTo[last] / caseTotal,
      specificity: controlsUpTo[last] / controlTotal,
    };
  });
}

/** Youden (1950). A smooth curve has no cuts of its own, so its best point takes the cut that has its sensitivity. */
export function youdenOf(thresholds: readonly Threshold[], grid: Float64Array, curve: Curve): Youden {
  const highest = (values: Float64Array): number => {
    const top = extent(values)[1];
    return values.findIndex((value) => value >= top - 1e-14);
  };
  if (curve.bandwidth === undefined) {
    const index = Float64Array.from(thresholds, (row) => row.sensitivity + row.specificity - 1);
    const best = highest(index);
    return { index: index[best], ...thresholds[best] };
  }
  const best = highest(curve.sensitivity.map((value, k) => value - grid[k]));
  const sensitivity = curve.sensitivity[best];
  const cutAt = linearInterpolation(
    thresholds.map((row) => row.sensitivity),
    thresholds.map((row) => row.cut),
  );
  const cut = cutAt(Math.min(sensitivity, thresholds[0].sensitivity));
  return { index: sensitivity - grid[best], cut, sensitivity, specificity: 1 - grid[best] };
}
