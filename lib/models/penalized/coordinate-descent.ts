import { column, type Dense } from "../../numeric/dense.ts";
import { axpy, crossTimes, dot, multiply, times } from "../../numeric/routines.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { PartialLikelihood } from "../../survival/partial-likelihood.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";

/** The penalty on the scale of the log-likelihood: lasso ‖β‖₁ + ridge ‖β‖² / 2. */
export interface Penalty {
  lasso: number;
  ridge: number;
}

export type DescentStatus = "converged" | "tooManyVariables" | "notConverged";

const MAX_SWEEPS = 100_000;

/**
 * Minimises -logLik + penalty by cyclic coordinate descent on a diagonal quadratic approximation (Simon et al. 2011),
 * over the columns that pass the strong rule (Tibshirani et al. 2012). Each solve starts from the last solution.
 */
export class CoordinateDescent {
  readonly beta: Float64Array;
  /** The columns that have been non-zero at any moment, in order of entry. */
  readonly active: number[] = [];
  readonly likelihood: PartialLikelihood;
  /** The latest gradient of the log-likelihood for each column that is not yet a candidate. */
  readonly gradient: Float64Array;

  private readonly x: Dense;
  private candidates: number[] = [];
  /** Views of the candidates' columns. */
  private readonly columns: (Float64Array | undefined)[];
  private readonly isActive: Uint8Array;
  /** By column, Σ w x²; by row, the weights w and the working residual of the approximation. */
  private readonly curvature: Float64Array;
  private readonly weights: Float64Array;
  private readonly residual: Float64Array;
  private readonly scratch: Float64Array;

  /** `x` should be centred. */
  constructor(space: Workspace, x: Dense, sets: RiskSets) {
    this.x = space.holdMatrix(x);
    this.likelihood = new PartialLikelihood(space, sets);
    this.beta = space.vector(x.columns);
    this.gradient = space.vector(x.columns);
    this.curvature = space.vector(x.columns);
    this.weights = space.vector(x.rows);
    this.residual = space.vector(x.rows);
    this.scratch = space.vector(x.rows);
    this.columns = new Array(x.columns);
    this.isActive = new Uint8Array(x.columns);
    this.approximate();
    crossTimes(this.x, this.residual, this.gradient);
  }

  /**
   * Moves `beta` to the optimum. `previous` is the penalty that it was optimal for. A sweep has converged when no move
   * changes the objective by about `tolerance`. Gives up as soon as more than `maxActive` columns have been non-zero.
   */
  solve(penalty: Penalty, previous: Penalty, tolerance: number, maxActive: number): DescentStatus {
    this.admit(2 * penalty.lasso - previous.lasso);
    for (let sweeps = 0; ;) {
      const start = this.candidates.map((j) => this.beta[j]);
      for (const j of this.candidates)
        this.curvature[j] = dot(multiply(this.weights, this.columns[j]!, this.scratch), this.columns[j]!);
      for (let settled = false; !settled; sweeps++) {
        settled = this.sweep(this.candidates, penalty) < tolerance;
        if (this.active.length > maxActive) return "tooManyVariables";
        while (!settled && sweeps < MAX_SWEEPS && this.sweep(this.active, penalty) >= tolerance) sweeps++;
        if (sweeps >= MAX_SWEEPS) return "notConverged";
      }
      if (!Number.isFinite(this.approximate())) return "notConverged";
      if (this.candidates.some((j, k) => this.curvature[j] * (this.beta[j] - start[k]) ** 2 >= tolerance))
        continue;
      crossTimes(this.x, this.residual, this.gradient);
      if (!this.admit(penalty.lasso)) return "converged";
    }
  }

  /** Renews the quadratic approximation at `beta`, and returns the log-likelihood there. */
  private approximate(): number {
    const logLik = this.likelihood.evaluate(times(this.x, this.beta, this.scratch));
    this.likelihood.curvature(this.weights);
    this.residual.set(this.likelihood.residual);
    return logLik;
  }

  /** Makes candidates of the columns whose gradient exceeds `threshold`, and says whether there were any. */
  private admit(threshold: number): boolean {
    const { gradient, columns } = this;
    const before = this.candidates.length;
    for (let j = 0; j < gradient.length; j++) {
      if (Math.abs(gradient[j]) <= threshold || columns[j]) continue;
      columns[j] = column(this.x, j);
      this.candidates.push(j);
    }
    if (this.candidates.length === before) return false;
    this.candidates.sort((a, b) => a - b);
    return true;
  }

  /** One move for each of `columns`. Returns the size of the largest. */
  private sweep(columns: readonly number[], { lasso, ridge }: Penalty): number {
    const { beta, curvature, residual, weights, scratch } = this;
    let largest = 0;
    for (const j of columns) {
      const values = this.columns[j]!;
      const pull = curvature[j] * beta[j] + dot(values, residual);
      const updated = Math.abs(pull) > lasso ? (pull - Math.sign(pull) * lasso) / (curvature[j] + ridge) : 0;
      const change = updated - beta[j];
      if (change === 0) continue;
      beta[j] = updated;
      axpy(-change, multiply(weights, values, scratch), residual);
      largest = Math.max(largest, curvature[j] * change * change);
      if (!this.isActive[j]) this.active.push(j);
      this.isActive[j] = 1;
    }
    return largest;
  }
}
