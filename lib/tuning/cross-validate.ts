// The one cross-validation loop. It works on a cohort and gives plain data; tune-model.ts is its public face.
import { withoutSteps, type Task } from "../base/host.ts";
import type { Cohort } from "../frame/cohort.ts";
import { foldRows, makeRuns, type Run } from "../frame/folds.ts";
import { requireEvents } from "../frame/outcome.ts";
import { countPatients } from "../frame/patients.ts";
import { evaluationTimes, summarizeAuc } from "../metrics/accuracy-options.ts";
import type { InputOptions } from "../models/contract/inputs.ts";
import type { Tunable } from "../models/contract/method.ts";
import { methodOf } from "../models/methods.ts";
import { hasMissing, indices, sum, where } from "../numeric/vectors.ts";
import { survivalDataOf } from "../survival/data.ts";
import { bestPoint, levelsOf, plateauStart, weightedScores } from "./choice.ts";
import { pairedOutcome } from "./criteria.ts";
import { ask, type Asking, type Executor } from "./executor.ts";
import { runNow } from "./executors/threads.ts";
import { isFitted, type FoldFit, type FoldJob } from "./fold-task.ts";
import { pointsOf, type Axes, type Point } from "./grid.ts";
import {
  POOLED_METRICS,
  tuningSettings,
  type Metric,
  type TuningOptions,
  type TuningSettings,
} from "./options.ts";
import { cheapMetrics, pathPoints, withinOneSe } from "./paths.ts";
import { unevenGaps, type Excluded } from "./scoring.ts";
import {
  countFailed,
  estimates,
  figuresOf,
  fittedFolds,
  poolOf,
  type Figures,
  type RunResult,
} from "./summary.ts";

/** Checked options, sorted by whom they are for. */
export interface TuningRequest {
  readonly method: string;
  /** The method's options that all fits share. */
  readonly fixed: Point;
  /** Those that hold data, as the user gave them. The cohort has what was read from them. */
  readonly inputs?: InputOptions;
  /** Absent for the method's default grid. */
  readonly grid?: Axes;
  readonly options: TuningOptions;
}

/** A cross-validation before any fit. */
export interface Plan {
  readonly cohort: Cohort;
  readonly method: string;
  readonly fixed: Point;
  readonly inputs?: object;
  /** Without the fixed options. */
  readonly points: readonly Point[];
  /** Grids that are scored on the same folds, for comparison only. */
  readonly references?: readonly { label: string; points: readonly Point[] }[];
  readonly runs: readonly Run[];
  readonly times: Float64Array;
  readonly settings: TuningSettings;
  /** Metrics that decide nothing and cost more than the fits. They are computed only for someone who reads them. */
  readonly deferred?: readonly Metric[];
  /** The points that are scored; by default all. */
  readonly only?: readonly number[];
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
  /** The point with the best score, and the simplest within one standard error of it. `rule` makes one of them `best`. */
  readonly optimum?: number;
  readonly oneSe?: number;
  /** The figures at the best point of each. */
  readonly references?: readonly { label: string; figures: Figures }[];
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
  const { folds, ...settings } = tuningSettings(options, outcome, tunable, fixed);
  const runs = makeRuns(survivalDataOf(cohort), { ...settings, folds });
  const grid =
    request.grid ??
    Object.fromEntries(
      Object.entries(tunable.grid(cohort, fixed) as Axes).filter(([name]) => !(name in fixed)),
    );
  const { path } = tunable;
  const references = path?.references?.map(({ label, options: own }) => ({
    label,
    points: pathPoints(path, cohort, fixed, {
      ...grid,
      ...Object.fromEntries(Object.entries(own).map(([name, value]) => [name, [value]])),
    }),
  }));
  const points = path ? pathPoints(path, cohort, fixed, grid) : pointsOf(grid);
  const unasked = path && !options.report ? cheapMetrics(cohort, points) : [];
  const extra = unasked.filter((metric) => !settings.metrics.includes(metric));
  // Reading them means fitting again, which on wide data costs more than they do.
  const defers = extra.length > 0 && cohort.blocks[0].columns.length < outcome.time.length;
  if (!defers) settings.metrics = [...settings.metrics, ...extra];
  // A fold of one patient has no score of its own.
  if (runs[0].labels.length >= countPatients(survivalDataOf(cohort))) settings.scoring = "pooled";
  return {
    cohort,
    method,
    fixed,
    inputs: request.inputs,
    points,
    references,
    runs,
    times: evaluationTimes(outcome, settings),
    settings,
    ...(defers && { deferred: extra }),
  };
}

/** How often `crossValidate` advances its progress. */
export function stepCount({ points, references = [], runs, settings }: Plan): number {
  const folds = runs.flatMap(({ labels }) => labels).length;
  return sum(
    [{ points }, ...references].map(
      (grid) => folds + (isPooled(settings) ? grid.points.length * runs.length : 0),
    ),
  );
}

function isPooled({ scoring, metrics }: TuningSettings): boolean {
  return scoring === "pooled" && metrics.some((metric) => POOLED_METRICS.includes(metric));
}

/** All the options of one point, ready for the method's `fit`. */
export function optionsAt({ fixed, points }: Plan, { results }: Validation, k: number): Point {
  return { ...fixed, ...points[k], ...results[k].settled };
}

export async function crossValidate(plan: Plan, executor: Executor, progress: Task): Promise<Validation> {
  const steps = validate(plan);
  for (let step = steps.next(); ;) {
    if (step.done) return step.value;
    const { job, again } = step.value;
    step = steps.next(await executor.run(job, again ? withoutSteps(progress) : progress));
  }
}

/** The plan with its deferred metrics among the others, and its validation. It runs on this thread. */
export function withDeferred(
  { deferred = [], ...rest }: Plan,
  only?: readonly number[],
): { plan: Plan; validation: Validation } {
  const settings = { ...rest.settings, metrics: [...rest.settings.metrics, ...deferred] };
  const plan = { ...rest, settings, ...(only && { only, references: [] }) };
  const steps = validate(plan);
  for (let step = steps.next(); ; step = steps.next(runNow(step.value.job, 1)))
    if (step.done) return { plan, validation: step.value };
}

function* validate(plan: Plan): Asking<Validation> {
  const { points, fixed, settings } = plan;
  const tunable = tunableOf(plan);
  const complexity = points.map((point) => tunable.complexity({ ...fixed, ...point }));
  const first = yield* fitFolds(plan);
  const excluded = unevenGaps(
    eligiblePoints(first).map((k) => first[k].map((run, r) => gapsOf(plan.runs[r], run))),
  );
  const fitted = excluded ? yield* fitFolds(plan, excluded) : first;
  const eligible = eligiblePoints(fitted);
  const canWin = new Set(eligible);

  const levels = settings.earlyStopping && settings.weights.auc ? levelsOf(points) : [indices(points.length)];
  const scored = [...fitted];
  const auc = new Float64Array(points.length).fill(NaN);
  let plateau: number | undefined;
  for (const [last, level] of levels.entries()) {
    const results = yield* scoreRuns(
      plan,
      level.map((k) => fitted[k]),
      plateau === undefined,
    );
    level.forEach((k, at) => {
      scored[k] = results[at];
      if (canWin.has(k) && settings.weights.auc) auc[k] = summarizeAuc(estimates(scored[k], "auc"), settings);
    });
    plateau ??= plateauStart({ points, levels, auc, complexity }, last, settings);
  }

  const figures = scored.map((runs) => figuresOf(runs, settings.metrics));
  const scores = weightedScores(figures, settings.weights, eligible);
  const results = scored.map((runs, k) => ({
    runs,
    figures: figures[k],
    score: scores[k],
    settled: settledOptions(plan, k, runs),
  }));
  const optimum = plateau ?? bestPoint(eligible, scores, complexity);
  const oneSe = optimum === undefined ? undefined : withinOneSe(plan, { results }, optimum, complexity);
  return {
    results,
    best: settings.rule === "oneSe" ? oneSe : optimum,
    optimum,
    oneSe,
    references: yield* scoreReferences(plan),
    stoppedEarly: plateau !== undefined,
  };
}

function* scoreReferences({ references = [], ...plan }: Plan): Asking<Validation["references"]> {
  const scored = [];
  for (const { label, points } of references) {
    const { results, optimum } = yield* validate({ ...plan, points });
    if (optimum !== undefined) scored.push({ label, figures: results[optimum].figures });
  }
  return scored;
}

/** What the fits in `runs` chose for the options that point `k` leaves open. */
export function settledOptions(plan: Plan, k: number, runs: readonly RunResult[]): Point {
  if (!tunableOf(plan).settle) return {};
  const [fits, point] = [fittedFolds(runs), { ...plan.fixed, ...plan.points[k] }];
  const settled = (fits.length > 0 && tunableOf(plan).settle?.(fits, point)) || {};
  return Object.fromEntries(Object.entries(settled).filter(([name]) => !(name in point)));
}

/** The held-out rows that the fits of a run cannot predict. */
function gapsOf(run: Run, { fits }: RunResult): number[] {
  return fits.flatMap((fit, fold) =>
    isFitted(fit) && hasMissing(fit.lp)
      ? foldRows(run, fold).test.filter((_, k) => Number.isNaN(fit.lp[k]))
      : [],
  );
}

/** By point, then run. */
function* fitFolds(plan: Plan, excluded?: Excluded): Asking<RunResult[][]> {
  const { method, fixed, runs, times, settings, only } = plan;
  const { filter, learnFirst }: Partial<Tunable<object>> = settings.filterFirst ? tunableOf(plan) : {};
  const given = plan.points.map((point) => ({ ...fixed, ...point }));
  const cohort = filter?.(plan.cohort, given) ?? plan.cohort;
  const points = given.map((point) => ({ ...(learnFirst?.(plan.cohort, point) ?? point) }));
  const shared: FoldJob = { cohort, method, points, runs, times, settings, excluded, only };
  const params = runs.flatMap(({ labels }, run) => labels.map((_, fold) => ({ run, fold })));
  const results: FoldFit[][] = yield* ask({ kind: "fold", shared, params }, excluded !== undefined);
  const byRun = runs.map(({ labels }) => results.splice(0, labels.length));
  return points.map((_, k) => byRun.map((folds) => ({ fits: folds.map((fits) => fits[k]) })));
}

/** Adds the pooled scores to the runs of some points. */
function* scoreRuns(
  { cohort, runs, times, settings }: Plan,
  points: RunResult[][],
  withAuc: boolean,
): Asking<RunResult[][]> {
  if (!isPooled(settings)) return points;
  const folds = runs.map((run) => run.labels.map((_, fold) => foldRows(run, fold)));
  const params = points.flatMap((results) =>
    results.map(({ fits }, run) => ({ ...poolOf(runs[run], fits, folds[run]), withAuc })),
  );
  const shared = { outcome: pairedOutcome(cohort), strata: survivalDataOf(cohort).strata, times, settings };
  const scores = yield* ask({ kind: "pool", shared, params });
  return points.map((results, k) =>
    results.map(({ fits }, run) => ({ fits, pooled: scores[k * runs.length + run] })),
  );
}

/** A point with a failed fit never wins, and one with a fit that did not converge only when there is no other. */
function eligiblePoints(fitted: readonly RunResult[][]): number[] {
  const complete = where(
    fitted.length,
    (k) => countFailed(fitted[k]) === 0 && fittedFolds(fitted[k]).length > 0,
  );
  const converged = complete.filter((k) => fittedFolds(fitted[k]).every((fit) => fit.converged));
  return converged.length > 0 ? converged : complete;
}
