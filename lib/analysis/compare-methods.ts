import { SurvlabError } from "../base/errors.ts";
import { startTask, taskRules, type TaskOptions } from "../base/host.ts";
import { checkOptions, is, isRecord, type Rules } from "../base/options.ts";
import { stopwatch } from "../base/stopwatch.ts";
import { plural, quote, quoteList } from "../base/text.ts";
import { refuseOutcomeColumns, type Cohort } from "../frame/cohort.ts";
import { matchRows } from "../frame/ids.ts";
import { countEvents } from "../frame/outcome.ts";
import { PredictorTables, type Predictors } from "../frame/predictors.ts";
import { isTable, type Table } from "../frame/table.ts";
import { encodeFactors } from "../frame/verbs/encode-factors.ts";
import { accuracyRules, evaluationTimes, type AccuracyOptions } from "../metrics/accuracy-options.ts";
import { levelRules, type LevelOptions } from "../metrics/intervals.ts";
import { NO_COVARIATES } from "../metrics/measures.ts";
import { methodOf, type MethodName } from "../models/methods.ts";
import { column, selectRows } from "../numeric/dense.ts";
import { hasMissing } from "../numeric/vectors.ts";
import type { TuningRequest } from "../tuning/cross-validate.ts";
import { parallelRules, withExecutor, type ParallelOptions } from "../tuning/executors/choose.ts";
import { foldRules, makeRuns, type FoldOptions } from "../tuning/folds.ts";
import { tuningSettings } from "../tuning/options.ts";
import type { NestedJob } from "../tuning/refits.ts";
import { checkTuneOptions, readCohort, type TuneOptions } from "../tuning/tune-model.ts";
import { MethodComparison } from "./method-comparison.ts";
import { numberRepeats } from "./test-predictions.ts";

/** A method's name, or the options of `tuneModel`. */
export type Candidate = MethodName | TuneOptions;

export interface CompareMethodsOptions extends AccuracyOptions, LevelOptions, TaskOptions, ParallelOptions {
  /** Clinical columns, for a plain Cox model that the candidates must beat. Rows are matched by id, and text is dummy-coded. */
  clinical?: Table;
  /** The number of outer folds (default 5), or a label for each row, or a list of such lists with one for each run. */
  folds?: FoldOptions["folds"];
  /** How many times the rows are dealt into outer folds. Default 3. */
  runs?: number;
  /** The folds of the tuning inside, for a candidate that sets no `folds` of its own. Default 5. */
  innerFolds?: number;
  /** Default 123. */
  seed?: number;
}

const rules: Rules<CompareMethodsOptions> = {
  ...accuracyRules,
  ...levelRules,
  ...taskRules,
  ...parallelRules,
  clinical: { expects: "a table of clinical columns", accepts: isTable },
  folds: foldRules.folds,
  runs: foldRules.runs,
  innerFolds: is.integer({ min: 2 }),
  seed: is.seed,
};

const CLINICAL = "clinical";

function namedCandidates(candidates: unknown, reserved: readonly string[]): [string, TuningRequest][] {
  const byName = isRecord(candidates) && !("method" in candidates);
  const requests = (byName ? Object.values(candidates) : [candidates ?? []].flat()).map((candidate) =>
    checkTuneOptions(
      "A candidate of compareMethods",
      typeof candidate === "string" ? { method: candidate } : candidate,
    ),
  );
  if (requests.length === 0)
    throw new SurvlabError(
      'compareMethods needs candidates, as in { net: { method: "coxEN" }, pls: "splsdrcox" }.',
    );
  const names = byName ? Object.keys(candidates) : numberRepeats(requests.map(({ method }) => method));
  return requests.map((request, k) => {
    if (reserved.includes(names[k]))
      throw new SurvlabError(
        `${quote(names[k])} is the name of a baseline. Call the candidate something else.`,
      );
    const { folds, ...options } = request.options;
    const misplaced = Object.keys({ ...taskRules, ...parallelRules }).find((name) => name in options);
    if (misplaced || typeof folds === "object") {
      throw new SurvlabError(
        `Candidate ${quote(names[k])} is tuned on a part of the rows, so it cannot have ${misplaced ?? "fold labels"}. Put that in the options of compareMethods.`,
      );
    }
    return [names[k], request];
  });
}

/** The clinical columns as numbers, in the row order of X. */
function clinicalCohort(clinical: Table, X: Predictors, cohort: Cohort): Cohort {
  const source = new PredictorTables(encodeFactors(clinical, { dropFirst: true }).table, CLINICAL);
  const rows = matchRows(new PredictorTables(X), source);
  const columns = source.columns();
  const values = source.numbers(columns);
  const block = { columns, values: rows ? selectRows(values, rows) : values };
  refuseOutcomeColumns({ ...block, name: CLINICAL }, cohort.outcome);
  const gappy = columns.filter((_, j) => hasMissing(column(values, j)));
  if (gappy.length > 0)
    throw new SurvlabError(
      `clinical has missing cells in ${quoteList(gappy)}. Fill them in with imputeMissing, or leave those rows out of all the tables.`,
    );
  return { ids: cohort.ids, outcome: cohort.outcome, blocks: [block] };
}

/**
 * Compares methods by nested cross-validation. All share the outer folds, and each is tuned on the rest of the rows, so nothing is
 * judged on rows that helped to choose it. A model without covariates always takes part, and with `clinical` a plain Cox model too.
 *
 * @example
 * const contest = await compareMethods(rna, outcome, {
 *   net: { method: "coxEN", grid: { alpha: [0.5, 1] } },
 *   pls: "splsdrcox",
 * }, { clinical: clinical.select("id", "age") });
 * contest.differences;
 */
export async function compareMethods(
  X: Predictors,
  Y: Table,
  candidates: Record<string, Candidate> | readonly Candidate[],
  options?: CompareMethodsOptions,
): Promise<MethodComparison> {
  const timed = stopwatch();
  const given = checkOptions("compareMethods", options, rules);
  const { clinical, folds = 5, runs: runCount, innerFolds = 5, seed = 123, level = 0.95, ...rest } = given;
  const baselines = clinical ? [NO_COVARIATES, CLINICAL] : [NO_COVARIATES];
  const named = namedCandidates(candidates, baselines);

  // Candidates that read X in the same way share one copy of it.
  const [cohorts, readings]: [Cohort[], unknown[]] = [[], []];
  const tuned = named.map(([, { inputs = {}, ...request }]) => {
    const own = Object.keys(inputs).length > 0 || request.options.cIndexStrata !== undefined;
    const reading = own ? inputs : methodOf("compareMethods", request).inputs;
    if (!readings.includes(reading))
      cohorts[readings.push(reading) - 1] = readCohort(X, Y, { ...request, inputs });
    const { cIndexStrata, ...inner } = { folds: innerFolds, runs: 1, seed, report: [], ...request.options };
    return { cohort: readings.indexOf(reading), request: { ...request, options: inner } };
  });
  const cox = { method: "cox", fixed: { minEpv: 0, varianceFilter: "zero" }, options: {} };
  const plain = clinical
    ? [{ cohort: cohorts.push(clinicalCohort(clinical, X, cohorts[0])) - 1, request: cox }]
    : [];

  const { outcome } = cohorts[0];
  const runs = makeRuns(outcome, { folds, runs: runCount, seed });
  const [events, most] = [countEvents(outcome), Math.max(...runs.map(({ labels }) => labels.length))];
  if (events < 2 * most) {
    throw new SurvlabError(
      `Each outer fold is scored on its own and needs two events, but there are ${plural(events, "event")} for ${most} folds. Use fewer folds.`,
    );
  }
  const settings = tuningSettings(rest, outcome);
  const shared: NestedJob = {
    cohorts,
    entrants: [{ cohort: 0 }, ...plain, ...tuned],
    runs,
    times: evaluationTimes(outcome, settings),
    settings,
  };
  const params = runs.flatMap(({ labels }, run) =>
    labels.flatMap((_, fold) => shared.entrants.map((_, entrant) => ({ entrant, run, fold }))),
  );
  const progress = startTask("Comparing methods", params.length, given);
  const fits = await withExecutor(given, (executor) =>
    executor.run({ kind: "outerFold", shared, params }, progress),
  );
  const entrants = [...baselines, ...named.map(([name]) => name)].map((name, m) => ({
    name,
    fits: fits.filter((_, k) => params[k].entrant === m),
  }));
  const hopeless = entrants.find((entrant) => entrant.fits.every(({ failure }) => failure));
  if (hopeless)
    throw new SurvlabError(
      `${quote(hopeless.name)} found no model in any outer fold. ${hopeless.fits[0].failure}`,
    );
  return timed(new MethodComparison(entrants, { baselines: baselines.length, runs, outcome, level }));
}
