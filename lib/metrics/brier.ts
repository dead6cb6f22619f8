import { type Outcome } from "../frame/outcome.ts";
import { countAtMost, countBelow, distinct, sortingOf, type Sorting } from "../numeric/sorting.ts";
import { extent, linearGrid, sum, take, type Numbers } from "../numeric/vectors.ts";
import type { SurvivalData } from "../survival/data.ts";
import { CensoringWeights } from "./censoring.ts";
import { eventTimes } from "./time-grid.ts";

/** Every subject's predicted probability of surviving past `time`. The same array again means the same values. */
export type SurvivalAt = (time: number) => Float64Array;

/**
 * "standard" is Graf et al. (1999). "coxmos" weighs an event by G(T), not G(T-), and integrates a curve
 * that looks ahead to the next event, up to the end of follow-up.
 */
export type BrierForm = "standard" | "coxmos";

/** The integral is exact up to this many predictions. Past them it takes equal steps, so that its cost stays linear in the rows. */
const MAX_EXACT_WORK = 2e7;
const EQUAL_STEPS = 400;

/**
 * The Brier score at each time, weighted by the inverse probability of staying uncensored, which is estimated from `outcome`.
 * With `rows` it is the mean over those alone, and `survivalAt` gives only theirs.
 */
export function brierScores(
  outcome: SurvivalData,
  survivalAt: SurvivalAt,
  times: Numbers,
  form: BrierForm = "standard",
  rows?: Numbers,
): Float64Array {
  const censoring = new CensoringWeights(outcome);
  const own = (values: Float64Array): Float64Array => (rows ? take(values, rows) : values);
  const weights = own(censoring.weights);
  const competing = censoring.ofCompeting(form !== "standard");
  const losses = new Losses(
    own(outcome.time),
    own(censoring.ofEvents(form !== "standard")),
    weights,
    competing && own(competing),
  );
  const total = sum(weights);
  return Float64Array.from(times, (at) => {
    losses.moveTo(at, survivalAt(at));
    return (losses.ended + losses.followed * censoring.inverseAfter(censoring.passedAt(at))) / total;
  });
}

/** The squared errors at one time: with censoring weights for the rows whose follow-up has ended, and without for those still followed. */
class Losses {
  ended = 0;
  followed = 0;
  private readonly sorting: Sorting;
  private readonly eventWeight: Float64Array;
  private readonly weights: Float64Array;
  private readonly competingWeight?: Float64Array;
  private survival?: Float64Array;
  private passed = 0;

  constructor(
    time: Float64Array,
    eventWeight: Float64Array,
    weights: Float64Array,
    competingWeight?: Float64Array,
  ) {
    this.sorting = sortingOf(time);
    this.competingWeight = competingWeight && take(competingWeight, this.sorting.order);
    this.eventWeight = take(eventWeight, this.sorting.order);
    this.weights = take(weights, this.sorting.order);
  }

  moveTo(at: number, survival: Float64Array): void {
    const { order, ascending } = this.sorting;
    const passed = countAtMost(ascending, at);
    if (survival === this.survival && passed >= this.passed) {
      // Between two steps of the curves, only the rows that end there change sides.
      this.ended += this.whenEnded(survival, this.passed, passed);
      this.followed -= this.whenFollowed(survival, this.passed, passed);
    } else {
      this.ended = this.whenEnded(survival, 0, passed);
      this.followed = this.whenFollowed(survival, passed, order.length);
    }
    this.survival = survival;
    this.passed = passed;
  }

  /** This and the next sum over the rows from `first` to `end - 1` in order of time. */
  private whenEnded(survival: Float64Array, first: number, end: number): number {
    const [{ order }, { eventWeight, competingWeight }] = [this.sorting, this];
    let total = 0;
    for (let k = first; k < end; k++) total += eventWeight[k] * survival[order[k]] ** 2;
    // After a competing event, it is known that the event of interest will not come.
    for (let k = first; competingWeight && k < end; k++)
      total += competingWeight[k] * (1 - survival[order[k]]) ** 2;
    return total;
  }

  private whenFollowed(survival: Float64Array, first: number, end: number): number {
    const { order } = this.sorting;
    const { weights } = this;
    let total = 0;
    for (let k = first; k < end; k++) total += weights[k] * (1 - survival[order[k]]) ** 2;
    return total;
  }
}

export function integralEnd(outcome: Outcome, form: BrierForm): number {
  return extent(form === "standard" ? eventTimes(outcome) : outcome.time)[1];
}

/** The Brier score averaged over time, from 0 to the last event. */
export function integratedBrier(
  outcome: SurvivalData,
  survivalAt: SurvivalAt,
  form: BrierForm = "standard",
  rows?: Numbers,
): number {
  const events = distinct(eventTimes(outcome));
  if (events.length === 0) return NaN;
  const standard = form === "standard";
  const end = integralEnd(outcome, form);
  const steps = distinct([0, ...(standard ? outcome.time : events), end]).filter((time) => time <= end);
  const exact = steps.length <= Math.max(MAX_EXACT_WORK / outcome.time.length, EQUAL_STEPS);
  const edges = exact ? steps : linearGrid(0, end, EQUAL_STEPS + 1);
  const middles = edges.subarray(1).map((edge, k) => (edge + edges[k]) / 2);
  const scores = standard
    ? brierScores(outcome, survivalAt, exact ? edges.subarray(0, -1) : middles, form, rows)
    : lookAheadBrier(outcome, survivalAt, middles, rows);
  return scores.reduce((total, score, k) => total + score * (edges[k + 1] - edges[k]), 0) / end;
}

/** The curve that Coxmos draws and integrates: at each time, the score at the next event, or else at the last. */
export function lookAheadBrier(
  outcome: SurvivalData,
  survivalAt: SurvivalAt,
  times: Float64Array,
  rows?: Numbers,
): Float64Array {
  const events = distinct(eventTimes(outcome));
  const next = times.map((time) => events[Math.min(countBelow(events, time), events.length - 1)]);
  const needed = distinct(next);
  const scores = brierScores(outcome, survivalAt, needed, "coxmos", rows);
  return next.map((time) => scores[countBelow(needed, time)]);
}
