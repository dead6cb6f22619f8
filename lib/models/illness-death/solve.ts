// One fit, at one strength of the penalties.
import { SurvlabError } from "../../base/errors.ts";
import { asList } from "../../frame/formula/constants.ts";
import { normOf } from "../../numeric/optimize/penalty.ts";
import { proximalGradient, type Descent } from "../../numeric/optimize/proximal-gradient.ts";
import { proximalNewton } from "../../numeric/optimize/proximal-newton.ts";
import { ridgeOf, sumOfSmooth, type Smooth, type Solution } from "../../numeric/optimize/smooth.ts";
import { Random } from "../../numeric/random.ts";
import { findRoot } from "../../numeric/roots.ts";
import { indices } from "../../numeric/vectors.ts";
import type { IllnessDeathData } from "./data.ts";
import type { ParameterLayout } from "./likelihood.ts";
import { objectiveOf, type ParameterFamily, type PenalizedObjective, type Strength } from "./objective.ts";
import type { IllnessDeathSettings } from "./options.ts";

export interface IllnessDeathProblem {
  readonly data: IllnessDeathData;
  readonly layout: ParameterLayout;
  readonly likelihood: Smooth;
  readonly families: readonly ParameterFamily[];
  readonly settings: IllnessDeathSettings;
  giveUp?(x: Float64Array): boolean;
}

/** The optimum at one strength. `logLik` and `objective` are sums over the rows, where the solver works with means. */
export interface IllnessDeathFit extends Solution {
  readonly strength: Strength;
  readonly logLik: number;
  readonly objective: number;
  /** Of the smooth part of the objective. */
  gradient(): Float64Array;
  /** The objective after each step. */
  trace(): number[];
  readonly descent?: Descent;
}

/** Below this, θ is on its way to 0, where log θ has no optimum. */
const NO_FRAILTY = Math.log(1e-5);

function projection({
  layout,
  settings: { ball = Infinity },
}: IllnessDeathProblem): (x: Float64Array) => Float64Array {
  const betas = layout.betas.flat();
  return (x) => {
    const share = ball / normOf(x, betas);
    return share < 1 ? x.map((value, j) => (j >= betas[0] ? share * value : value)) : x;
  };
}

/** On the ball's surface, the constraint is a ridge penalty, whose weight is found as a root. */
function byNewton(
  problem: IllnessDeathProblem,
  { smooth, blocks }: PenalizedObjective,
  start: Float64Array,
  onStep: (x: Float64Array) => void,
): Solution {
  const { layout, settings } = problem;
  const { tolerance, maxIterations, ball = Infinity } = settings;
  const betas = layout.betas.flat();
  const reach = start.map((_, j) => (j === layout.logTheta ? 2 : Infinity));
  let solution: Solution = { x: start, converged: false, iterations: 0 };
  const excess = (ridge: number): number => {
    const own =
      ridge === 0 ? smooth : sumOfSmooth(smooth, ridgeOf(start.map((_, j) => (j >= betas[0] ? ridge : 0))));
    const next = proximalNewton(own, blocks, ridge === 0 ? start : withPositiveFrailty(solution.x, layout), {
      tolerance,
      maxIterations,
      reach,
      giveUp: problem.giveUp,
      onStep,
    });
    solution = { ...next, iterations: solution.iterations + next.iterations };
    return 1 - ball / normOf(next.x, betas);
  };
  if (!(excess(0) > 0)) return solution;
  let high = 0.01;
  while (excess(high) > 0 && high < 1e12) high *= 4;
  const gap = excess(findRoot(excess, 0, high, 1e-9));
  return {
    ...solution,
    x: projection(problem)(solution.x),
    converged: solution.converged && Math.abs(gap) < 1e-6,
  };
}

/** Near θ = 0 the gradient in log θ vanishes, so a fit that started there could never leave. */
export function withPositiveFrailty(x: Float64Array, { logTheta }: ParameterLayout): Float64Array {
  return logTheta === undefined || x[logTheta] > -6 ? x : x.with(logTheta, -6);
}

function descend(problem: IllnessDeathProblem, strength: Strength, start: Float64Array): IllnessDeathFit {
  const { layout, likelihood, settings, data } = problem;
  const rows = data.totalWeight;
  const visited: Float64Array[] = [];
  const onStep = (x: Float64Array): number => visited.push(x);
  const objectives = asList(settings.smoothing ?? 0).map((mu) => objectiveOf(problem, strength, mu));
  const { x: found, ...solution } = objectives.reduce<Solution & { descent?: Descent }>(
    ({ x }, objective) =>
      settings.solver === "newton"
        ? byNewton(problem, objective, x, onStep)
        : proximalGradient(objective.smooth, objective.blocks, x, {
            ...settings,
            stopWhen: asList(settings.stopWhen),
            project: projection(problem),
            onStep,
          }),
    { x: start, converged: false, iterations: 0 },
  );
  const firstBeta = layout.betas.flat()[0];
  const x = found.map((value, j) => {
    if (j === layout.logTheta) return value < NO_FRAILTY ? -Infinity : value;
    return j >= firstBeta && Math.abs(value) < settings.selectionTolerance ? 0 : value;
  });
  const { smooth, penalty } = objectives.at(-1)!;
  const logLik = -rows * likelihood(x).value;
  return {
    ...solution,
    x,
    strength,
    logLik,
    objective: rows * penalty(x) - logLik,
    gradient: () =>
      smooth(x)
        .gradient()
        .map((value) => rows * value),
    trace: () => visited.map((at) => rows * (likelihood(at).value + penalty(at))),
  };
}

/** The best of the fits from `starts`, and from random moves away from the first. */
export function fitAt(
  problem: IllnessDeathProblem,
  strength: Strength,
  starts: readonly Float64Array[],
): IllnessDeathFit {
  const { likelihood, settings } = problem;
  const random = new Random(settings.seed);
  const moved = indices(settings.restarts).map(() =>
    starts[0].map((value) => (value + 0.7 * random.normal()) * (0.9 + 0.2 * random.uniform())),
  );
  const possible = [...starts, ...moved].filter((start) => Number.isFinite(likelihood(start).value));
  if (possible.length === 0)
    throw new SurvlabError(
      "The likelihood cannot be computed at the start: a hazard is negative or too large there. Leave start out.",
    );
  return possible
    .map((start) => descend(problem, strength, start))
    .reduce((best, fit) => (fit.objective < best.objective - 1e-7 ? fit : best));
}
