import { SurvlabError } from "../../base/errors.ts";
import { startTask, taskRules, withoutSteps, type TaskOptions } from "../../base/host.ts";
import { checkOptions, is, isRecord, type Rules } from "../../base/options.ts";
import { stopwatch } from "../../base/stopwatch.ts";
import { plural, quote, quoteList } from "../../base/text.ts";
import { causeRules, type CauseOptions } from "../../frame/cause.ts";
import { cohortFrom, type Cohort } from "../../frame/cohort.ts";
import { idColumnsOf } from "../../frame/id-columns.ts";
import { idsOf, matchRows } from "../../frame/ids.ts";
import { countEvents } from "../../frame/outcome.ts";
import { PairedRows } from "../../frame/paired-rows.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { byRowRule, type ByRow } from "../../frame/row-values.ts";
import { sharedIds } from "../../frame/shared-ids.ts";
import {
  cellsOf,
  hasColumn,
  isTable,
  joinRemarks,
  tableFromColumns,
  tableOf,
  takeRows,
  type Table,
} from "../../frame/table.ts";
import { encodeFactors } from "../../frame/verbs/encode-factors.ts";
import { accuracyRules, evaluationTimes, type AccuracyOptions } from "../../metrics/accuracy-options.ts";
import { levelRules, type LevelOptions } from "../../metrics/intervals.ts";
import { NO_COVARIATES } from "../../metrics/measures.ts";
import { pairRows, rowRules, type InputOptions, type RowOptions } from "../../models/contract/inputs.ts";
import { methodOf, rulesOf, type MethodName } from "../../models/methods.ts";
import { column } from "../../numeric/dense.ts";
import { hasMissing, indices } from "../../numeric/vectors.ts";
import { survivalDataOf } from "../../survival/data.ts";
import type { TuningRequest } from "../../tuning/cross-validate.ts";
import { parallelRules, withExecutor, type ParallelOptions } from "../../tuning/executors/choose.ts";
import { foldRules, makeRuns, partedPatientWarnings, type FoldOptions } from "../../frame/folds.ts";
import { tuningSettings } from "../../tuning/options.ts";
import type { NestedJob } from "../../tuning/refits.ts";
import { unevenGaps } from "../../tuning/scoring.ts";
import { checkTuneOptions, readTuningCohort, type TuneOptions } from "../../tuning/tune-model.ts";
import { MethodComparison } from "./method-comparison.ts";
import { heavyCensoringNotes } from "./standings.ts";
import { numberRepeats } from "./test-predictions.ts";

/** A method's name, or the options of `tuneModel`. */
export type Candidate = MethodName | TuneOptions;

export interface CompareMethodsOptions
  extends AccuracyOptions, LevelOptions, TaskOptions, ParallelOptions, RowOptions, CauseOptions {
  /** Clinical columns, for a plain Cox model that the candidates must beat. Rows are matched by id, and text is dummy-coded. */
  clinical?: Table;
  /** Sampling weights: a column of X or Y, or a list. Every entrant is scored with them, and fitted with them if it can be. Default: those of the first candidate that has any. */
  weights?: ByRow;
  /** The number of outer folds (default 5), or a label for each row, or a list of such lists with one for each run. */
  folds?: FoldOptions["folds"];
  /** How many times the rows are dealt into outer folds. Default 3. */
  runs?: number;
  /** The folds of the tuning inside, for a candidate that sets no `folds` of its own. Default 5. */
  innerFolds?: number;
  /** The seed from which the folds are dealt. Default 123. */
  seed?: number;
}

const rules: Rules<CompareMethodsOptions> = {
  ...accuracyRules,
  ...levelRules,
  ...taskRules,
  ...parallelRules,
  ...rowRules,
  ...causeRules,
  weights: byRowRule,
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

/** The clinical columns as numbers, on the rows of `cohort`. */
function clinicalCohort(
  clinical: Table,
  X: Predictors,
  Y: Table,
  cohort: Cohort,
  given: InputOptions,
): Cohort {
  const { source } = pairRows(X, Y, given);
  const [first] = source.tables.values();
  const id =
    given.id !== undefined && [clinical, first].some((table) => hasColumn(table, given.id!))
      ? given.id
      : undefined;
  const {
    columns: [own, other],
  } = sharedIds([clinical, first], { id });
  const ids = idsOf(clinical, own);
  const order = matchRows(
    { label: "X", count: source.count, ids: idsOf(first, other) ?? cohort.patientIds },
    { label: CLINICAL, count: clinical.numRows(), ids },
  );
  const aligned = order ? takeRows(clinical, order) : clinical;
  const idColumns = [own, id, given.weights, ...idColumnsOf(clinical)];
  const names = aligned.columnNames().filter((name) => !idColumns.includes(name));
  const rows = { id: indices(source.count) };
  const coded = encodeFactors(
    tableFromColumns([["id", rows.id], ...names.map((name) => [name, cellsOf(aligned, name)] as const)]),
    { dropFirst: true },
  );
  const paired = new PairedRows({ [CLINICAL]: coded.table }, tableOf({ ...rows, ...cohort.outcome }));
  const { blocks, remarks } = cohortFrom(paired, { keep: given.keep });
  const [{ columns, values }] = blocks;
  const incomplete = columns.filter((_, j) => hasMissing(column(values, j)));
  if (incomplete.length > 0)
    throw new SurvlabError(
      `clinical has missing cells in ${quoteList(incomplete)}. Fill them in with imputeMissing, or leave those rows out of all the tables.`,
    );
  const notes =
    (ids === undefined) !== (cohort.patientIds === undefined)
      ? ["The clinical rows were paired by position, since only one side has ids."]
      : [];
  const warnings = remarks!.setAside.length > 0 ? remarks!.warnings.slice(0, 1) : [];
  return {
    ids: cohort.ids,
    outcome: cohort.outcome,
    blocks: [{ columns, values }],
    remarks: { setAside: [], notes, warnings: warnings.map((warning) => `In clinical: ${warning}`) },
  };
}

/** The options that hold data, with those that all the candidates share. */
function inputsOf(
  request: TuningRequest,
  { id, keep, weights, cause, censored }: InputOptions,
): InputOptions {
  if (cause !== undefined) rulesOf("compareMethods", { method: request.method, cause });
  const weighs = weights !== undefined && "weights" in methodOf("compareMethods", request).rules;
  return {
    ...(id !== undefined && { id }),
    ...(keep && { keep }),
    ...(weighs && { weights }),
    ...(cause !== undefined && { cause, censored }),
    ...request.inputs,
  };
}

/**
 * Compares methods by nested cross-validation. All share the outer folds, and each is tuned on the rest of the rows, so nothing is
 * judged on rows that helped to choose it. A model without covariates always takes part, and with `clinical` a plain Cox model too.
 *
 * @example
 * const contest = await compareMethods(rna, outcome, {
 *   net: { method: "coxEN", grid: { alpha: [0.5, 1] } },
 *   pls: { method: "splsdrcox", grid: { components: [1, 2], variables: [30] } },
 * }, { clinical: clinical.select("id", "age"), runs: 1 });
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
  const {
    clinical,
    id,
    keep,
    weights,
    cause,
    censored,
    folds = 5,
    runs: runCount,
    innerFolds = 5,
    seed = 123,
    level = 0.95,
    ...rest
  } = given;
  const baselines = clinical ? [NO_COVARIATES, CLINICAL] : [NO_COVARIATES];
  const named = namedCandidates(candidates, baselines);

  const all = named.map(([, request]) => inputsOf(request, { id, keep, weights, cause, censored }));
  if (all.some((own) => own.cause !== all[0].cause))
    throw new SurvlabError(
      "All candidates are judged on one cause. Put cause in the options of compareMethods.",
    );
  // The patients and the weights are those of the whole contest, whichever candidate names them.
  const shared = {
    id: all.find((own) => own.id)?.id,
    keep,
    cause: all[0].cause,
    censored: all[0].censored,
    weights: weights ?? all.find((own) => own.weights)?.weights,
  };

  // Candidates that read X in the same way share one copy of it.
  const cohorts: Cohort[] = [];
  const readings: unknown[] = [];
  const tuned = named.map(([, { inputs, ...request }], k) => {
    const method = methodOf("compareMethods", request);
    const own =
      Object.keys(inputs ?? {}).length > 0 ||
      weights !== undefined ||
      method.inputs !== undefined ||
      request.options.cIndexStrata !== undefined;
    const reading = own ? all[k] : method.takes.includes("entry");
    if (!readings.includes(reading)) {
      const given = { ...all[k], id: shared.id, unused: [shared.weights] };
      cohorts[readings.push(reading) - 1] = readTuningCohort(X, Y, { ...request, inputs: given });
    }
    const { cIndexStrata, ...inner } = { folds: innerFolds, runs: 1, seed, report: [], ...request.options };
    return { cohort: readings.indexOf(reading), request: { ...request, options: inner } };
  });
  const rowWeights =
    shared.weights === undefined
      ? undefined
      : pairRows(X, Y, shared).numbers("weights", shared.weights, { positive: true });
  const { patients, competing } = cohorts[0].byRow ?? {};
  const byRow = {
    ...(patients && { patients }),
    ...(competing && { competing }),
    ...(rowWeights && { weights: rowWeights }),
  };
  const cox = competing
    ? { method: "fineGray", fixed: {}, options: {} }
    : { method: "cox", fixed: { minEpv: 0, varianceFilter: "zero" }, options: {} };
  const plain = clinical ? [{ cohort: cohorts.length, request: cox }] : [];
  if (clinical)
    cohorts.push({
      ...clinicalCohort(clinical, X, Y, cohorts[0], shared),
      byRow,
      ...(competing && { inputs: { cause: String(shared.cause) } }),
    });

  const outcome = survivalDataOf({ ...cohorts[0], byRow });
  const runs = makeRuns(outcome, { folds, runs: runCount, seed });
  const [events, most] = [countEvents(outcome), Math.max(...runs.map(({ labels }) => labels.length))];
  if (events < 2 * most) {
    throw new SurvlabError(
      `Each outer fold is scored on its own and needs two events, but there are ${plural(events, "event")} for ${most} folds. Use fewer folds.`,
    );
  }
  const settings = tuningSettings(rest, outcome);
  const job: NestedJob = {
    outcome,
    cohorts,
    entrants: [{ cohort: 0 }, ...plain, ...tuned],
    runs,
    times: evaluationTimes(outcome, settings),
    settings,
  };
  const params = runs.flatMap(({ labels }, run) =>
    labels.flatMap((_, fold) => job.entrants.map((_, entrant) => ({ entrant, run, fold }))),
  );
  const progress = startTask("Comparing methods", params.length, given);
  const fits = await withExecutor(given, async (executor) => {
    const first = await executor.run({ kind: "outerFold", shared: job, params }, progress);
    const gapsOf = (entrant: number, run: number): number[] =>
      first.flatMap(({ gaps }, k) => (params[k].entrant === entrant && params[k].run === run ? gaps : []));
    const excluded = unevenGaps(job.entrants.map((_, entrant) => runs.map((_, run) => gapsOf(entrant, run))));
    return excluded
      ? executor.run({ kind: "outerFold", shared: { ...job, excluded }, params }, withoutSteps(progress))
      : first;
  });
  const entrants = [...baselines, ...named.map(([name]) => name)].map((name, m) => ({
    name,
    fits: fits.filter((_, k) => params[k].entrant === m),
  }));
  const hopeless = entrants.find((entrant) => entrant.fits.every(({ failure }) => failure));
  if (hopeless)
    throw new SurvlabError(
      `${quote(hopeless.name)} found no model in any outer fold. ${hopeless.fits[0].failure}`,
    );
  const remarks = joinRemarks(...cohorts.map((cohort) => cohort.remarks), {
    notes: heavyCensoringNotes(job),
    warnings: partedPatientWarnings(outcome.patients, runs),
  });
  return timed(
    new MethodComparison(entrants, { baselines: baselines.length, runs, outcome, level, remarks }),
  );
}
