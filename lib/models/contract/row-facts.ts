// What every model records about its rows, whatever its family.
import { lazy, withLazy } from "../../base/lazy.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { collectLabels } from "../../frame/labels.ts";
import { countPatients } from "../../frame/patients.ts";
import type { Remarks } from "../../frame/table.ts";
import { extent, take } from "../../numeric/vectors.ts";
import { rowsByStratum, survivalDataOf, type SurvivalData } from "../../survival/data.ts";
import type { Sample } from "../../survival/sample.ts";
import type { FitRecord, Training } from "./model.ts";

/** The part of `record.training` that a cohort supplies. */
export function trainingRowsOf(cohort: Cohort): Omit<Training, "lp"> {
  const { borrowed } = (cohort.inputs ?? {}) as Pick<Training, "borrowed">;
  return { ids: cohort.ids, patientIds: cohort.patientIds, outcome: survivalDataOf(cohort), borrowed };
}

/** The same, for the rows of a formula. */
export function sampleRowsOf({
  ids,
  patientIds,
  data,
  formula,
  frame,
}: Sample): Omit<Training, "lp"> & Pick<Sample, "ids"> & Required<Pick<Training, "columns">> {
  const columns = formula.columns.map((name) => ({ ...frame.column(name), name }));
  return { ids, patientIds, outcome: data, columns };
}

/** The last time of each stratum. */
export function followUpOf(data: SurvivalData): number[] {
  if (!data.strata) return [extent(data.time)[1]];
  return rowsByStratum(data).map((rows) => Math.max(extent(take(data.time, rows))[1], 0));
}

/**
 * Completes a new record with its patients, follow-up and weights, and with the `remarks` on its rows.
 * Those are made when first read. `weights` is the option as the user gave it.
 */
export function withRowFacts<Fit extends FitRecord>(
  record: Fit,
  remarks: () => Remarks,
  weights?: unknown,
): Fit {
  const { outcome, columns = [] } = record.training!;
  const labels = collectLabels(columns.map(({ name, words }) => [name, words]));
  const { warnings, notes = [] } = record;
  const remarked = lazy(remarks);
  Object.assign(record, {
    followUp: followUpOf(outcome),
    ...(labels && { labels }),
    ...(outcome.patients && { patients: countPatients(outcome) }),
    ...(outcome.weights && { weights: typeof weights === "string" ? weights : true }),
  });
  return withLazy(record, {
    warnings: () => [...new Set([...warnings, ...remarked().warnings])],
    notes: () => [...new Set([...notes, ...remarked().notes])],
  });
}
