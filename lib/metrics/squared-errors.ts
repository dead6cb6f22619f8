// The sums of squared errors behind a Brier score, at one time after another.
import { exp, largest } from "../numeric/routines.ts";
import { countAtMost, type Sorting } from "../numeric/sorting.ts";
import { hasMissing, take } from "../numeric/vectors.ts";
import type { BaselineHazard } from "../survival/baseline.ts";

/** The rows in order of time. */
export interface ScoredRows extends Sorting {
  /** What a row counts for while it is followed, after its event, and after a competing event. */
  readonly weights: Float64Array;
  readonly eventWeight: Float64Array;
  readonly competingWeight?: Float64Array;
}

/** By time: the errors of the rows whose follow-up has ended, with their censoring weights, and of those still followed, without. */
export interface SquaredErrors {
  readonly ended: Float64Array;
  readonly followed: Float64Array;
}

/** Each row's cumulative hazard is exp(lp) times the baseline. */
export interface Proportional {
  readonly lp: Float64Array;
  readonly baseline: BaselineHazard;
}

export function squaredErrors(
  { order, ascending, weights, eventWeight, competingWeight }: ScoredRows,
  survivalAt: (time: number) => Float64Array,
  times: Float64Array,
): SquaredErrors {
  const whenEnded = (survival: Float64Array, first: number, end: number): number => {
    let total = 0;
    for (let k = first; k < end; k++) total += eventWeight[k] * survival[order[k]] ** 2;
    // After a competing event, it is known that the event of interest will not come.
    return competingWeight ? total + whenFree(competingWeight, survival, first, end) : total;
  };
  const whenFree = (counts: Float64Array, survival: Float64Array, first: number, end: number): number => {
    let total = 0;
    for (let k = first; k < end; k++) total += counts[k] * (1 - survival[order[k]]) ** 2;
    return total;
  };
  const [ended, followed] = [new Float64Array(times.length), new Float64Array(times.length)];
  let last: { survival: Float64Array; passed: number } | undefined;
  times.forEach((at, h) => {
    const [survival, passed] = [survivalAt(at), countAtMost(ascending, at)];
    if (survival === last?.survival && passed >= last.passed) {
      // Between two steps of the curves, only the rows that end there change sides.
      ended[h] = ended[h - 1] + whenEnded(survival, last.passed, passed);
      followed[h] = followed[h - 1] - whenFree(weights, survival, last.passed, passed);
    } else {
      ended[h] = whenEnded(survival, 0, passed);
      followed[h] = whenFree(weights, survival, passed, order.length);
    }
    last = { survival, passed };
  });
  return { ended, followed };
}

/** The series of exp(x) to this many terms is exact to 1e-14 for |x| up to `RADIUS`. */
const TERMS = 15;
const RADIUS = 0.75;
const RECIPROCALS = Float64Array.from({ length: TERMS }, (_, m) => 1 / (m + 1));
/** A new series costs about as much as summing the rows at this many times. */
const SERIES_COST = 3;

/**
 * The same for ascending times under proportional hazards. Near any value of the baseline hazard, each sum is a power series
 * in it, so the rows are read once for each series and not once for each time. Undefined where that would not pay.
 */
export function proportionalErrors(
  rows: ScoredRows,
  { lp, baseline }: Proportional,
  times: Float64Array,
): SquaredErrors | undefined {
  const risk = exp(take(lp, rows.order));
  const highest = largest(risk);
  /** Half the span of baseline hazard that one series covers. */
  const reach = RADIUS / (2 * highest);
  let seriesCount = 1;
  for (let k = 0, end = 2 * reach; k < baseline.cumulative.length; k++) {
    if (baseline.cumulative[k] <= end) continue;
    end = baseline.cumulative[k] + 2 * reach;
    seriesCount++;
  }
  if (hasMissing(risk) || !(highest > 0 && SERIES_COST * seriesCount < times.length)) return undefined;

  const { ascending, weights, eventWeight, competingWeight } = rows;
  const [endedSeries, followedSeries] = [new Float64Array(TERMS), new Float64Array(TERMS)];
  const survival = new Float64Array(risk.length);
  /** Adds free × (1 - S)² + event × S² of row k, in powers of highest × (center - hazard). */
  const add = (series: Float64Array, k: number, free: number, event: number): void => {
    const rate = risk[k] / highest;
    let linear = -2 * free * survival[k];
    let square = (free + event) * survival[k] * survival[k];
    series[0] += free;
    for (let m = 0; m < TERMS; m++) {
      series[m] += linear + square;
      const factor = rate * RECIPROCALS[m];
      linear *= factor;
      square *= 2 * factor;
    }
  };
  const addEnded = (k: number): void => {
    const free = competingWeight ? competingWeight[k] : 0;
    if (free + eventWeight[k] > 0) add(endedSeries, k, free, eventWeight[k]);
  };

  const [ended, followed] = [new Float64Array(times.length), new Float64Array(times.length)];
  for (let h = 0, passed = 0, steps = 0, center = -Infinity; h < times.length; h++) {
    while (steps < baseline.time.length && baseline.time[steps] <= times[h]) steps++;
    const hazard = steps > 0 ? baseline.cumulative[steps - 1] : 0;
    if (hazard > center + reach) {
      center = hazard + reach;
      exp(risk, { scale: -center }, survival);
      endedSeries.fill(0);
      followedSeries.fill(0);
      for (let k = 0; k < passed; k++) addEnded(k);
      for (let k = passed; k < risk.length; k++) add(followedSeries, k, weights[k], 0);
    }
    for (; passed < risk.length && ascending[passed] <= times[h]; passed++) {
      add(followedSeries, passed, -weights[passed], 0);
      addEnded(passed);
    }
    const distance = highest * (center - hazard);
    let ofEnded = 0;
    let ofFollowed = 0;
    for (let m = TERMS - 1; m >= 0; m--) {
      ofEnded = ofEnded * distance + endedSeries[m];
      ofFollowed = ofFollowed * distance + followedSeries[m];
    }
    ended[h] = ofEnded;
    followed[h] = passed < risk.length ? ofFollowed : 0;
  }
  return { ended, followed };
}
