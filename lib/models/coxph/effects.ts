import { SurvlabError } from "../../base/errors.ts";
import { aliasOf, checkOptions, is, type Rules } from "../../base/options.ts";
import type { Effect } from "../../frame/formula/terms/term.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { levelRules } from "../../metrics/intervals.ts";
import { innerProduct, rowErrors } from "../../numeric/algebra.ts";
import { pseudoInverse, ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns, submatrix } from "../../numeric/dense.ts";
import { chiSquaredTail, criticalZ } from "../../numeric/distributions.ts";
import { times } from "../../numeric/routines.ts";
import { linearGrid, take } from "../../numeric/vectors.ts";
import { centered } from "../../survival/residuals.ts";
import { reportedVariance, type CoxRecord } from "./record.ts";

export interface EffectOptions {
  /** Where to evaluate: values for a curve, and `{ s, t }` or `{ x, t }` of equal lengths for a surface. Default: an even grid over the fitted range. */
  at?:
    | readonly number[]
    | { s: readonly number[]; t: readonly number[] }
    | { x: readonly number[]; t: readonly number[] };
  /** The same as `at`, for a curve over time. */
  times?: readonly number[];
  /** Of the pointwise limits. Default 0.95. */
  level?: number;
}

const numbers = is.listOf(is.number());
const rules: Rules<EffectOptions> = {
  at: is.either(numbers, is.recordOf(numbers)),
  times: aliasOf("at", numbers),
  level: levelRules.level,
};

export const [CURVE_POINTS, SURFACE_POINTS] = [101, 31];

function pointsOf({ axes, covers = () => true }: Effect, at: EffectOptions["at"]): Float64Array[] {
  if (at === undefined) {
    const grids = axes.map(({ range: [low, high] }) =>
      linearGrid(low, high, axes.length === 1 ? CURVE_POINTS : SURFACE_POINTS),
    );
    if (grids.length === 1) return grids;
    const pairs = Array.from(grids[1])
      .flatMap((t) => Array.from(grids[0], (s) => [s, t]))
      .filter(covers);
    return axes.map((_, d) => Float64Array.from(pairs, (pair) => pair[d]));
  }
  const given =
    "length" in at ? [at] : axes.map(({ name }) => (at as Record<string, readonly number[]>)[name]);
  if (given.length === axes.length && given.every((values) => values && values.length === given[0].length))
    return given.map((values) => Float64Array.from(values));
  throw new SurvlabError(
    `effect: for this term, at must be ${axes.length === 1 ? "a list of numbers" : `{ ${axes[0].name}, t }, two lists of one length`}.`,
  );
}

/** `columns` are those of the term. */
export function effectTable(
  record: CoxRecord,
  effect: Effect,
  columns: readonly number[],
  options?: EffectOptions,
): Table {
  const { at, level = 0.95 } = checkOptions("effect", options, rules);
  const points = pointsOf(effect, at);
  const origin = (j: number): number => (effect.relative ? record.means[columns[j]] : 0);
  const basis = fromColumns(
    columnsOf(effect.basis(points)).map((values, j) => values.map((value) => value - origin(j))),
  );
  const estimate = times(basis, take(record.beta, columns));
  const [se, se2] = [reportedVariance(record), record.frequentistVariance].map(
    (variance) => variance && rowErrors(basis, submatrix(variance, columns)),
  );
  const limit = (z: number): Float64Array => estimate.map((value, i) => value + z * se![i]);
  return tableOf({
    ...Object.fromEntries(effect.axes.map(({ name }, d) => [name, points[d]])),
    estimate,
    se: se!,
    ...(se2 && { se2 }),
    lower: limit(-criticalZ(level)),
    upper: limit(criticalZ(level)),
  });
}

/**
 * The Wald test of all that the curve has beyond the best straight line, or undefined for a term that is no such curve.
 * `penalizedDf` is the term's df, where it has a penalty.
 */
export function linearityTest(
  record: CoxRecord,
  effect: Effect,
  columns: readonly number[],
  penalizedDf?: number,
): { df: number; chisq: number; p: number } | undefined {
  if (!effect.relative || effect.axes.length > 1) return undefined;
  const factor = new ScaledCholesky(submatrix(reportedVariance(record), columns));
  const df = (penalizedDf ?? factor.rank) - 1;
  if (!(df > 0.01) || factor.rank < columns.length) return undefined;
  const [low, high] = effect.axes[0].range;
  const x = linearGrid(low, high, 20 * columns.length);
  const basis = fromColumns(columnsOf(effect.basis([x])).map(centered));
  // The coefficients that make the curve a line of slope 1.
  const line = times(pseudoInverse(basis, 1e-13), centered(x));
  const beta = take(record.beta, columns);
  const linear = innerProduct(line, factor.solve(beta)) ** 2 / factor.quadraticForm(line);
  const chisq = Math.max(factor.quadraticForm(beta) - linear, 0);
  return { df, chisq, p: chiSquaredTail(chisq, df) };
}
