import { SurvlabError } from "../../base/errors.ts";
import { startTask, taskRules, type Task, type TaskOptions } from "../../base/host.ts";
import {
  aliasOf,
  checkOptions,
  conventionRules,
  is,
  isRecord,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../../base/options.ts";
import { stopwatch } from "../../base/stopwatch.ts";
import type { MatrixLike } from "../../frame/matrix.ts";
import type { Table } from "../../frame/table.ts";
import {
  componentCount,
  NO_COVARIANCE,
  pairedData,
  pairRules,
  pairSettings,
  requireCounts,
  type PairedData,
  type PairOptions,
} from "../../models/multilevel/paired-data.ts";
import { fitSpls } from "../../models/multilevel/spls.ts";
import { bothSides, type Sides } from "../../models/pls/matrix-pair.ts";
import { distinct } from "../../numeric/sorting.ts";
import { correlation, groupsOf, indices, linearGrid, mean } from "../../numeric/vectors.ts";
import type { Executor } from "../executor.ts";
import { parallelRules, withExecutor, type ParallelOptions } from "../executors/choose.ts";
import { foldRules, makeSubjectRuns, type FoldOptions, type Run } from "../../frame/folds.ts";
import { checkGrid, pointsOf } from "../grid.ts";
import { chooseCell, decidingFigures, runFigures, type Measure } from "./measures.ts";
import { SplsTuning, type ComponentSearch, type SplsPlan } from "./spls-tuning.ts";

export interface TuneSplsOptions
  extends PairOptions, ConventionOptions, TaskOptions, Omit<FoldOptions, "stratify">, ParallelOptions {
  /** The most components to try. Default 3. */
  components?: number;
  /** The numbers of columns to try in each component. Default: up to six, spread from 2 to all on a log scale. */
  grid?: { keepX?: readonly number[]; keepY?: readonly number[] };
  /**
   * What decides a component's counts. `"correlation"` (default) is that between the held-out scores of X and Y.
   * `"stability"` (R's "cor") and `"rss"` compare Y's held-out scores, and in canonical mode X's too, with those of the
   * fit on all rows; they do not say whether X relates to Y.
   */
  metric?: Measure;
  /** The same as `metric`. */
  measure?: Measure;
  /** A component is worth keeping while its held-out Q² is at least this. Default 0.0975. */
  minQ2?: number;
  /**
   * Holds out nothing, and takes the highest correlation on the training rows, as `tune.splslevel` does.
   * It describes these rows and validates nothing. Default false.
   */
  inSample?: boolean;
}

const count = is.integer({ min: 1 });
const measureRule = is.oneOf("correlation", "stability", "rss");

const rules: Rules<TuneSplsOptions> = {
  ...pairRules,
  ...conventionRules,
  ...taskRules,
  folds: foldRules.folds,
  runs: foldRules.runs,
  seed: foldRules.seed,
  ...parallelRules,
  workers: parallelRules.workers,
  components: count,
  grid: { expects: "an object with the lists keepX and keepY", accepts: isRecord },
  metric: aliasOf("measure", measureRule),
  measure: measureRule,
  minQ2: is.number(),
  inSample: is.boolean,
};

/**
 * Chooses the number of components of `spls`, and `keepX` and `keepY` for each in turn, by repeated cross-validation.
 * With `multilevel`, a subject's rows are always held out together. So they are in tables that repeat an id or come from `withinVariation`.
 *
 * @example
 * const tuned = await tuneSpls(rna, mirna, {
 *   grid: { keepX: [5, 10, 50], keepY: [2, 5] },
 *   folds: 5,
 * });
 * tuned.best; // { components, keepX, keepY }
 */
export async function tuneSpls(
  X: Table | MatrixLike,
  Y: Table | MatrixLike,
  options?: TuneSplsOptions,
): Promise<SplsTuning> {
  const timed = stopwatch();
  const checked = checkOptions("tuneSpls", options, rules);
  const plan = planSpls(pairedData(X, Y, checked.multilevel), checked);
  return timed(await withExecutor(checked, (executor) => searchSpls(plan, checked, executor)));
}

function planSpls(data: PairedData, options: TuneSplsOptions): SplsPlan {
  const idle = (["folds", "runs", "measure", "minQ2"] as const).find(
    (name) => options.inSample && name in options,
  );
  if (idle)
    throw new SurvlabError(`inSample holds out no rows, so ${idle} does not apply. Leave one of them out.`);
  const defaults = { measure: "correlation", minQ2: 0.0975 } satisfies TuneSplsOptions;
  const {
    measure,
    minQ2,
    grid = {},
    inSample,
  } = withDefaults(options, defaults, options.inSample ? {} : { measure: "stability" });
  const given = checkGrid("tuneSpls", grid, { keepX: count, keepY: count }, {}) as typeof grid;
  const axes = bothSides((side) => {
    const counts = Array.from(
      distinct((side === "x" ? given.keepX : given.keepY) ?? defaultCounts(data.values[side].columns)),
    );
    requireCounts(data, side, counts);
    return counts;
  });
  const settings = pairSettings(options);
  return {
    data,
    settings,
    measure,
    minQ2,
    cells: pointsOf({ ...axes }) as unknown as Sides<number>[],
    components: componentCount(data, settings.mode, options.components, 3),
    runs: inSample ? [] : subjectRuns(data, options),
  };
}

function defaultCounts(columns: number): Float64Array {
  return linearGrid(Math.log(Math.min(2, columns)), Math.log(columns), 6).map((log) =>
    Math.round(Math.exp(log)),
  );
}

function subjectRuns({ design, values, subjects: found }: PairedData, options: FoldOptions): Run[] {
  // Folds that the user labelled are taken as they are, under a warning.
  const isDealt = found && typeof options.folds !== "object";
  const subjects = groupsOf(design?.labels[0] ?? (isDealt ? Array.from(found) : indices(values.x.rows)));
  if (subjects.length < 3)
    throw new SurvlabError(
      `Cross-validation needs at least 3 subjects, and multilevel has ${subjects.length}. Check that the subject is its first column.`,
    );
  const subjectOf = new Int32Array(values.x.rows);
  subjects.forEach((rows, subject) => rows.forEach((i) => (subjectOf[i] = subject)));
  return makeSubjectRuns(subjectOf, design || isDealt ? "subject" : "row", options);
}

async function searchSpls(plan: SplsPlan, options: TaskOptions, executor: Executor): Promise<SplsTuning> {
  const steps = 1 + plan.runs.flatMap(({ labels }) => labels).length;
  const progress = startTask("Tuning sPLS", plan.components * steps, options);
  const searches: ComponentSearch[] = [];
  const chosen: Sides<number>[] = [];
  while (searches.length < plan.components) {
    const search = await searchComponent(plan, [...chosen], executor, progress);
    if (!search) break;
    searches.push(search);
    chosen.push(plan.cells[search.best]);
  }
  if (searches.length === 0)
    throw new SurvlabError(
      `${NO_COVARIANCE}${plan.runs.length > 0 ? " It must hold without each fold too." : ""}`,
    );
  if (searches.length < plan.components)
    await progress.advance((plan.components - searches.length) * steps - 1);
  const components = usefulComponents(plan, searches);
  return new SplsTuning(
    plan,
    searches,
    components,
    fitSpls(plan.data, chosen.slice(0, components), plan.settings),
  );
}

/** The grid of the component after those `chosen`. Undefined when the rows, or a fold's, hold no more. */
async function searchComponent(
  { data, settings, cells, runs, measure }: SplsPlan,
  chosen: readonly Sides<number>[],
  executor: Executor,
  progress: Task,
): Promise<ComponentSearch | undefined> {
  const job = { data, settings, chosen };
  const [full] = await executor.run({ kind: "splsGrid", shared: job, params: [cells] }, progress);
  if (!full) return undefined;
  const params = runs.flatMap(({ labels }, run) => labels.map((_, fold) => ({ run, fold })));
  const shared = { ...job, cells, runs, guides: full.map(({ scores }) => scores.x) };
  const folds = runs.length === 0 ? [] : await executor.run({ kind: "splsFold", shared, params }, progress);
  if (!folds.every((fits) => fits !== undefined)) return undefined;
  const results = full.map(({ scores, converged }, k) => ({
    correlationTrain: correlation(scores.x, scores.y),
    runs: runs.map((run, r) =>
      runFigures(
        run,
        folds.filter((_, task) => params[task].run === r).map((fits) => fits[k]),
        scores,
      ),
    ),
    unconverged: Number(!converged) + folds.filter((fits) => !fits[k].converged).length,
  }));
  const best =
    runs.length > 0
      ? chooseCell(
          results.map((result) => result.runs),
          decidingFigures(measure, settings.mode),
        )
      : firstLargest(results.map(({ correlationTrain }) => correlationTrain));
  return { results, best };
}

function firstLargest(values: readonly number[]): number {
  return values.reduce((best, value, k) => (value > values[best] ? k : best), 0);
}

/** The leading components whose Q² reaches the limit, and at least one. In sample, the place of the highest correlation. */
function usefulComponents({ runs, minQ2 }: SplsPlan, searches: readonly ComponentSearch[]): number {
  const winners = searches.map(({ results, best }) => results[best]);
  if (runs.length === 0) return 1 + firstLargest(winners.map(({ correlationTrain }) => correlationTrain));
  const short = winners.findIndex((winner) => !(mean(winner.runs.map(({ q2 }) => q2)) >= minQ2));
  return short < 0 ? winners.length : Math.max(short, 1);
}
