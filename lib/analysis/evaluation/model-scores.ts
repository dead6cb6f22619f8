// What is known of one model's accuracy on the test rows.
import { lazy } from "../../base/lazy.ts";
import { summarizeAuc } from "../../metrics/accuracy-options.ts";
import { integralEnd, integratedBrier, type SurvivalAt } from "../../metrics/brier.ts";
import { concordance } from "../../metrics/concordance.ts";
import { brierInfluence, meanInfluence, standardErrorOf } from "../../metrics/influence.ts";
import { NO_COVARIATES, type Measure } from "../../metrics/measures.ts";
import {
  aucInfluences,
  aucsOf,
  brierInfluences,
  briersOf,
  unoConcordance,
  withIpcw,
  type Ranking,
  type Scorer,
} from "../../metrics/scorer.ts";
import { kaplanMeierForecast } from "../../models/contract/predict.ts";
import { survivalOfRows } from "../../models/contract/ranking.ts";
import { indices } from "../../numeric/vectors.ts";
import { scoreMarker, type MarkerScores, type Metric } from "./accuracy.ts";

export interface Uncertainty {
  /** By row. */
  readonly influence: Record<Measure, Float64Array>;
  readonly seByTime: Record<Metric | "aucUno", Float64Array>;
}

export interface ModelScores extends MarkerScores {
  readonly cIndexUno: number;
  readonly aucUno: number;
  readonly aucUnoByTime: Float64Array;
  readonly ibs: number;
  readonly cIndexTrain: number;
  readonly aic: number;
  readonly brierByTime: Float64Array;
  /** Where it gives risks at some times alone. */
  readonly statedTimes?: readonly number[];
  readonly ranking: Ranking;
  readonly survival: SurvivalAt;
  readonly uncertainty: () => Uncertainty;
}

/** The error of an integral needs far fewer steps than its value. */
const ERROR_STEPS = 40;

export function errorSteps({ outcome, settings }: Scorer): Float64Array {
  const end = integralEnd(outcome, settings.brier);
  return new Float64Array(ERROR_STEPS).map((_, k) => ((k + 0.5) * end) / ERROR_STEPS);
}

export function scorePredictions(
  name: string,
  ranking: Ranking,
  survival: SurvivalAt,
  scorer: Scorer,
): ModelScores {
  const { outcome, settings } = scorer;
  const uno = unoConcordance(scorer, ranking.score);
  const aucUnoByTime = aucsOf(withIpcw(scorer), ranking);
  const scores = {
    ...scoreMarker(name, ranking, scorer),
    cIndexUno: uno.cIndex,
    aucUno: summarizeAuc(aucUnoByTime, settings),
    aucUnoByTime,
    ibs: outcome.entry ? NaN : integratedBrier(outcome, survival, settings.brier),
    brierByTime: briersOf(scorer, survival),
    cIndexTrain: NaN,
    aic: NaN,
    ranking,
    survival,
  };
  return { ...scores, uncertainty: lazy(() => uncertaintyOf(scores, uno.influence, scorer)) };
}

/** The Kaplan-Meier curve of the test rows, given to everyone. */
export function scoreBaseline(scorer: Scorer): ModelScores {
  const rows = indices(scorer.outcome.time.length);
  const forecast = kaplanMeierForecast(scorer.outcome, rows.length);
  return scorePredictions(NO_COVARIATES, { score: forecast.lp }, survivalOfRows(forecast, rows), scorer);
}

function uncertaintyOf(
  scores: Omit<ModelScores, "uncertainty">,
  cIndexUno: Float64Array,
  scorer: Scorer,
): Uncertainty {
  const { outcome } = scorer;
  const { ranking, survival, aucByTime, aucUnoByTime, brierByTime } = scores;
  const auc = aucInfluences(scorer, ranking, aucByTime);
  const aucUno = aucInfluences(withIpcw(scorer), ranking, aucUnoByTime);
  const brier = outcome.entry ? [] : brierInfluences(scorer, survival);
  const overTime = (byTime: (Float64Array | undefined)[]): Float64Array =>
    meanInfluence(
      byTime.filter((influence) => influence !== undefined),
      outcome.time.length,
    );
  const errors = (values: Float64Array, byTime: (Float64Array | undefined)[]): Float64Array =>
    values.map((value, k) => (Number.isNaN(value) ? NaN : standardErrorOf(byTime[k]!, outcome)));
  return {
    influence: {
      cIndex: concordance(outcome, ranking.score).influence,
      cIndexUno,
      auc: overTime(auc),
      aucUno: overTime(aucUno),
      ibs: outcome.entry ? overTime([]) : brierInfluence(outcome)(survival, errorSteps(scorer)),
    },
    seByTime: {
      auc: errors(aucByTime, auc),
      aucUno: errors(aucUnoByTime, aucUno),
      brier: errors(brierByTime, brier),
    },
  };
}
