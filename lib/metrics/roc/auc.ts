import type { Outcome } from "../../frame/outcome.ts";
import { countAtMost, order } from "../../numeric/sorting.ts";
import { extent, roundHalfEven, type Numbers } from "../../numeric/vectors.ts";
import { eventTimes } from "../time-grid.ts";
import { placementArea, trapezoidArea } from "./area.ts";
import { caseWeights } from "./case-weights.ts";
import { densityAuc } from "./density-auc.ts";
import { markerBandwidth } from "./marker-bandwidth.ts";
import { neighbourWeights } from "./neighbour-weights.ts";
import { riskSetAuc } from "./risk-set-auc.ts";

/** Each is named after the R package that introduced it. */
export const EVALUATORS = [
  "cenROC",
  "risksetROC",
  "survivalROC",
  "nsROC",
  "smoothROCtime_C",
  "smoothROCtime_I",
] as const;

export type Evaluator = (typeof EVALUATORS)[number];

/** As in `AucOptions`, with the same defaults. */
export interface AucSettings {
  evaluator?: Evaluator;
  aucArea?: "trapezoid" | "placement";
  aucScale?: "fitted" | "fixed";
  roundAuc?: boolean;
}

/** The AUC of a marker at each time; NaN at 0, past the follow-up, and before the second event. */
export function aucOverTime(
  outcome: Outcome,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings = {},
): Float64Array {
  const [events, lastTime] = [eventTimes(outcome), extent(outcome.time)[1]];
  const estimable = Array.from(times, (at) => at > 0 && at <= lastTime && countAtMost(events, at) >= 2);
  const { evaluator, aucScale } = settings;
  // Coxmos exempts its two incident forms from this rule.
  const exempt =
    aucScale === "fixed" &&
    (evaluator === "risksetROC" || (evaluator === "smoothROCtime_I" && estimable.includes(true)));
  return Float64Array.from(estimate(outcome, marker, times, settings), (auc, k) =>
    exempt || estimable[k] ? auc : NaN,
  );
}

function estimate(outcome: Outcome, marker: Float64Array, times: Numbers, settings: AucSettings): Numbers {
  const { evaluator = "cenROC", aucArea, aucScale, roundAuc } = settings;
  const [fixed, tiesByRow] = [aucScale === "fixed", aucArea === "placement"];
  const ascending = order(marker);
  const trapezoid = (cases: Float64Array): number => trapezoidArea(cases, marker, ascending);
  switch (evaluator) {
    case "cenROC":
      return caseWeights(outcome, marker, times, markerBandwidth(marker))
        .map((cases) => (tiesByRow ? placementArea(cases, ascending) : trapezoid(cases)))
        .map((auc) => (roundAuc ? roundHalfEven(auc, 4) : auc));
    case "nsROC":
      return caseWeights(outcome, marker, times, fixed ? 1 : markerBandwidth(marker)).map(trapezoid);
    case "survivalROC":
      return neighbourWeights(outcome, marker, times).map(trapezoid);
    case "risksetROC":
      return riskSetAuc(outcome, marker, times, { fixed, tiesByRow });
    case "smoothROCtime_C":
    case "smoothROCtime_I":
      return densityAuc(outcome, marker, times, { fixed, incident: evaluator === "smoothROCtime_I" });
  }
}
