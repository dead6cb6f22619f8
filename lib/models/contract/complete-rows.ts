import { SurvlabError } from "../../base/errors.ts";
import { cohortRows, type Cohort } from "../../frame/cohort.ts";
import { requireEvents } from "../../frame/outcome.ts";
import { row, type Dense } from "../../numeric/dense.ts";
import { hasMissing, indices, where } from "../../numeric/vectors.ts";
import type { Dropped } from "./model.ts";

/** The cohort without the rows that have a gap in one of `matrices`, and the positions of the others if any has. */
export function completeRows(
  cohort: Cohort,
  matrices: readonly (Dense | undefined)[],
): { cohort: Cohort; rows?: number[]; dropped: Dropped[] } {
  const incompleteMatrices = matrices.filter((x): x is Dense => x !== undefined && hasMissing(x.data));
  if (incompleteMatrices.length === 0) return { cohort, dropped: [] };
  const incomplete = indices(incompleteMatrices[0].rows).map((i) =>
    incompleteMatrices.some((x) => hasMissing(row(x, i))),
  );
  const rows = where(incomplete.length, (i) => !incomplete[i]);
  if (rows.length === 0)
    throw new SurvlabError(
      "Every row of X has a missing cell. Fill them in with imputeMissing, or leave out the sparse columns.",
    );
  const complete = cohortRows(cohort, rows);
  requireEvents(complete.outcome, "a model of the complete rows");
  const dropped = where(incomplete.length, (i) => incomplete[i]).map((i): Dropped => ({
    what: "row",
    name: String(cohort.ids?.[i] ?? i + 1),
    reason: "missing cells",
  }));
  return { cohort: complete, rows, dropped };
}

export const GAP_ADVICE =
  'Fill them in with steps: ["impute"] or imputeMissing, remove those rows, or pass missing: "allow".';
