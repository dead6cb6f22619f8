import { dependenceOf } from "../frame/patients.ts";
import { criticalZ } from "../numeric/distributions.ts";
import { countAtMost } from "../numeric/sorting.ts";
import { needsRobustVariance, type SurvivalData } from "./data.ts";
import { martingaleVariance } from "./jackknife.ts";
import { lifeTable, survivalOf, type LifeTable } from "./life-table.ts";

export type IntervalType = "log" | "plain" | "log-log" | "logit" | "arcsin";

export interface IntervalSettings {
  /** Of the confidence limits. Default 0.95. */
  level?: number;
  /** The scale on which the limits are symmetric. Default "log". */
  interval?: IntervalType;
}

/** A Kaplan-Meier curve at each distinct stop time. What is undefined is NaN. */
export interface SurvivalCurve extends LifeTable {
  readonly survival: Float64Array;
  /** Of `survival`: Greenwood's, or the infinitesimal jackknife when a weight is not whole or the rows of a patient depend on each other. */
  readonly se: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The estimate of Nelson and Aalen. */
  readonly cumulativeHazard: Float64Array;
  readonly cumulativeHazardSe: Float64Array;
}

export interface CurveSettings extends IntervalSettings {
  /** Takes the jackknife also for whole weights, as those of a sample call for. */
  robust?: boolean;
}

export function survivalCurve(data: SurvivalData, settings: CurveSettings = {}): SurvivalCurve {
  const table = lifeTable(data);
  const survival = survivalOf(table);
  const { atRisk, events } = table;
  const [hazard, greenwood, aalen, se] = Array.from({ length: 4 }, () => new Float64Array(events.length));
  for (let k = 0, a = 0, b = 0, c = 0; k < events.length; k++) {
    hazard[k] = a += events[k] / atRisk[k];
    greenwood[k] = b += events[k] / (atRisk[k] * (atRisk[k] - events[k]));
    aalen[k] = c += events[k] / (atRisk[k] * atRisk[k]);
  }
  const robust = settings.robust || needsRobustVariance(data);
  const deviation = (sums: Float64Array, jump: (k: number) => number): Float64Array => {
    const values = robust ? martingaleVariance(data, table.time, sums, jump) : sums;
    for (let k = 0; k < values.length; k++) values[k] = Math.sqrt(values[k]);
    return values;
  };
  const sigma = deviation(greenwood, (k) => 1 / (atRisk[k] - events[k]));
  for (let k = 0; k < se.length; k++) se[k] = survival[k] > 0 ? survival[k] * sigma[k] : robust ? 0 : NaN;
  return {
    ...table,
    survival,
    se,
    ...confidenceLimits(survival, sigma, settings),
    cumulativeHazard: hazard,
    cumulativeHazardSe: deviation(aalen, (k) => 1 / atRisk[k]),
  };
}

/** Whether a curve has a value at `at`: past the end of follow-up it has none, unless no one is left without the event. */
export function isFollowedTo(
  { time, survival }: Pick<SurvivalCurve, "time" | "survival">,
  at: number,
): boolean {
  return at <= time[time.length - 1] || survival.at(-1) === 0;
}

/** The area under the curve of `data` up to `horizon`, and its standard error: Greenwood's, or the jackknife's for dependent rows. */
export function restrictedMean(
  curve: SurvivalCurve,
  horizon: number,
  data: SurvivalData,
): [mean: number, se: number] {
  if (!isFollowedTo(curve, horizon)) return [NaN, NaN];
  const { time, survival, atRisk, events } = curve;
  // What an event at each time takes off the area.
  const jumps = new Float64Array(time.length);
  let [area, variance, end] = [0, 0, horizon];
  for (let k = countAtMost(time, horizon) - 1; k >= 0; end = time[k--]) {
    area += survival[k] * (end - time[k]);
    if (area > 0) jumps[k] = area / (atRisk[k] - events[k]);
    variance += (area * jumps[k] * events[k]) / atRisk[k];
  }
  if (dependenceOf(data)) {
    let running = 0;
    const sums = jumps.map((jump, k) => (running += (jump * events[k]) / atRisk[k]));
    variance = martingaleVariance(data, time, sums, (k) => jumps[k]).at(-1)!;
  }
  return [area + end, Math.sqrt(variance)];
}

/** A limit of S, given `margin` = ± z × the standard error of log S. */
const limitRules: Record<IntervalType, (s: number, margin: number) => number> = {
  log: (s, margin) => s * Math.exp(margin),
  plain: (s, margin) => s * (1 + margin),
  "log-log": (s, margin) => (s === 1 ? NaN : s ** Math.exp(margin / Math.log(s))),
  logit: (s, margin) => (s === 1 ? NaN : 1 / (1 + ((1 - s) / s) * Math.exp(-margin / (1 - s)))),
  arcsin(s, margin) {
    const angle = Math.asin(Math.sqrt(s)) + (margin / 2) * Math.sqrt(s / (1 - s));
    return s === 1 ? NaN : Math.sin(Math.min(Math.max(angle, 0), Math.PI / 2)) ** 2;
  },
};

/** Pointwise limits of a survival curve; `sigma` is the standard error of its logarithm. */
export function confidenceLimits(
  survival: Float64Array,
  sigma: Float64Array,
  { level = 0.95, interval = "log" }: IntervalSettings = {},
): { lower: Float64Array; upper: Float64Array } {
  const rule = limitRules[interval];
  const limit = (z: number): Float64Array => {
    const limits = new Float64Array(survival.length);
    for (let k = 0; k < limits.length; k++)
      limits[k] = survival[k] > 0 ? Math.min(Math.max(rule(survival[k], z * sigma[k]), 0), 1) : NaN;
    return limits;
  };
  const z = criticalZ(level);
  return { lower: limit(-z), upper: limit(z) };
}

/** A curve this close to a level rests on it. */
const TOLERANCE = 2 ** -26;

/**
 * The first time at which `curve` is at most 1 - p, or NaN. Where it rests exactly there,
 * the midpoint of that stretch, which ends at the next drop or the last time.
 */
export function survivalQuantile(time: Float64Array, curve: Float64Array, p: number): number {
  const reached = curve.findIndex((s) => s <= 1 - p + TOLERANCE);
  if (reached < 0) return NaN;
  if (curve[reached] < 1 - p - TOLERANCE) return time[reached];
  return (time[reached] + time.at(curve.findIndex((s) => s < 1 - p - TOLERANCE))!) / 2;
}

/** The median as R prints it. Unlike its quantile, a curve that rests at ½ to the end gives the time at which it got there. */
export function survivalMedian(time: Float64Array, curve: Float64Array): number {
  if (curve.some((s) => s < 0.5 - TOLERANCE)) return survivalQuantile(time, curve, 0.5);
  return time[curve.findIndex((s) => s <= 0.5 + TOLERANCE)] ?? NaN;
}
