// Models that come from elsewhere, and give a risk only at the times that their source states, or at none.
import { SurvlabError } from "../../base/errors.ts";
import { isRecord, type Rule } from "../../base/options.ts";
import { formatNumber, listOf } from "../../base/text.ts";
import type { FitRecord } from "./model.ts";
import type { Forecast } from "./predict.ts";

/** The part of a record that only a fit could fill. */
export const UNFITTED = {
  options: {},
  rows: NaN,
  events: NaN,
  logLik: NaN,
  aic: NaN,
  cIndex: NaN,
  converged: true,
  warnings: [],
  dropped: [],
} satisfies Partial<FitRecord>;

export const isUnfitted = ({ rows }: FitRecord): boolean => Number.isNaN(rows);

/** The rule of an object whose keys are times. */
export function byTimeRule(item: Rule, example: string): Rule {
  const isEntry = ([time, value]: [string, unknown]): boolean =>
    Number(time) > 0 && Number.isFinite(Number(time)) && item.accepts(value);
  return {
    expects: `an object by time, such as ${example}, each time above 0 and each value ${item.expects}`,
    accepts: (value) =>
      isRecord(value) && Object.keys(value).length > 0 && Object.entries(value).every(isEntry),
  };
}

/** The entries of an object whose keys are times, in order of time. */
export function entriesByTime<Value>(byTime: Readonly<Record<number, Value>>): [number, Value][] {
  return Object.entries(byTime)
    .map(([time, value]): [number, Value] => [Number(time), value])
    .sort(([a], [b]) => a - b);
}

/** Where `time` stands among the stated times, allowing for rounding; -1 if it is none of them. */
export function statedPosition(times: readonly number[], time: number): number {
  return times.findIndex((stated) => Math.abs(stated - time) <= 1e-9 * stated);
}

export function timesLabel(times: readonly number[]): string {
  const shown = times.map((time) => formatNumber(time));
  return `${times.length === 1 ? "time" : "times"} ${listOf(shown, 8)}`;
}

/** The refusal of a risk that `name` does not state. */
export function unstatedRisk(name: string, times: readonly number[], time: number): SurvlabError {
  return new SurvlabError(
    times.length === 0
      ? `${name} is a score, which ranks patients and gives no risks. evaluateModels and riskGroups take it as it is, and recalibrate gives it risks from a cohort.`
      : `${name} gives risks only at ${timesLabel(times)}, and not at ${formatNumber(time)}. Use those times, in the units of the outcome, or get a whole curve from a cohort with recalibrate.`,
  );
}

/** `hazardAt` gives each row's cumulative hazard at the time of that position in `times`. */
export function statedForecast(
  name: string,
  lp: Float64Array,
  times: readonly number[],
  hazardAt: (position: number) => Float64Array,
): Forecast {
  return {
    lp,
    statedTimes: times,
    cumulativeHazard(time) {
      const position = statedPosition(times, time);
      if (position < 0) throw unstatedRisk(name, times, time);
      return hazardAt(position);
    },
  };
}
