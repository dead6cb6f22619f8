// Notices training rows among those that are passed as test rows, so that their figures can be labelled.
import type { Outcome } from "../frame/outcome.ts";
import type { PredictorTables } from "../frame/predictors.ts";
import type { Model } from "../models/model.ts";
import { extent } from "../numeric/vectors.ts";

/** A row counts when both its id and its time are a training row's, as two cohorts may share ids. Without ids, all must be in place. */
export function trainingRowsAmong(
  model: Model,
  { ids }: PredictorTables,
  { time }: Outcome,
  rows: readonly number[],
): number {
  const { training } = model.record;
  if (!training) return 0;
  const trained = training.outcome.time;
  if (!ids || !training.ids)
    return trained.length === rows.length && rows.every((i, k) => time[i] === trained[k]) ? rows.length : 0;
  const timeById = new Map(training.ids.map((id, i) => [String(id), trained[i]]));
  return rows.filter((i) => timeById.get(String(ids[i])) === time[i]).length;
}

/** What a title calls `count` rows, of which each model has `seen` some. */
export function rowsLabel(seen: readonly number[], count: number): string {
  const [fewest, most] = extent(seen);
  return most === 0 ? "test rows" : fewest === count ? "training rows" : "training and test rows";
}
