// The three designs of a validation: given rows, bootstrap optimism, and centre by centre.
import { SurvlabError } from "../../base/errors.ts";
import { startTask, type Task, type TaskOptions } from "../../base/host.ts";
import { formatNumber, plural, quote } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { joinRemarks, type Remarks } from "../../frame/table.ts";
import type { Interval } from "../../metrics/intervals.ts";
import { aucObstacles } from "../../metrics/roc/auc.ts";
import {
  BOOTSTRAPPED,
  byMeasure,
  predictedSubset,
  validationIntervals,
  type ByMeasure,
  type PredictedRows,
  type ValidationSettings,
} from "../../metrics/validation.ts";
import { hasMissing } from "../../numeric/vectors.ts";
import type { Executor } from "../../tuning/executor.ts";
import { tuneQuietly } from "../../tuning/refits.ts";
import { cohortRisks, knownRisks, withOutcome, type ProcedureJob } from "../../tuning/validation-tasks.ts";
import { correctForOptimism, wideDataWarnings } from "./optimism.ts";
import { poolCentres } from "./pooling.ts";
import type { CentreFigures, Findings } from "./validation.ts";

/** What every design needs. */
export interface Study {
  readonly settings: ValidationSettings;
  /** One for each resample. */
  readonly seeds: readonly number[];
  readonly executor: Executor;
  readonly taskOptions: TaskOptions;
}

export interface Centre {
  readonly name: string;
  readonly rows: readonly number[];
}

/** Predictions with what was noticed in making them. */
export interface RemarkedRows extends Remarks {
  readonly title: string;
  readonly rows: PredictedRows;
}

async function bootstrapIntervals(
  rows: PredictedRows,
  { settings, seeds, executor }: Study,
  progress: Task,
): Promise<ByMeasure<Interval>> {
  const measures = settings.measures.filter((measure) => BOOTSTRAPPED.includes(measure));
  if (measures.length === 0) {
    await progress.advance(seeds.length);
    return validationIntervals(rows, settings, []);
  }
  const shared = { rows, settings: { ...settings, measures } };
  const resamples = await executor.run({ kind: "validation", shared, params: seeds }, progress);
  return validationIntervals(rows, settings, resamples);
}

export async function validateRows(given: RemarkedRows, study: Study): Promise<Findings> {
  const progress = startTask("Validating", study.seeds.length, study.taskOptions);
  return { ...given, design: "external", figures: await bootstrapIntervals(given.rows, study, progress) };
}

function unpredictedWarnings({ risk }: PredictedRows): string[] {
  if (!hasMissing(risk)) return [];
  return [`Left out ${plural(risk.filter(Number.isNaN).length, "row")} that had no prediction.`];
}

export async function validateByOptimism(job: ProcedureJob, study: Study): Promise<Findings> {
  const { cohort, request, settings } = job;
  const progress = startTask("Bootstrapping the procedure", study.seeds.length, study.taskOptions);
  const { model, chosen } = await tuneQuietly(cohort, request);
  const all = withOutcome(cohort, cohortRisks(model, cohort, settings.time));
  const results = await study.executor.run({ kind: "optimism", shared: job, params: study.seeds }, progress);
  const fits = results.filter((result) => typeof result !== "string");
  const failures = results.filter((result) => typeof result === "string");
  if (fits.length < 2) throw new SurvlabError(`The resamples gave no models to judge. ${failures[0]}`);

  const warnings = [...wideDataWarnings(cohort), ...model.record.warnings, ...unpredictedWarnings(all)];
  if (failures.length > 0)
    warnings.push(
      `${failures.length} of ${results.length} resamples gave no model, so the optimism may be too low. ${failures[0]}`,
    );
  const notes = [
    `The whole procedure was repeated on ${plural(fits.length, "resample")}. The limits are the apparent ones less the optimism, and leave out its own uncertainty.`,
  ];
  if (chosen) notes.push(`On all rows, the tuning chose ${chosen}.`);
  const rows = knownRisks(all);
  return {
    design: "optimism",
    title: `Internal validation of ${model.record.label}`,
    rows,
    figures: correctForOptimism(rows, settings, fits),
    ...joinRemarks({ warnings, notes }, cohort.remarks),
  };
}

/** Predicts each centre by a model of all the others. */
export async function leaveOutCentres(
  job: ProcedureJob,
  centres: readonly Centre[],
  { executor, taskOptions }: Study,
): Promise<RemarkedRows> {
  const progress = startTask("Leaving out each centre", centres.length, taskOptions);
  const params = centres.map(({ rows }) => rows);
  const results = await executor.run({ kind: "withoutCentre", shared: job, params }, progress);
  if (results.every((result) => typeof result === "string"))
    throw new SurvlabError(`No centre could be predicted from the others. ${results[0]}`);
  const risk = job.cohort.outcome.time.map(() => NaN);
  const failures: string[] = [];
  results.forEach((result, c) => {
    if (typeof result === "string")
      failures.push(`Without ${quote(centres[c].name)} there is no model. ${result}`);
    else centres[c].rows.forEach((row, k) => (risk[row] = result[k]));
  });
  if (risk.every(Number.isNaN))
    throw new SurvlabError(
      "No centre could be predicted from the others. The centre can be neither a predictor nor a stratum.",
    );
  const rows = withOutcome(job.cohort, risk);
  return {
    title: `Validation of ${job.request.method}, leaving out one centre at a time`,
    rows,
    ...joinRemarks({ warnings: [...failures, ...unpredictedWarnings(rows)] }, job.cohort.remarks),
  };
}

export async function validateByCentre(
  given: RemarkedRows,
  centres: readonly Centre[],
  study: Study,
): Promise<Findings> {
  const { time, level, measures } = study.settings;
  const progress = startTask("Validating", centres.length * study.seeds.length, study.taskOptions);
  const judged: CentreFigures[] = [];
  const warnings: string[] = [];
  for (const { name, rows } of centres) {
    const own = knownRisks(predictedSubset(given.rows, rows));
    const [obstacle] = aucObstacles(own.outcome, [time]);
    if (obstacle) {
      const reason =
        own.risk.length === 0 ? "it has no predictions" : `time ${formatNumber(time)} is ${obstacle} there`;
      warnings.push(`Centre ${quote(name)} is not judged, since ${reason}.`);
      await progress.advance(study.seeds.length);
      continue;
    }
    const figures = await bootstrapIntervals(own, study, progress);
    judged.push({ centre: name, rows: own.risk.length, events: countEvents(own.outcome), figures });
  }
  if (judged.length < 2)
    throw new SurvlabError(`Pooling takes two centres that can be judged. ${warnings[0]}`);
  const notes = [
    `${plural(judged.length, "centre")} are pooled with random effects; .byCentre has each. Small centres overstate ICI, E50 and E90, and pooling does not undo that.`,
  ];
  return {
    design: "centres",
    title: given.title,
    rows: knownRisks(given.rows),
    centres: judged,
    figures: byMeasure(measures, (measure) =>
      poolCentres(
        measure,
        judged.map(({ figures }) => figures[measure]!),
        level,
      ),
    ),
    ...joinRemarks(given, { warnings, notes }),
  };
}
