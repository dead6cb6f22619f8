// The ROC curve whose area the scorer reports.
import { order } from "../../numeric/sorting.ts";
import { sum } from "../../numeric/vectors.ts";
import { weightsOf, type SurvivalData } from "../../survival/data.ts";
import { caseShares, type AucSettings } from "./auc.ts";
import { ipcwMasses } from "./ipcw-auc.ts";

export interface RocPoint {
  falsePositiveRate: number;
  sensitivity: number;
}

/** From (0, 0) to (1, 1), a point for each distinct marker. An evaluator without case shares gets the censoring weights. */
export function empiricalRoc(
  outcome: SurvivalData,
  marker: Float64Array,
  at: number,
  settings: AucSettings,
): RocPoint[] {
  const weights = weightsOf(outcome);
  const shares = caseShares(outcome, marker, [at], settings)?.[0];
  const [cases, controls] = shares
    ? [shares.map((share, i) => share * weights[i]), shares.map((share, i) => (1 - share) * weights[i])]
    : ipcwMasses(outcome, at);
  const [allCases, allControls] = [sum(cases), sum(controls)];
  const descending = order(marker).toReversed();
  const points = [{ falsePositiveRate: 0, sensitivity: 0 }];
  let [sensitivity, falsePositiveRate] = [0, 0];
  descending.forEach((i, k) => {
    sensitivity += cases[i] / allCases;
    falsePositiveRate += controls[i] / allControls;
    if (marker[descending[k + 1]] !== marker[i]) points.push({ falsePositiveRate, sensitivity });
  });
  return points;
}
