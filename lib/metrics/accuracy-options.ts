// The options of the AUC and the Brier score, which evaluation and tuning share.
import { is, withDefaults, type ConventionOptions, type Rules } from "../base/options.ts";
import type { Outcome } from "../frame/outcome.ts";
import { distinct, median } from "../numeric/sorting.ts";
import { mean, observed } from "../numeric/vectors.ts";
import type { BrierForm } from "./brier.ts";
import { EVALUATORS, type Evaluator } from "./roc/auc.ts";
import { timeGrid } from "./time-grid.ts";

export interface AucOptions {
  /** When to take the AUC. Default: equally spaced over the events. */
  times?: readonly number[];
  /** How many default times. Default 15. */
  timePoints?: number;
  /** Rounds the default times up to a multiple of this. Default 0, no rounding; R uses 0.001, or 1 for an integer column. */
  timeResolution?: number;
  /**
   * The estimator of the AUC. Default "cenROC"; "ipcw" is that by inverse censoring weights, as in riskRegression and timeROC.
   * The cases of "risksetROC" and "smoothROCtime_I" are those with the event
   * at the time; for the others they are all who have had it by then.
   */
  evaluator?: Evaluator;
  /** How the AUCs at those times become one figure. Default "mean". */
  aucSummary?: "mean" | "median";
  /**
   * `"trapezoid"` (default) counts tied predictions a half. R's `"placement"` breaks ties by row order, and is a little higher
   * even without ties, since it counts a censored patient as outranking themselves.
   */
  aucArea?: "trapezoid" | "placement";
  /**
   * `"fitted"` (default) takes the bandwidths of nsROC and smoothROCtime, and the slope of risksetROC, from the data.
   * R's `"fixed"` ones make the AUC depend on the units of marker and time.
   */
  aucScale?: "fitted" | "fixed";
  /** Rounds each AUC of cenROC to 4 decimals before summarising, as R does. Default false. */
  roundAuc?: boolean;
}

export interface AccuracyOptions extends AucOptions {
  /** `"standard"` (default) is the score of Graf et al.; the integral of `"coxmos"` looks ahead to the next event. */
  brier?: BrierForm;
}

export type AccuracySettings = Required<Omit<AccuracyOptions, "times">> & Pick<AccuracyOptions, "times">;

export const aucRules: Rules<AucOptions> = {
  times: is.listOf(is.number({ min: 0 })),
  timePoints: is.integer({ min: 1, max: 10_000 }),
  timeResolution: is.number({ min: 0 }),
  evaluator: is.oneOf(...EVALUATORS),
  aucSummary: is.oneOf("mean", "median"),
  aucArea: is.oneOf("trapezoid", "placement"),
  aucScale: is.oneOf("fitted", "fixed"),
  roundAuc: is.boolean,
};

export const accuracyRules: Rules<AccuracyOptions> = { ...aucRules, brier: is.oneOf("standard", "coxmos") };

/** `options` with the defaults of its conventions filled in. */
export function accuracySettings<Options extends AccuracyOptions & ConventionOptions>(
  options: Options,
): Options & AccuracySettings {
  const filled = withDefaults<AccuracyOptions & ConventionOptions, AccuracySettings>(
    options,
    {
      timePoints: 15,
      timeResolution: 0,
      evaluator: "cenROC",
      aucSummary: "mean",
      aucArea: "trapezoid",
      aucScale: "fitted",
      roundAuc: false,
      brier: "standard",
    },
    { timeResolution: 0.001, aucArea: "placement", aucScale: "fixed", roundAuc: true, brier: "coxmos" },
  );
  return { ...options, ...filled };
}

/** The times that were asked for, ascending, or else the default grid over the events of `outcome`. */
export function evaluationTimes(outcome: Outcome, settings: AccuracySettings): Float64Array {
  const { times, timePoints, timeResolution } = settings;
  return times ? distinct(times) : timeGrid(outcome, timePoints, timeResolution);
}

/** One figure from the AUCs that could be estimated; NaN when none could. */
export function summarizeAuc(byTime: Float64Array, { aucSummary }: Pick<AucOptions, "aucSummary">): number {
  return (aucSummary === "median" ? median : mean)(observed(byTime));
}
