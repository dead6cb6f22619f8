// Where effects change with time, a patient has no one linear predictor. These models rank patients by the log of their
// cumulative hazard at the median event time, less its training mean. Under proportional hazards that is the usual, centred one.
import { withLazy } from "../../base/lazy.ts";
import { countEvents } from "../../frame/outcome.ts";
import { concordance } from "../../metrics/concordance.ts";
import { median, quantile, sorted } from "../../numeric/sorting.ts";
import { extent, mean, take, where } from "../../numeric/vectors.ts";
import { dataRows } from "../../survival/data.ts";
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

/** Adds the training figures to a record. They cost a prediction for every row, so they wait until they are read. */
export function withScores<Fit extends object>(
  fit: Fit,
  rows: Omit<Training, "lp">,
  cumulativeHazard: (time: number) => Float64Array,
): Fit & Scores {
  const { outcome } = rows;
  const { time, event, entry } = outcome;
  const lastTime = quantile(sorted(time), 0.95) || extent(time)[1];
  const lpTime = median(time.filter((_, i) => event[i])) || lastTime;
  const hidden = withLazy({}, { hazard: () => cumulativeHazard(lpTime) });
  const training: Training = withLazy({ ...rows }, { lp: () => riskScore(record, hidden.hazard) });
  const known = { ...fit, rows: time.length, events: countEvents(outcome), lpTime, lastTime, training };
  const record: Fit & Scores = withLazy(known, {
    lpOrigin: () => mean(hidden.hazard.map(Math.log).filter(Number.isFinite)),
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
