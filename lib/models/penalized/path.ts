import type { Dense } from "../../numeric/dense.ts";
import { extent, sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { CoordinateDescent, type DescentStatus, type Penalty } from "./coordinate-descent.ts";

export interface PathSettings {
  /** The elastic-net mix: 1 is the lasso and 0 ridge. */
  alpha: number;
  /** The length of the grid of penalties. */
  steps: number;
  /** The path ends before the step at which more than this many columns have ever been non-zero. */
  maxActive?: number;
  /** Of a sweep, relative to the null deviance. Default 1e-7, as in glmnet. */
  tolerance?: number;
}

export interface PathStep {
  readonly lambda: number;
  /** The columns with a non-zero coefficient, ascending, and those coefficients. */
  readonly columns: readonly number[];
  readonly beta: readonly number[];
  /** The share of the null deviance that is explained. */
  readonly devianceRatio: number;
}

export interface Path {
  readonly steps: readonly PathStep[];
  /** Why it ended: the grid ran out, the deviance no longer fell, or the next step was abandoned. */
  readonly end: "complete" | "saturated" | Exclude<DescentStatus, "converged">;
}

/**
 * Minimises -logLik / n + λ (α ‖β‖₁ + (1 - α) ‖β‖² / 2) along a falling grid of λ, with glmnet's grid and stopping rules.
 * `x` is centred and `sets` uses Breslow's ties. The first step is β = 0.
 */
export function elasticNetPath(
  x: Dense,
  sets: RiskSets,
  { alpha, steps: count, maxActive = Infinity, tolerance = 1e-7 }: PathSettings,
): Path {
  return withWorkspace((space) => {
    const descent = new CoordinateDescent(space, x, sets);
    const n = sum(sets.weights);
    const nullLogLik = descent.likelihood.logLik;
    const explainable = -sum(sets.stepWeight.map((events) => events * Math.log(events))) - nullLogLik;
    const largest = extent(descent.gradient.map(Math.abs))[1] / n / Math.max(alpha, 0.001);
    // glmnet rounds the exponent to single precision, which moves λ by up to 5e-8.
    const ratio = (x.rows < x.columns ? 0.01 : 1e-4) ** Math.fround(1 / (count - 1));
    const penaltyAt = (lambda: number): Penalty => ({
      lasso: n * lambda * alpha,
      ridge: n * lambda * (1 - alpha),
    });

    const steps: PathStep[] = [{ lambda: largest, columns: [], beta: [], devianceRatio: 0 }];
    if (!(largest > 0 && explainable > 0)) return { steps, end: "saturated" };
    for (let k = 1; k < count; k++) {
      const lambda = largest * ratio ** k;
      const status = descent.solve(
        penaltyAt(lambda),
        penaltyAt(steps[k - 1].lambda),
        tolerance * explainable,
        maxActive,
      );
      if (status !== "converged") return { steps, end: status };
      const columns = descent.active.filter((j) => descent.beta[j] !== 0).sort((a, b) => a - b);
      const devianceRatio = (descent.likelihood.logLik - nullLogLik) / explainable;
      steps.push({ lambda, columns, beta: columns.map((j) => descent.beta[j]), devianceRatio });
      if (
        k >= 4 &&
        (devianceRatio > 0.99 || devianceRatio - steps[k - 4].devianceRatio < 0.001 * devianceRatio)
      )
        return { steps, end: "saturated" };
    }
    return { steps, end: "complete" };
  });
}
