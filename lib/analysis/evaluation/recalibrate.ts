import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber, plural, quote } from "../../base/text.ts";
import { countEvents, requireEvents } from "../../frame/outcome.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { joinRemarks, type Table } from "../../frame/table.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { timeGrid } from "../../metrics/time-grid.ts";
import type { Coefficient } from "../../models/contract/coefficients.ts";
import type { Model } from "../../models/contract/model.ts";
import type { Forecast } from "../../models/contract/predict.ts";
import { risksByTime } from "../../models/contract/ranking.ts";
import { RecalibratedModel, scoreToRecalibrate } from "../../models/contract/recalibrated-model.ts";
import { withoutPatients } from "../../models/saving/save-model.ts";
import { distinct } from "../../numeric/sorting.ts";
import { extent, mean, take, where } from "../../numeric/vectors.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { fewEventsWarnings } from "../../survival/cautions.ts";
import { fitCox } from "../../survival/cox.ts";
import { dataRows, needsRobustVariance, rowsByStratum, type SurvivalData } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { causeWarning, modelOrColumns, type ModelOrColumns } from "./test-predictions.ts";
import { pairTestRows, testRowRules, testWeights, type TestRowOptions } from "./test-rows.ts";

export interface RecalibrateOptions extends TestRowOptions {
  /** Also estimates the factor by which all effects are multiplied. Default false, but true for a column of scores. */
  slope?: boolean;
  /**
   * Recalibrates only the risk by this time, which any model with risks allows. Default: the whole curve, which needs
   * proportional hazards; for a single column of risks, its time.
   */
  time?: number;
}

const rules: Rules<RecalibrateOptions> = {
  ...testRowRules,
  slope: is.boolean,
  time: is.number({ above: 0 }),
};

/** Whether the linear predictor alone sets the rows of a stratum apart. */
function isProportional(model: Model, forecast: Forecast, outcome: SurvivalData): boolean {
  if (forecast.timed) return false;
  if (forecast.statedTimes) return !forecast.lpAt;
  if (forecast.strata) return !model.abilities.incidence;
  return "baseline" in risksByTime(forecast, timeGrid(outcome, 5));
}

function censoredAt(outcome: SurvivalData, end: number): SurvivalData {
  const { time, event, competing, entry } = outcome;
  if (entry)
    throw new SurvlabError("recalibrate: a risk by one time needs rows that are followed from time 0.");
  const last = extent(time)[1];
  if (end > last)
    throw new SurvlabError(
      `recalibrate: time is ${formatNumber(end)}, but the follow-up ends at ${formatNumber(last)}.`,
    );
  const byEnd = (flags: Uint8Array): Uint8Array => flags.map((flag, i) => (time[i] <= end ? flag : 0));
  return {
    ...outcome,
    time: time.map((own) => Math.min(own, end)),
    event: byEnd(event),
    ...(competing && { competing: byEnd(competing) }),
  };
}

function fitSlope(score: Float64Array, sets: RiskSets): Coefficient {
  const fit = fitCox({ rows: score.length, columns: 1, data: score }, sets);
  if (fit.aliased[0] || fit.diverging[0] || !fit.converged)
    throw new SurvlabError(
      "recalibrate finds no finite slope: the score is constant on these rows, or separates them fully. Use slope: false.",
    );
  const isPlain = !needsRobustVariance(sets.data) && !sets.data.competing;
  return { term: "slope", coef: fit.beta[0], ...(isPlain && { se: Math.sqrt(fit.variance.data[0]) }) };
}

/**
 * Updates a model for a new cohort. It keeps the model's linear predictor, and estimates the baseline hazard again, and with `slope` also
 * the size of the effects. With a `cause`, the baseline is that of Fine and Gray. Judge the result on other rows.
 *
 * @example
 * const updated = recalibrate(model, test.X, test.Y, { slope: true });
 * updated.predict(test.X, { type: "survival", times: [365] });
 */
export function recalibrate(
  model: ModelOrColumns,
  X: Predictors,
  Y: Table,
  options?: RecalibrateOptions,
): RecalibratedModel {
  const original = modelOrColumns(model, "The first argument of recalibrate");
  const settings = checkOptions("recalibrate", options, rules);
  const { cause, slope: withSlope = typeof model === "string" } = settings;
  const named = [["The model", original] as const];
  const paired = pairTestRows(named, X, Y, settings);
  const forecast = original.forecast(paired.source, cause);
  const stated = forecast.lpAt && forecast.statedTimes;
  const time = settings.time ?? (stated?.length === 1 ? stated[0] : undefined);
  if (time === undefined && !isProportional(original, forecast, paired.outcome))
    throw new SurvlabError(
      `recalibrate needs proportional hazards for a whole curve, and this ${quote(original.method)} model does not have them. Pass the option time, to recalibrate its risk by that time.`,
    );
  if (paired.competing && paired.outcome.entry)
    throw new SurvlabError("recalibrate does not allow for entry times together with a cause.");

  const scores = scoreToRecalibrate(forecast, time);
  const codes = time === undefined && forecast.strata ? Float64Array.from(forecast.strata()) : undefined;
  const rows = where(scores.length, (i) => !Number.isNaN(scores[i] + (codes?.[i] ?? 0)));
  const strata = codes && Array.from(distinct(take(codes, rows)));
  const { weights, ...weighting } = testWeights(paired, named, settings.weights);
  const whole = {
    ...dataRows({ ...paired.data, weights, competing: paired.competing }, rows),
    strata: strata && Int32Array.from(rows, (i) => strata.indexOf(codes[i])),
  };
  const outcome = time === undefined ? whole : censoredAt(whole, time);
  requireEvents(outcome, "a recalibration", 2);

  const sets = new RiskSets(outcome);
  const score = take(scores, rows);
  const center = mean(score);
  const slope = withSlope ? fitSlope(score, sets) : { term: "slope", coef: 1 };
  const lp = score.map((value) => slope.coef * (value - center));

  const warnings = fewEventsWarnings(outcome);
  if (rows.length < scores.length)
    warnings.push(`Left out ${plural(scores.length - rows.length, "row")} that the model cannot predict.`);
  if (slope.coef <= 0) warnings.push("The slope is not above 0, so the result reverses the model's ranking.");
  const mistaken = cause === undefined ? causeWarning("The model", original) : undefined;
  if (mistaken) warnings.push(mistaken);
  const estimated = `${withSlope ? "The slope and the baseline were" : "The baseline was"} estimated on these rows${time === undefined ? "" : `, for time ${formatNumber(time)} alone`}. Judge the result on others.`;
  const { ids } = paired.source;
  const { patientIds } = paired;
  return new RecalibratedModel(
    {
      family: "recalibrated",
      method: "recalibrated",
      ...(cause !== undefined && { incidenceOf: String(cause) }),
      label: `${original.record.label}, recalibrated${cause === undefined ? "" : ` for cause ${cause}`}`,
      options: { slope: withSlope, time, cause },
      functions: original.record.functions,
      coefficients: [slope],
      rows: rows.length,
      events: countEvents(outcome),
      followUp: rowsByStratum(outcome).map((own) => extent(take(outcome.time, own))[1]),
      logLik: NaN,
      aic: NaN,
      cIndex: cIndexOf(outcome, lp),
      converged: true,
      ...joinRemarks({ notes: [estimated], warnings }, weighting, paired.remarks()),
      dropped: [],
      original: withoutPatients(original.record),
      slope: slope.coef,
      center,
      strata,
      baselines: baselineHazards(sets, lp),
      training: {
        ids: ids && rows.map((i) => ids[i]),
        patientIds: patientIds && rows.map((i) => patientIds[i]),
        outcome: whole,
        lp,
      },
    },
    undefined,
    () => original,
  );
}
