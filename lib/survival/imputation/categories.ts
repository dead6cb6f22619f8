// Draws missing categories from a multinomial logistic model, which for two levels is the logistic one.
// The coefficients are drawn by a fit under Bayesian bootstrap weights (Rubin 1981; Newton and Raftery 1994). Unlike a draw from
// the normal approximation, that keeps a rare level rare. A weak prior keeps the fit finite under separation.
import { innerProduct, plus } from "../../numeric/algebra.ts";
import { Cholesky } from "../../numeric/decompositions.ts";
import { column, columnsOf, zeros, type Dense } from "../../numeric/dense.ts";
import type { Random } from "../../numeric/random.ts";
import { crossTimes, times, weightedGram } from "../../numeric/routines.ts";
import type { Regression } from "./matching.ts";

/** The precisions of normal priors, with standard deviations of 2.5 for a slope (Gelman et al. 2008) and 10 for an intercept. */
const SLOPE_PRECISION = 1 / 2.5 ** 2;
const INTERCEPT_PRECISION = 1 / 10 ** 2;
/** Of the Newton decrement: the fit is then within a tenth of a standard error of its maximum, and takes one more step. */
const TOLERANCE = 0.01;
const MAX_STEPS = 100;
const MAX_HALVINGS = 30;
/** Keeps the odds from overflowing. */
const MAX_LOG_ODDS = 300;

/** A column for each level but the first, whose log odds are 0. `beta` has one level's coefficients after another's. */
function probabilitiesOf(x: Dense, beta: Float64Array): Dense {
  const result = zeros(x.rows, beta.length / x.columns);
  const { rows, data } = result;
  columnsOf(result).forEach((out, k) => times(x, beta.subarray(k * x.columns, (k + 1) * x.columns), out));
  for (let i = 0; i < rows; i++) {
    let total = 1;
    for (let cell = i; cell < data.length; cell += rows) {
      data[cell] = Math.exp(Math.min(data[cell], MAX_LOG_ODDS));
      total += data[cell];
    }
    for (let cell = i; cell < data.length; cell += rows) data[cell] /= total;
  }
  return result;
}

interface Evaluation {
  readonly beta: Float64Array;
  readonly probabilities: Dense;
  readonly gradient: Float64Array;
}

/** The weighted log-likelihood plus the log of the prior. */
class LogPosterior {
  private readonly x: Dense;
  private readonly y: Float64Array;
  private readonly weights: Float64Array;
  private readonly scratch: Float64Array;

  constructor({ observed, y }: Regression, weights: Float64Array) {
    this.x = observed;
    this.y = y;
    this.weights = weights;
    this.scratch = new Float64Array(y.length);
  }

  private precision(j: number): number {
    return j % this.x.columns === 0 ? INTERCEPT_PRECISION : SLOPE_PRECISION;
  }

  at(beta: Float64Array): Evaluation {
    const { x, y, weights, scratch } = this;
    const probabilities = probabilitiesOf(x, beta);
    const gradient = new Float64Array(beta.length);
    columnsOf(probabilities).forEach((own, k) => {
      for (let i = 0; i < y.length; i++) scratch[i] = weights[i] * (Number(y[i] === k + 1) - own[i]);
      gradient.set(crossTimes(x, scratch), k * x.columns);
    });
    for (let j = 0; j < beta.length; j++) gradient[j] -= this.precision(j) * beta[j];
    return { beta, probabilities, gradient };
  }

  information({ beta, probabilities }: Evaluation): Cholesky {
    const { x, weights, scratch } = this;
    const size = beta.length;
    const matrix = zeros(size, size);
    const levels = columnsOf(probabilities);
    for (let k = 0; k < levels.length; k++) {
      for (let l = 0; l <= k; l++) {
        const first = levels[k];
        const second = levels[l];
        for (let i = 0; i < x.rows; i++) scratch[i] = weights[i] * first[i] * (Number(k === l) - second[i]);
        const block = weightedGram(x, scratch);
        for (let j = 0; j < x.columns; j++) {
          matrix.data.set(column(block, j), (k * x.columns + j) * size + l * x.columns);
          matrix.data.set(column(block, j), (l * x.columns + j) * size + k * x.columns);
        }
      }
    }
    for (let j = 0; j < size; j++) matrix.data[j * (size + 1)] += this.precision(j);
    return new Cholesky(matrix);
  }
}

/** The model of one column within one chain. Each fit starts from the last, and from its information matrix. */
export class CategoryModel {
  private readonly levels: number;
  private beta?: Float64Array;
  private information?: Cholesky;

  constructor(levels: number) {
    this.levels = levels;
  }

  /** Newton's method, which renews the information only when the old one converges slowly. */
  private maximize(posterior: LogPosterior, start: Float64Array): Float64Array {
    let current = posterior.at(start);
    let information = this.information ?? posterior.information(current);
    let previous = Infinity;
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      if (information.quadraticForm(current.gradient) > previous / 5)
        information = posterior.information(current);
      this.information = information;
      const step = information.solve(current.gradient);
      const decrement = innerProduct(step, current.gradient);
      if (decrement < TOLERANCE) return plus(current.beta, step);
      previous = decrement;
      // A step has gone too far when the slope at its end is steeply downhill.
      let next = posterior.at(plus(current.beta, step));
      for (let k = 1; k <= MAX_HALVINGS && innerProduct(step, next.gradient) < -decrement / 2; k++)
        next = posterior.at(plus(current.beta, step, 2 ** -k));
      current = next;
    }
    return current.beta;
  }

  /** The codes of the missing rows. */
  draw(regression: Regression, random: Random): Float64Array {
    const { missing, y } = regression;
    const weights = y.map(() => -Math.log(random.uniform()));
    const start = this.beta ?? new Float64Array((this.levels - 1) * missing.columns);
    this.beta = this.maximize(new LogPosterior(regression, weights), start);
    const { rows, data } = probabilitiesOf(missing, this.beta);
    return new Float64Array(rows).map((_, i) => {
      let left = random.uniform();
      for (let code = 1; code < this.levels; code++) {
        left -= data[(code - 1) * rows + i];
        if (left < 0) return code;
      }
      return 0;
    });
  }
}
