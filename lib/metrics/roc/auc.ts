import type { Outcome } from "../../frame/outcome.ts";
import { countAtMost, order } from "../../numeric/sorting.ts";
import { extent, isConstant, roundHalfEven, type Numbers } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { eventTimes } from "../time-grid.ts";
import { placementArea, trapezoidArea } from "./area.ts";
import { caseWeights } from "./case-weights.ts";
import { densityAuc } from "./density-auc.ts";
import { ipcwAuc } from "./ipcw-auc.ts";
import { markerBandwidth } from "./marker-bandwidth.ts";
import { neighbourWeights } from "./neighbour-weights.ts";
import { riskSetAuc } from "./risk-set-auc.ts";

/** Each but the last is named after the R package that introduced it. */
export const EVALUATORS = [
  "cenROC",
  "risksetROC",
  "survivalROC",
  "nsROC",
  "smoothROCtime_C",
  "smoothROCtime_I",
  "ipcw",
] as const;

export type Evaluator = (typeof EVALUATORS)[number];

/** As in `AucOptions`, with the same defaults. */
export interface AucSettings {
  evaluator?: Evaluator;
  aucArea?: "trapezoid" | "placement";
  aucScale?: "fitted" | "fixed";
  roundAuc?: boolean;
}

/** Only the censoring weights allow for competing events. */
export function evaluatorFor({ competing }: SurvivalData, { evaluator = "cenROC" }: AucSettings): Evaluator {
  return competing ? "ipcw" : evaluator;
}

/** For each time, why it has no AUC; undefined where it has one. */
export function aucObstacles(outcome: Outcome, times: Numbers): (string | undefined)[] {
  const [events, lastTime] = [eventTimes(outcome), extent(outcome.time)[1]];
  return Array.from(times, (at) =>
    at > lastTime
      ? "after the end of follow-up"
      : at > 0 && countAtMost(events, at) >= 2
        ? undefined
        : "before the second event",
  );
}

/** The AUC of a marker at each time; NaN where there is an obstacle. */
export function aucOverTime(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings = {},
): Float64Array {
  const estimable = aucObstacles(outcome, times).map((obstacle) => !obstacle);
  const [evaluator, { aucScale }] = [evaluatorFor(outcome, settings), settings];
  // Coxmos exempts its two incident forms from this rule.
  const exempt =
    aucScale === "fixed" &&
    (evaluator === "risksetROC" || (evaluator === "smoothROCtime_I" && estimable.includes(true)));
  return Float64Array.from(estimate(outcome, marker, times, settings), (auc, k) =>
    exempt || estimable[k] ? auc : NaN,
  );
}

/** The evaluators that give each row a chance of being a case. */
export const SHARE_EVALUATORS: readonly Evaluator[] = ["cenROC", "nsROC", "survivalROC"];

/** For each time, those chances; undefined for another evaluator. */
export function caseShares(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings,
): Float64Array[] | undefined {
  const [evaluator, fixed] = [evaluatorFor(outcome, settings), settings.aucScale === "fixed"];
  if (!SHARE_EVALUATORS.includes(evaluator)) return undefined;
  if (evaluator === "survivalROC") return neighbourWeights(outcome, marker, times, fixed);
  return caseWeights(outcome, marker, times, fixed && evaluator === "nsROC" ? 1 : markerBandwidth(marker));
}

function estimate(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings,
): Numbers {
  const { aucArea, aucScale, roundAuc } = settings;
  const evaluator = evaluatorFor(outcome, settings);
  const [fixed, tiesByRow] = [aucScale === "fixed", aucArea === "placement" && !outcome.weights];
  // Breaking ties by row would make something of a marker that tells nothing.
  if (isConstant(marker))
    return Array.from(times, (at) =>
      outcome.time.some((time, i) => time > at || !outcome.event[i]) ? 0.5 : NaN,
    );
  if (evaluator === "ipcw") return ipcwAuc(outcome, marker, times);
  const ascending = order(marker);
  const trapezoid = (cases: Float64Array): number => trapezoidArea(cases, marker, ascending, outcome.weights);
  switch (evaluator) {
    case "cenROC":
      return caseShares(outcome, marker, times, settings)!
        .map((cases) => (tiesByRow ? placementArea(cases, ascending) : trapezoid(cases)))
        .map((auc) => (roundAuc ? roundHalfEven(auc, 4) : auc));
    case "nsROC":
    case "survivalROC":
      return caseShares(outcome, marker, times, settings)!.map(trapezoid);
    case "risksetROC":
      return riskSetAuc(outcome, marker, times, { fixed, tiesByRow });
    case "smoothROCtime_C":
    case "smoothROCtime_I":
      return densityAuc(outcome, marker, times, { fixed, incident: evaluator === "smoothROCtime_I" });
  }
}
