// The likelihood of a parametric model, and its maximum. The parameters are the coefficients, and then each stratum's ancillary ones.

import type { Outcome } from "../../frame/outcome.ts";
import { plus } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, diagonal, selectRows, zeros, type Dense } from "../../numeric/dense.ts";
import { backtrack, isPositiveDefinite, madePositive } from "../../numeric/optimize/smooth.ts";
import { axpy, crossTimes, dot, multiply, times, weightedGram } from "../../numeric/routines.ts";
import { indices, sum, take, where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { termAdder, type AddTerms, type Family, type RowTerms } from "./family.ts";

/** Each event is known to lie in (lower, upper], where an open end is infinite. */
export interface ParametricRows {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly entry?: Float64Array;
  readonly weights?: Float64Array;
  readonly strata?: Int32Array;
  readonly offset?: Float64Array;
}

interface Derivatives {
  readonly gradient: Float64Array;
  readonly information: Dense;
}

/** The pilot fit takes one row in 16, in runs of 8 that share a cache line, and needs 50 rows for each parameter. */
const PILOT_STRIDE = 16;
const PILOT_RUN = 8;
const PILOT_ROWS = 50;
const PILOT_ITERATIONS = 15;

/** It lives in a workspace, and its members describe the parameters of the last `moveTo`. */
export class ParametricLikelihood {
  readonly eta: Float64Array;
  readonly terms: RowTerms;
  private readonly space: Workspace;
  private readonly family: Family;
  private readonly x: Dense;
  private readonly rows: ParametricRows;
  private readonly adders: AddTerms[];
  private readonly scratch: Float64Array;
  private size = 0;

  constructor(space: Workspace, family: Family, x: Dense, rows: ParametricRows) {
    const { lower, upper, entry } = rows;
    const weights = rows.weights ?? new Float64Array(x.rows).fill(1);
    const strata = rows.strata && family.names.length > 0 ? rows.strata : new Int32Array(x.rows);
    this.space = space;
    this.family = family;
    this.x = space.holdMatrix(x);
    this.rows = rows;
    this.adders = [termAdder(family, { lower, upper, weights, strata })];
    // Late entry divides by the chance of lasting until then.
    if (entry)
      this.adders.push(
        termAdder(family, {
          lower: entry,
          upper: entry.map(() => Infinity),
          weights: weights.map((weight, i) => (entry[i] > 0 ? -weight : 0)),
          strata,
        }),
      );
    const byRow = (): Float64Array => space.rawVector(x.rows);
    const own = indices(family.names.length + 1);
    this.eta = byRow();
    this.scratch = byRow();
    this.terms = {
      value: byRow(),
      gradient: own.map(byRow),
      information: own.map((a) => indices(a + 1).map(byRow)),
    };
  }

  /** Computes each row's terms, and gives the log-likelihood. */
  moveTo(parameters: Float64Array): number {
    const { x, eta, terms } = this;
    const own = this.family.names.length;
    this.size = parameters.length;
    times(x, parameters.slice(0, x.columns), eta);
    if (this.rows.offset) axpy(1, this.rows.offset, eta);
    const ancillaries = indices(own ? (parameters.length - x.columns) / own : 1).map((s) =>
      parameters.slice(x.columns + s * own, x.columns + (s + 1) * own),
    );
    for (const values of [terms.value, ...terms.gradient, ...terms.information.flat()]) values.fill(0);
    for (const add of this.adders) add(terms, eta, ancillaries);
    return sum(terms.value);
  }

  /** The place of each ancillary parameter: its stratum, and its number `a` in a row's terms. */
  private ancillaryAt(j: number): { stratum: number; a: number } {
    const own = this.family.names.length;
    return { stratum: Math.floor((j - this.x.columns) / own), a: 1 + ((j - this.x.columns) % own) };
  }

  /** `values` with 0 outside the stratum. The next call overwrites them. */
  private within(stratum: number, values: Float64Array): Float64Array {
    const { strata } = this.rows;
    if (!strata) return values;
    for (let i = 0; i < strata.length; i++) this.scratch[i] = strata[i] === stratum ? values[i] : 0;
    return this.scratch;
  }

  derivatives(): Derivatives {
    const { x, terms, size } = this;
    const information = zeros(size, size);
    const set = (j: number, k: number, value: number): void => {
      information.data[j * size + k] = information.data[k * size + j] = value;
    };
    const gram = weightedGram(x, terms.information[0][0]);
    for (let j = 0; j < x.columns; j++) column(information, j).set(column(gram, j));
    const gradient = new Float64Array(size);
    gradient.set(crossTimes(x, terms.gradient[0]));
    for (let j = x.columns; j < size; j++) {
      const { stratum, a } = this.ancillaryAt(j);
      gradient[j] = sum(this.within(stratum, terms.gradient[a]));
      crossTimes(x, this.within(stratum, terms.information[a][0])).forEach((value, k) => set(j, k, value));
      for (let b = 1; b <= a; b++) set(j, j - a + b, sum(this.within(stratum, terms.information[a][b])));
    }
    return { gradient, information };
  }

  /** Each row's share of the gradient. */
  scores(): Dense {
    const { x, terms, size } = this;
    const scores = zeros(x.rows, size);
    for (let j = 0; j < x.columns; j++) multiply(column(x, j), terms.gradient[0], column(scores, j));
    for (let j = x.columns; j < size; j++) {
      const { stratum, a } = this.ancillaryAt(j);
      column(scores, j).set(this.within(stratum, terms.gradient[a]));
    }
    return scores;
  }

  /** With many rows, the maximum for a sample of them, from which the iterations over all are half as many. */
  pilotEstimate(start: Float64Array): Float64Array | undefined {
    const { space, x } = this;
    const count = Math.floor(x.rows / PILOT_STRIDE);
    if (count < PILOT_ROWS * start.length) return undefined;
    const some = indices(count).map((k) => (k - (k % PILOT_RUN)) * PILOT_STRIDE + (k % PILOT_RUN));
    const rows = Object.entries(this.rows).map(([name, values]) => [name, values && take(values, some)]);
    const matrix = selectRows(x, some, space.rawMatrix(count, x.columns));
    const pilot = new ParametricLikelihood(space, this.family, matrix, Object.fromEntries(rows));
    const { parameters, converged, diverging } = maximize(pilot, start, PILOT_ITERATIONS);
    return converged && diverging.length === 0 ? parameters : undefined;
  }
}

export interface Maximum extends Derivatives {
  readonly parameters: Float64Array;
  readonly logLik: number;
  readonly converged: boolean;
  /** The parameters whose next step is still a share of their size. Their likelihood flattens out, and has no maximum. */
  readonly diverging: readonly number[];
}

/** Once a step would gain less than this in the log-likelihood, it is the last. */
const LEAST_GAIN = 1e-9;
/** A step that gains less than this for each row moves only the eighth digit, and is not taken. */
const NO_GAIN = 1e-16;

/** Newton's method with step halving. It leaves the likelihood at the maximum. */
function maximize(likelihood: ParametricLikelihood, start: Float64Array, maxIterations: number): Maximum {
  let parameters = start;
  let logLik = likelihood.moveTo(start);
  let isPolished = false;
  for (let iteration = 0; ; iteration++) {
    const { gradient, information } = likelihood.derivatives();
    const sizes = diagonal(information).map((value) => Math.abs(value) || 1);
    const step = new ScaledCholesky(madePositive(information, 1e-4, sizes)).solve(gradient);
    const gain = dot(gradient, step);
    const isSettled = gain < LEAST_GAIN;
    const here: Maximum = {
      gradient,
      information,
      parameters,
      logLik,
      converged: isSettled && isPositiveDefinite(information),
      diverging: where(
        step.length,
        (j) => Math.abs(step[j]) > 1e-3 * Math.max(Math.abs(parameters[j]), 1e-3),
      ),
    };
    const isDone = isSettled && (isPolished || gain < NO_GAIN * likelihood.eta.length);
    if (isDone || iteration === maxIterations) return here;
    isPolished = isSettled;
    const better = backtrack((share) => {
      const next = plus(here.parameters, step, share);
      const value = likelihood.moveTo(next);
      return Number.isFinite(value) && value >= here.logLik - 1e-12 * Math.abs(here.logLik)
        ? { parameters: next, logLik: value }
        : undefined;
    });
    if (!better) {
      likelihood.moveTo(parameters);
      return here;
    }
    ({ parameters, logLik } = better);
  }
}

/** Starts from the pilot estimate if there is one. An outlier that the pilot did not see can make that a bad start, so `start` is the fallback. */
export function fitLikelihood(
  likelihood: ParametricLikelihood,
  { start, pilot }: { start: Float64Array; pilot?: Float64Array },
  maxIterations: number,
): Maximum {
  const quick = pilot && maximize(likelihood, pilot, Math.min(maxIterations, PILOT_ITERATIONS));
  return quick?.converged ? quick : maximize(likelihood, start, maxIterations);
}

/** The spans of right-censored times. */
export function spansOf({ time, event }: Outcome): Pick<ParametricRows, "lower" | "upper"> {
  const upper = time.slice();
  for (let i = 0; i < upper.length; i++) if (!event[i]) upper[i] = Infinity;
  return { lower: time, upper };
}
