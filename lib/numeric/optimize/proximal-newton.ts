// Proximal Newton (Lee, Sun and Saunders 2014): minimises a smooth function plus a penalty. With no penalty it is Newton's method.
import { innerProduct, largestSize, plus, plusDiagonal, quadraticForm } from "../algebra.ts";
import { diagonal, type Dense } from "../dense.ts";
import { take } from "../vectors.ts";
import { penaltyAt, type Block } from "./penalty.ts";
import { PenalizedQuadratic, residuals } from "./quadratic.ts";
import {
  backtrack,
  isPositiveDefinite,
  madePositive,
  type Point,
  type Smooth,
  type Solution,
} from "./smooth.ts";

export interface NewtonSettings {
  /** The largest violation of the conditions of an optimum, in units of the gradient. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  /** No coordinate moves further than its entry in one step. */
  readonly reach?: Float64Array;
  onStep?(x: Float64Array): void;
  /** Ends the search, unconverged, at a point that is of no interest. */
  giveUp?(x: Float64Array): boolean;
}

/** The blocks that are not 0, and those that most want to leave it. Only their Hessian is needed, however wide the problem. */
function workingSet(blocks: readonly Block[], x: Float64Array, residual: Float64Array): Block[] {
  const resting = ({ members, lasso, norm }: Block): boolean =>
    members.every((j, k) => x[j] === 0 && (norm || lasso?.[k]));
  const violation = ({ members }: Block): number => largestSize(members.map((j) => residual[j]));
  const moving = blocks.filter((block) => !resting(block));
  const entering = blocks.filter((block) => resting(block) && violation(block) > 0);
  entering.sort((a, b) => violation(b) - violation(a));
  return [...moving, ...entering.slice(0, Math.max(30, moving.length / 2))].sort(
    (a, b) => a.members[0] - b.members[0],
  );
}

/** The Hessian, changed as little as will make it positive definite. */
function curvatureOf({ hessian, concavity }: Point, columns: readonly number[]): Dense {
  const own = hessian(columns);
  const exact = concavity && plusDiagonal(own, take(concavity, columns));
  if (exact && isPositiveDefinite(exact)) return exact;
  const entries = diagonal(own);
  const flips = entries.map((entry) => Math.abs(entry) - entry);
  const sizes = entries.map((entry) => Math.abs(entry) || 1);
  return madePositive(plusDiagonal(own, flips), 1e-9, sizes);
}

export function proximalNewton(
  smooth: Smooth,
  blocks: readonly Block[],
  start: Float64Array,
  { tolerance = 1e-9, maxIterations = 200, reach, onStep, giveUp }: NewtonSettings = {},
): Solution {
  let [x, point] = [start, smooth(start)];
  for (let iterations = 0; ; iterations++) {
    const gradient = point.gradient();
    const residual = residuals(blocks, x, gradient);
    const worst = largestSize(residual);
    if (!Number.isFinite(point.value + worst) || giveUp?.(x)) return { x, iterations, converged: false };
    if (worst <= tolerance || iterations === maxIterations)
      return { x, iterations, converged: worst <= tolerance };

    const working = workingSet(blocks, x, residual);
    const columns = working.flatMap(({ members }) => members);
    let next = 0;
    const local = working.map((block) => ({ ...block, members: block.members.map(() => next++) }));
    const curvature = curvatureOf(point, columns);
    const target = x.slice();
    new PenalizedQuadratic(take(x, columns), take(gradient, columns), curvature, local)
      .minimize(1e-3 * worst)
      .forEach((value, k) => (target[columns[k]] = value));

    const direction = plus(target, x, -1);
    const penalty = penaltyAt(blocks, x);
    const size = 1 + Math.abs(point.value) + penalty;
    // In large units, rounding keeps the gradient above any tolerance. A step this small is the optimum in all units.
    if (quadraticForm(curvature, take(direction, columns)) <= 1e-21 * size)
      return { x: target, iterations, converged: true };

    const promised = innerProduct(gradient, direction) + penaltyAt(blocks, target) - penalty;
    const before = point.value + penalty;
    const lowers = (step: number): [Float64Array, Point] | undefined => {
      const trial = step === 1 ? target : plus(x, direction, step);
      const there = smooth(trial);
      const allowed = before + 1e-4 * step * promised + 1e-13 * size;
      return there.value + penaltyAt(blocks, trial) <= allowed ? [trial, there] : undefined;
    };
    const excess = reach ? largestSize(direction.map((move, j) => move / reach[j])) : 1;
    const accepted = backtrack(lowers, { first: Math.min(1, 1 / excess) });
    if (!accepted) return { x, iterations, converged: false };
    [x, point] = accepted;
    onStep?.(x);
  }
}
