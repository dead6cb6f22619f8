// Tasks that repeat a whole modelling procedure on other rows, for internal validation.
import { SurvlabError } from "../base/errors.ts";
import { cohortRows, sourceOf, type Cohort } from "../frame/cohort.ts";
import { patientCodes, resamplePatients, rowsByPatient } from "../frame/patients.ts";
import {
  predictedSubset,
  validationFigures,
  type ByMeasure,
  type PredictedRows,
  type ValidationSettings,
} from "../metrics/validation.ts";
import type { Model } from "../models/contract/model.ts";
import { survivalAt } from "../models/contract/predict.ts";
import { Random } from "../numeric/random.ts";
import { where } from "../numeric/vectors.ts";
import { survivalDataOf } from "../survival/data.ts";
import type { TuningRequest } from "./cross-validate.ts";
import { tuneQuietly } from "./refits.ts";
import { predictedRows } from "./scoring.ts";

export interface ProcedureJob {
  readonly cohort: Cohort;
  readonly request: TuningRequest;
  readonly settings: ValidationSettings;
}

/** Each row's risk of the event by `time`; NaN where the model has none. */
export function cohortRisks(model: Model, cohort: Cohort, time: number): Float64Array {
  return survivalAt(model.forecast(sourceOf(cohort)), time).map((survival) => 1 - survival);
}

/** The risks with their outcome, without the strata of the fit: a risk is compared with every other. */
export function withOutcome(cohort: Cohort, risk: Float64Array): PredictedRows {
  return { outcome: { ...survivalDataOf(cohort), strata: undefined }, risk };
}

/** Those of the rows that have a risk. */
export function knownRisks(rows: PredictedRows): PredictedRows {
  const known = predictedRows(rows.risk);
  return known.length < rows.risk.length ? predictedSubset(rows, known) : rows;
}

/** A text says why there is no value. */
async function orFailure<Value>(work: () => Promise<Value>): Promise<Value | string> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof SurvlabError) return error.message;
    throw error;
  }
}

/** The drawn rows as a cohort in which each copy of a patient is a new patient. */
function resampledCohort(cohort: Cohort, drawn: readonly number[]): Cohort {
  const sample = cohortRows(cohort, drawn);
  const { patients, ...byRow } = sample.byRow ?? {};
  if (!patients) return sample;
  const copies = new Int32Array(cohort.outcome.time.length);
  const codes = patientCodes(drawn.map((row, k) => `${patients[k]} ${copies[row]++}`));
  return { ...sample, byRow: { ...byRow, ...(codes && { patients: Float64Array.from(codes) }) } };
}

export interface OptimismFit {
  readonly onResample: ByMeasure<number>;
  readonly onOriginal: ByMeasure<number>;
}

/** Builds the model on one resample of the patients, and judges it there and on the original rows (Harrell et al. 1996). */
export function runOptimism(
  { cohort, request, settings }: ProcedureJob,
  seed: number,
): Promise<OptimismFit | string> {
  const outcome = survivalDataOf(cohort);
  const drawn = resamplePatients(rowsByPatient(outcome), new Random(seed));
  // A copy of a training patient in the held-out fold would make the tuning favour complex models.
  const origins = Int32Array.from(drawn, (row) => outcome.patients?.[row] ?? row);
  return orFailure(async () => {
    const { model } = await tuneQuietly(resampledCohort(cohort, drawn), request, origins);
    const original = withOutcome(cohort, cohortRisks(model, cohort, settings.time));
    return {
      onResample: validationFigures(knownRisks(predictedSubset(original, drawn)), settings),
      onOriginal: validationFigures(knownRisks(original), settings),
    };
  });
}

/** Builds the model without the rows of one centre, and gives their risks. */
export function runWithoutCentre(
  { cohort, request, settings }: ProcedureJob,
  heldOut: readonly number[],
): Promise<Float64Array | string> {
  const isHeldOut = new Set(heldOut);
  const others = where(cohort.outcome.time.length, (i) => !isHeldOut.has(i));
  return orFailure(async () => {
    const { model } = await tuneQuietly(cohortRows(cohort, others), request);
    return cohortRisks(model, cohortRows(cohort, heldOut), settings.time);
  });
}
