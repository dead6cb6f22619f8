import { SurvlabError } from "../../base/errors.ts";
import { formatNumber } from "../../base/text.ts";
import { weightedCount } from "../../numeric/case-weights.ts";
import { linearGrid, sum } from "../../numeric/vectors.ts";
import { followPath } from "../paths/follow.ts";
import { type Strength } from "./objective.ts";
import { three, type Each } from "./options.ts";
import { fitAt, withPositiveFrailty, type IllnessDeathFit, type IllnessDeathProblem } from "./solve.ts";

export interface Criteria {
  /** All the parameters of the baselines and the frailty, and the coefficients that are not 0. */
  readonly df: number;
  /** Counts a covariate's fused coefficients once. */
  readonly dfUnique: number;
  readonly aic: number;
  readonly bic: number;
  readonly gcv: number;
  readonly aicUnique: number;
  readonly bicUnique: number;
}

export function criteriaOf(
  { families, layout, settings, data }: IllnessDeathProblem,
  { x, logLik }: IllnessDeathFit,
): Criteria {
  const rows = data.totalWeight;
  const values = families
    .filter(({ ofBaselines }) => !ofBaselines)
    .map(({ members }) => members.map(({ position }) => x[position]));
  const count = (counts: (value: number, later: number[]) => boolean): number =>
    layout.size -
    layout.betas.flat().length +
    sum(values.map((own) => own.filter((value, k) => value !== 0 && counts(value, own.slice(k + 1))).length));
  const df = count(() => true);
  const dfUnique = count((value, later) =>
    later.every((other) => Math.abs(value - other) > settings.fusionTolerance),
  );
  const [aic, aicUnique, bic, bicUnique] = [2, Math.log(rows)].flatMap((price) =>
    [df, dfUnique].map((own) => price * own - 2 * logLik),
  );
  return { df, dfUnique, aic, bic, aicUnique, bicUnique, gcv: -logLik / (rows - df) ** 2 };
}

/** Evenly spaced in log, from the least λ at which the fit has no penalised coefficient. */
function defaultLambdas(
  problem: IllnessDeathProblem,
  start: Float64Array,
): { lambdas: number[]; start: Float64Array } {
  const { families, likelihood, settings, data } = problem;
  const penalized = families.flatMap(({ members }) => members).filter(({ weight }) => weight > 0);
  if (penalized.length === 0)
    throw new SurvlabError(
      'No coefficient is penalised, so there is no path. Add covariates, or use the penalty "none".',
    );
  const exact = { ...settings, solver: "newton", tolerance: 1e-9, maxIterations: 200, restarts: 0 } as const;
  const { x } = fitAt({ ...problem, settings: exact }, { lambda: three(1e12), fusion: three(0) }, [start]);
  const gradient = likelihood(x).gradient();
  const first =
    (1 + 1e-7) *
    penalized.reduce(
      (most, { position, weight }) => Math.max(most, Math.abs(gradient[position]) / weight),
      0,
    );
  const events = sum(data.transitions.map(({ event, weights }) => weightedCount(event, weights)));
  const { minLambda = first / (penalized.length > events ? 10 : 100) } = settings;
  if (minLambda >= first)
    throw new SurvlabError(
      `minLambda must be below ${formatNumber(first)}, where the first coefficient leaves 0.`,
    );
  return {
    lambdas: Array.from(linearGrid(Math.log(first), Math.log(minLambda), settings.pathSteps), Math.exp),
    start: x,
  };
}

/** Only wide data get here. No criterion would choose such a fit, and SCAD or MCP would go on to interpolate. */
function hasTooManyCoefficients({ data, layout }: IllnessDeathProblem, x: Float64Array): boolean {
  const events = data.transitions.map(({ event, weights }) => weightedCount(event, weights));
  const sizes = layout.betas.map((own) => own.filter((j) => x[j] !== 0).length);
  return (
    sum(sizes) > Math.max(sum(events) / 3, 30) || sizes.some((size, g) => size > Math.max(events[g], 30))
  );
}

/** A fit for each λ and, fastest, each fusion. Each starts from its neighbour. `end` is the λ before which a default path gave up. */
export function fitIllnessDeathPath(
  problem: IllnessDeathProblem,
  starts: readonly Float64Array[],
): { fits: IllnessDeathFit[]; end?: number } {
  const { settings, layout } = problem;
  const {
    lambda = settings.penalty === "none" ? 0 : undefined,
    fusion = 0,
    fusionPath = [fusion],
  } = settings;
  const given: readonly Each<number>[] | undefined = lambda === undefined ? settings.lambdaPath : [lambda];
  const automatic = given ? undefined : defaultLambdas(problem, starts[0]);
  const first = automatic ? [withPositiveFrailty(automatic.start, layout)] : starts;
  const strengths = (given ?? automatic!.lambdas).flatMap((own) =>
    fusionPath.map((fused) => ({ lambda: three(own), fusion: three(fused) })),
  );
  const isPastEnd = (x: Float64Array, earlier: readonly IllnessDeathFit[]): boolean =>
    !given && earlier.length > 0 && hasTooManyCoefficients(problem, x);
  const { fits, rejected } = followPath<Strength, IllnessDeathFit>(
    strengths,
    (strength, earlier) => {
      // The first fusion of a λ starts from the first of the λ before.
      const neighbour = earlier.at(earlier.length % fusionPath.length === 0 ? -fusionPath.length : -1);
      const from = neighbour ? [withPositiveFrailty(neighbour.x, layout)] : first;
      return fitAt({ ...problem, giveUp: (x) => isPastEnd(x, earlier) }, strength, from);
    },
    (fit, earlier) => isPastEnd(fit.x, earlier),
  );
  return { fits, end: rejected?.strength.lambda[0] };
}
