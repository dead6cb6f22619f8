// What is known of one model's accuracy on the test rows.
import { lazy } from "../base/lazy.ts";
import type { Outcome } from "../frame/outcome.ts";
import type { AccuracySettings } from "../metrics/accuracy-options.ts";
import { brierScores, integralEnd, integratedBrier, type SurvivalAt } from "../metrics/brier.ts";
import { concordance } from "../metrics/concordance.ts";
import { aucInfluence, brierInfluence, meanInfluence, standardErrorOf } from "../metrics/influence.ts";
import { NO_COVARIATES, unoConcordance, type Measure } from "../metrics/measures.ts";
import { kaplanMeierForecast, survivalAt, type Forecast } from "../models/predict.ts";
import { extent, indices, take, where } from "../numeric/vectors.ts";
import { scoreMarker, type MarkerScores, type Metric } from "./accuracy.ts";

export interface Uncertainty {
  /** By row. */
  readonly influence: Record<Measure, Float64Array>;
  readonly seByTime: Record<Metric, Float64Array>;
}

export interface ModelScores extends MarkerScores {
  readonly cIndexUno: number;
  readonly ibs: number;
  readonly cIndexTrain: number;
  readonly aic: number;
  readonly brierByTime: Float64Array;
  readonly lp: Float64Array;
  readonly survival: SurvivalAt;
  readonly uncertainty: () => Uncertainty;
}

/** The outcome, times and settings by which all the models of one evaluation are scored. */
export interface Scorer {
  readonly outcome: Outcome;
  readonly times: Float64Array;
  readonly settings: AccuracySettings & { unoTime?: number };
}

/** The error of an integral needs far fewer steps than its value. */
const ERROR_STEPS = 40;

export function errorSteps({ outcome, settings }: Scorer): Float64Array {
  const end = integralEnd(outcome, settings.brier);
  return new Float64Array(ERROR_STEPS).map((_, k) => ((k + 0.5) * end) / ERROR_STEPS);
}

/** The predictions for some of a forecast's rows. */
export function predictionsOf(
  forecast: Forecast,
  rows: readonly number[],
): Pick<ModelScores, "lp" | "survival"> {
  const kept = (values: Float64Array): Float64Array =>
    rows.length < values.length ? take(values, rows) : values;
  // Most neighbouring test times have no training event between them, and so share their predictions.
  let last: { step?: number; values: Float64Array } | undefined;
  return {
    lp: kept(forecast.lp),
    survival(time) {
      const step = forecast.stepAt?.(time);
      if (!last || step === undefined || step !== last.step)
        last = { step, values: kept(survivalAt(forecast, time)) };
      return last.values;
    },
  };
}

export function scorePredictions(
  name: string,
  { lp, survival }: Pick<ModelScores, "lp" | "survival">,
  scorer: Scorer,
): ModelScores {
  const { outcome, times, settings } = scorer;
  const lastTime = extent(outcome.time)[1];
  const uno = unoConcordance(outcome, lp, settings.unoTime);
  const scores = {
    ...scoreMarker(name, lp, outcome, times, settings),
    cIndexUno: uno.cIndex,
    ibs: outcome.entry ? NaN : integratedBrier(outcome, survival, settings.brier),
    brierByTime: brierScores(outcome, survival, times, settings.brier).map((score, k) =>
      outcome.entry || times[k] > lastTime ? NaN : score,
    ),
    cIndexTrain: NaN,
    aic: NaN,
    lp,
    survival,
  };
  return { ...scores, uncertainty: lazy(() => uncertaintyOf(scores, uno.influence, scorer)) };
}

/** The Kaplan-Meier curve of the test rows, given to everyone. */
export function scoreBaseline(scorer: Scorer): ModelScores {
  const { outcome } = scorer;
  const rows = indices(outcome.time.length);
  return scorePredictions(
    NO_COVARIATES,
    predictionsOf(kaplanMeierForecast(outcome, rows.length), rows),
    scorer,
  );
}

function uncertaintyOf(
  scores: Omit<ModelScores, "uncertainty">,
  cIndexUno: Float64Array,
  scorer: Scorer,
): Uncertainty {
  const { outcome, times, settings } = scorer;
  const { lp, survival, aucByTime, brierByTime } = scores;
  const unknown = lp.map(() => NaN);
  const brier = outcome.entry ? () => unknown : brierInfluence(outcome);
  const known = where(times.length, (k) => !Number.isNaN(aucByTime[k]));
  const auc = known.length > 0 ? aucInfluence(outcome, lp, take(times, known), settings) : [];
  return {
    influence: {
      cIndex: concordance(outcome, lp).influence,
      cIndexUno,
      auc: meanInfluence(auc, lp.length),
      ibs: brier(survival, errorSteps(scorer)),
    },
    seByTime: {
      auc: times.map((_, k) => standardErrorOf(auc[known.indexOf(k)] ?? unknown)),
      brier: times.map((time, k) =>
        Number.isNaN(brierByTime[k]) ? NaN : standardErrorOf(brier(survival, [time])),
      ),
    },
  };
}
