import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { countBelow, distinct } from "../numeric/sorting.ts";
import { extent, type Numbers } from "../numeric/vectors.ts";
import { censoringOf, curveAt, curveBefore, lifeTable } from "../survival/life-table.ts";
import { eventTimes } from "./time-grid.ts";

/** Every subject's predicted probability of surviving past `time`. */
export type SurvivalAt = (time: number) => Float64Array;

/**
 * "standard" is Graf et al. (1999). "coxmos" weighs an event by G(T), not G(T-), and integrates a curve
 * that looks ahead to the next event, up to the end of follow-up.
 */
export type BrierForm = "standard" | "coxmos";

/** Above this many distinct times the integral uses an even subset of them, so that its cost stays linear in the rows. */
const MAX_GRID = 2000;

/**
 * The Brier score at each time, weighted by the inverse probability of staying uncensored, which is estimated from `outcome`.
 * With `rows` it is the mean over those alone, and `survivalAt` gives only theirs.
 */
export function brierScores(
  outcome: Outcome,
  survivalAt: SurvivalAt,
  times: Numbers,
  form: BrierForm = "standard",
  rows?: Numbers,
): Float64Array {
  const { time, event } = rows ? outcomeRows(outcome, rows) : outcome;
  const table = lifeTable(outcome);
  const censoring = censoringOf(table);
  const inverse = (probability: number): number => (probability > 0 ? 1 / probability : 0);
  const atOwnTime = form === "standard" ? curveBefore : curveAt;
  const eventWeight = time.map((stop, i) => event[i] * inverse(atOwnTime(table.time, censoring, stop)));
  return Float64Array.from(times, (at) => {
    const survival = survivalAt(at);
    const survivorWeight = inverse(curveAt(table.time, censoring, at));
    let total = 0;
    for (let i = 0; i < time.length; i++) {
      const error = time[i] > at ? 1 - survival[i] : survival[i];
      total += error * error * (time[i] > at ? survivorWeight : eventWeight[i]);
    }
    return total / time.length;
  });
}

/** The Brier score averaged over time, from 0 to the last event. */
export function integratedBrier(
  outcome: Outcome,
  survivalAt: SurvivalAt,
  form: BrierForm = "standard",
  rows?: Numbers,
): number {
  const events = distinct(eventTimes(outcome));
  if (events.length === 0) return NaN;
  if (form === "coxmos") {
    const scores = brierScores(outcome, survivalAt, events, form, rows);
    const end = extent(outcome.time)[1];
    const widths = events.map((time, k) => (k === events.length - 1 ? end : time) - (events[k - 1] ?? 0));
    return scores.reduce((total, score, k) => total + score * widths[k], 0) / end;
  }
  const end = events.at(-1)!;
  const times = distinct([0, ...outcome.time]);
  const before = times.subarray(0, countBelow(times, end));
  const stride = Math.ceil(before.length / MAX_GRID);
  const grid = before.filter((_, k) => k % stride === 0);
  return (
    brierScores(outcome, survivalAt, grid, form, rows).reduce(
      (total, score, k) => total + score * ((grid[k + 1] ?? end) - grid[k]),
      0,
    ) / end
  );
}
