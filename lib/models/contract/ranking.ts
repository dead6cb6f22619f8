// From a forecast to what the scorer ranks patients by.
import type { Outcome } from "../../frame/outcome.ts";
import type { SurvivalAt } from "../../metrics/brier.ts";
import type { Ranking } from "../../metrics/scorer.ts";
import { timeGrid } from "../../metrics/time-grid.ts";
import { plus } from "../../numeric/algebra.ts";
import { take, type Numbers } from "../../numeric/vectors.ts";
import { cumulativeHazardAt } from "../../survival/baseline.ts";
import { survivalAt, type Forecast } from "./predict.ts";

const riskOf = (hazard: number): number => -Math.expm1(-hazard);

/** The times over which a risk is averaged into one score. */
const SCORE_TIMES = 15;

/**
 * One score for each row, NaN where it has no prediction. That is the linear predictor, unless it leaves out the baseline hazard
 * of a stratum or changes with time. Then it is the predicted risk, averaged over the span of the events of `outcome`.
 */
export function riskScores(forecast: Forecast, outcome: Outcome): Float64Array {
  if (!forecast.strata && !forecast.timed) return forecast.lp;
  const times = Array.from(timeGrid(outcome, SCORE_TIMES));
  const risks: Float64Array[] = times.map((time) => forecast.cumulativeHazard(time).map(riskOf));
  return risks.reduce((total, next) => plus(total, next)).map((total) => total / times.length);
}

/** The cumulative hazard at a linear predictor of 0, if that of every row is its multiple by exp(lp). */
function commonBaseline(hazards: Float64Array, relative: Float64Array): number | undefined {
  let baseline: number | undefined;
  for (let i = 0; i < hazards.length; i++) {
    const ratio = hazards[i] / relative[i];
    if (!Number.isFinite(ratio)) continue;
    baseline ??= ratio;
    if (Math.abs(ratio - baseline) > 1e-6 * baseline) return undefined;
  }
  return baseline ?? 0;
}

/** What a forecast says at some times, as plain data: each row's `risks`, or under proportional hazards only the `baseline`. */
export type RisksByTime =
  { readonly risks: readonly Float64Array[] } | { readonly baseline: readonly number[] };

export function risksByTime(forecast: Forecast, times: Numbers): RisksByTime {
  const common = forecast.baseline?.();
  if (common) return { baseline: Array.from(times, (time) => cumulativeHazardAt(common, time)) };
  const hazards = Array.from(times, (time) => forecast.cumulativeHazard(time));
  const relative = forecast.timed ? undefined : forecast.lp.map(Math.exp);
  const baseline = hazards.map((own) => relative && commonBaseline(own, relative));
  return baseline.every((value) => value !== undefined)
    ? { baseline }
    : { risks: hazards.map((own) => own.map(riskOf)) };
}

/** Each row's risk at each time, whichever way it was kept. */
export function expandRisks(byTime: RisksByTime, lp: Float64Array): readonly Float64Array[] {
  if ("risks" in byTime) return byTime.risks;
  return byTime.baseline.map((hazard) => lp.map((value) => riskOf(hazard * Math.exp(value))));
}

/** How a forecast ranks its rows at some times, given its `riskScores`. */
export function forecastRanking(forecast: Forecast, score: Float64Array, times: Numbers): Ranking {
  if (!forecast.statedTimes) return rankingOf(score, risksByTime(forecast, times));
  return forecast.lpAt ? { score, risks: Array.from(times, (time) => forecast.lpAt!(time)) } : { score };
}

/** Under proportional hazards the `score` ranks the rows at every time. Otherwise their risks do. */
export function rankingOf(score: Float64Array, byTime: RisksByTime): Ranking {
  return "risks" in byTime ? { score, risks: byTime.risks } : { score };
}

/** The survival of some of a forecast's rows. */
export function survivalOfRows(forecast: Forecast, rows: readonly number[]): SurvivalAt {
  // Most neighbouring test times have no training event between them, and so share their predictions.
  let last: { step?: number; values: Float64Array } | undefined;
  const survival: SurvivalAt = (time) => {
    const step = forecast.stepAt?.(time);
    if (!last || step === undefined || step !== last.step) {
      const values = survivalAt(forecast, time);
      last = { step, values: rows.length < values.length ? take(values, rows) : values };
    }
    return last.values;
  };
  if (forecast.baseline) {
    const { lp } = forecast;
    survival.proportional = () => ({
      lp: rows.length < lp.length ? take(lp, rows) : lp,
      baseline: forecast.baseline!(),
    });
  }
  return survival;
}
