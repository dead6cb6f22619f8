// What a method of adjustment supplies.
import { SurvlabError } from "../../../base/errors.ts";
import { plural, quote } from "../../../base/text.ts";
import type { Frame } from "../../../frame/formula/frame.ts";
import { nameInFormula } from "../../../frame/formula/syntax.ts";
import { asFactor } from "../../../frame/formula/variable.ts";
import type { Remarks, Table } from "../../../frame/table.ts";
import type { ManuscriptTable } from "../../../frame/typeset/manuscript-table.ts";
import { groupsIn } from "../../curves/groups.ts";
import type { GroupCurve } from "../../curves/survival-curves.ts";

/** The survival of one group at one time. */
export interface Estimate {
  readonly survival: number;
  /**
   * How much each independent patient or cluster moves it, or each bootstrap sample. The variance is the sum of the squares, and the
   * covariance of two groups the sum of the products. It is NaN where there is no variance.
   */
  readonly influence: Float64Array;
}

export interface Adjustment extends Remarks {
  readonly title: string;
  readonly groups: readonly GroupCurve[];
  /** By group. */
  estimatesAt(time: number): Estimate[];
  /** Under competing risks, the cause whose incidence is 1 less the curves. */
  readonly cause?: string;
  readonly weighting?: { readonly balance: ManuscriptTable; readonly weights: Table };
}

const MOST_GROUPS = 12;

/** The values of the treatment, which must be complete in the frame, and each row's. */
export function treatmentsIn(frame: Frame, by: string): ReturnType<typeof groupsIn> {
  const count = asFactor(frame.column(by)).levels.length;
  if (count >= 2 && count <= MOST_GROUPS) return groupsIn(frame, [nameInFormula(by)]);
  throw new SurvlabError(
    `adjustedCurves compares 2 to ${MOST_GROUPS} groups, and ${quote(by)} has ${plural(count, "value")} in the complete rows. Name another column as by, or group its values first.`,
  );
}
