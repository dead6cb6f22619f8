import { ScaledCholesky } from "../../numeric/decompositions.ts";
import type { Dense } from "../../numeric/dense.ts";
import { axpy, dot } from "../../numeric/routines.ts";
import { columnNorms } from "../../numeric/sweep.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import type { DescentStatus } from "./coordinate-descent.ts";
import { isNoWorse, WarmStarts, type Objective } from "./objective.ts";

const [MAX_ITERATIONS, MAX_HALVINGS] = [100, 30];
/** Of slope'step, which is twice what a step gains. That last step is still taken. */
const TOLERANCE = 2e-11;
/** An old Hessian is renewed when a step leaves more than this share of slope'step. */
const SLOW = 0.04;
/** Factors are kept for other paths up to this many columns. */
const MOST_KEPT_COLUMNS = 150;

/** Factored Hessians by their rounded penalty, which paths on one design lend each other. */
export type Factors = Map<number, { factor: ScaledCholesky; information: Dense }>;

/** Minus the Hessian of the objective in these columns, from their `information`. */
export function penalizedInformation(
  { ridge, coupling }: Objective,
  information: Dense,
  columns: ArrayLike<number>,
): Dense {
  const [size, data] = [columns.length, information.data.slice()];
  for (let k = 0; k < size; k++) {
    data[k * size + k] += ridge[columns[k]];
    if (coupling)
      for (let m = 0; m < size; m++)
        data[k * size + m] += coupling.data[columns[k] * coupling.rows + columns[m]];
  }
  return { ...information, data };
}

/**
 * Newton's method for an objective with no lasso term. Along a path the start is close and the Hessian changes slowly,
 * so an old one serves for as long as it converges fast, and most steps cost O(np), not O(np²).
 */
export class Newton {
  private readonly objective: Objective;
  private readonly factors: Factors;
  private readonly maxIterations: number;
  private readonly trail: WarmStarts;
  private readonly gradient: Float64Array;
  private readonly slope: Float64Array;
  private readonly step: Float64Array;
  /** By column, its root mean square. */
  private readonly spreads: Float64Array;
  private information?: Dense;

  constructor(
    space: Workspace,
    objective: Objective,
    factors: Factors = new Map(),
    maxIterations = MAX_ITERATIONS,
  ) {
    const { x, working } = (this.objective = objective);
    for (let j = 0; j < x.columns; j++) working.push(j);
    this.factors = factors;
    this.maxIterations = maxIterations;
    this.trail = new WarmStarts(objective, 5);
    this.gradient = space.vector(x.columns);
    [this.slope, this.step] = [space.vector(x.columns), space.vector(x.columns)];
    this.spreads = columnNorms(x).map((norm) => norm / Math.sqrt(x.rows));
  }

  solve(lambda: number): DescentStatus {
    const { objective, gradient, slope, step, spreads } = this;
    const { x, beta, ridge, linear, likelihood } = objective;
    objective.setLambda(lambda);
    let value = this.trail.advance();
    const lent = this.factors.get(this.key());
    if (lent) this.information = lent.information;
    let factor = lent?.factor ?? this.factorize();
    const { rank } = lambda === 0 ? factor : { rank: 0 };
    for (let iteration = 0, lastGain = Infinity; iteration < this.maxIterations; iteration++) {
      likelihood.gradient(x, gradient);
      for (let j = 0; j < slope.length; j++) slope[j] = gradient[j] + linear[j] - ridge[j] * beta[j];
      step.set(slope);
      factor.solveInPlace(step);
      if (dot(step, slope) > SLOW * lastGain) {
        this.information = undefined;
        factor = this.factorize();
        step.set(factor.solve(slope));
        // On a monotone likelihood the information vanishes, and the steps stay long although they gain nothing.
        if (factor.rank < rank) return "notConverged";
      }
      lastGain = dot(step, slope);
      for (let j = 0; j < step.length; j++) beta[j] += step[j];
      if (lastGain < TOLERANCE && step.every((length, j) => Math.abs(length) * spreads[j] < 1e-4)) {
        objective.logLik += dot(step, gradient);
        this.trail.record();
        return "converged";
      }
      let next = objective.evaluate();
      for (let halvings = 1; !isNoWorse(next, value); halvings++) {
        if (halvings > MAX_HALVINGS) return "notConverged";
        axpy(-(2 ** -halvings), step, beta);
        next = objective.evaluate();
      }
      value = next;
    }
    return "notConverged";
  }

  /** The same for penalties within about a tenth of each other. */
  private key(): number {
    const { lambda, strength, design } = this.objective;
    const level = (value: number): number => (value > 0 ? Math.round(10 * Math.log(value)) : -10_000);
    return 100_000 * level(lambda) + (design.pull?.diagonal ? level(strength) : 0);
  }

  private factorize(): ScaledCholesky {
    const { objective } = this;
    this.information ??= objective.likelihood.information(objective.x);
    const factor = new ScaledCholesky(
      penalizedInformation(objective, this.information, objective.working.items),
    );
    if (objective.x.columns <= MOST_KEPT_COLUMNS)
      this.factors.set(this.key(), { factor, information: this.information });
    return factor;
  }
}
