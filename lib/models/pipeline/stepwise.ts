// Stepwise selection (Efroymson 1960) by likelihood-ratio tests. No move may raise the AIC, so the search cannot cycle.
import { diagonal, selectColumns } from "../../numeric/dense.ts";
import { chiSquaredTail, twoSidedP } from "../../numeric/distributions.ts";
import { order } from "../../numeric/sorting.ts";
import { where } from "../../numeric/vectors.ts";
import { fitCox, type CoxFit } from "../../survival/cox.ts";
import { ratioCeilings } from "./entry-screen.ts";
import type { Problem } from "./problem.ts";

export interface Step {
  readonly action: "enter" | "leave";
  readonly term: string;
  /** After the move. */
  readonly aic: number;
}

export interface StepwiseRules {
  readonly most: number;
  readonly enterP: number;
  readonly leaveP: number;
  /** Columns that never leave. */
  readonly forced: readonly number[];
}

/** Some columns with their fit. */
interface Subset {
  readonly columns: readonly number[];
  readonly fit: CoxFit;
}

/** The model with one column more or less, and that column's tests in the larger of the two. */
interface Move {
  readonly column: number;
  readonly to: Subset;
  readonly ratio: number;
  readonly waldP: number;
}

/** A column whose own Wald p is above this does not enter, which keeps out those with an infinite coefficient. */
const MAX_WALD_P = 0.9;

export function stepwise(
  problem: Problem,
  start: readonly number[],
  { most, enterP, leaveP, forced }: StepwiseRules,
): { columns: readonly number[]; steps: Step[] } {
  const steps: Step[] = [];
  let current = subsetOf(problem, start);
  const make = (action: Step["action"], { column, to }: Move): number => {
    current = to;
    steps.push({
      action,
      term: problem.scaling.columns[column],
      aic: 2 * (to.columns.length - to.fit.logLik),
    });
    return column;
  };
  // The AIC changes by the likelihood ratio less 2, so a column must be worth 2 to enter and less to leave.
  for (let left: number | undefined; ;) {
    const entry = current.columns.length < most ? bestEntry(problem, current, left) : undefined;
    const entered =
      entry && entry.ratio >= 2 && chiSquaredTail(entry.ratio, 1) <= enterP
        ? make("enter", entry)
        : undefined;
    const exit = current.columns.length > 1 ? bestExit(problem, current, [...forced, entered]) : undefined;
    left = exit && exit.ratio < 2 && chiSquaredTail(exit.ratio, 1) > leaveP ? make("leave", exit) : undefined;
    if (entered === undefined && left === undefined) return { columns: current.columns, steps };
  }
}

function subsetOf({ x, sets }: Problem, columns: readonly number[], start?: Float64Array): Subset {
  return { columns, fit: fitCox(selectColumns(x, columns), sets, { start }) };
}

function waldP({ beta, variance }: CoxFit, position: number): number {
  return twoSidedP(beta[position] / Math.sqrt(diagonal(variance)[position]));
}

function likelihoodRatio(larger: Subset, smaller: Subset): number {
  return 2 * Math.abs(larger.fit.logLik - smaller.fit.logLik);
}

function bestEntry(problem: Problem, from: Subset, barred: number | undefined): Move | undefined {
  const last = from.columns.length;
  const candidates = where(problem.x.columns, (j) => j !== barred && !from.columns.includes(j));
  // The present fit is a good start for every candidate, unless it is heading for infinity.
  const sound = from.fit.converged && !from.fit.diverging.includes(true);
  const start = sound ? Float64Array.of(...from.fit.beta, 0) : undefined;
  const ceilings = sound
    ? ratioCeilings(problem.x, problem.sets, from, candidates)
    : candidates.map(() => Infinity);
  let best: Move | undefined;
  for (const k of order(ceilings.map((ceiling) => -ceiling))) {
    if (ceilings[k] < (best?.ratio ?? 0)) break;
    const column = candidates[k];
    const to = subsetOf(problem, [...from.columns, column], start);
    const ratio = likelihoodRatio(to, from);
    if (to.fit.aliased[last] || (best && ratio < best.ratio)) continue;
    const move = { column, to, ratio, waldP: waldP(to.fit, last) };
    if (move.waldP <= MAX_WALD_P && (!best || ratio > best.ratio || move.waldP < best.waldP)) best = move;
  }
  return best;
}

function bestExit(problem: Problem, from: Subset, barred: readonly (number | undefined)[]): Move | undefined {
  const moves = from.columns.flatMap((column, position): Move[] => {
    if (barred.includes(column)) return [];
    const to = subsetOf(problem, from.columns.toSpliced(position, 1));
    return [{ column, to, ratio: likelihoodRatio(from, to), waldP: waldP(from.fit, position) }];
  });
  return moves.sort((a, b) => a.ratio - b.ratio || b.waldP - a.waldP)[0];
}
