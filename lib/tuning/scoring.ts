// From held-out predictions to metrics.
import { outcomeRows } from "../frame/outcome.ts";
import { summarizeAuc } from "../metrics/accuracy-options.ts";
import { integratedBrier } from "../metrics/brier.ts";
import { cIndexOf } from "../metrics/concordance.ts";
import { aucOverTime } from "../metrics/roc/auc.ts";
import { proportionalForecast, survivalAt, type Forecast } from "../models/predict.ts";
import { fromColumns } from "../numeric/dense.ts";
import { sum, take, where } from "../numeric/vectors.ts";
import { baselineHazards } from "../survival/baseline.ts";
import { fitCox } from "../survival/cox.ts";
import { dataRows, mergeNearTies, type SurvivalData } from "../survival/data.ts";
import { likelihoodAt } from "../survival/partial-likelihood.ts";
import { RiskSets } from "../survival/risk-sets.ts";
import type { TuningSettings } from "./options.ts";

/** NaN stands for what was not, or cannot be, estimated. */
export interface Scores {
  readonly auc: number;
  readonly cIndex: number;
  readonly ibs: number;
  /** -2 logLik / n of the pooled predictors. */
  readonly linPred?: number;
}

/** What every set of predictions is judged by. */
export interface Yardstick {
  /** Of all rows, with the strata of the C-index. */
  readonly outcome: SurvivalData;
  /** The model's strata. */
  readonly strata?: Int32Array;
  readonly times: Float64Array;
  readonly settings: TuningSettings;
}

/** The positions that have a value in each of `scores`. */
export function predictedRows(...scores: Float64Array[]): number[] {
  return where(scores[0].length, (i) => scores.every((values) => !Number.isNaN(values[i])));
}

export function discrimination(
  outcome: SurvivalData,
  lp: Float64Array,
  { times, settings }: Yardstick,
  withAuc: boolean,
): Omit<Scores, "ibs"> {
  const estimable =
    withAuc && settings.metrics.includes("auc") && !outcome.entry && outcome.event.includes(1);
  return {
    auc: estimable ? summarizeAuc(aucOverTime(outcome, lp, times, settings), settings) : NaN,
    cIndex: settings.metrics.includes("cIndex") ? cIndexOf(outcome, lp) : NaN,
  };
}

/**
 * Scores the forecast for the rows `test`. Under pooled scoring it gives no AUC, and its Brier score takes the times
 * and censoring weights from all rows, so that a run's score is the mean over its rows.
 */
export function scoreFold(forecast: Forecast, test: readonly number[], yardstick: Yardstick): Scores {
  const { outcome, settings } = yardstick;
  if (!settings.metrics.some((metric) => metric === "auc" || metric === "cIndex" || metric === "ibs"))
    return { auc: NaN, cIndex: NaN, ibs: NaN };
  const known = predictedRows(forecast.lp);
  const rows = known.map((k) => test[k]);
  const own = dataRows(outcome, rows);
  const survival = (time: number): Float64Array =>
    known.length === test.length ? survivalAt(forecast, time) : take(survivalAt(forecast, time), known);
  const perFold = settings.scoring === "perFold";
  const brier = (): number => {
    if (outcome.entry || !settings.metrics.includes("ibs")) return NaN;
    if (perFold) return integratedBrier(own, survival, settings.brier);
    return settings.brierBaseline === "fold" ? integratedBrier(outcome, survival, settings.brier, rows) : NaN;
  };
  return { ...discrimination(own, take(forecast.lp, known), yardstick, perFold), ibs: brier() };
}

/** One grid point's predictions in one run, with a value or NaN for every row. */
export interface Pool {
  readonly lp: Float64Array;
  /** Each row's mean predictor in the folds that trained on it, for `brierBaseline: "pooled"`. */
  readonly trainingLp?: Float64Array;
  /** Without that, the Brier score that the folds' own add up to. */
  readonly ibs: number;
  /** False after an early stop. */
  readonly withAuc: boolean;
}

export function scorePool(yardstick: Yardstick, { lp, trainingLp, ibs, withAuc }: Pool): Scores {
  const rows = predictedRows(lp);
  return {
    ...discrimination(dataRows(yardstick.outcome, rows), take(lp, rows), yardstick, withAuc),
    ibs: trainingLp ? recalibratedBrier(lp, trainingLp, yardstick) : ibs,
    ...(yardstick.settings.metrics.includes("linPred") && { linPred: pooledDeviance(lp, rows, yardstick) }),
  };
}

function pooledDeviance(
  lp: Float64Array,
  rows: readonly number[],
  { outcome, strata, settings }: Yardstick,
): number {
  if (rows.length === 0) return NaN;
  const sets = new RiskSets(mergeNearTies(dataRows({ ...outcome, strata }, rows)), settings.likelihoodTies);
  return (-2 * likelihoodAt(sets, take(lp, rows), ({ logLik }) => logLik)) / sum(sets.weights);
}

/** Coxmos's: the curves come from a Cox fit on the training predictor, applied to the held-out one. */
function recalibratedBrier(
  lp: Float64Array,
  trainingLp: Float64Array,
  { outcome: all, settings }: Yardstick,
): number {
  const rows = predictedRows(lp, trainingLp);
  const outcome = outcomeRows(all, rows);
  if (outcome.entry || !outcome.event.includes(1)) return NaN;
  const sets = new RiskSets(outcome);
  const fit = fitCox(fromColumns([take(trainingLp, rows)]), sets);
  const calibrated = take(lp, rows).map((value) => (value - fit.means[0]) * fit.beta[0]);
  const forecast = proportionalForecast(calibrated, baselineHazards(sets, fit.lp)[0]);
  return integratedBrier(outcome, (time) => survivalAt(forecast, time), settings.brier);
}
