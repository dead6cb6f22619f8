// From held-out predictions to the metrics of a tuning.
import { lazy } from "../base/lazy.ts";
import { brierIntegral, integratedBrier, type SurvivalAt } from "../metrics/brier.ts";
import { cIndexOf } from "../metrics/concordance.ts";
import { meanAuc, rankingRows, scorerRows, type Ranking, type Scorer } from "../metrics/scorer.ts";
import type { Forecast } from "../models/contract/predict.ts";
import { rankingOf, risksByTime, survivalOfRows, type RisksByTime } from "../models/contract/ranking.ts";
import { stratifiedForecast } from "../models/contract/strata.ts";
import { fromColumns } from "../numeric/dense.ts";
import { hasMissing, indices, sum, take, where } from "../numeric/vectors.ts";
import { baselineHazards } from "../survival/baseline.ts";
import { fitCox } from "../survival/cox.ts";
import { dataRows, mergeNearTies, weightsOf } from "../survival/data.ts";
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

/** Its outcome is that of all the rows, with the strata of the C-index. */
export interface TuningScorer extends Scorer {
  /** The model's strata. */
  readonly strata?: Int32Array;
  readonly settings: TuningSettings;
}

/** The positions that have a value in each of `scores`. */
export function predictedRows(...scores: Float64Array[]): number[] {
  if (!scores.some(hasMissing)) return indices(scores[0].length);
  return where(scores[0].length, (i) => scores.every((values) => !Number.isNaN(values[i])));
}

/** By run, the rows that some entrant cannot predict. All are scored without them. */
export type Excluded = readonly (readonly number[])[];

/**
 * `gaps` has the rows that each entrant cannot predict, by entrant and then run. Where they differ, the entrants were scored on
 * different rows, and this gives those to leave out when scoring again.
 */
export function unevenGaps(gaps: readonly Excluded[]): Excluded | undefined {
  const all = (gaps[0] ?? []).map((_, run) => [...new Set(gaps.flatMap((own) => own[run]))]);
  return gaps.some((own) => own.some((rows, run) => rows.length < all[run].length)) ? all : undefined;
}

/** The `scores` of the rows `test`, with NaN for those that are `excluded`. */
export function withoutRows(
  scores: Float64Array,
  test: readonly number[],
  excluded: readonly number[] = [],
): Float64Array {
  if (excluded.length === 0) return scores;
  const left = new Set(excluded);
  return scores.map((score, k) => (left.has(test[k]) ? NaN : score));
}

function discrimination(
  scorer: TuningScorer,
  rows: readonly number[],
  ranking: Ranking,
  withAuc: boolean,
): Omit<Scores, "ibs"> {
  const { metrics } = scorer.settings;
  const own = scorerRows(scorer, rows);
  return {
    auc: withAuc && metrics.includes("auc") ? meanAuc(own, ranking) : NaN,
    cIndex: metrics.includes("cIndex") ? cIndexOf(own.outcome, ranking.score) : NaN,
  };
}

/**
 * Gives the Brier score of the `known` positions among the rows `test`. Under pooled scoring it takes the times and censoring weights
 * from all rows, so that a run's score is the mean over its rows.
 */
export function foldBrier(
  test: readonly number[],
  { outcome, settings }: TuningScorer,
): (forecast: Forecast, known: readonly number[]) => number {
  const perFold = settings.scoring === "perFold";
  if (outcome.entry || !settings.metrics.includes("ibs") || !(perFold || settings.brierBaseline === "fold"))
    return () => NaN;
  const integralOver = (rows: readonly number[]): ((survival: SurvivalAt) => number) =>
    perFold
      ? brierIntegral(dataRows(outcome, rows), settings.brier)
      : brierIntegral(outcome, settings.brier, rows);
  const overAll = lazy(() => integralOver(test));
  return (forecast, known) =>
    (known.length === test.length ? overAll() : integralOver(known.map((k) => test[k])))(
      survivalOfRows(forecast, known),
    );
}

export interface FoldScores extends Scores {
  /** The total weight of the rows that were scored. */
  readonly scoredWeight: number;
  /** What the AUC of the pooled predictions needs. */
  readonly byTime?: RisksByTime;
}

/** Scores a forecast for those of the rows `test` that have an `lp`. Under pooled scoring it gives no AUC. */
export function foldScorer(
  test: readonly number[],
  scorer: TuningScorer,
): (forecast: Forecast, lp: Float64Array) => FoldScores {
  const { outcome, times, settings } = scorer;
  if (!settings.metrics.some((metric) => metric === "auc" || metric === "cIndex" || metric === "ibs"))
    return () => ({ auc: NaN, cIndex: NaN, ibs: NaN, scoredWeight: NaN });
  const brier = foldBrier(test, scorer);
  const perFold = settings.scoring === "perFold";
  return (forecast, lp) => {
    const known = predictedRows(lp);
    const rows = known.map((k) => test[k]);
    const byTime =
      settings.metrics.includes("auc") && !outcome.entry ? risksByTime(forecast, times) : undefined;
    const ranking = byTime && perFold ? rankingOf(lp, byTime) : { score: lp };
    return {
      ...discrimination(scorer, rows, rankingRows(ranking, known), perFold),
      ibs: brier(forecast, known),
      scoredWeight: outcome.weights ? sum(take(weightsOf(outcome), rows)) : rows.length,
      ...(byTime && !perFold && { byTime }),
    };
  };
}

/** One grid point's predictions in one run, with a value or NaN for every row. */
export interface Pool extends Pick<Ranking, "risks"> {
  readonly lp: Float64Array;
  /** Each row's mean predictor in the folds that trained on it, for `brierBaseline: "pooled"`. */
  readonly trainingLp?: Float64Array;
  /** Without that, the Brier score that the folds' own add up to. */
  readonly ibs: number;
  /** False after an early stop. */
  readonly withAuc: boolean;
}

export function scorePool(scorer: TuningScorer, pool: Pool): Scores {
  const { lp, risks, trainingLp, ibs, withAuc } = pool;
  const rows = predictedRows(lp);
  return {
    ...discrimination(scorer, rows, rankingRows({ score: lp, risks }, rows), withAuc),
    ibs: trainingLp ? recalibratedBrier(lp, trainingLp, scorer) : ibs,
    ...(scorer.settings.metrics.includes("linPred") && { linPred: pooledDeviance(lp, rows, scorer) }),
  };
}

function pooledDeviance(
  lp: Float64Array,
  rows: readonly number[],
  { outcome, strata, settings }: TuningScorer,
): number {
  if (rows.length === 0) return NaN;
  const sets = new RiskSets(mergeNearTies(dataRows({ ...outcome, strata }, rows)), settings.likelihoodTies);
  return (-2 * likelihoodAt(sets, take(lp, rows), ({ logLik }) => logLik)) / sum(sets.weights);
}

/** Coxmos's: the curves come from a Cox fit on the training predictor, applied to the held-out one. */
function recalibratedBrier(
  lp: Float64Array,
  trainingLp: Float64Array,
  { outcome: all, strata, settings }: TuningScorer,
): number {
  const rows = predictedRows(lp, trainingLp);
  const outcome = dataRows({ ...all, strata }, rows);
  if (outcome.entry || !outcome.event.includes(1)) return NaN;
  const sets = new RiskSets(outcome);
  const fit = fitCox(fromColumns([take(trainingLp, rows)]), sets);
  const calibrated = take(lp, rows).map((value) => (value - fit.means[0]) * fit.beta[0]);
  const forecast = stratifiedForecast(
    calibrated,
    () => baselineHazards(sets, fit.lp),
    strata && (() => outcome.strata!),
  );
  return integratedBrier(outcome, survivalOfRows(forecast, indices(rows.length)), settings.brier);
}
