import { SurvlabError } from "../base/errors.ts";
import type { Cohort } from "../frame/cohort.ts";
import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { dependenceOf, rowsByPatient, type PatientOutcome } from "../frame/patients.ts";
import { order, positions, sortingOf } from "../numeric/sorting.ts";
import { extent, take, where, type Numbers } from "../numeric/vectors.ts";

/** An outcome with all that shapes its risk sets. */
export interface SurvivalData extends PatientOutcome {
  /** Positive case weights; absent means 1. */
  readonly weights?: Float64Array;
  /** Stratum codes 0, 1, …; absent means one stratum. */
  readonly strata?: Int32Array;
  /** Under competing risks, where `event` is the cause of interest: 1 where follow-up ended in a competing event. */
  readonly competing?: Uint8Array;
}

/** A cohort's outcome with its weights and patients, and with its strata unless other `codes` are given. */
export function survivalDataOf({ outcome, byRow }: Cohort, codes = byRow?.strata): SurvivalData {
  return {
    ...outcome,
    ...(byRow?.weights && { weights: byRow.weights }),
    ...(byRow?.patients && { patients: Int32Array.from(byRow.patients) }),
    ...(byRow?.competing && { competing: Uint8Array.from(byRow.competing) }),
    ...(codes && { strata: Int32Array.from(codes) }),
  };
}

export function dataRows(data: SurvivalData, rows: Numbers): SurvivalData {
  const { weights, strata, competing, patients } = data;
  return {
    ...outcomeRows(data, rows),
    weights: weights && take(weights, rows),
    strata: strata && take(strata, rows),
    ...(competing && { competing: take(competing, rows) }),
    ...(patients && { patients: take(patients, rows) }),
  };
}

/** The outcome in which a competing event is an event too. */
export function ofAnyCause({ competing, ...data }: SurvivalData): SurvivalData {
  return competing ? { ...data, event: data.event.map((event, i) => event | competing[i]) } : data;
}

export function weightsOf({ time, weights }: SurvivalData): Float64Array {
  return weights ?? new Float64Array(time.length).fill(1);
}

/** Such weights cannot be counts of patients, so they call for a robust variance. */
export function hasFractionalWeights({ weights }: SurvivalData): boolean {
  return weights?.some((weight) => !Number.isInteger(weight)) ?? false;
}

/** Whether a variance that takes the rows for independent patients, or the weights for counts, would be wrong. */
export function needsRobustVariance(data: SurvivalData): boolean {
  return hasFractionalWeights(data) || dependenceOf(data) !== undefined;
}

/** Makes one row of the (start, stop] stretches of a patient that meet, so that only a true end of follow-up is a censoring. */
export function joinStretches(data: SurvivalData): SurvivalData {
  const { entry, time, event, weights } = data;
  if (!entry || !data.patients) return data;
  const starts = entry.slice();
  const kept = rowsByPatient(data).flatMap((rows) =>
    rows
      .sort((a, b) => time[a] - time[b])
      .filter((i, k) => {
        const next = rows[k + 1];
        const goesOn = !event[i] && entry[next] === time[i] && weights?.[next] === weights?.[i];
        if (goesOn) starts[next] = starts[i];
        return !goesOn;
      }),
  );
  return dataRows({ ...data, entry: starts }, kept);
}

/** The rows of each stratum, in the order that `rows` has them (by default, input order). */
export function rowsByStratum(
  { time, strata }: Pick<SurvivalData, "time" | "strata">,
  rows: Int32Array = positions(time.length),
): Int32Array[] {
  if (!strata) return [rows];
  const sizes = new Int32Array(Math.max(extent(strata)[1] + 1, 0));
  for (let k = 0; k < rows.length; k++) sizes[strata[rows[k]]]++;
  const groups = Array.from(sizes, (size) => new Int32Array(size));
  for (let k = rows.length - 1; k >= 0; k--) groups[strata[rows[k]]][--sizes[strata[rows[k]]]] = rows[k];
  return groups;
}

/** The rows in order of stratum and time, in which sums over risk sets are several times faster. */
export function timeOrder({ time, strata }: SurvivalData): Int32Array {
  const byTime = order(time);
  return strata ? take(byTime, order(take(strata, byTime))) : byTime;
}

/** The rows in order of time, with the events of a tie first. A Kaplan-Meier curve is then a product over single rows. */
export function eventsFirstOrder({ time, event }: Outcome): Int32Array {
  const n = time.length;
  const rows = Int32Array.from(where(n, (i) => event[i] > 0).concat(where(n, (i) => event[i] === 0)));
  return take(rows, order(take(time, rows)));
}

/** Times closer than this, absolutely or relative to their mean, are one time, as in R's survival package. */
export const TIE_TOLERANCE = 2 ** -26;

/** Replaces each chain of nearly equal times, such as 0.3 and 0.1 + 0.2, by its smallest member. */
export function mergeNearTies<Data extends Outcome>(
  data: Data,
  rowLabel = (row: number): string => `row ${row + 1}`,
): Data {
  const n = data.time.length;
  const all = new Float64Array(data.entry ? 2 * n : n);
  all.set(data.time);
  if (data.entry) all.set(data.entry, n);
  const { order, ascending } = sortingOf(all);

  let [total, count] = [0, 0];
  for (let k = 0; k < ascending.length; k++) {
    if (k > 0 && ascending[k] === ascending[k - 1]) continue;
    total += Math.abs(ascending[k]);
    count++;
  }
  const gap = TIE_TOLERANCE * Math.max(1, total / count);
  for (let k = 1; k < ascending.length; k++) {
    if (ascending[k] - ascending[k - 1] <= gap) all[order[k]] = all[order[k - 1]];
  }

  const [time, entry] = [all.subarray(0, n), data.entry && all.subarray(n)];
  const collapsed = entry?.findIndex((start, i) => start >= time[i]) ?? -1;
  if (collapsed >= 0) {
    throw new SurvlabError(
      `The follow-up of ${rowLabel(collapsed)} runs from ${data.entry![collapsed]} to ${data.time[collapsed]}, which is no time at all. Remove the row.`,
    );
  }
  return { ...data, time, ...(entry && { entry }) };
}
