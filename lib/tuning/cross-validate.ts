// The one cross-validation loop. It works on a cohort and gives plain data; tune-model.ts is its public face.
import type { Task } from "../base/host.ts";
import type { Cohort } from "../frame/cohort.ts";
import { requireEvents } from "../frame/outcome.ts";
import { evaluationTimes, summarizeAuc } from "../metrics/accuracy-options.ts";
import type { Tunable } from "../models/method.ts";
import { methodOf } from "../models/methods.ts";
import { indices, where } from "../numeric/vectors.ts";
import { bestPoint, levelsOf, plateauStart, weightedScores } from "./choice.ts";
import type { Executor } from "./executor.ts";
import type { FoldFit, FoldJob } from "./fold-task.ts";
import { makeRuns, type Run } from "./folds.ts";
import { pointsOf, type Axes, type Point } from "./grid.ts";
import { tuningSettings, type TuningOptions, type TuningSettings } from "./options.ts";
import { estimates, figuresOf, fittedFolds, poolOf, type Figures, type RunResult } from "./summary.ts";

/** Checked options, sorted by whom they are for. */
export interface TuningRequest {
  readonly method: string;
  /** The method's options that all fits share. */
  readonly fixed: Point;
  /** Absent for the method's default grid. */
  readonly grid?: Axes;
  readonly options: TuningOptions;
}

/** A cross-validation before any fit. */
export interface Plan {
  readonly cohort: Cohort;
  readonly method: string;
  readonly fixed: Point;
  /** Without the fixed options. */
  readonly points: readonly Point[];
  readonly runs: readonly Run[];
  readonly times: Float64Array;
  readonly settings: TuningSettings;
}

export interface PointResult {
  readonly runs: readonly RunResult[];
  readonly figures: Figures;
  /** NaN for a point that cannot win. */
  readonly score: number;
  /** The options that its fits chose for themselves. */
  readonly settled: Point;
}

export interface Validation {
  /** In the order of the plan's points. */
  readonly results: readonly PointResult[];
  /** Absent when no point can win. */
  readonly best?: number;
  readonly stoppedEarly: boolean;
}

export function tunableOf({ method }: { method: string }): Tunable<object> {
  return methodOf("tuneModel", { method }).tuning;
}

export function planTuning(cohort: Cohort, request: TuningRequest): Plan {
  const { method, fixed, options } = request;
  const { outcome } = cohort;
  requireEvents(outcome, "cross-validation", 2);
  const tunable = tunableOf(request);
  const { folds, ...settings } = tuningSettings(options, outcome, tunable.minImprovement);
  const runs = makeRuns(outcome, { ...settings, folds });
  const grid =
    request.grid ??
    Object.fromEntries(
      Object.entries(tunable.grid(cohort, fixed) as Axes).filter(([name]) => !(name in fixed)),
    );
  // A fold of one row has no score of its own.
  if (runs[0].labels.length === outcome.time.length) settings.scoring = "pooled";
  return {
    cohort,
    method,
    fixed,
    points: pointsOf(grid),
    runs,
    times: evaluationTimes(outcome, settings),
    settings,
  };
}

/** How often `crossValidate` advances its progress. */
export function stepCount({ points, runs, settings }: Plan): number {
  return (
    runs.flatMap(({ labels }) => labels).length +
    (settings.scoring === "pooled" ? points.length * runs.length : 0)
  );
}

/** All the options of one point, ready for the method's `fit`. */
export function optionsAt({ fixed, points }: Plan, { results }: Validation, k: number): Point {
  return { ...fixed, ...points[k], ...results[k].settled };
}

export async function crossValidate(plan: Plan, executor: Executor, progress: Task): Promise<Validation> {
  const { points, fixed, settings } = plan;
  const tunable = tunableOf(plan);
  const complexity = points.map((point) => tunable.complexity({ ...fixed, ...point }));
  const fitted = await fitFolds(plan, executor, progress);
  const eligible = eligiblePoints(fitted);
  const canWin = new Set(eligible);

  const levels = settings.earlyStopping && settings.weights.auc ? levelsOf(points) : [indices(points.length)];
  const scored = [...fitted];
  const auc = new Float64Array(points.length).fill(NaN);
  let plateau: number | undefined;
  for (const [last, level] of levels.entries()) {
    const results = await scoreRuns(
      plan,
      level.map((k) => fitted[k]),
      plateau === undefined,
      executor,
      progress,
    );
    level.forEach((k, at) => {
      scored[k] = results[at];
      if (canWin.has(k)) auc[k] = summarizeAuc(estimates(scored[k], "auc"), settings);
    });
    plateau ??= plateauStart({ points, levels, auc, complexity }, last, settings);
  }

  const figures = scored.map(figuresOf);
  const scores = weightedScores(figures, settings.weights, eligible);
  return {
    results: scored.map((runs, k) => ({
      runs,
      figures: figures[k],
      score: scores[k],
      settled: settledOptions(plan, k, runs),
    })),
    best: plateau ?? bestPoint(eligible, scores, complexity),
    stoppedEarly: plateau !== undefined,
  };
}

/** What the fits in `runs` chose for the options that point `k` leaves open. */
export function settledOptions(plan: Plan, k: number, runs: readonly RunResult[]): Point {
  const [fits, point] = [fittedFolds(runs), { ...plan.fixed, ...plan.points[k] }];
  const settled = (fits.length > 0 && tunableOf(plan).settle?.(fits, point)) || {};
  return Object.fromEntries(Object.entries(settled).filter(([name]) => !(name in point)));
}

/** By point, then run. */
async function fitFolds(plan: Plan, executor: Executor, progress: Task): Promise<RunResult[][]> {
  const { method, fixed, runs, times, settings } = plan;
  const { filter, learnFirst }: Partial<Tunable<object>> = settings.filterFirst ? tunableOf(plan) : {};
  const given = plan.points.map((point) => ({ ...fixed, ...point }));
  const cohort = filter?.(plan.cohort, given) ?? plan.cohort;
  const points = given.map((point) => ({ ...(learnFirst?.(plan.cohort, point) ?? point) }));
  const shared: FoldJob = { cohort, method, points, runs, times, settings };
  const params = runs.flatMap(({ labels }, run) => labels.map((_, fold) => ({ run, fold })));
  const results: FoldFit[][] = await executor.run({ kind: "fold", shared, params }, progress);
  const byRun = runs.map(({ labels }) => results.splice(0, labels.length));
  return points.map((_, k) => byRun.map((folds) => ({ fits: folds.map((fits) => fits[k]) })));
}

/** Adds the pooled scores to the runs of some points. */
async function scoreRuns(
  { cohort: { outcome }, runs, times, settings }: Plan,
  points: RunResult[][],
  withAuc: boolean,
  executor: Executor,
  progress: Task,
): Promise<RunResult[][]> {
  if (settings.scoring === "perFold") return points;
  const params = points.flatMap((results) =>
    results.map(({ fits }, run) => ({ ...poolOf(runs[run], fits), withAuc })),
  );
  const scores = await executor.run({ kind: "pool", shared: { outcome, times, settings }, params }, progress);
  return points.map((results, k) =>
    results.map(({ fits }, run) => ({ fits, pooled: scores[k * runs.length + run] })),
  );
}

/** A point with a failed fit never wins, and one with a fit that did not converge only when there is no other. */
function eligiblePoints(fitted: readonly RunResult[][]): number[] {
  const complete = where(
    fitted.length,
    (k) => figuresOf(fitted[k]).failed === 0 && fittedFolds(fitted[k]).length > 0,
  );
  const converged = complete.filter((k) => fittedFolds(fitted[k]).every((fit) => fit.converged));
  return converged.length > 0 ? converged : complete;
}
