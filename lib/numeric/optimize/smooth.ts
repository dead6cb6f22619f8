// What the Newton and proximal solvers ask of a function, and the safeguards that they share.
import { lazy } from "../../base/lazy.ts";
import { plus, plusDiagonal, plusMatrix } from "../algebra.ts";
import { ScaledCholesky } from "../decompositions.ts";
import { diagonal, diagonalMatrix, type Dense } from "../dense.ts";
import { take } from "../vectors.ts";

/** A function at one point. Its derivatives may read shared buffers, so take them before evaluating elsewhere, and never write to them. */
export interface Point {
  /** Not finite outside the function's domain. */
  readonly value: number;
  gradient(): Float64Array;
  /** These rows and columns of the Hessian. */
  hessian(columns: readonly number[]): Dense;
  /** A negative part of the Hessian's diagonal that `hessian` leaves out. It is used where the sum stays positive definite. */
  readonly concavity?: Float64Array;
}

export type Smooth = (x: Float64Array) => Point;

export interface Solution {
  readonly x: Float64Array;
  readonly converged: boolean;
  readonly iterations: number;
}

/** Keeps the last point with its derivatives, since each fit along a path starts where the one before ended. */
export function remembering(smooth: Smooth): Smooth {
  let last: { x: Float64Array; point: Point } | undefined;
  return (x) => {
    if (last?.x.every((value, j) => value === x[j])) return last.point;
    const own = smooth(x);
    let known: { key: string; hessian: Dense } | undefined;
    const hessian = (columns: readonly number[]): Dense => {
      const key = columns.join();
      if (known?.key !== key) known = { key, hessian: own.hessian(columns) };
      return known.hessian;
    };
    last = { x: x.slice(), point: { ...own, gradient: lazy(own.gradient), hessian } };
    return last.point;
  };
}

export function sumOfSmooth(first: Smooth, second: Smooth): Smooth {
  return (x) => {
    const [a, b] = [first(x), second(x)];
    return {
      value: a.value + b.value,
      gradient: () => plus(a.gradient(), b.gradient()),
      hessian: (columns) => plusMatrix(a.hessian(columns), b.hessian(columns)),
      concavity: a.concavity ?? b.concavity,
    };
  };
}

/** Σ weights × x² / 2. */
export function ridgeOf(weights: Float64Array): Smooth {
  return (x) => ({
    value: x.reduce((total, value, j) => total + weights[j] * value * value, 0) / 2,
    gradient: () => x.map((value, j) => weights[j] * value),
    hessian: (columns) => diagonalMatrix(take(weights, columns)),
  });
}

/** The first result of `attempt` at the steps `first`, `first × shrink`, …; undefined when all `tries` fail. */
export function backtrack<Result>(
  attempt: (step: number) => Result | undefined,
  { first = 1, shrink = 0.5, tries = 60 } = {},
): Result | undefined {
  for (let k = 0, step = first; k < tries; k++, step *= shrink) {
    const result = attempt(step);
    if (result !== undefined) return result;
  }
  return undefined;
}

export function isPositiveDefinite(a: Dense): boolean {
  return new ScaledCholesky(a).rank === a.rows;
}

/** `a` if it is positive definite, and otherwise with the first of `least`, 5 `least`, … times `sizes` on its diagonal that makes it so. */
export function madePositive(a: Dense, least: number, sizes = diagonal(a).fill(1)): Dense {
  if (isPositiveDefinite(a)) return a;
  const attempt = (shift: number): Dense | undefined => {
    const shifted = plusDiagonal(
      a,
      sizes.map((size) => shift * size),
    );
    return isPositiveDefinite(shifted) ? shifted : undefined;
  };
  return backtrack(attempt, { first: least, shrink: 5 }) ?? diagonalMatrix(sizes);
}
