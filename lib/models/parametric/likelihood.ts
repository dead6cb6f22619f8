// The likelihood of a parametric model, and its maximum. The parameters are the coefficients, and then each stratum's ancillary ones.

import { plus } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, diagonal, zeros, type Dense } from "../../numeric/dense.ts";
import { backtrack, isPositiveDefinite, madePositive } from "../../numeric/optimize/smooth.ts";
import { crossTimes, dot, multiply, times, weightedGram } from "../../numeric/routines.ts";
import { indices, sum } from "../../numeric/vectors.ts";
import { termAdder, type AddTerm, type Family } from "./family.ts";

/** Each event is known to lie in (lower, upper], where an open end is infinite. */
export interface ParametricRows {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly entry?: Float64Array;
  readonly weights?: Float64Array;
  readonly strata?: Int32Array;
  readonly offset: Float64Array;
}

interface Derivatives {
  readonly gradient: Float64Array;
  readonly information: Dense;
  /** By row, the gradient in eta, and then in each ancillary parameter. */
  readonly byRow: Dense;
}

export class ParametricLikelihood {
  private readonly x: Dense;
  private readonly rows: ParametricRows;
  private readonly addTerm: AddTerm;
  /** How many ancillary parameters a stratum has. */
  private readonly own: number;

  constructor(family: Family, x: Dense, rows: ParametricRows) {
    this.x = x;
    this.rows = rows;
    this.addTerm = termAdder(family);
    this.own = family.names.length;
  }

  /** Gives the function that adds a row's term to `out`. */
  private adderAt(parameters: Float64Array): (out: Float64Array, row: number) => void {
    const { x, own, addTerm } = this;
    const { lower, upper, entry, weights, strata, offset } = this.rows;
    const eta = plus(times(x, parameters.slice(0, x.columns)), offset);
    const ancillaries = indices(own ? (parameters.length - x.columns) / own : 0).map((s) =>
      parameters.slice(x.columns + s * own, x.columns + (s + 1) * own),
    );
    return (out, i) => {
      const weight = weights ? weights[i] : 1;
      const ancillary = ancillaries[strata ? strata[i] : 0];
      addTerm(out, weight, lower[i], upper[i], eta[i], ancillary);
      if (entry && entry[i] > 0) addTerm(out, -weight, entry[i], Infinity, eta[i], ancillary);
    };
  }

  valueAt(parameters: Float64Array): number {
    const [add, out] = [this.adderAt(parameters), new Float64Array(1)];
    for (let i = 0; i < this.x.rows; i++) add(out, i);
    return out[0];
  }

  derivativesAt(parameters: Float64Array): Derivatives {
    const { x, own } = this;
    const [n, p, size, width] = [x.rows, x.columns, parameters.length, own + 1];
    const [add, out] = [this.adderAt(parameters), new Float64Array(1 + width + width ** 2)];
    const byRow = zeros(n, 1 + size - p);
    /** By row, the information that eta shares with itself, and then with each ancillary parameter. */
    const shared = zeros(n, 1 + size - p);
    const information = zeros(size, size);
    for (let i = 0; i < n; i++) {
      for (let k = 0; k < out.length; k++) out[k] = 0;
      add(out, i);
      const before = own * (this.rows.strata?.[i] ?? 0);
      for (let a = 0; a < width; a++) {
        const place = a && before + a;
        byRow.data[place * n + i] = out[1 + a];
        shared.data[place * n + i] = -out[1 + width + a];
        for (let b = 1; a > 0 && b < width; b++)
          information.data[(p - 1 + place) * size + p - 1 + before + b] -= out[1 + width * (1 + a) + b];
      }
    }
    const gram = weightedGram(x, column(shared, 0));
    for (let j = 0; j < p; j++) column(information, j).set(column(gram, j));
    const gradient = new Float64Array(size);
    gradient.set(crossTimes(x, column(byRow, 0)));
    for (let j = p; j < size; j++) {
      gradient[j] = sum(column(byRow, 1 + j - p));
      crossTimes(x, column(shared, 1 + j - p)).forEach((value, k) => {
        information.data[j * size + k] = information.data[k * size + j] = value;
      });
    }
    return { gradient, information, byRow };
  }

  /** Each row's share of the gradient. */
  scores({ byRow, gradient }: Derivatives): Dense {
    const { x } = this;
    const scores = zeros(x.rows, gradient.length);
    for (let j = 0; j < x.columns; j++) column(scores, j).set(multiply(column(x, j), column(byRow, 0)));
    scores.data.set(byRow.data.subarray(x.rows), x.rows * x.columns);
    return scores;
  }
}

export interface Maximum extends Derivatives {
  readonly parameters: Float64Array;
  readonly logLik: number;
  readonly converged: boolean;
  /** What one more iteration would add. It stays large for a parameter that heads for infinity. */
  readonly nextStep: Float64Array;
}

/** Newton's method with step halving. It stops when a step would gain less than this in the log-likelihood. */
const LEAST_GAIN = 1e-9;

export function maximize(
  likelihood: ParametricLikelihood,
  start: Float64Array,
  maxIterations: number,
): Maximum {
  let [parameters, logLik] = [start, likelihood.valueAt(start)];
  let isPolished = false;
  for (let iteration = 0; ; iteration++) {
    const derivatives = likelihood.derivativesAt(parameters);
    const { gradient, information } = derivatives;
    const sizes = diagonal(information).map((value) => Math.abs(value) || 1);
    const nextStep = new ScaledCholesky(madePositive(information, 1e-4, sizes)).solve(gradient);
    const isSettled = dot(gradient, nextStep) < LEAST_GAIN;
    const here = {
      ...derivatives,
      parameters,
      logLik,
      nextStep,
      converged: isSettled && isPositiveDefinite(information),
    };
    if (iteration === maxIterations || (isSettled && isPolished)) return here;
    isPolished = isSettled;
    const from = { parameters, logLik };
    const better = backtrack((share) => {
      const next = plus(from.parameters, nextStep, share);
      const value = likelihood.valueAt(next);
      return Number.isFinite(value) && value >= from.logLik - 1e-12 * Math.abs(from.logLik)
        ? { parameters: next, logLik: value }
        : undefined;
    });
    if (!better) return here;
    ({ parameters, logLik } = better);
  }
}
