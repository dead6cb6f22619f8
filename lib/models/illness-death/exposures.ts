import type { Dense } from "../../numeric/dense.ts";
import { gaussLegendre, unitNodes } from "../../numeric/quadrature.ts";
import { times } from "../../numeric/routines.ts";
import { countBelow, distinct } from "../../numeric/sorting.ts";
import { baselineBasis, cutsOf, isCumulative, type TransitionBaseline } from "./baseline.ts";

/**
 * The baseline's cumulative hazard over each row's (from, to], as a sum of terms weight × exp(z'w) over a range of nodes.
 * A cumulative baseline has a node at each end. The others are integrated once along the time axis, and the rows share its nodes.
 */
export class Exposures {
  readonly z: Dense;
  private readonly weights: Float64Array;
  private readonly first: Int32Array;
  private readonly end: Int32Array;
  private readonly shared: boolean;

  constructor(baseline: TransitionBaseline, from: Float64Array, to: Float64Array) {
    const time: number[] = [];
    const weights: number[] = [];
    this.first = new Int32Array(to.length);
    this.end = new Int32Array(to.length);
    this.shared = !isCumulative(baseline);
    if (this.shared) {
      const cuts = distinct([...cutsOf(baseline), ...from, ...to]);
      const rule = unitNodes(gaussLegendre(baseline.kind === "piecewise" ? 1 : 3));
      cuts.subarray(1).forEach((high, k) => {
        time.push(...rule.map(({ left }) => cuts[k] + left * (high - cuts[k])));
        weights.push(...rule.map(({ weight }) => weight * (high - cuts[k])));
      });
      to.forEach(
        (_, i) =>
          ([this.first[i], this.end[i]] = [from[i], to[i]].map((at) => rule.length * countBelow(cuts, at))),
      );
    } else {
      to.forEach((stop, i) => {
        this.first[i] = time.length;
        if (stop > from[i]) weights[time.push(stop) - 1] = 1;
        if (stop > from[i] && from[i] > 0) weights[time.push(from[i]) - 1] = -1;
        this.end[i] = time.length;
      });
    }
    this.z = baselineBasis(baseline, Float64Array.from(time));
    this.weights = Float64Array.from(weights);
  }

  /** For each node, given the weights of the basis. */
  terms(basisWeights: Float64Array): Float64Array {
    const terms = times(this.z, basisWeights);
    for (let k = 0; k < terms.length; k++) terms[k] = this.weights[k] * Math.exp(terms[k]);
    return terms;
  }

  /** For each row, the sum of `values` over its nodes. */
  collect(values: Float64Array): Float64Array {
    const { first, end } = this;
    const sums = new Float64Array(first.length);
    if (!this.shared) {
      for (let i = 0; i < sums.length; i++) for (let k = first[i]; k < end[i]; k++) sums[i] += values[k];
      return sums;
    }
    const running = new Float64Array(values.length + 1);
    for (let k = 0; k < values.length; k++) running[k + 1] = running[k] + values[k];
    for (let i = 0; i < sums.length; i++) sums[i] = running[end[i]] - running[first[i]];
    return sums;
  }

  /** For each node, the sum of `values` over the rows that use it. */
  spread(values: Float64Array): Float64Array {
    const { first, end } = this;
    const sums = new Float64Array(this.z.rows + 1);
    if (this.shared) {
      for (let i = 0; i < values.length; i++) {
        sums[first[i]] += values[i];
        sums[end[i]] -= values[i];
      }
      for (let k = 1; k < sums.length; k++) sums[k] += sums[k - 1];
    } else
      for (let i = 0; i < values.length; i++) for (let k = first[i]; k < end[i]; k++) sums[k] = values[i];
    return sums.subarray(0, -1);
  }
}
