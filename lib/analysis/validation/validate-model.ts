import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, isRecord } from "../../base/options.ts";
import { formatNumber, quote } from "../../base/text.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { Result } from "../../frame/result.ts";
import type { Table } from "../../frame/table.ts";
import { VALIDATION_MEASURES, type ValidationSettings } from "../../metrics/validation.ts";
import { pairRows, type InputOptions } from "../../models/contract/inputs.ts";
import type { Model } from "../../models/contract/model.ts";
import { Random } from "../../numeric/random.ts";
import { indices, take, where } from "../../numeric/vectors.ts";
import { aucObstacles } from "../../metrics/roc/auc.ts";
import type { TuningRequest } from "../../tuning/cross-validate.ts";
import { withExecutor } from "../../tuning/executors/choose.ts";
import { checkTuneOptions, readTuningCohort } from "../../tuning/tune-model.ts";
import type { RiskColumns } from "../evaluation/column-model.ts";
import type { Candidate } from "../evaluation/compare-methods.ts";
import { predictRisks } from "../evaluation/predicted-risks.ts";
import { predictTestRows, type Models } from "../evaluation/test-predictions.ts";
import {
  leaveOutCentres,
  validateByCentre,
  validateByOptimism,
  validateRows,
  type Centre,
  type Study,
} from "./designs.ts";
import { validateRules, type ValidateOptions } from "./options.ts";
import { Validation, type Findings } from "./validation.ts";

function settingsOf({
  time,
  threshold,
  level = 0.95,
  measures,
}: Partial<ValidateOptions>): ValidationSettings {
  if (time === undefined)
    throw new SurvlabError(
      "validateModel needs the time by which risks are predicted, as in { time: 1826 }.",
    );
  if (threshold === undefined && measures?.includes("netBenefit"))
    throw new SurvlabError(
      "The net benefit needs the risk at which one would act, as in { threshold: 0.2 }.",
    );
  return {
    time,
    threshold: threshold ?? NaN,
    level,
    measures: VALIDATION_MEASURES.filter(
      (measure) => measures?.includes(measure) ?? (measure !== "netBenefit" || threshold !== undefined),
    ),
  };
}

/** The centres, by positions among the `kept` rows of X, or among all. */
function readCentres(
  X: Predictors,
  Y: Table,
  { centre, ...inputs }: InputOptions & Pick<ValidateOptions, "centre">,
  kept?: readonly number[],
): Centre[] {
  const paired = pairRows(X, Y, inputs, [centre]);
  const { codes, levels } = paired.categories("centre", centre!);
  const centreOfPatient = new Map<number, number>();
  paired.patients?.forEach((patient, i) => {
    if ((centreOfPatient.get(patient) ?? codes[i]) !== codes[i])
      throw new SurvlabError(
        `Patient ${quote(paired.patientIds![i])} has rows in several centres. Give each patient one centre.`,
      );
    centreOfPatient.set(patient, codes[i]);
  });
  const own = kept ? take(codes, kept) : codes;
  const centres = levels
    .map((name, code) => ({ name, rows: where(own.length, (i) => own[i] === code) }))
    .filter(({ rows }) => rows.length > 0);
  if (centres.length < 2)
    throw new SurvlabError(
      `All rows are of the centre ${quote(centres[0].name)}. Leave out the option centre.`,
    );
  return centres;
}

function validateFitted(
  model: Models,
  X: Predictors,
  Y: Table,
  { id, weights, cause, censored, centre }: Partial<ValidateOptions>,
  study: Study,
): Promise<Findings> {
  const rowOptions = { id, weights, cause, censored };
  const { outcome, label, models, predictions, warnings, notes } = predictRisks(model, X, Y, {
    ...rowOptions,
    times: study.settings.time,
  });
  if (models.length > 1)
    throw new SurvlabError("validateModel judges one model. To compare several, use evaluateModels.");
  const given = {
    title: `Validation of ${models[0]} on ${label}`,
    rows: { outcome, risk: predictions[0].risk },
    warnings,
    notes:
      label === "training rows"
        ? [
            ...notes,
            "To correct for optimism, pass the options of fitModel or tuneModel in place of the model.",
          ]
        : notes,
  };
  if (centre === undefined) return validateRows(given, study);
  const { rows } = predictTestRows(model, X, Y, rowOptions).test;
  return validateByCentre(given, readCentres(X, Y, { id, cause, censored, centre }, rows), study);
}

function checkProcedure(
  procedure: Candidate,
  { id, weights, cause, censored }: Partial<ValidateOptions>,
): TuningRequest {
  const shared = Object.entries({ id, weights, cause, censored }).filter(
    ([, value]) => value !== undefined && value !== false,
  );
  const request = checkTuneOptions("validateModel", {
    ...(typeof procedure === "string" ? { method: procedure } : procedure),
    ...Object.fromEntries(shared),
  });
  const misplaced = ["workers", "executor", "signal", "onProgress"].find((name) => name in request.options);
  if (misplaced) throw new SurvlabError(`Put ${misplaced} in the options of validateModel, after X and Y.`);
  if (typeof request.options.folds === "object")
    throw new SurvlabError(
      "The procedure is repeated on other rows, so its folds must be a number, not labels.",
    );
  return { ...request, options: { report: [], ...request.options } };
}

async function validateProcedure(
  procedure: Candidate,
  X: Predictors,
  Y: Table,
  options: Partial<ValidateOptions>,
  study: Study,
): Promise<Findings> {
  const { centre } = options;
  const { settings } = study;
  const { inputs, ...request } = checkProcedure(procedure, options);
  const cohort = readTuningCohort(X, Y, { ...request, inputs: { ...inputs, unused: [centre] } });
  if (cohort.outcome.entry)
    throw new SurvlabError(
      "Risks from time 0 cannot be validated on rows with entry times. Use the rows that are followed from time 0, without that column.",
    );
  const [obstacle] = aucObstacles(cohort.outcome, [settings.time]);
  if (obstacle)
    throw new SurvlabError(`Time ${formatNumber(settings.time)} cannot be judged: it is ${obstacle}.`);
  const job = { cohort, request, settings };
  if (centre === undefined) return validateByOptimism(job, study);
  const centres = readCentres(X, Y, { ...inputs, centre });
  return validateByCentre(await leaveOutCentres(job, centres, study), centres, study);
}

function isProcedure(value: Model | RiskColumns | Candidate): value is Candidate {
  return typeof value === "string" || (isRecord(value) && !(value instanceof Result) && "method" in value);
}

/**
 * Validates predicted risks at one time: discrimination, Brier score, calibration and net benefit, each with its interval.
 * A fitted or published model, or a column of risks, is judged on the given rows, which it should not have seen. A procedure, which is a method's name or the options
 * of `fitModel` or `tuneModel`, is repeated on bootstrap resamples to correct for optimism, or with `centre` without each centre in turn.
 *
 * @example
 * await validateModel(model, test.X, test.Y, { time: 1826, threshold: 0.2 });
 * await validateModel({ method: "cox" }, clinical.select("id", "age", "sex"), outcome, { time: 1826 });
 */
export async function validateModel(
  model: Model | RiskColumns | Candidate,
  X: Predictors,
  Y: Table,
  options: ValidateOptions,
): Promise<Validation> {
  const given = checkOptions("validateModel", options, validateRules);
  const settings = settingsOf(given);
  const random = new Random(given.seed ?? 123);
  const seeds = indices(given.resamples ?? 200).map(() => random.index(2 ** 31 - 1));
  const findings = await withExecutor(given, (executor) => {
    const study = { settings, seeds, executor, taskOptions: given };
    return isProcedure(model)
      ? validateProcedure(model, X, Y, given, study)
      : validateFitted(model, X, Y, given, study);
  });
  return new Validation(findings, settings);
}
