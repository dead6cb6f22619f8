import { largestSize, plus } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { backtrack, madePositive } from "../../numeric/optimize/smooth.ts";
import { criterionAt, criterionDerivatives, Sensitivity, type Derivatives } from "./criteria.ts";
import type { SurvPenSettings } from "./options.ts";
import type { HazardProblem, SmoothHazardFit } from "./problem.ts";

export interface LambdaSearch extends Derivatives {
  readonly sensitivity: Sensitivity;
  readonly iterations: number;
  readonly settled: boolean;
}

/** Past this, a term is as straight, or as free, as it can get. */
const MAX_LOG_LAMBDA = 30;

/** Newton's method in log λ. LCV can have several minima, so the start and the safeguards are survPen's. */
export function searchLambda(
  problem: HazardProblem,
  from: Float64Array,
  start: Float64Array,
  settings: SurvPenSettings,
): LambdaSearch {
  const { criterion, maxLambdaStep, lambdaTolerance, maxLambdaIterations, maxIterations } = settings;
  const visit = (
    wanted: Float64Array,
    gamma: Float64Array,
  ): { rho: Float64Array; fit: SmoothHazardFit; value: number } => {
    const rho = wanted.map((value) => Math.min(Math.max(value, -MAX_LOG_LAMBDA), MAX_LOG_LAMBDA));
    const fit = problem.fit(rho.map(Math.exp), gamma, maxIterations);
    return { rho, fit, value: criterionAt(criterion, problem, fit) };
  };
  let current = visit(from, start);
  let change = Infinity;
  for (let iterations = 0; ; iterations++) {
    const { rho, fit, value } = current;
    const sensitivity = new Sensitivity(problem, fit);
    const { gradient, hessian } = criterionDerivatives(criterion, problem, sensitivity);
    const settled = Math.max(change, largestSize(gradient)) <= lambdaTolerance;
    const result = { gradient, hessian, sensitivity, iterations, settled };
    if (settled || iterations === maxLambdaIterations) return result;
    const uphill = new ScaledCholesky(madePositive(hessian, 0.001)).solve(gradient);
    const next = backtrack(
      (step) => {
        // The coefficients start where their slopes in log λ point.
        const guess = sensitivity.moves.reduce((x, move, m) => plus(x, move, -step * uphill[m]), fit.x);
        const trial = visit(plus(rho, uphill, -step), step * largestSize(uphill) <= 1.5 ? guess : fit.x);
        return trial.value <= value + 0.001 ? trial : undefined;
      },
      { first: Math.min(1, maxLambdaStep / largestSize(uphill)), shrink: 0.1, tries: 8 },
    );
    if (!next) return result;
    current = next;
    change = Math.abs(next.value - value);
  }
}
