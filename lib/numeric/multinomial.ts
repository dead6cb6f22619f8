// The multinomial logistic model, which for two levels is the logistic one. The first column of x is the intercept.
import { innerProduct, plus } from "./algebra.ts";
import { Cholesky } from "./decompositions.ts";
import { column, columnsOf, zeros, type Dense } from "./dense.ts";
import { crossTimes, times, weightedGram } from "./routines.ts";

export interface MultinomialSettings {
  /** The precisions of normal priors. Without them the fit is that of maximum likelihood. */
  readonly prior?: { readonly intercept: number; readonly slope: number };
  /** Of the Newton decrement, below which the fit takes one last step. */
  readonly tolerance: number;
}

const MAX_STEPS = 100;
const MAX_HALVINGS = 30;
/** Keeps the odds from overflowing. */
const MAX_LOG_ODDS = 300;

/** A column for each level but the first, whose log odds are 0. `beta` has one level's coefficients after another's. */
export function probabilitiesOf(x: Dense, beta: Float64Array): Dense {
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
  private readonly prior: MultinomialSettings["prior"];
  private readonly scratch: Float64Array;

  constructor(x: Dense, y: Float64Array, weights: Float64Array, prior: MultinomialSettings["prior"]) {
    this.x = x;
    this.prior = prior;
    this.y = y;
    this.weights = weights;
    this.scratch = new Float64Array(y.length);
  }

  private precision(j: number): number {
    return (j % this.x.columns === 0 ? this.prior?.intercept : this.prior?.slope) ?? 0;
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

/** Each fit starts from the last, and from its information matrix. */
export class MultinomialModel {
  private readonly levels: number;
  private readonly settings: MultinomialSettings;
  private beta?: Float64Array;
  private information?: Cholesky;

  constructor(levels: number, settings: MultinomialSettings) {
    this.settings = settings;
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
      if (decrement < this.settings.tolerance) return plus(current.beta, step);
      previous = decrement;
      // A step has gone too far when the slope at its end is steeply downhill.
      let next = posterior.at(plus(current.beta, step));
      for (let k = 1; k <= MAX_HALVINGS && innerProduct(step, next.gradient) < -decrement / 2; k++)
        next = posterior.at(plus(current.beta, step, 2 ** -k));
      current = next;
    }
    return current.beta;
  }

  /** The coefficients, one level's after another's. `y` has the codes 0, 1, …. */
  fit(x: Dense, y: Float64Array, weights: Float64Array): Float64Array {
    const start = this.beta ?? new Float64Array((this.levels - 1) * x.columns);
    this.beta = this.maximize(new LogPosterior(x, y, weights, this.settings.prior), start);
    return this.beta;
  }
}
