import { SurvlabError } from "../../base/errors.ts";
import { cohortRows, type Cohort } from "../../frame/cohort.ts";
import { requireEvents } from "../../frame/outcome.ts";
import { columnsOf, row, type Dense } from "../../numeric/dense.ts";
import { hasMissing, indices, isConstant, observed, where } from "../../numeric/vectors.ts";
import type { Dropped } from "./model.ts";

/** The cohort without the rows that have a gap in one of `matrices`, and the positions of the others if any has. */
export function completeRows(cohort: Cohort, matrices: readonly (Dense | undefined)[]): Remaining {
  const incompleteMatrices = matrices.filter((x): x is Dense => x !== undefined && hasMissing(x.data));
  if (incompleteMatrices.length === 0) return { cohort, dropped: [] };
  const incomplete = indices(incompleteMatrices[0].rows).map((i) =>
    incompleteMatrices.some((x) => hasMissing(row(x, i))),
  );
  if (incomplete.every(Boolean))
    throw new SurvlabError(
      "Every row of X has a missing cell. Fill them in with imputeMissing, or leave out the sparse columns.",
    );
  return leaveOut(cohort, incomplete, "missing cells", "a model of the complete rows");
}

interface Remaining {
  readonly cohort: Cohort;
  /** The positions of its rows, if any was left out. */
  readonly rows?: number[];
  readonly dropped: Dropped[];
}

function leaveOut(cohort: Cohort, isLeftOut: readonly boolean[], reason: string, purpose: string): Remaining {
  const rows = where(isLeftOut.length, (i) => !isLeftOut[i]);
  const remaining = cohortRows(cohort, rows);
  requireEvents(remaining.outcome, purpose);
  const dropped = where(isLeftOut.length, (i) => isLeftOut[i]).map((i): Dropped => ({
    what: "row",
    name: String(cohort.ids?.[i] ?? i + 1),
    reason,
  }));
  return { cohort: remaining, rows, dropped };
}

/** The cohort without its rows of weight 0. */
export function weightedRows(cohort: Cohort): Remaining {
  const weights = cohort.byRow?.weights;
  if (!weights?.includes(0)) return { cohort, dropped: [] };
  const isWeightless = Array.from(weights, (weight) => weight === 0);
  return leaveOut(cohort, isWeightless, "weight 0", "a model of the rows whose weight is above 0");
}

export const GAP_ADVICE =
  'Fill them in with steps: ["impute"] or imputeMissing, remove those rows, or pass missing: "allow".';

/** The columns that say nothing, not even by their gaps. */
export function constantColumns({ blocks }: Cohort): Dropped[] {
  return blocks.flatMap(({ name: block, columns, values }) =>
    columnsOf(values).flatMap((own, j): Dropped[] =>
      isConstant(own) || observed(own).length === 0
        ? [
            {
              what: "column",
              name: columns[j],
              reason: "zero variance",
              ...(block !== undefined && { block }),
            },
          ]
        : [],
    ),
  );
}
