// Proximal gradient descent with backtracking, as in Wang, Liu and Zhang (2014).
import { innerProduct, largestSize, plus } from "../algebra.ts";
import { penaltyAt, proximal, type Block } from "./penalty.ts";
import { backtrack, type Smooth, type Solution } from "./smooth.ts";

export const STOPPING_RULES = [
  "stationarity",
  "objectiveChange",
  "maxChange",
  "changeNorm",
  "suboptimality",
] as const;

export type StoppingRule = (typeof STOPPING_RULES)[number];

export interface GradientSettings {
  readonly firstStep: number;
  readonly minStep: number;
  readonly maxStep: number;
  readonly stepScale: number;
  readonly maxIterations: number;
  /** It stops as soon as one of these is within `tolerance`. */
  readonly stopWhen: readonly StoppingRule[];
  readonly tolerance: number;
  /** Onto a ball about 0, which commutes with the penalty's proximal operator. */
  project?(x: Float64Array): Float64Array;
  onStep?(x: Float64Array): void;
}

/** The state after the last step. */
export interface Descent {
  readonly step: number;
  /** Steps that were taken, though they failed the test, because they were below `minStep`. */
  readonly badSteps: number;
  readonly criteria?: Record<StoppingRule, number>;
}

export function proximalGradient(
  smooth: Smooth,
  blocks: readonly Block[],
  start: Float64Array,
  settings: GradientSettings,
): Solution & { descent: Descent } {
  const { minStep, maxStep, stepScale, maxIterations, stopWhen, tolerance, project = (x) => x } = settings;
  const first = smooth(start);
  let [x, value, gradient] = [start, first.value, first.gradient()];
  let descent: Descent = { step: settings.firstStep, badSteps: 0 };
  const attempt = (step: number) => {
    const next = project(proximal(blocks, plus(x, gradient, -step), step));
    const [move, point] = [plus(next, x, -1), smooth(next)];
    const [excess, allowed] = [
      point.value - value - innerProduct(gradient, move),
      innerProduct(move, move) / (2 * step),
    ];
    // Near the optimum the excess drowns in the rounding of the values, but the gradients still show it.
    const drowned = Math.abs(excess) < 1e-12 * Math.abs(value);
    const good = (drowned ? innerProduct(plus(point.gradient(), gradient, -1), move) / 2 : excess) <= allowed;
    return good || (step < minStep && Number.isFinite(point.value))
      ? { step, next, move, point, good }
      : undefined;
  };
  for (let iterations = 1; iterations <= maxIterations; iterations++) {
    const taken = backtrack(attempt, {
      first: Math.min(maxStep, descent.step / stepScale),
      shrink: stepScale,
      tries: 10_000,
    });
    if (!taken) return { x, iterations, descent, converged: false };
    const { step, next, move, point, good } = taken;
    const objectiveChange = point.value + penaltyAt(blocks, next) - value - penaltyAt(blocks, x);
    [x, value, gradient] = [next, point.value, point.gradient()];
    const criteria = {
      stationarity: largestSize(move) / step,
      objectiveChange,
      maxChange: largestSize(move),
      changeNorm: Math.sqrt(innerProduct(move, move)),
      suboptimality: largestSize(proximal(blocks, gradient, 1)),
    };
    descent = { step, criteria, badSteps: descent.badSteps + Number(!good) };
    settings.onStep?.(x);
    if (stopWhen.some((rule) => Math.abs(criteria[rule]) < tolerance))
      return { x, iterations, descent, converged: true };
  }
  return { x, iterations: maxIterations, descent, converged: false };
}
