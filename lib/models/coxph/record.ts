import type { NamedVariable } from "../../frame/formula/frame.ts";
import type { Response } from "../../frame/formula/response.ts";
import type { Levels } from "../../frame/formula/terms/ordinary.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import type { Id } from "../../frame/ids.ts";
import type { Concordance } from "../../metrics/concordance.ts";
import type { Dense } from "../../numeric/dense.ts";
import type { SurvivalData } from "../../survival/data.ts";
import type { Ties } from "../../survival/risk-sets.ts";
import type { HazardSteps } from "../contract/cox/baseline.ts";
import type { FitRecord, Training } from "../contract/model.ts";
import type { FrailtyFit, GroupEffects } from "./frailty/record.ts";

export interface CoxTraining extends Training {
  readonly ids: readonly Id[];
  readonly outcome: SurvivalData;
  /** The columns that the formula reads. The model's matrix is built from them again when it is needed. */
  readonly columns: readonly NamedVariable[];
  /** Where the groups of the frailty are the patients. */
  readonly groups?: GroupEffects;
}

export interface CoxRecord extends FitRecord {
  readonly family: "coxph";
  /** Where it is the model of one of several causes, with the others as censoring. */
  readonly cause?: string;
  readonly formula: string;
  readonly response: Response;
  readonly terms: readonly Term[];
  readonly strata?: Levels;
  /** Expressions whose sum is the offset. */
  readonly offsets: readonly string[];
  /** With `exactTies`, "breslow": the rule of the baseline hazard. */
  readonly ties: Ties;
  readonly exactTies?: boolean;
  readonly frailty?: FrailtyFit;
  /** Unless they are the patients. */
  readonly groups?: GroupEffects;

  /** 0 for an aliased column. */
  readonly beta: Float64Array;
  readonly aliased: readonly boolean[];
  /** The origin of the linear predictor. */
  readonly means: Float64Array;
  readonly meanOffset: number;
  /** V, the inverse of information plus penalty. */
  readonly variance: Dense;
  readonly robustVariance?: Dense;
  /** What the terms are tested with, where some rest on too few patients or clusters for the sandwich. */
  readonly guardedVariance?: Dense;
  /** The clusters are the patients, whom the user did not name as such. */
  readonly clusteredByPatient?: boolean;
  /** V I V, for a penalised model. */
  readonly frequentistVariance?: Dense;
  /** By term. */
  readonly df: readonly number[];
  /** By term, for each of its penalties. */
  readonly lambdas: readonly (readonly number[])[];
  readonly nullLogLik: number;
  readonly tests: readonly { test: string; chisq: number; df?: number }[];
  readonly iterations: number;

  readonly concordance: Concordance;
  /** By stratum. */
  readonly baseline: readonly HazardSteps[];
  /** By stratum, the weighted means of the columns; empty without strata, or if the columns change with time. */
  readonly stratumMeans: readonly Float64Array[];
  readonly training?: CoxTraining;
}

/** The variance behind standard errors, Wald tests and curves. */
export function reportedVariance(
  record: Pick<CoxRecord, "variance" | "robustVariance" | "guardedVariance">,
): Dense {
  return record.guardedVariance ?? record.robustVariance ?? record.variance;
}
