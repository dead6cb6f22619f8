import { SurvlabError } from "../../base/errors.ts";
import {
  aliasOf,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../../base/options.ts";
import { linearGrid } from "../../numeric/vectors.ts";
import { levelRules } from "../intervals.ts";
import { MARKER_KERNELS } from "./case-weights.ts";
import { BANDWIDTH_RULES } from "./curve-bandwidth.ts";
import { CURVE_KERNELS } from "./curve-kernels.ts";

export interface RocOptions extends ConventionOptions {
  /** The horizon: cases have had the event by then, and controls have not. */
  at: number;
  /** `"tra"` (default) smooths on the probit scale, which corrects the corners; `"untra"` smooths directly; `"emp"` does not smooth. */
  method?: "tra" | "untra" | "emp";
  /** Smooths the curve. Default "normal". */
  kernel?: "normal" | "epanechnikov" | "biweight" | "triweight";
  /** Of `kernel`: a number, or the rule `"NR"` (normal reference, default), `"PI"` (plug-in) or `"CV"` (cross-validation). */
  bandwidth?: "NR" | "PI" | "CV" | number;
  /** The false-positive rates at which to give the curve. Default: 151, equally spaced from 0 to 1. */
  grid?: readonly number[];
  /** Weighs the neighbours of someone censored before the horizon. Default "normal". */
  markerKernel?: "normal" | "epanechnikov" | "tricube" | "boxcar" | "triangular" | "quartic";
  /** Of `markerKernel`, in the marker's units. Default: Sheather and Jones's. */
  markerBandwidth?: number;
  /**
   * `"beran"` (default) estimates who is a case at the horizon. `"event indicator"` takes every event for a case and
   * ignores time; it gives the numbers of the Python package cenroc, which are not a time-dependent ROC curve.
   */
  caseWeights?: "beran" | "event indicator";
  /**
   * `"trapezoid"` (default) counts tied markers a half. `"placement"`, as in R and Python, breaks ties by row order, and is a
   * little higher even without ties, since it counts a censored patient as outranking themselves.
   */
  aucArea?: "trapezoid" | "placement";
  /** How many resamples to draw for the AUC's interval and the curve's band. Default 0, none. */
  bootstrap?: number;
  /** The confidence level of those. Default 0.95. */
  level?: number;
  /** Default 123. The same seed gives the same resamples as R. */
  seed?: number;
}

/** The options of `cenROC`, with the horizon spelled as in other functions. */
export interface RocTimesOptions extends Omit<RocOptions, "at"> {
  /** The one horizon: cases have had the event by then, and controls have not. */
  times: number;
}

const horizon = is.number({ min: 0 });

export const rocRules: Rules<RocOptions & RocTimesOptions> = {
  ...conventionRules,
  times: aliasOf("at", horizon),
  at: horizon,
  method: is.oneOf("tra", "untra", "emp"),
  kernel: is.oneOf(...Object.keys(CURVE_KERNELS)),
  bandwidth: is.either(is.oneOf(...Object.keys(BANDWIDTH_RULES)), is.number({ above: 0 })),
  grid: is.listOf(is.number({ min: 0, max: 1 })),
  markerKernel: is.oneOf(...Object.keys(MARKER_KERNELS)),
  markerBandwidth: is.number({ above: 0 }),
  caseWeights: is.oneOf("beran", "event indicator"),
  aucArea: is.oneOf("trapezoid", "placement"),
  bootstrap: is.either(is.oneOf(0), is.integer({ min: 2, max: 100_000 })),
  level: levelRules.level,
  seed: is.seed,
};

export type RocSettings = Required<Omit<RocOptions, "conventions" | "markerBandwidth">> &
  Pick<RocOptions, "markerBandwidth">;

export function rocSettings(given: RocOptions): RocSettings {
  if (given.at === undefined)
    throw new SurvlabError("cenROC needs the time at which to judge the marker, as in { at: 365 }.");
  return withDefaults(
    given,
    {
      method: "tra",
      kernel: "normal",
      bandwidth: "NR",
      grid: Array.from(linearGrid(0, 1, 151)),
      markerKernel: "normal",
      caseWeights: "beran",
      aucArea: given.caseWeights === "event indicator" ? "placement" : "trapezoid",
      bootstrap: 0,
      level: 0.95,
      seed: 123,
    },
    { aucArea: "placement" },
  );
}
