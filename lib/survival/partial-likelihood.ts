import { column, type Dense } from "../numeric/dense.ts";
import {
  axpy,
  crossTimes,
  dot,
  exp,
  largest,
  multiply,
  pooledScatter,
  reciprocal,
  weightedGram,
} from "../numeric/routines.ts";
import { sum } from "../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../numeric/workspace.ts";
import { movesOf, poolingOf } from "./pooling.ts";
import type { RiskSets } from "./risk-sets.ts";

/**
 * Cox's log partial likelihood as a function of the linear predictor η (Therneau and Grambsch 2000, chapter 3).
 * `evaluate(η)` fills the fields; the other methods read them. It lives as long as its workspace.
 */
export class PartialLikelihood {
  readonly sets: RiskSets;
  logLik = NaN;
  /** The largest η. It is taken off before exponentiating, so `risk` and `hazard` are relative to it. */
  shift = 0;
  /** By row: exp(η - shift). */
  readonly risk: Float64Array;
  /** By row: weight × risk. */
  readonly weightedRisk: Float64Array;
  /** By step: S = Σ c w risk. */
  readonly total: Float64Array;
  /** By step: the increment of the baseline hazard, stepWeight / S. */
  readonly hazard: Float64Array;
  /** By row: weight × the expected number of events. */
  readonly expected: Float64Array;
  /** By row: ∂ logLik / ∂ η, which is weight × the martingale residual. */
  readonly residual: Float64Array;

  private readonly events: number;
  private readonly observed: Float64Array;
  private readonly inverseTotal: Float64Array;
  private readonly stepWeight: Float64Array;
  private readonly byRow: Float64Array;
  private readonly byStep: Float64Array;

  constructor(space: Workspace, sets: RiskSets) {
    this.sets = sets;
    this.risk = space.vector(sets.rows);
    this.weightedRisk = sets.data.weights ? space.vector(sets.rows) : this.risk;
    this.expected = space.vector(sets.rows);
    this.residual = space.vector(sets.rows);
    this.byRow = space.vector(sets.rows);
    this.total = space.vector(sets.steps);
    this.inverseTotal = space.vector(sets.steps);
    this.hazard = space.vector(sets.steps);
    this.byStep = space.vector(sets.steps);
    this.observed = space.vector(sets.rows);
    for (let i = 0; i < sets.rows; i++) this.observed[i] = sets.data.event[i] * sets.weights[i];
    this.stepWeight = space.copy(sets.stepWeight);
    this.events = sum(sets.stepWeight);
  }

  evaluate(eta: Float64Array): number {
    const { sets, hazard, expected, residual } = this;
    this.logLik = this.valueAt(eta);
    multiply(reciprocal(this.total, this.inverseTotal), this.stepWeight, hazard);
    multiply(sets.sumOverSteps(hazard, expected), this.weightedRisk, expected);
    residual.set(this.observed);
    axpy(-1, expected, residual);
    return this.logLik;
  }

  /** The log-likelihood alone, at half the cost. The other methods need an `evaluate` after it. */
  valueAt(eta: Float64Array): number {
    const { sets, total } = this;
    const shift = (this.shift = largest(eta));
    exp(eta, { shift: -shift }, this.risk);
    if (sets.data.weights) multiply(this.risk, sets.weights, this.weightedRisk);
    sets.sumOverRows(this.weightedRisk, total);
    return dot(this.observed, eta) - sumOfLogs(total, sets.stepWeight) - shift * this.events;
  }

  /** The gradient with respect to β, for η = Xβ. */
  gradient(x: Dense, out?: Float64Array): Float64Array {
    return crossTimes(x, this.residual, out);
  }

  /** By step: the risk-weighted mean of `values` over the risk set. */
  riskSetMean(values: Float64Array, out: Float64Array = new Float64Array(this.sets.steps)): Float64Array {
    this.sets.sumOverRows(multiply(this.weightedRisk, values, this.byRow), out);
    return multiply(out, this.inverseTotal, out);
  }

  /**
   * Minus the Hessian with respect to β: X' diag(expected) X - Σ_steps stepWeight x̄ x̄', in O(n p²).
   * With `stepFactor`, each step's contribution is multiplied by its factor. Centre X first, or digits cancel.
   * Where risk sets only grow backwards in time, pooling.ts gives the same matrix in one pass.
   */
  information(x: Dense, stepFactor?: Float64Array): Dense {
    const { sets } = this;
    return withWorkspace((space) => {
      if (!stepFactor && !sets.entrySlot && !sets.data.competing)
        return pooledScatter(x, movesOf(space, poolingOf(sets), this));
      const means = space.rawMatrix(sets.steps, x.columns);
      for (let j = 0; j < x.columns; j++) this.riskSetMean(column(x, j), column(means, j));
      const expected = stepFactor
        ? multiply(sets.sumOverSteps(multiply(this.hazard, stepFactor)), this.weightedRisk)
        : this.expected;
      const information = weightedGram(x, expected);
      axpy(
        -1,
        weightedGram(means, stepFactor ? multiply(sets.stepWeight, stepFactor) : sets.stepWeight).data,
        information.data,
      );
      return information;
    });
  }

  /** By row: minus the Hessian with respect to η, times `values`. */
  curvatureTimes(values: Float64Array, out: Float64Array): Float64Array {
    const { sets, byStep, expected, weightedRisk } = this;
    sets.sumOverSteps(multiply(this.riskSetMean(values, byStep), this.hazard, byStep), out);
    for (let i = 0; i < sets.rows; i++) out[i] = expected[i] * values[i] - weightedRisk[i] * out[i];
    return out;
  }

  /** By row: minus the diagonal of the Hessian with respect to η. Exact for Breslow's ties. */
  curvature(out: Float64Array): Float64Array {
    const { sets, byStep, byRow, weightedRisk } = this;
    sets.sumOverSteps(multiply(this.hazard, this.inverseTotal, byStep), out);
    multiply(multiply(weightedRisk, weightedRisk, byRow), out, byRow);
    out.set(this.expected);
    axpy(-1, byRow, out);
    return out;
  }
}

/** Whole weights up to this get a product each. */
const MOST_TIES = 15;
const products = new Float64Array(MOST_TIES + 1);

/** Σ weights × log(values). Values of the same small whole weight share one logarithm, that of their product. */
function sumOfLogs(values: Float64Array, weights: Float64Array): number {
  let total = 0;
  products.fill(1);
  for (let k = 0; k < values.length; k++) {
    const weight = weights[k];
    const count = weight & MOST_TIES;
    const next = products[count] * values[k];
    if (count !== weight) total += weight * Math.log(values[k]);
    else if (next > 1e-300 && next < 1e300) products[count] = next;
    else {
      total += weight * Math.log(products[count]);
      products[count] = values[k];
    }
  }
  for (let count = 1; count <= MOST_TIES; count++)
    if (products[count] !== 1) total += count * Math.log(products[count]);
  return total;
}

/** Evaluates the likelihood at `eta` and lets `read` take what it needs, in copies. */
export function likelihoodAt<Value>(
  sets: RiskSets,
  eta: Float64Array,
  read: (likelihood: PartialLikelihood) => Value,
): Value {
  return withWorkspace((space) => {
    const likelihood = new PartialLikelihood(space, sets);
    likelihood.evaluate(eta);
    return read(likelihood);
  });
}
