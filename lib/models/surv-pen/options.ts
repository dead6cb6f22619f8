import { conventionRules, is, type ConventionOptions, type Rules } from "../../base/options.ts";
import { idRules, type IdOptions } from "../../frame/paired-rows.ts";

export interface SurvPenSetupOptions extends IdOptions {
  /** The column of expected (population) hazards at each row's last time. With it, the model is of the excess hazard. Default: none. */
  expected?: string;
  /** The column of positive case weights. Default: every row counts once. */
  weights?: string;
  /** The smoothing parameters, in the order of the penalties; one number serves for all. Default: chosen by `criterion` (0 in `survPenSetup`). */
  lambda?: number | readonly number[];
  /** The Gauss-Legendre nodes of each row's cumulative hazard; with `pwcst`, of each interval. Default 20. */
  nodes?: number;
  /** For a formula with nothing left of `~`, as survPen writes it: the column of times. */
  time?: string;
  /** With `time`: the column that is 1 or true for an event. */
  event?: string;
  /** With `time`: the column of times at which follow-up starts. Default: 0 for all. */
  entry?: string;
}

export interface SurvPenOptions extends SurvPenSetupOptions, ConventionOptions {
  /** What chooses the smoothing: the Laplace approximate marginal likelihood, or likelihood cross-validation. Default "LAML". */
  criterion?: "LAML" | "LCV";
  /** Where the search for log λ starts; one number serves for all. Default -1. */
  startLogLambda?: number | readonly number[];
  /** The longest step in any log λ. Default 5. */
  maxLambdaStep?: number;
  /** The search ends when the criterion's change and gradient are both within this. Default 1e-4. */
  lambdaTolerance?: number;
  /** The most steps in λ. Default 100. */
  maxLambdaIterations?: number;
  /** The coefficients to start from. Default: a constant hazard. */
  start?: readonly number[];
  /** The most Newton steps in the coefficients, at each λ. Default 200. */
  maxIterations?: number;
  /** The `nodes` of `predict`. Default: none; 50 under `conventions: "r"`. */
  predictionNodes?: number;
}

const columnName = { ...is.text, expects: "the name of a column" };
export const nodesRule = is.integer({ min: 1, max: 500 });

export const setupRules: Rules<SurvPenSetupOptions> = {
  ...idRules,
  expected: columnName,
  weights: columnName,
  lambda: is.either(is.number({ min: 0 }), is.listOf(is.number({ min: 0 }))),
  nodes: nodesRule,
  time: columnName,
  event: columnName,
  entry: columnName,
};

const logLambda = is.number({ min: -30, max: 30 });

export const survPenRules: Rules<SurvPenOptions> = {
  ...setupRules,
  ...conventionRules,
  criterion: is.oneOf("LAML", "LCV"),
  startLogLambda: is.either(logLambda, is.listOf(logLambda)),
  maxLambdaStep: is.number({ above: 0 }),
  lambdaTolerance: is.number({ above: 0 }),
  maxLambdaIterations: is.integer({ min: 1 }),
  start: is.listOf(is.number()),
  maxIterations: is.integer({ min: 1 }),
  predictionNodes: nodesRule,
};

export const survPenDefaults = {
  criterion: "LAML",
  startLogLambda: -1,
  maxLambdaStep: 5,
  lambdaTolerance: 1e-4,
  maxLambdaIterations: 100,
  maxIterations: 200,
} satisfies SurvPenOptions;

export type SurvPenSettings = SurvPenOptions & Required<Pick<SurvPenOptions, keyof typeof survPenDefaults>>;
