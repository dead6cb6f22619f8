import { conventionRules, is, type ConventionOptions, type Rules } from "../../base/options.ts";
import { byRowRule } from "../../frame/row-values.ts";
import type { Ties } from "../../survival/risk-sets.ts";
import { adjustmentRules, type AdjustmentOptions } from "../contract/adjustment.ts";
import type { WeightOptions } from "../contract/inputs.ts";

/** Options of every method that follows a path of penalties. */
export interface PathOptions extends ConventionOptions, WeightOptions, Pick<AdjustmentOptions, "covariates"> {
  /** The elastic-net mix, from 0 (ridge) to 1 (lasso). Default 1 for "coxnet", and 0 for "coxkl" and "coxMDTL". */
  alpha?: number;
  /** The weight of the penalty, or a list for a path; the model is that of the smallest. Default: a path that suits the data. */
  lambda?: number | readonly number[];
  /** The length of that default path. Default 100. */
  lambdaCount?: number;
  /** Its smallest λ as a share of its largest. The default depends on the method, and on whether columns outnumber rows. */
  lambdaRatio?: number;
  /** For ridge, its largest λ as a multiple of the lasso's. Default 1,000. */
  lambdaMaxFactor?: number;
  /** A multiple of λ by column name; 0 leaves a column unpenalised. Default 1. As in glmnet, they are rescaled to average 1. */
  penaltyFactors?: Readonly<Record<string, number>>;
  /** The path ends before more coefficients than this are non-zero. Default: no limit. */
  maxVariables?: number;
  /** Penalises each coefficient per standard deviation of its column. Default true, but false for the ridge forms of "coxkl" and "coxMDTL". */
  scale?: boolean;
  /** Takes the linear predictor from the training means. Default true; R does not. */
  center?: boolean;
  /** How tied event times are handled. Default "breslow", as in R's packages for these methods. */
  ties?: Ties;
  /** The column of X or Y whose values each get their own baseline hazard. It is no predictor. Default: none. */
  strata?: string;

  /**
   * Coordinate descent stops when no move changes the objective by this share of the null deviance.
   * Default: 1e-9, and on to 1e-17 while that is cheap.
   */
  tolerance?: number;
}

export interface GroupOptions {
  /** Lists of columns that are selected together (the group lasso), such as those of one factor: in a list, or by name. Default: none. */
  groups?: readonly (readonly string[])[] | Readonly<Record<string, readonly string[]>>;
}

export interface SolverOptions {
  /** The most iterations for one λ. The path ends before a λ that needs more. Default 100 for ridge, and otherwise 10,000. */
  maxIterations?: number;
  /** Coefficients by column name, in the data's units, from which the first λ is solved. They change the work, not the solution, and are passed over if 0 fits better. */
  start?: Readonly<Record<string, number>>;
}

/** What a fit reads. `eta` is 0 without an external model. */
export type PathFitOptions = Omit<PathOptions, "strata" | "weights" | "covariates"> &
  GroupOptions &
  SolverOptions & { eta?: number };

export type PathFitSettings = PathFitOptions &
  Required<Pick<PathOptions, "alpha" | "lambdaCount" | "scale" | "center" | "ties">>;

const lambda = is.number({ min: 0 });

export const pathRules: Rules<PathOptions> = {
  ...conventionRules,
  alpha: is.number({ min: 0, max: 1 }),
  lambda: is.either(lambda, is.listOf(lambda)),
  lambdaCount: is.integer({ min: 2, max: 10_000 }),
  lambdaRatio: is.number({ above: 0, below: 1 }),
  lambdaMaxFactor: is.number({ above: 0 }),
  penaltyFactors: is.recordOf(is.number({ min: 0 })),
  maxVariables: is.integer({ min: 1 }),
  scale: is.boolean,
  center: is.boolean,
  ties: is.oneOf("breslow", "efron"),
  strata: is.text,
  weights: byRowRule,
  covariates: adjustmentRules.covariates,
  tolerance: is.number({ min: 1e-20, max: 1e-3 }),
};

const group = is.listOf(is.text);

export const groupRules: Rules<GroupOptions> = { groups: is.either(is.listOf(group), is.recordOf(group)) };

export const solverRules: Rules<SolverOptions> = {
  maxIterations: is.integer({ min: 1 }),
  start: is.recordOf(is.number()),
};
