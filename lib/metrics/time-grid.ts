import type { Outcome } from "../frame/outcome.ts";
import { distinct, sorted } from "../numeric/sorting.ts";

/** The times of the events, ascending, with repeats. */
export function eventTimes({ time, event }: Outcome): Float64Array {
  return sorted(time.filter((_, i) => event[i] === 1));
}

/**
 * Up to `points` equally spaced times from about the third event to about the third from last, where an AUC can be estimated.
 * A positive `resolution` rounds each up to a multiple of it. The arithmetic is R's to the bit, since a last digit decides who is at risk.
 */
export function timeGrid(outcome: Outcome, points: number, resolution = 0): Float64Array {
  const events = eventTimes(outcome);
  const times = events.length < 2 ? sorted(outcome.time) : events;
  const [second, secondLast] = [times[1] ?? times[0], times.at(-2) ?? times[0]];
  const ends = [
    times.find((time) => time > second) ?? second,
    times.findLast((time) => time < secondLast) ?? secondLast,
  ];
  const [from, to] = [Math.min(...ends), Math.max(...ends)];
  const step = points > 1 ? (to - from) / (points - 1) : 0;
  const grid = new Float64Array(points).map((_, k) => Math.min(from + k * step, to));
  if (resolution === 0 && points > 1) grid[points - 1] = to;
  return distinct(resolution > 0 ? grid.map((time) => Math.ceil(time / resolution) * resolution) : grid);
}
