// Grids whose points lie along paths of `lambda`, and the one-standard-error rule.
import type { Cohort } from "../frame/cohort.ts";
import type { TunablePath } from "../models/contract/method.ts";
import { fallingLambdas } from "../models/paths/lambdas.ts";
import { extent, where } from "../numeric/vectors.ts";
import { bestPoint } from "./choice.ts";
import type { Plan, Validation } from "./cross-validate.ts";
import { checkPointCount, formatValue, pointsOf, type Axes, type Point } from "./grid.ts";
import { DIRECTION, heaviestMetric, type Metric } from "./options.ts";
import { standardError } from "./summary.ts";

/** Every combination of the other axes, each followed along its λ: those given, or its own. */
export function pathPoints(
  path: TunablePath<object>,
  cohort: Cohort,
  fixed: Point,
  { lambda, ...others }: Axes,
): Point[] {
  const starts = pointsOf(others);
  const given = (lambda ?? (fixed.lambda === undefined ? undefined : [fixed.lambda])) as
    (number | number[])[] | undefined;
  const lambdas = given
    ? starts.map(() => fallingLambdas(given.flatMap(fallingLambdas)))
    : path.lambdas(
        cohort,
        starts.map((start) => ({ ...fixed, ...start })),
      );
  checkPointCount(lambdas.flat().length);
  return starts.flatMap((start, k) => lambdas[k].map((value) => ({ ...start, lambda: value })));
}

/** The usual metrics cost more than a fit on a path, so they come unasked only up to this many points × rows. */
const CHEAP_PREDICTIONS = 50_000;

/** The AUC and the Brier score know no entry times. */
export function cheapMetrics({ outcome }: Cohort, points: readonly Point[]): Metric[] {
  if (points.length * outcome.time.length > CHEAP_PREDICTIONS) return [];
  return outcome.entry ? ["cIndex"] : ["auc", "cIndex", "ibs"];
}

/** The points of each path. */
export function pathsOf(points: readonly Point[]): number[][] {
  const paths: number[][] = [];
  points.forEach((point, k) => {
    const continues =
      k > 0 && Object.keys(point).every((name) => name === "lambda" || point[name] === points[k - 1][name]);
    if (continues) paths.at(-1)!.push(k);
    else paths.push([k]);
  });
  return paths;
}

/** The best point of each path that has one; on a tie, that of the largest λ. */
export function bestOfPaths({ points }: Plan, { results }: Validation): number[] {
  const [scores, ranks] = [results.map(({ score }) => score), points.map((_, k) => [k])];
  return pathsOf(points).flatMap((path) => bestPoint(path, scores, ranks) ?? []);
}

/** The simplest point within one standard error of `best`: on a path, the largest such λ. */
export function withinOneSe(
  { points, settings }: Plan,
  { results }: Pick<Validation, "results">,
  best: number,
  complexity: readonly (readonly number[])[],
): number {
  const metric = heaviestMetric(settings);
  const merit = (k: number): number => DIRECTION[metric] * results[k].figures[metric];
  const least = merit(best) - (standardError(results[best].runs, metric) || 0);
  const path = "lambda" in points[0] ? pathsOf(points).find((some) => some.includes(best)) : undefined;
  const close = where(
    points.length,
    (k) => !Number.isNaN(results[k].score) && merit(k) >= least && (path?.includes(k) ?? true),
  );
  return bestPoint(close, new Float64Array(points.length), complexity)!;
}

/** Says when the optimum lies at an end of the grid, beyond which there may be a better one. */
export function edgeWarnings({ points }: Plan, best: number): string[] {
  const path = pathsOf(points).find((some) => some.includes(best))!;
  const { lambda, eta } = points[best];
  const [lowest, highest] = extent(points.map((point) => Number(point.eta)));
  return [
    path.length > 1 &&
      best === path[0] &&
      `The best lambda, ${formatValue(lambda)}, is the largest tried: no less penalised model did better.`,
    path.length > 1 &&
      best === path.at(-1) &&
      lambda !== 0 &&
      `The best lambda, ${formatValue(lambda)}, is the smallest tried. A smaller one may be better still.`,
    lowest < highest &&
      eta === highest &&
      `The best eta, ${formatValue(eta)}, is the largest tried. A larger one, or the external model as it is, may be better still.`,
    lowest < highest &&
      eta === lowest &&
      lowest > 0 &&
      `The best eta, ${formatValue(eta)}, is the smallest tried. Add 0 to the grid.`,
  ].filter((warning) => typeof warning === "string");
}
