// Rows that belong to one patient. The patient, not the row, is the unit of splits, folds, resamples and counts.
import { formatCount, plural } from "../base/text.ts";
import type { Random } from "../numeric/random.ts";
import { groupsOf, indices, type Numbers } from "../numeric/vectors.ts";
import type { Id } from "./ids.ts";
import type { Outcome } from "./outcome.ts";
import { isMissing } from "./table.ts";

/** An outcome whose rows may share patients. */
export interface PatientOutcome extends Outcome {
  /** By row, a code that the rows of one patient share. Absent when each row is a patient. */
  readonly patients?: Int32Array;
}

/** Codes 0, 1, … in order of first appearance; undefined when no id repeats. A row without an id is a patient of its own. */
export function patientCodes(ids: readonly Id[] | undefined): Int32Array | undefined {
  if (!ids || ids.every((id, i) => i === 0 || id > ids[i - 1])) return undefined;
  const known = new Map<unknown, number>();
  const codes = Int32Array.from(ids, (id) => {
    const key = isMissing(id) ? Symbol() : id;
    return known.get(key) ?? known.set(key, known.size).size - 1;
  });
  return known.size < ids.length ? codes : undefined;
}

/** The rows of each patient, in order of first appearance. */
export function rowsByPatient({ time, patients }: PatientOutcome): number[][] {
  return patients ? groupsOf(Array.from(patients)) : indices(time.length).map((i) => [i]);
}

export function countPatients({ time, patients }: PatientOutcome): number {
  return patients ? new Set(patients).size : time.length;
}

/** A row for each patient, with the last time and whether any row has the event; and each patient's `rows`. */
export function outcomeByPatient(data: PatientOutcome): Outcome & { rows: number[][] } {
  const rows = rowsByPatient(data);
  if (!data.patients) return { time: data.time, event: data.event, rows };
  return {
    rows,
    time: Float64Array.from(rows, (own) => own.reduce((last, i) => Math.max(last, data.time[i]), 0)),
    event: Uint8Array.from(rows, (own) => Number(own.some((i) => data.event[i]))),
  };
}

/** The rows of these patients, ascending. */
export function rowsOfPatients(rows: readonly number[][], patients: readonly number[]): number[] {
  return patients.flatMap((patient) => rows[patient]).sort((a, b) => a - b);
}

/** The rows of a bootstrap sample of patients, whose own rows are `byPatient`. */
export function resamplePatients(byPatient: readonly number[][], random: Random): number[] {
  const drawn: number[] = [];
  for (let k = 0; k < byPatient.length; k++)
    for (const row of byPatient[random.index(byPatient.length)]) drawn.push(row);
  return drawn;
}

/** Sums a value for each row into one for each patient code. */
export function sumByPatient(values: Float64Array, patients: Numbers | undefined): Float64Array {
  if (!patients) return values;
  const sums = new Map<number, number>();
  values.forEach((value, i) => sums.set(patients[i], (sums.get(patients[i]) ?? 0) + value));
  return Float64Array.from(sums.values());
}

/**
 * How the rows of one patient depend on each other, if they do. Stretches that follow each other and hold one event at most
 * do not: a model's own variance is right for them.
 */
export function dependenceOf(data: PatientOutcome): "overlap" | "recurrence" | undefined {
  if (!data.patients) return undefined;
  const { time, event, entry } = data;
  const repeated = rowsByPatient(data).filter(({ length }) => length > 1);
  const overlaps = (rows: number[]): boolean =>
    rows
      .sort((a, b) => time[a] - time[b])
      .some((i, k) => k > 0 && (entry?.[i] ?? -Infinity) < time[rows[k - 1]]);
  if (repeated.some(overlaps)) return "overlap";
  return repeated.some((rows) => rows.filter((i) => event[i]).length > 1) ? "recurrence" : undefined;
}

/** "1,858 rows of 929 patients". */
export function rowsOfPatientsLabel(data: PatientOutcome): string {
  return `${plural(data.time.length, "row")} of ${plural(countPatients(data), "patient")}`;
}

/** For a display: the rows, and the patients where they are fewer. */
export function sizeFacts(data: PatientOutcome): (readonly [string, string])[] {
  const [rows, patients] = [data.time.length, countPatients(data)];
  return [
    ["rows", formatCount(rows)],
    ...(patients < rows ? [["patients", formatCount(patients)] as const] : []),
  ];
}
