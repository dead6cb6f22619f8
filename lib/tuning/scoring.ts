// From held-out predictions to metrics.
import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { summarizeAuc, type AccuracySettings } from "../metrics/accuracy-options.ts";
import { integratedBrier } from "../metrics/brier.ts";
import { concordance } from "../metrics/concordance.ts";
import { aucOverTime } from "../metrics/roc/auc.ts";
import { proportionalForecast, survivalAt, type Forecast } from "../models/predict.ts";
import { fromColumns } from "../numeric/dense.ts";
import { take, where } from "../numeric/vectors.ts";
import { baselineHazards } from "../survival/baseline.ts";
import { fitCox } from "../survival/cox.ts";
import { RiskSets } from "../survival/risk-sets.ts";

/** NaN stands for what was not, or cannot be, estimated. */
export interface Scores {
  readonly auc: number;
  readonly cIndex: number;
  readonly ibs: number;
}

/** What every set of predictions is judged by. */
export interface Yardstick {
  /** Of all rows. */
  readonly outcome: Outcome;
  readonly times: Float64Array;
  readonly settings: AccuracySettings & { scoring: "pooled" | "perFold"; brierBaseline: "fold" | "pooled" };
}

/** The positions that have a value in each of `scores`. */
export function predictedRows(...scores: Float64Array[]): number[] {
  return where(scores[0].length, (i) => scores.every((values) => !Number.isNaN(values[i])));
}

function discrimination(
  outcome: Outcome,
  lp: Float64Array,
  { times, settings }: Yardstick,
  withAuc: boolean,
): Omit<Scores, "ibs"> {
  const estimable = withAuc && !outcome.entry && outcome.event.includes(1);
  return {
    auc: estimable ? summarizeAuc(aucOverTime(outcome, lp, times, settings), settings) : NaN,
    cIndex: concordance(outcome, lp).cIndex,
  };
}

/**
 * Scores the forecast for the rows `test`. Under pooled scoring it gives no AUC, and its Brier score takes the times
 * and censoring weights from all rows, so that a run's score is the mean over its rows.
 */
export function scoreFold(forecast: Forecast, test: readonly number[], yardstick: Yardstick): Scores {
  const { outcome, settings } = yardstick;
  const known = predictedRows(forecast.lp);
  const rows = known.map((k) => test[k]);
  const own = outcomeRows(outcome, rows);
  const survival = (time: number): Float64Array =>
    known.length === test.length ? survivalAt(forecast, time) : take(survivalAt(forecast, time), known);
  const perFold = settings.scoring === "perFold";
  const brier = (): number => {
    if (outcome.entry) return NaN;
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
    ...discrimination(outcomeRows(yardstick.outcome, rows), take(lp, rows), yardstick, withAuc),
    ibs: trainingLp ? recalibratedBrier(lp, trainingLp, yardstick) : ibs,
  };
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
