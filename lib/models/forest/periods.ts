// Follow-up in periods with equal shares of the events. Within a period, a node's hazard is a multiple of the whole cohort's,
// so a node is summed up by its events and its exposure (the events that the cohort's hazard would give it) in each.
// The exposures come from the Cox risk sets, and so allow for ties, weights, strata, late entry and competing events.
import { eventTimes } from "../../metrics/time-grid.ts";
import { countBelow, distinct } from "../../numeric/sorting.ts";
import { PERIODS, type PeriodRows } from "../../numeric/trees.ts";
import { extent, indices, mean, sum } from "../../numeric/vectors.ts";
import { baselineHazards, cumulativeHazardAt, type BaselineHazard } from "../../survival/baseline.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { likelihoodAt } from "../../survival/partial-likelihood.ts";
import { RiskSets } from "../../survival/risk-sets.ts";

export interface Periods {
  /** The last time of each. There may be fewer than `PERIODS`. */
  readonly ends: Float64Array;
  /** The cohort's hazard, by stratum. */
  readonly baseline: readonly BaselineHazard[];
  /** By period, the most exposure that a row of weight 1 has. A leaf keeps its own as a share of this. */
  readonly fullExposure: Float64Array;
  /** By period, its share of the pairs that Harrell's C compares. */
  readonly pairShares: Float64Array;
}

export function periodsOf(data: SurvivalData): { periods: Periods; rows: PeriodRows } {
  const sets = new RiskSets(data);
  const times = eventTimes(data);
  const ends = distinct(
    indices(PERIODS).map((k) => times[Math.ceil(((k + 1) * times.length) / PERIODS) - 1]),
  );
  const none = new Float64Array(sets.rows);
  const [hazard, atRisk] = likelihoodAt(sets, none, (likelihood) => [
    likelihood.hazard.slice(),
    likelihood.total.slice(),
  ]);
  const periodOfStep = sets.stepSlot.map((slot) => countBelow(ends, sets.slotTime[slot]));
  // With weights of mean 1, the limits on a leaf's events mean the same in any unit.
  const unit = mean(sets.weights);
  const exposure = new Float32Array(PERIODS * sets.rows);
  const fullExposure = ends.map((_, k) => {
    const own = sets.sumOverSteps(hazard.map((jump, step) => (periodOfStep[step] === k ? jump : 0)));
    for (let i = 0; i < sets.rows; i++)
      exposure[PERIODS * i + k] = (Math.max(own[i], 0) * sets.weights[i]) / unit;
    return extent(own)[1];
  });
  const outcome = new Float32Array(4 * sets.rows);
  sets.weights.forEach((weight, i) =>
    outcome.set(
      [(data.event[i] * weight) / unit, data.event[i] && countBelow(ends, data.time[i]), weight / unit],
      4 * i,
    ),
  );
  const pairs = new Float64Array(ends.length);
  periodOfStep.forEach((k, step) => (pairs[k] += sets.stepWeight[step] * atRisk[step]));
  const periods = {
    ends,
    baseline: baselineHazards(sets, none),
    fullExposure,
    pairShares: pairs.map((count) => count / sum(pairs)),
  };
  return { periods, rows: { exposure, outcome } };
}

/** By period, the part of a stratum's cumulative hazard at `time` that falls in it. */
export function hazardByPeriod({ ends, baseline }: Periods, stratum: number, time: number): Float64Array {
  const upTo = (end = -Infinity): number =>
    baseline[stratum] ? cumulativeHazardAt(baseline[stratum], Math.min(end, time)) : 0;
  return ends.map((end, k) => upTo(end) - upTo(ends[k - 1]));
}
