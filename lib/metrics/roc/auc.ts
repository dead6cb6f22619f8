import type { Outcome } from "../../frame/outcome.ts";
import { countAtMost, order } from "../../numeric/sorting.ts";
import { extent, roundHalfEven, type Numbers } from "../../numeric/vectors.ts";
import { eventTimes } from "../time-grid.ts";
import { placementArea, trapezoidArea } from "./area.ts";
import { caseWeights } from "./case-weights.ts";
import { markerBandwidth } from "./marker-bandwidth.ts";

export interface AucSettings {
  /** "trapezoid" counts tied markers a half; "placement" is R's, which depends on row order under ties. */
  aucArea: "trapezoid" | "placement";
  /** Rounds each AUC to 4 decimals, as R does before it averages them. */
  roundAuc: boolean;
}

/** The cumulative/dynamic AUC of cenROC at each time; NaN at 0, past the follow-up, and before the second event. */
export function aucOverTime(
  outcome: Outcome,
  marker: Float64Array,
  times: Numbers,
  { aucArea, roundAuc }: AucSettings,
): Float64Array {
  const [events, lastTime] = [eventTimes(outcome), extent(outcome.time)[1]];
  const ascending = order(marker);
  return Float64Array.from(caseWeights(outcome, marker, times, markerBandwidth(marker)), (cases, k) => {
    if (times[k] === 0 || times[k] > lastTime || countAtMost(events, times[k]) < 2) return NaN;
    const auc =
      aucArea === "trapezoid" ? trapezoidArea(cases, marker, ascending) : placementArea(cases, ascending);
    return roundAuc ? roundHalfEven(auc, 4) : auc;
  });
}
