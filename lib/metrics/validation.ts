// The figures of a validation at one horizon, as McLernon et al. (2023) and van Geloven et al. (2022) list them.
import { lazy } from "../base/lazy.ts";
import { resamplePatients, rowsByPatient } from "../frame/patients.ts";
import { criticalZ } from "../numeric/distributions.ts";
import { Random } from "../numeric/random.ts";
import { order, quantile, sorted } from "../numeric/sorting.ts";
import { observed, standardDeviation, sum, take, type Numbers } from "../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../survival/data.ts";
import { accuracySettings } from "./accuracy-options.ts";
import type { SurvivalAt } from "./brier.ts";
import { calibrationAt, netBenefits } from "./calibration.ts";
import { cIndexOf, concordance } from "./concordance.ts";
import { standardErrorOf } from "./influence.ts";
import { plainInterval, shareInterval, type Interval } from "./intervals.ts";
import { aucInfluences, aucsOf, brierInfluences, briersOf, unoConcordance, type Scorer } from "./scorer.ts";

export const VALIDATION_LABELS = {
  cIndex: "Harrell's C",
  cIndexUno: "Uno's C",
  auc: "AUC",
  brier: "Brier score",
  scaledBrier: "Scaled Brier score",
  ratio: "Observed / expected",
  slope: "Calibration slope",
  ici: "ICI",
  e50: "E50",
  e90: "E90",
  netBenefit: "Net benefit",
};

/** A row of the table of `validateModel`. */
export type ValidationMeasure = keyof typeof VALIDATION_LABELS;

export const VALIDATION_MEASURES = Object.keys(VALIDATION_LABELS) as ValidationMeasure[];

/** The distances of the predictions from the calibration curve. */
export const DISTANCES: readonly ValidationMeasure[] = ["ici", "e50", "e90"];

/** The measures that have no standard error in closed form. */
export const BOOTSTRAPPED: readonly ValidationMeasure[] = [...DISTANCES, "netBenefit"];

export interface ValidationSettings {
  readonly time: number;
  readonly threshold: number;
  readonly level: number;
  readonly measures: readonly ValidationMeasure[];
}

/** Some rows, and each one's predicted risk of the event by the horizon. */
export interface PredictedRows {
  readonly outcome: SurvivalData;
  readonly risk: Float64Array;
}

/** A value for each of the measures that were asked for. */
export type ByMeasure<Value> = Partial<Record<ValidationMeasure, Value>>;

export function byMeasure<Value>(
  measures: readonly ValidationMeasure[],
  valueOf: (measure: ValidationMeasure) => Value,
): ByMeasure<Value> {
  return Object.fromEntries(measures.map((measure) => [measure, valueOf(measure)]));
}

export function predictedSubset({ outcome, risk }: PredictedRows, rows: Numbers): PredictedRows {
  return { outcome: dataRows(outcome, rows), risk: take(risk, rows) };
}

function quantileOver({ weights }: SurvivalData, values: Float64Array, share: number): number {
  if (!weights) return quantile(sorted(values), share);
  let left = share * sum(weights);
  return values[order(values).find((i) => (left -= weights[i]) <= 0)!];
}

/** How to compute a measure. Without an `interval` it is bootstrapped. */
interface Estimator {
  estimate(): number;
  interval?(estimate: number): Interval;
}

function estimators(
  { outcome, risk }: PredictedRows,
  { time, threshold, level }: ValidationSettings,
): Record<ValidationMeasure, Estimator> {
  const scorer: Scorer = {
    outcome,
    times: Float64Array.of(time),
    settings: { ...accuracySettings({ evaluator: "ipcw" }), unoTime: time },
  };
  const ranking = { score: risk };
  const z = criticalZ(level);
  const share = (estimate: number, influence?: Float64Array): Interval =>
    shareInterval(estimate, influence ? standardErrorOf(influence, outcome) : NaN, z);
  const untilHorizon = lazy(() => ({
    ...outcome,
    event: outcome.event.map((event, i) => (outcome.time[i] > time ? 0 : event)),
  }));
  const uno = lazy(() => unoConcordance(scorer, risk));
  const calibration = lazy(() => calibrationAt(outcome, risk, time, 1, level));
  const distances = lazy(() => calibration().smoothed.map((value, i) => Math.abs(value - risk[i])));
  const survival: SurvivalAt = () => risk.map((value) => 1 - value);
  const nullSurvival: SurvivalAt = () => new Float64Array(risk.length).fill(1 - calibration().observed);
  const brier = lazy(() => briersOf(scorer, survival)[0]);
  const nullBrier = lazy(() => briersOf(scorer, nullSurvival)[0]);
  return {
    cIndex: {
      estimate: () => cIndexOf(untilHorizon(), risk),
      interval: (estimate) => share(estimate, concordance(untilHorizon(), risk).influence),
    },
    cIndexUno: { estimate: () => uno().cIndex, interval: (estimate) => share(estimate, uno().influence) },
    auc: {
      estimate: () => aucsOf(scorer, ranking)[0],
      interval: (estimate) => share(estimate, aucInfluences(scorer, ranking, Float64Array.of(estimate))[0]),
    },
    brier: { estimate: brier, interval: (estimate) => share(estimate, brierInfluences(scorer, survival)[0]) },
    scaledBrier: {
      estimate: () => 1 - brier() / nullBrier(),
      interval(estimate) {
        // The observed risk minimises the null score, so estimating it adds no error of first order.
        const [own] = brierInfluences(scorer, survival);
        const [ofNull] = brierInfluences(scorer, nullSurvival);
        const influence = own.map((value, i) => ((1 - estimate) * ofNull[i] - value) / nullBrier());
        return plainInterval(estimate, standardErrorOf(influence, outcome), z);
      },
    },
    ratio: { estimate: () => calibration().ratio.estimate, interval: () => calibration().ratio },
    slope: { estimate: () => calibration().slope.estimate, interval: () => calibration().slope },
    ici: { estimate: () => calibration().ici },
    e50: { estimate: () => quantileOver(outcome, distances(), 0.5) },
    e90: { estimate: () => quantileOver(outcome, distances(), 0.9) },
    netBenefit: { estimate: () => netBenefits(outcome, risk, time, [threshold])[0] },
  };
}

export function validationFigures(rows: PredictedRows, settings: ValidationSettings): ByMeasure<number> {
  // Every measure begins by sorting, which is quick for rows that are in order.
  const all = estimators(predictedSubset(rows, order(rows.outcome.time)), settings);
  return byMeasure(settings.measures, (measure) => all[measure].estimate());
}

/** The values of one measure in the resamples that have it. */
export function resampledValues(
  resamples: readonly ByMeasure<number>[],
  measure: ValidationMeasure,
): Float64Array {
  return observed(Float64Array.from(resamples, (figures) => figures[measure] ?? NaN));
}

/** Each measure with its interval. Those without a standard error take the percentiles of the `resamples`. */
export function validationIntervals(
  rows: PredictedRows,
  settings: ValidationSettings,
  resamples: readonly ByMeasure<number>[],
): ByMeasure<Interval> {
  const all = estimators(rows, settings);
  const tail = (1 - settings.level) / 2;
  return byMeasure(settings.measures, (measure) => {
    const estimate = all[measure].estimate();
    const exact = all[measure].interval?.(estimate);
    if (exact) return exact;
    const values = sorted(resampledValues(resamples, measure));
    if (values.length < 2 || Number.isNaN(estimate)) return plainInterval(estimate, NaN, NaN);
    // At the position p (B + 1), a percentile of B resamples cuts off the share p on average.
    const inner = Math.max((tail * (values.length + 1) - 1) / (values.length - 1), 0);
    return {
      estimate,
      se: standardDeviation(values),
      lower: Math.min(quantile(values, inner), estimate),
      upper: Math.max(quantile(values, 1 - inner), estimate),
    };
  });
}

/** The figures of fixed predictions on one resample of the patients. */
export function resampleValidation(
  { rows, settings }: { rows: PredictedRows; settings: ValidationSettings },
  seed: number,
): ByMeasure<number> {
  const drawn = resamplePatients(rowsByPatient(rows.outcome), new Random(seed));
  return validationFigures(predictedSubset(rows, drawn), settings);
}
