// Which grid point wins: the best weighted score, or the start of a plateau.
import { extent, groupsOf, indices, mean, standardDeviation } from "../numeric/vectors.ts";
import { mainAxis, type Point } from "./grid.ts";
import { DIRECTION, type Metric, type TuningSettings, type Weights } from "./options.ts";

/** Differences below this are rounding. */
const TIE = 1e-10;

/** The weighted sum of the metrics, each standardised over the `eligible` points; NaN for a point that lacks one. */
export function weightedScores(
  figures: readonly Record<Metric, number>[],
  weights: Weights,
  eligible: readonly number[],
): Float64Array {
  const scores = new Float64Array(figures.length).fill(NaN);
  const metrics = Object.keys(weights) as Metric[];
  const scored = eligible.filter((k) => metrics.every((metric) => Number.isFinite(figures[k][metric])));
  for (const k of scored) scores[k] = 0;
  for (const metric of metrics) {
    const values = scored.map((k) => figures[k][metric]);
    const [center, spread] = [mean(values), standardDeviation(values)];
    if (!(spread > TIE * Math.abs(center))) continue;
    scored.forEach(
      (k, at) => (scores[k] += (DIRECTION[metric] * weights[metric]! * (values[at] - center)) / spread),
    );
  }
  return scores;
}

/** The one of `among` with the highest value; on a tie the simplest, and then the first. Undefined when none has a value. */
export function bestPoint(
  among: readonly number[],
  values: ArrayLike<number>,
  complexity: readonly (readonly number[])[],
): number | undefined {
  const highest = extent(among.map((k) => values[k]))[1];
  const simpler = (a: number, b: number): number => {
    const at = complexity[a].findIndex((value, j) => value !== complexity[b][j]);
    return at < 0 ? 0 : complexity[a][at] - complexity[b][at];
  };
  return among.filter((k) => values[k] >= highest - TIE).sort(simpler)[0];
}

/** The points at each value of the main axis: by rising number of components, or else in the order given. */
export function levelsOf(points: readonly Point[]): number[][] {
  const axis = mainAxis(Object.keys(points[0]));
  if (axis === undefined) return [[0]];
  const levels = groupsOf(points.map((point) => point[axis]));
  return axis === "components"
    ? levels.sort(([a], [b]) => Number(points[a][axis]) - Number(points[b][axis]))
    : levels;
}

/**
 * Coxmos's rule, once the levels up to `last` have their AUC. When the level `patience` steps back is good enough and
 * nothing since has improved on it, returns its best point. A point that cannot win has NaN in `auc`.
 */
export function plateauStart(
  {
    points,
    levels,
    auc,
    complexity,
  }: {
    points: readonly Point[];
    levels: number[][];
    auc: Float64Array;
    complexity: readonly (readonly number[])[];
  },
  last: number,
  { minAuc, patience, minImprovement }: Pick<TuningSettings, "minAuc" | "patience" | "minImprovement">,
): number | undefined {
  const back = "components" in points[0] ? Math.min(patience, Math.max(levels.length - 1, 1)) : patience;
  if (last < back) return undefined;
  const [start, ...since] = levels.slice(last - back, last + 1);
  const leader = bestPoint(start, auc, complexity);
  if (leader === undefined || !(auc[leader] > minAuc)) return undefined;
  const unbeatenBy = (others: number[][]): boolean =>
    !others.flat().some((k) => auc[k] - auc[leader] >= minImprovement);
  if (Object.keys(points[0]).length === 1) return unbeatenBy(since) ? leader : undefined;
  const flat = indices(start.length).some((j) =>
    since.every((level) => Math.abs(auc[level[j]] - auc[start[j]]) < minImprovement),
  );
  return flat && unbeatenBy(levels.slice(0, last + 1)) ? leader : undefined;
}
