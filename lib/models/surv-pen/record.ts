import type { Dense } from "../../numeric/dense.ts";
import type { ScoredRecord } from "../hazard/risk-score.ts";
import type { HazardTerms } from "./hazard-design.ts";
import type { SurvPenSettings } from "./options.ts";

/** A column that the model reads, in summary. Charts start from the typical patient. */
export interface CovariateSummary {
  readonly name: string;
  /** The median, or the commonest level. */
  readonly typical: number | string | boolean;
  /** For numbers with more than a few values. */
  readonly range?: readonly number[];
  /** For the others. */
  readonly values?: readonly (number | string | boolean)[];
}

export interface Smoothing {
  readonly penalty: string;
  readonly lambda: number;
  /** Of a random effect, with the standard error of its log. */
  readonly sd?: number;
  readonly logSdSe?: number;
}

export interface SmoothHazardRecord extends ScoredRecord, HazardTerms {
  readonly family: "survPen";
  readonly options: SurvPenSettings;
  readonly formula: string;
  readonly nodes: number;
  readonly covariates: readonly CovariateSummary[];
  readonly beta: Float64Array;
  readonly variances: {
    readonly bayesian: Dense;
    readonly frequentist: Dense;
    readonly corrected?: Dense;
    readonly firstOrder?: Dense;
  };
  /** By coefficient. */
  readonly edf: Float64Array;
  /** tr(2A - A²) for A = variance × information, and that with the uncertainty of λ. */
  readonly upperEdf: number;
  readonly correctedEdf?: number;
  readonly penalty: number;
  readonly smoothing: readonly Smoothing[];
  readonly laml?: number;
  readonly lcv?: number;
  /** Of the search for λ, if there was one. */
  readonly search?: { readonly iterations: number; readonly gradient: Float64Array; readonly hessian: Dense };
}
