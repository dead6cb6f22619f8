import { SurvlabError } from "../../base/errors.ts";
import {
  conventionRules,
  is,
  isRecord,
  type ConventionOptions,
  type Rule,
  type Rules,
} from "../../base/options.ts";
import { type AdjustmentOptions } from "../contract/adjustment.ts";
import { type WeightOptions } from "../contract/inputs.ts";

/** `alpha` mixes lasso (1) and ridge (0), and `weight` multiplies λ. */
export type PenaltyKind = "lasso" | "ridge" | "none" | { alpha?: number; weight?: number };

export interface RegsurvOptions
  extends ConventionOptions, WeightOptions, Pick<AdjustmentOptions, "covariates"> {
  /** What the terms add up to: the log of the `"hazard"` (default), or of the `"cumulative"` hazard. */
  hazardScale?: "hazard" | "cumulative";
  /** What the splines are functions of. Default "time" for the hazard, and "logTime" for the cumulative hazard. */
  timeScale?: "time" | "logTime";
  /** Restricted cubic splines (`"rcs"`, default) or natural B-splines (`"ns"`): the same curves, but penalised differently. */
  spline?: "rcs" | "ns";
  /** The baseline's columns: 0 is a constant hazard, and 1 a straight line. Default 4. */
  baselineDf?: number;
  /** The baseline's knots as times, the outer two included. Default: quantiles of the event times. */
  baselineKnots?: readonly number[];
  /** The columns of X whose effects change with time, or true for all. Default none. */
  timeVarying?: boolean | readonly string[];
  /** The columns of each such change. Default 2. */
  timeVaryingDf?: number;
  /** As `baselineKnots`. */
  timeVaryingKnots?: readonly number[];
  /** The Gauss-Legendre nodes that integrate the hazard. Default 9. */
  nodes?: number;
  /** On the cumulative scale, keeps each row's hazard at its own time from being negative. Default true. */
  nonNegativeHazard?: boolean;
  /** In cross-validation, does so for the held-out rows too, whose events it does not read. Default true. */
  constrainHeldOut?: boolean;
  /** Penalises the coefficients of standardised columns of X. Those that involve time always are. Default true. */
  scale?: boolean;

  /** The mix of lasso (1, default) and ridge (0) for the covariates and their changes with time. */
  alpha?: number;
  /**
   * Exceptions by name: of a term, of a group, `"baseline"` for all its terms, or `"age:time"` for the change of age with time.
   * Default: ridge for the baseline, and `alpha` for the rest.
   */
  penalties?: Readonly<Record<string, PenaltyKind>>;
  /** Multiplies the penalty of a term or a group, named as in `penalties`; 0 leaves it free. Default 1. */
  penaltyFactors?: Readonly<Record<string, number>>;
  /** Terms that enter and leave together: a list of lists, or lists by the name of the group. Terms are named as in `penalties`. */
  groups?: readonly (readonly string[])[] | Readonly<Record<string, readonly string[]>>;
  /** One penalty, or a path of them, against the summed log-likelihood. Default: from where all is shrunk away down to `minLambda`. */
  lambda?: number | readonly number[];
  /** The smallest λ of the path. Default exp(-6). */
  minLambda?: number;
  /** The step of the default path in log λ. Default 0.5. */
  logLambdaStep?: number;
  /** The length of the default path, in place of `logLambdaStep`. Default: as many as those steps take. */
  lambdaCount?: number;
  /** Ends the path before more columns of X than this are in use. Default: for the default path, the number of events. */
  maxVariables?: number;
  /** The most Newton steps at each λ. Default 100. */
  maxIterations?: number;
  /** The largest violation of the conditions of an optimum. Default 1e-9. */
  tolerance?: number;
}

const size = is.number({ min: 0 });
const share = is.number({ min: 0, max: 1 });

const mix: Rule = {
  expects: "{ alpha, weight }",
  accepts: (value) =>
    isRecord(value) &&
    Object.entries(value).every(([name, own]) =>
      name === "alpha" ? share.accepts(own) : name === "weight" && size.accepts(own),
    ),
};

export const regsurvRules: Rules<Omit<RegsurvOptions, "weights" | "covariates">> = {
  ...conventionRules,
  hazardScale: is.oneOf("hazard", "cumulative"),
  timeScale: is.oneOf("time", "logTime"),
  spline: is.oneOf("rcs", "ns"),
  baselineDf: is.integer({ min: 0, max: 30 }),
  baselineKnots: is.listOf(size),
  timeVarying: is.either(is.boolean, is.listOf(is.text, { empty: true })),
  timeVaryingDf: is.integer({ min: 1, max: 30 }),
  timeVaryingKnots: is.listOf(size),
  nodes: is.integer({ min: 1, max: 500 }),
  nonNegativeHazard: is.boolean,
  constrainHeldOut: is.boolean,
  scale: is.boolean,
  alpha: share,
  penalties: is.recordOf(is.either(is.oneOf("lasso", "ridge", "none"), mix)),
  penaltyFactors: is.recordOf(size),
  groups: is.either(is.listOf(is.listOf(is.text), { empty: true }), is.recordOf(is.listOf(is.text))),
  lambda: is.either(size, is.listOf(size)),
  minLambda: is.number({ above: 0 }),
  logLambdaStep: is.number({ min: 0.02 }),
  lambdaCount: is.integer({ min: 2, max: 1000 }),
  maxVariables: is.integer({ min: 1 }),
  maxIterations: is.integer({ min: 1 }),
  tolerance: is.number({ above: 0 }),
};

const DEFAULTS = {
  hazardScale: "hazard" as const,
  spline: "rcs" as const,
  baselineDf: 4,
  timeVaryingDf: 2,
  nodes: 9,
  nonNegativeHazard: true,
  constrainHeldOut: true,
  scale: true,
  alpha: 1,
  minLambda: Math.exp(-6),
  logLambdaStep: 0.5,
  maxIterations: 100,
  tolerance: 1e-9,
};

export type RegsurvSettings = RegsurvOptions &
  Required<Pick<RegsurvOptions, keyof typeof DEFAULTS | "timeScale">>;

export function regsurvSettings(options: RegsurvOptions): RegsurvSettings {
  if (options.lambdaCount !== undefined && options.logLambdaStep !== undefined)
    throw new SurvlabError(
      "regsurv takes either lambdaCount or logLambdaStep, since each decides the other.",
    );
  return { ...DEFAULTS, timeScale: options.hazardScale === "cumulative" ? "logTime" : "time", ...options };
}
