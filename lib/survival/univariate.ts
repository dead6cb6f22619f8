import { column, type Dense } from "../numeric/dense.ts";
import { exp, multiply } from "../numeric/routines.ts";
import { extent, mean, take } from "../numeric/vectors.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import type { RiskSets } from "./risk-sets.ts";

/** The Cox fit of one column on its own. Both are 0 when it has no finite coefficient. */
export interface Univariate {
  readonly coef: number;
  /** The Wald statistic, from the model-based variance. */
  readonly z: number;
}

const NO_FIT: Univariate = { coef: 0, z: 0 };
const MAX_ITERATIONS = 60;

/**
 * Fits each of the `columns` of `x` alone; one with a gap gets no fit. With one coefficient the score is monotone, so Newton's method
 * can be kept within a bracket of its root, and needs no log-likelihood.
 * An `offset` is added to the linear predictor of each.
 */
export function univariateCox(
  x: Dense,
  given: RiskSets,
  columns: readonly number[],
  offset?: Float64Array,
): Univariate[] {
  const { order, sets } = given.inTimeOrder();
  const { data } = sets;
  return withWorkspace((space) => {
    const { rows, steps, stepWeight, eventRows } = sets;
    const [z, risk] = [space.vector(rows), space.vector(rows)];
    const [s0, s1, s2] = [space.vector(steps), space.vector(steps), space.vector(steps)];
    const { weights } = sets.data;
    const relative = offset && exp(take(offset, order), { shift: -extent(offset)[1] }, space.vector(rows));
    const factors =
      relative && weights
        ? multiply(relative, weights, relative)
        : (relative ?? (weights && space.copy(weights)));

    const momentsBySums = (): Moments => {
      sets.sumOverRows(risk, s0);
      sets.sumOverRows(multiply(risk, z, risk), s1);
      sets.sumOverRows(multiply(risk, z, risk), s2);
      return totalMoments(stepWeight, s0, s1, s2);
    };
    const isNested = !data.entry && !data.competing;

    const fit = (values: Float64Array): Univariate => {
      const { spread, lowest, highest } = standardize(values, order, z);
      if (!(spread > 0)) return NO_FIT;
      let observed = 0;
      for (let k = 0; k < eventRows.length; k++) observed += z[eventRows[k]] * sets.weights[eventRows[k]];
      let [beta, below, above] = [0, -Infinity, Infinity];
      for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        if (beta === 0) risk.fill(1);
        else exp(z, { scale: beta, shift: -beta * (beta > 0 ? highest : lowest) }, risk);
        if (factors) multiply(risk, factors, risk);
        const { expected, information, skew } = isNested ? nestedMoments(sets, risk, z) : momentsBySums();
        const score = observed - expected;
        // The information vanishes far out: beyond the root, or on the way to a root at infinity.
        const usable = information > 1e-10;
        if (!usable && beta === 0) break;
        const newton = usable ? score / information : NaN;
        // Near the root, Halley's correction saves a sweep. What it leaves is of the order of the squared change in lp.
        const bend = (newton * (skew ?? 0)) / (2 * information);
        const step = Math.abs(bend) < 0.1 ? newton / (1 + bend) : newton;
        const tolerance = skew === undefined ? 1e-6 : 1e-3 / (highest - lowest);
        if (Math.abs(step) < tolerance)
          return {
            coef: (beta + step) / spread,
            z: (beta + step) * Math.sqrt(information + step * (skew ?? 0)),
          };
        if (usable ? score > 0 : beta < 0) below = beta;
        else above = beta;
        beta = beta + step > below && beta + step < above ? beta + step : (below + above) / 2;
      }
      return NO_FIT;
    };
    return columns.map((j) => fit(column(x, j)));
  });
}

/** The weighted sums of the risk sets' means and variances. */
interface Moments {
  readonly expected: number;
  readonly information: number;
  /** That of their third central moments, which is the slope of the information. */
  readonly skew?: number;
}

/** In one sweep, for rows in order of stratum and time whose risk sets only grow backwards. A screen spends its time here. */
function nestedMoments(sets: RiskSets, risk: Float64Array, z: Float64Array): Moments {
  const { exitSlot, firstSlot, stepSlot, stepWeight, stepFraction, eventRows } = sets;
  let expected = 0;
  let information = 0;
  let skew = 0;
  let i = sets.rows - 1;
  let k = sets.steps - 1;
  for (let g = firstSlot.length - 2; g >= 0; g--) {
    while (i >= 0 && exitSlot[i] >= firstSlot[g + 1]) i--;
    const emptySlot = firstSlot[g];
    let s0 = 0;
    let s1 = 0;
    let s2 = 0;
    let s3 = 0;
    while (k >= 0 && stepSlot[k] > emptySlot) {
      const slot = stepSlot[k];
      for (; i >= 0 && exitSlot[i] >= slot; i--) {
        const value = z[i];
        let term = risk[i];
        s0 += term;
        s1 += term *= value;
        s2 += term *= value;
        s3 += term * value;
      }
      // Under Efron's rule, step k belongs to event row k, and takes off a share of the tied rows.
      let tied0 = 0;
      let tied1 = 0;
      let tied2 = 0;
      let tied3 = 0;
      if (stepFraction[k] > 0) {
        for (let step = k; step >= 0 && stepSlot[step] === slot; step--) {
          const value = z[eventRows[step]];
          let term = risk[eventRows[step]];
          tied0 += term;
          tied1 += term *= value;
          tied2 += term *= value;
          tied3 += term * value;
        }
      }
      let share: number;
      do {
        share = stepFraction[k];
        const inverse = 1 / (s0 - share * tied0);
        const mean = (s1 - share * tied1) * inverse;
        expected += stepWeight[k] * mean;
        const variance = (s2 - share * tied2) * inverse - mean * mean;
        information += stepWeight[k] * variance;
        skew += stepWeight[k] * ((s3 - share * tied3) * inverse - mean * (3 * variance + mean * mean));
        k--;
      } while (share > 0);
    }
  }
  return { expected, information, skew };
}

/** For any risk sets, from their first three moments. */
function totalMoments(weights: Float64Array, s0: Float64Array, s1: Float64Array, s2: Float64Array): Moments {
  let expected = 0;
  let information = 0;
  for (let k = 0; k < weights.length; k++) {
    const inverse = 1 / s0[k];
    const mean = s1[k] * inverse;
    expected += weights[k] * mean;
    information += weights[k] * (s2[k] * inverse - mean * mean);
  }
  return { expected, information };
}

/** Writes `values` to `out`, in `order` and with mean 0 and mean square 1, and returns the divisor and the range of the result. */
function standardize(
  values: Float64Array,
  order: Int32Array,
  out: Float64Array,
): { spread: number; lowest: number; highest: number } {
  const n = values.length;
  const center = mean(values);
  let squares = 0;
  let lowest = Infinity;
  let highest = -Infinity;
  for (let i = 0; i < n; i++) {
    const value = (out[i] = values[order[i]] - center);
    squares += value * value;
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
  }
  const spread = lowest < highest ? Math.sqrt(squares / n) : 0;
  const inverse = 1 / spread;
  for (let i = 0; i < n; i++) out[i] *= inverse;
  return { spread, lowest: lowest / spread, highest: highest / spread };
}
