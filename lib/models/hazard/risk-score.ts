// Where effects change with time, a patient has no one linear predictor. These models rank patients by the log of their
// cumulative hazard at the median event time, less its training mean. Under proportional hazards that is the usual, centred one.
import { withLazy } from "../../base/lazy.ts";
import { countEvents } from "../../frame/outcome.ts";
import { concordance } from "../../metrics/concordance.ts";
import { weightedMean, weightedQuantiles } from "../../numeric/case-weights.ts";
import { extent, take, where } from "../../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";
import type { FitRecord, Training } from "../contract/model.ts";

export interface ScoredRecord extends FitRecord {
  /** When `lp` is taken, and its training mean before centring. */
  readonly lpTime: number;
  readonly lpOrigin: number;
  /** The time that one training row in twenty outlasts. Past it estimates grow wild, so charts end here. */
  readonly lastTime: number;
}

type Scores = Pick<ScoredRecord, "rows" | "events" | "cIndex" | "lpTime" | "lpOrigin" | "lastTime"> & {
  training: Training;
};

/** The quantile function of the event times. */
export function eventQuantiles({
  time,
  event,
  weights,
}: Pick<SurvivalData, "time" | "event" | "weights">): (probability: number) => number {
  const hadEvent = (_: number, i: number): boolean => event[i] === 1;
  return weightedQuantiles(time.filter(hadEvent), weights?.filter(hadEvent));
}

/** A record's `lpOrigin`, from the cumulative hazards of its training rows. */
export function meanLogHazard(cumulativeHazard: Float64Array, weights?: Float64Array): number {
  const logs = cumulativeHazard.map(Math.log);
  const isFinite = (_: number, i: number): boolean => Number.isFinite(logs[i]);
  return weightedMean(logs.filter(isFinite), weights?.filter(isFinite));
}

/** Adds the training figures to a record. They cost a prediction for every row, so they wait until they are read. */
export function withScores<Fit extends object>(
  fit: Fit,
  rows: Omit<Training, "lp">,
  cumulativeHazard: (time: number) => Float64Array,
): Fit & Scores {
  const { outcome } = rows;
  const { time, event, entry, weights } = outcome;
  const lastTime = weightedQuantiles(time, weights)(0.95) || extent(time)[1];
  const lpTime = eventQuantiles({ time, event, weights })(0.5) || lastTime;
  const hidden = withLazy({}, { hazard: () => cumulativeHazard(lpTime) });
  const training: Training = withLazy({ ...rows }, { lp: () => riskScore(record, hidden.hazard) });
  const known = { ...fit, rows: time.length, events: countEvents(outcome), lpTime, lastTime, training };
  const record: Fit & Scores = withLazy(known, {
    lpOrigin: () => meanLogHazard(hidden.hazard, weights),
    cIndex() {
      const followed = where(time.length, (i) => !entry || entry[i] < time[i]);
      return concordance(dataRows(outcome, followed), take(training.lp, followed)).cIndex;
    },
  });
  return record;
}

/** `cumulativeHazard` is that at the record's `lpTime`. */
export function riskScore(
  { lpOrigin }: Pick<ScoredRecord, "lpOrigin">,
  cumulativeHazard: Float64Array,
): Float64Array {
  return cumulativeHazard.map((hazard) => Math.log(hazard) - lpOrigin);
}
