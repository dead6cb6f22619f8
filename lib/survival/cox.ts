import { ScaledCholesky } from "../numeric/decompositions.ts";
import { column, diagonal, type Dense } from "../numeric/dense.ts";
import { axpy, dot, permuteRows, recenter, times } from "../numeric/routines.ts";
import { isConstant, mean, putBack, sum, take } from "../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../numeric/workspace.ts";
import { PartialLikelihood } from "./partial-likelihood.ts";
import type { RiskSets } from "./risk-sets.ts";

export interface NewtonSettings {
  /** P, when logLik - β'Pβ / 2 is to be maximised. */
  penalty?: Dense;
  /** Where Newton's method starts; 0 by default, and also if a column seems aliased there. */
  start?: Float64Array;
  /** Stops when the relative change in the objective is at most this. Default 1e-9. */
  tolerance?: number;
  /** Default 20. With 0, everything is evaluated at `start`. */
  maxIterations?: number;
}

export interface CoxSettings extends NewtonSettings {
  offset?: Float64Array;
}

/** A log partial likelihood as a function of the coefficients. */
export interface CoxObjective {
  /** The origin of the linear predictor, as in R: the column mean, but 0 for a column of -1, 0 and 1. */
  readonly means: Float64Array;
  /** A typical deviation of each column, by which pivots are made comparable. */
  readonly spreads: Float64Array;
  readonly events: number;
  evaluate(beta: Float64Array): number;
  /** At the coefficients last evaluated. The caller must not change them. */
  derivatives(): { gradient: Float64Array; information: Dense };
}

export interface CoxEstimate {
  /** In the units of X; 0 for an aliased column. */
  readonly beta: Float64Array;
  /** Without the penalty. */
  readonly information: Dense;
  /** The inverse of information plus penalty; an aliased column has a row and a column of zeros. */
  readonly variance: Dense;
  /** Columns that are constant or depend on earlier ones. */
  readonly aliased: readonly boolean[];
  /** Columns whose coefficient seems to be heading for infinity. */
  readonly diverging: readonly boolean[];
  /** Without the penalty. */
  readonly logLik: number;
  /** The log-likelihood at the start. */
  readonly nullLogLik: number;
  /** U' I⁻¹ U at the start. */
  readonly scoreTest: number;
  readonly iterations: number;
  readonly converged: boolean;
}

export interface CoxFit extends CoxEstimate {
  readonly means: Float64Array;
  /** (x - means)'β + offset - mean(offset), by row. */
  readonly lp: Float64Array;
}

/** From this many rows on, a fit gains more from having them in order of time than sorting costs. */
const FEWEST_TO_SORT = 1000;

/** Maximises the partial likelihood. `x` must be complete. */
export function fitCox(x: Dense, sets: RiskSets, settings: CoxSettings = {}): CoxFit {
  return withWorkspace((space) => {
    const own = { ...x, data: space.copy(x.data) };
    const sorted = x.rows >= FEWEST_TO_SORT ? sets.inTimeOrder() : undefined;
    if (sorted) permuteRows(own, sorted.order);
    const offset = sorted && settings.offset ? take(settings.offset, sorted.order) : settings.offset;
    const objective = fixedObjective(space, own, sorted?.sets ?? sets, { ...settings, offset });
    const estimate = maximizeCox(objective, settings);
    return {
      ...estimate,
      means: objective.means,
      lp: sorted ? putBack(objective.lp, sorted.order) : objective.lp.slice(),
    };
  });
}

export interface FixedObjective extends CoxObjective {
  /** The linear predictor that was last evaluated, and the likelihood there. */
  readonly lp: Float64Array;
  readonly likelihood: PartialLikelihood;
}

/** The likelihood of columns that do not change with time. It centres `x` in place, and lives as long as `space`. */
export function fixedObjective(
  space: Workspace,
  x: Dense,
  sets: RiskSets,
  settings: { offset?: Float64Array; plainMeans?: boolean },
): FixedObjective {
  // R leaves the weights out of the means of (start, stop] data.
  const weights = settings.plainMeans || sets.data.entry ? new Float64Array(x.rows).fill(1) : sets.weights;
  const origin = settings.offset ? mean(settings.offset) : 0;
  const offset = settings.offset && space.copy(settings.offset.map((value) => value - origin));
  const lp = space.vector(x.rows);
  const likelihood = new PartialLikelihood(space, sets);
  return {
    ...centerColumns(x, space.hold(weights)),
    events: sum(sets.stepWeight),
    lp,
    likelihood,
    evaluate(beta) {
      times(x, beta, lp);
      if (offset) axpy(1, offset, lp);
      return likelihood.evaluate(lp);
    },
    derivatives: () => ({ gradient: likelihood.gradient(x), information: likelihood.information(x) }),
  };
}

/** Information below this, for each event and in units of a column's spread, is rounding error. */
const NOISE = 2 ** -43;

/** Newton's method with shortened steps. It leaves `objective` evaluated at the estimate. */
export function maximizeCox(objective: CoxObjective, settings: NewtonSettings = {}): CoxEstimate {
  const { penalty, tolerance = 1e-9, maxIterations = 20 } = settings;
  const scales = objective.spreads.map((spread, j) =>
    Math.hypot(spread, Math.sqrt((penalty?.data[j * (penalty.rows + 1)] ?? 0) / objective.events)),
  );
  const cost = (beta: Float64Array): number => (penalty ? dot(beta, times(penalty, beta)) / 2 : 0);
  const linearize = (
    beta: Float64Array,
    setAside: readonly boolean[] = [],
  ): { information: Dense; factor: ScaledCholesky; slope: Float64Array } => {
    const { gradient, information } = objective.derivatives();
    const [slope, curvature] = [gradient.slice(), { ...information, data: information.data.slice() }];
    if (penalty) {
      axpy(-1, times(penalty, beta), slope);
      axpy(1, penalty.data, curvature.data);
    }
    // Pivots are judged against the largest, which says nothing when every column is constant among those at risk.
    const isNoise = diagonal(curvature).every(
      (value, j) => value < NOISE * objective.events * scales[j] ** 2,
    );
    for (let j = 0; j < beta.length; j++)
      if (isNoise || setAside[j]) curvature.data[j * (beta.length + 1)] = 0;
    return { information, factor: new ScaledCholesky(curvature, scales), slope };
  };

  let beta = scales.map((_, j) => settings.start?.[j] ?? 0);
  const nullLogLik = objective.evaluate(beta);
  let [logLik, best] = [nullLogLik, nullLogLik - cost(beta)];
  let here = linearize(beta);
  const { aliased } = here.factor;
  // Far from the optimum the information can vanish in a column that is sound.
  if (settings.start && maxIterations > 0 && aliased.includes(true))
    return maximizeCox(objective, { ...settings, start: undefined });
  const scoreTest = here.factor.quadraticForm(here.slope);
  let step = here.factor.solve(here.slope);
  let [iterations, failures, converged] = [0, 0, here.factor.rank === 0];
  while (!converged && iterations < maxIterations) {
    iterations++;
    const candidate = beta.map((value, j) => value + step[j]);
    const tried = objective.evaluate(candidate);
    const value = tried - cost(candidate);
    const settled = Math.abs(1 - best / value) <= tolerance;
    if (Number.isFinite(value) && (value >= best || settled)) {
      if (!(settled && keepsInformation(step, scales, objective.events)))
        here = linearize(candidate, aliased);
      [beta, logLik, best, step] = [candidate, tried, value, here.factor.solve(here.slope)];
      converged = settled && failures === 0;
      failures = 0;
    } else {
      failures++;
      step = step.map((length) => length / (failures + 1));
    }
  }
  if (failures > 0) objective.evaluate(beta);

  // Near a finite maximum the next step is negligible; on a monotone likelihood it stays of order 1, or the information vanishes.
  const { factor, slope, information } = here;
  const nextStep = factor.solve(slope);
  const variance = factor.inverse();
  // With late entry, rounding error can fake a maximum far out. A long climb to a flat top gives it away.
  const isStranded = (j: number): boolean =>
    iterations >= 10 &&
    Math.abs(beta[j]) * scales[j] > 5 &&
    variance.data[j * (beta.length + 1)] > (100 * beta[j]) ** 2;
  const diverging = aliased.map(
    (isAliased, j) =>
      !isAliased &&
      iterations > 0 &&
      (factor.aliased[j] ||
        isStranded(j) ||
        Math.abs(nextStep[j]) > Math.sqrt(tolerance) * (1 / scales[j] + Math.abs(beta[j]))),
  );
  return {
    beta,
    information,
    variance,
    aliased,
    diverging,
    logLik,
    nullLogLik,
    scoreTest,
    iterations,
    converged,
  };
}

/**
 * The information changes by about as much, relatively, as the linear predictor does. Where it is costly,
 * a last step that cannot reach its seventh digit is not worth computing it again.
 */
function keepsInformation(step: Float64Array, scales: Float64Array, events: number): boolean {
  return events >= 10_000 && sum(step.map((length, j) => Math.abs(length) * scales[j])) < 5e-8;
}

/** R does not centre a column of -1, 0 and 1. */
export function isIndicator(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (values[i] !== 0 && Math.abs(values[i]) !== 1) return false;
  return true;
}

/** Centres each column in place. Its spread is its mean absolute deviation. */
function centerColumns(x: Dense, weights: Float64Array): { means: Float64Array; spreads: Float64Array } {
  const means = new Float64Array(x.columns);
  const spreads = new Float64Array(x.columns).fill(1);
  const totalWeight = sum(weights);
  for (let j = 0; j < x.columns; j++) {
    const values = column(x, j);
    const constant = isConstant(values);
    const indicator = isIndicator(values);
    if (constant) {
      means[j] = indicator ? 0 : values[0];
      values.fill(0);
    }
    if (constant || indicator) continue;
    means[j] = dot(weights, values) / totalWeight;
    spreads[j] = recenter(values, means[j], weights) / totalWeight;
  }
  return { means, spreads };
}
