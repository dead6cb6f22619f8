import { Cholesky } from "../numeric/decompositions.ts";
import { column, type Dense } from "../numeric/dense.ts";
import { axpy, times } from "../numeric/routines.ts";
import { mean, sum } from "../numeric/vectors.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { PartialLikelihood } from "./partial-likelihood.ts";
import type { RiskSets } from "./risk-sets.ts";

export interface CoxSettings {
  offset?: Float64Array;
  /** Where Newton's method starts; 0 by default. */
  start?: Float64Array;
  /** Stops when the relative change in the log-likelihood is at most this. Default 1e-9. */
  tolerance?: number;
  /** Default 20. With 0, everything is evaluated at `start`. */
  maxIterations?: number;
}

export interface CoxFit {
  /** In the units of X; 0 for an aliased column. */
  readonly beta: Float64Array;
  /** The inverse information; an aliased column has a row and a column of zeros. */
  readonly variance: Dense;
  /** Columns that are constant or depend on earlier ones. */
  readonly aliased: readonly boolean[];
  /** Columns whose coefficient seems to be heading for infinity. */
  readonly diverging: readonly boolean[];
  /** The origin of the linear predictor, as in R: the column mean, but 0 for a column of -1, 0 and 1. */
  readonly means: Float64Array;
  /** (x - means)'β + offset - mean(offset), by row. */
  readonly lp: Float64Array;
  readonly logLik: number;
  /** The log-likelihood at the start. */
  readonly nullLogLik: number;
  /** U' I⁻¹ U at the start. */
  readonly scoreTest: number;
  readonly iterations: number;
  readonly converged: boolean;
}

/** Maximises the partial likelihood by Newton's method with shortened steps. `x` must be complete. */
export function fitCox(x: Dense, sets: RiskSets, settings: CoxSettings = {}): CoxFit {
  const { tolerance = 1e-9, maxIterations = 20 } = settings;
  return withWorkspace((space) => {
    const z = { ...x, data: space.copy(x.data) };
    const { means, spreads } = standardize(z, sets);
    const offset = settings.offset && space.copy(settings.offset);
    if (offset) centerInPlace(offset, mean(offset));
    const eta = space.vector(x.rows);
    const likelihood = new PartialLikelihood(space, sets);
    const logLikAt = (beta: Float64Array): number => {
      times(z, beta, eta);
      if (offset) axpy(1, offset, eta);
      return likelihood.evaluate(eta);
    };
    const derivatives = (): [Float64Array, Cholesky] => [
      likelihood.gradient(z),
      new Cholesky(likelihood.information(z)),
    ];

    let beta = spreads.map((spread, j) => spread * (settings.start?.[j] ?? 0));
    const nullLogLik = logLikAt(beta);
    let logLik = nullLogLik;
    let [gradient, factor] = derivatives();
    const { aliased } = factor;
    const scoreTest = factor.quadraticForm(gradient);
    let step = factor.solve(gradient);
    let [iterations, failures, converged] = [0, 0, factor.rank === 0];
    while (!converged && iterations < maxIterations) {
      iterations++;
      const candidate = beta.map((value, j) => value + step[j]);
      const value = logLikAt(candidate);
      const settled = Math.abs(1 - logLik / value) <= tolerance;
      if (Number.isFinite(value) && (value >= logLik || settled)) {
        [gradient, factor] = derivatives();
        [beta, logLik, step] = [candidate, value, factor.solve(gradient)];
        converged = settled && failures === 0;
        failures = 0;
      } else {
        failures++;
        step = step.map((length) => length / (failures + 1));
      }
    }
    if (failures > 0) logLikAt(beta);

    const variance = factor.inverse();
    for (let j = 0; j < x.columns; j++) {
      for (let k = 0; k < x.columns; k++) variance.data[j * x.columns + k] /= spreads[j] * spreads[k];
    }
    // Near a finite maximum the next step is negligible; on a monotone likelihood it stays of order 1, or the information vanishes.
    const nextStep = factor.solve(gradient);
    const diverging = aliased.map(
      (isAliased, j) =>
        !isAliased &&
        iterations > 0 &&
        (factor.aliased[j] || Math.abs(nextStep[j]) > Math.sqrt(tolerance) * (1 + Math.abs(beta[j]))),
    );
    return {
      beta: beta.map((value, j) => value / spreads[j]),
      variance,
      aliased,
      diverging,
      means,
      lp: eta.slice(),
      logLik,
      nullLogLik,
      scoreTest,
      iterations,
      converged,
    };
  });
}

function centerInPlace(values: Float64Array, center: number): void {
  for (let i = 0; i < values.length; i++) values[i] -= center;
}

/** Centres each column and divides it by its mean absolute deviation, in place, so that pivots can be compared. */
function standardize(x: Dense, { data, weights }: RiskSets): { means: Float64Array; spreads: Float64Array } {
  const means = new Float64Array(x.columns);
  const spreads = new Float64Array(x.columns).fill(1);
  // R leaves the weights out of the means of (start, stop] data.
  const w = data.entry ? new Float64Array(x.rows).fill(1) : weights;
  const totalWeight = sum(w);
  for (let j = 0; j < x.columns; j++) {
    const values = column(x, j);
    const constant = values.every((value) => value === values[0]);
    const indicator = values.every((value) => value === 0 || Math.abs(value) === 1);
    if (constant) {
      means[j] = indicator ? 0 : values[0];
      values.fill(0);
    }
    if (constant || indicator) continue;
    let [total, deviation] = [0, 0];
    for (let i = 0; i < x.rows; i++) total += w[i] * values[i];
    const center = (means[j] = total / totalWeight);
    for (let i = 0; i < x.rows; i++) deviation += w[i] * Math.abs(values[i] - center);
    const spread = (spreads[j] = deviation / totalWeight);
    for (let i = 0; i < x.rows; i++) values[i] = (values[i] - center) / spread;
  }
  return { means, spreads };
}
