// Turnbull's (1976) estimate of survival from interval-censored times, by self-consistency.

import { countAtMost, countBelow, distinct } from "../numeric/sorting.ts";
import { extent, sum } from "../numeric/vectors.ts";
import type { SurvivalCurve } from "./kaplan-meier.ts";

const MAX_WORK = 2e8;

/** The estimate has all its mass in the intervals (from, to] that lie inside every row's that they meet. An exact time is both ends. */
function innermost(lower: Float64Array, upper: Float64Array): { from: Float64Array; to: Float64Array } {
  const exact = new Set(lower.filter((time, i) => time === upper[i]));
  const [starts, ends] = [distinct(lower.filter((time, i) => time < upper[i])), distinct(upper)];
  const from = ends.map((end, k) => {
    const start = starts[countBelow(starts, end) - 1];
    return exact.has(end) ? end : start >= (ends[k - 1] ?? -Infinity) ? start : NaN;
  });
  return {
    from: from.filter((start) => !Number.isNaN(start)),
    to: ends.filter((_, k) => !Number.isNaN(from[k])),
  };
}

/** As in R, the curve steps in the middle of each interval. It has no standard errors, and its counts are expected ones. */
export function turnbullCurve(
  lower: Float64Array,
  upper: Float64Array,
  weights: Float64Array,
): SurvivalCurve & { converged: boolean } {
  const { from, to } = innermost(lower, upper);
  // Row i covers the intervals from first[i] to end[i] - 1.
  const first = Int32Array.from(lower, (time, i) =>
    time === upper[i] ? countBelow(to, time) : countAtMost(to, time),
  );
  const end = Int32Array.from(upper, (time) => countAtMost(to, time));
  const total = sum(weights);
  const mass = to.map(() => 1 / to.length);
  const [below, changes] = [new Float64Array(to.length + 1), new Float64Array(to.length + 1)];
  // At the maximum no mass would grow, and the largest growth bounds what the log-likelihood can still gain for each row.
  let growth = Infinity;
  for (let work = 0; growth > 1e-10 && work < MAX_WORK; work += lower.length + to.length) {
    for (let j = 0; j < to.length; j++) below[j + 1] = below[j] + mass[j];
    changes.fill(0);
    for (let i = 0; i < lower.length; i++) {
      const share = weights[i] / (total * (below[end[i]] - below[first[i]]));
      changes[first[i]] += share;
      changes[end[i]] -= share;
    }
    growth = 0;
    for (let j = 0, factor = 0; j < to.length; j++) {
      factor += changes[j];
      mass[j] *= factor;
      growth = Math.max(growth, factor - 1);
    }
  }
  const isOpen = to.at(-1) === Infinity;
  const time = to.map((stop, j) =>
    stop === Infinity ? extent(lower)[1] : (Math.max(from[j], 0) + stop) / 2,
  );
  const events = mass.map((share, j) => (to[j] === Infinity ? 0 : total * share));
  let left = total;
  const survival = events.map((count, j) =>
    j === to.length - 1 && !isOpen ? 0 : Math.max((left -= count), 0) / total,
  );
  const unknown = time.map(() => NaN);
  return {
    time,
    atRisk: survival.map((_, j) => total * (survival[j - 1] ?? 1)),
    events,
    censored: events.map((count, j) => total * mass[j] - count),
    survival,
    se: unknown,
    lower: unknown,
    upper: unknown,
    cumulativeHazard: survival.map((value) => -Math.log(value)),
    cumulativeHazardSe: unknown,
    converged: growth < 1e-4,
  };
}
