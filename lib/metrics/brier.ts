import { type Outcome } from "../frame/outcome.ts";
import { countBelow, distinct, isAscending, sortingOf } from "../numeric/sorting.ts";
import { extent, linearGrid, sum, take, type Numbers } from "../numeric/vectors.ts";
import type { SurvivalData } from "../survival/data.ts";
import { CensoringWeights } from "./censoring.ts";
import { proportionalErrors, squaredErrors, type Proportional } from "./squared-errors.ts";
import { eventTimes } from "./time-grid.ts";

/** Every subject's predicted probability of surviving past `time`. The same array again means the same values. */
export interface SurvivalAt {
  (time: number): Float64Array;
  /** What the curves are made of, under proportional hazards. */
  proportional?: () => Proportional;
}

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
  return brierScorer(outcome, Float64Array.from(times), form, rows)(survivalAt);
}

/** `brierScores` for many models, which share all that depends on the outcome alone. */
function brierScorer(
  outcome: SurvivalData,
  times: Float64Array,
  form: BrierForm,
  rows?: Numbers,
): (survivalAt: SurvivalAt) => Float64Array {
  const censoring = new CensoringWeights(outcome);
  const sorting = sortingOf(rows ? take(outcome.time, rows) : outcome.time);
  const own = (values: Float64Array): Float64Array => take(rows ? take(values, rows) : values, sorting.order);
  const competing = censoring.ofCompeting(form !== "standard");
  const scored = {
    ...sorting,
    weights: own(censoring.weights),
    eventWeight: own(censoring.ofEvents(form !== "standard")),
    competingWeight: competing && own(competing),
  };
  const total = sum(scored.weights);
  const inverse = times.map((at) => censoring.inverseAfter(censoring.passedAt(at)));
  const inOrder = isAscending(times);
  return (survivalAt) => {
    const { ended, followed } =
      (inOrder && survivalAt.proportional && proportionalErrors(scored, survivalAt.proportional(), times)) ||
      squaredErrors(scored, survivalAt, times);
    for (let h = 0; h < times.length; h++) ended[h] = (ended[h] + followed[h] * inverse[h]) / total;
    return ended;
  };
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
  return brierIntegral(outcome, form, rows)(survivalAt);
}

/** `integratedBrier` for many models. */
export function brierIntegral(
  outcome: SurvivalData,
  form: BrierForm,
  rows?: Numbers,
): (survivalAt: SurvivalAt) => number {
  const events = distinct(eventTimes(outcome));
  if (events.length === 0) return () => NaN;
  const standard = form === "standard";
  const end = integralEnd(outcome, form);
  const steps = distinct([0, ...(standard ? outcome.time : events), end]).filter((time) => time <= end);
  const exact = steps.length <= Math.max(MAX_EXACT_WORK / outcome.time.length, EQUAL_STEPS);
  const edges = exact ? steps : linearGrid(0, end, EQUAL_STEPS + 1);
  const middles = edges.subarray(1).map((edge, k) => (edge + edges[k]) / 2);
  const scoresOf = standard
    ? brierScorer(outcome, exact ? edges.subarray(0, -1) : middles, form, rows)
    : (survivalAt: SurvivalAt): Float64Array => lookAheadBrier(outcome, survivalAt, middles, rows);
  return (survivalAt) => {
    const scores = scoresOf(survivalAt);
    let total = 0;
    for (let k = 0; k < scores.length; k++) total += scores[k] * (edges[k + 1] - edges[k]);
    return total / end;
  };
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
