// Paths run from the largest λ down, each fit starting from the one before.
import { formatNumber, plural } from "../../base/text.ts";
import { weightedCount } from "../../numeric/case-weights.ts";
import { normOf } from "../../numeric/optimize/penalty.ts";
import { linearGrid, sum } from "../../numeric/vectors.ts";
import { followPath } from "../paths/follow.ts";
import type { RegsurvFit, RegsurvProblem } from "./problem.ts";
import { termLayout, unpenalizedCount, type RegsurvStructure } from "./structure.ts";

/** The lengths that count as shrunk away, for a lasso and for any penalty with a ridge part. */
const ZERO = 1e-8;
const SMALL = 1e-2;

/** exp(690) is near the largest double, so the search for the top always ends. */
const MAX_LOG_LAMBDA = 690;

export interface RegsurvPath {
  readonly fits: readonly RegsurvFit[];
  /** Why it is shorter than its grid, and whether that is a failure. */
  readonly stop?: { readonly reason: string; readonly failed: boolean };
}

/** The columns of X that a fit uses, by position among the covariates. */
export function usedCovariates(structure: RegsurvStructure, beta: ArrayLike<number>): number[] {
  const { covariates, changes } = termLayout(structure);
  const changing = new Set(structure.varying.filter((_, k) => changes[k].some((j) => beta[j] !== 0)));
  return covariates.flatMap((j, k) => (beta[j] !== 0 || changing.has(k) ? [k] : []));
}

/** How many columns of X a fit has selected. Those of the option `covariates` are not selected. */
export function selectedCount(structure: RegsurvStructure, beta: ArrayLike<number>): number {
  const first = unpenalizedCount(structure);
  return usedCovariates(structure, beta).filter((k) => k >= first).length;
}

/**
 * `minLambda` and its multiples, up to the first at which every penalised coefficient is shrunk away. R walks up to it from the
 * hardest fit; the gradient of a heavily penalised fit tells nearly where it is.
 */
export function defaultLambdas(problem: RegsurvProblem): number[] {
  const { minLambda, logLambdaStep, lambdaCount } = problem.settings;
  const penalized = problem.groups.filter(({ weight }) => weight > 0);
  if (penalized.length === 0) return [0];
  const lambdaAt = (k: number): number => Math.exp(Math.log(minLambda) + k * logLambdaStep);
  const { weights, outcome } = problem.rows;
  let x = problem.fit(1e4 * (weights ? sum(weights) : outcome.time.length), problem.start()).x;
  const gradient = problem.loss(x).gradient();
  const needed = penalized.map(({ members, alpha, weight }) => {
    const slope = normOf(gradient, members) / Math.sqrt(members.length);
    return slope / (weight * (alpha + (1 - alpha) * SMALL));
  });
  const shrunkAt = (k: number): boolean => {
    ({ x } = problem.fit(lambdaAt(k), x));
    return penalized.every(({ members, alpha }) =>
      members.every((j) => Math.abs(x[j]) < (alpha === 1 ? ZERO : SMALL)),
    );
  };
  const last = Math.floor((MAX_LOG_LAMBDA - Math.log(minLambda)) / logLambdaStep);
  const guess =
    Math.log(needed.reduce((most, own) => Math.max(most, own), minLambda) / minLambda) / logLambdaStep;
  let top = Math.min(Math.ceil(guess) || 0, last);
  if (shrunkAt(top)) while (top > 0 && shrunkAt(top - 1)) top--;
  else while (top < last && !shrunkAt(++top));
  if (lambdaCount !== undefined && top > 0) return Array.from(linearGrid(top, 0, lambdaCount), lambdaAt);
  return Array.from({ length: top + 1 }, (_, k) => lambdaAt(top - k));
}

/** `lambdas` fall. With more covariates than events, the default path ends where the fit would begin to interpolate. */
export function fitRegsurvPath(
  problem: RegsurvProblem,
  lambdas: readonly number[],
  automatic = false,
): RegsurvPath {
  const { structure, settings, rows, groups } = problem;
  const sparse = groups
    .filter(({ alpha, weight }) => alpha * weight > 0)
    .flatMap(({ members }) => members).length;
  const events = Math.round(weightedCount(rows.outcome.event, rows.weights));
  const { maxVariables = automatic && sparse > events ? events : Infinity } = settings;
  const isTooLarge = (fit: RegsurvFit, earlier: readonly RegsurvFit[]): boolean =>
    selectedCount(structure, fit.x) > maxVariables &&
    (earlier.length > 0 || settings.maxVariables !== undefined);
  const { fits, rejected } = followPath<number, RegsurvFit>(
    lambdas,
    (lambda, earlier) => problem.fit(lambda, earlier.at(-1)?.x ?? problem.start()),
    (fit, earlier) => !fit.converged || isTooLarge(fit, earlier),
  );
  if (!rejected) return { fits };
  const place = `lambda = ${formatNumber(rejected.lambda)}`;
  if (rejected.converged) {
    const reason = `The path ends before ${place}, where the model has more than ${plural(maxVariables, "variable")}.`;
    return { fits, stop: { reason, failed: false } };
  }
  const reason = `The fit at ${place} did not reach its optimum${lambdas.length > 1 ? ", so the path ends there" : ""}. Use a larger lambda, fewer terms, or more maxIterations.`;
  return { fits: fits.length > 0 ? fits : [rejected], stop: { reason, failed: true } };
}
