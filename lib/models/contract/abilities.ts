// What a model may offer beside its forecast. A tool asks for the ability that it needs, and never for a class.

import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { CoxModelFit } from "./cox/cox-fit.ts";
import type { Equation } from "./equation.ts";
import type { LinearMap } from "./linear-map.ts";
import type { Model } from "./model.ts";
import type { Forecast } from "./predict.ts";

/** The coefficients that are not 0 at one penalty, in the data's units. */
export interface PathPoint {
  readonly lambda: number;
  readonly columns: readonly number[];
  readonly beta: ArrayLike<number>;
}

export interface PenaltyPath {
  /** The terms, which the steps refer to by position. */
  readonly columns: readonly string[];
  /** With lambda falling. */
  readonly steps: readonly PathPoint[];
  /** The step that tuning or a criterion chose. */
  readonly chosen?: number;
  /** The terms before this one are the baseline's. */
  readonly firstEffect?: number;
  modelAt?(step: number): Model;
}

/** What a test of nested models needs of one whose likelihood is that of the times themselves. */
export interface FullLikelihood {
  /** Its distribution and its terms. */
  readonly label: string;
  readonly isRobust: boolean;
  /** What was observed of each row. Two likelihoods can be compared only where these are the same. */
  readonly observations: readonly (Float64Array | undefined)[];
  isSpecialCaseOf(other: Model): boolean;
}

export interface Abilities {
  /** Its linear predictor is a sum of log hazard ratios, times variables. */
  linearMap?(): LinearMap;
  /** Its linear predictor can be written out in the columns of X. */
  equation?(): Equation;
  coxFit?(): CoxModelFit;
  fullLikelihood?(): FullLikelihood;
  path?(): PenaltyPath;
  /** It models several causes, and forecasts the cumulative incidence of one. The rows have been through its steps. */
  incidence?(): (source: PredictorSource, cause: string) => Forecast;
  /** It is a separate model for each cause. */
  byCause?(): Readonly<Record<string, Model>>;
  /** Its forecast has a hazard rate, which can be trusted up to `lastTime`. */
  hazard?(): { readonly lastTime: number };
}

const LACKING: Record<keyof Abilities, [what: string, advice: string]> = {
  linearMap: [
    "linear predictor that is a weighted sum of variables",
    "The Cox, penalised and sPLS methods have one, unless their effects change with time.",
  ],
  equation: ["written equation", "coxph, fineGray and publishedModel have one."],
  coxFit: ["Cox fit", "coxph and the Cox, penalised and sPLS methods have one."],
  fullLikelihood: ["full likelihood", "A survreg model can be compared only with another."],
  path: ["path of penalties", 'Fit "coxnet", "coxkl", "coxMDTL", "regsurv" or a penalised illnessDeath.'],
  incidence: ["risk of each cause", "causeSpecificCox and illnessDeath have one."],
  byCause: ["separate fit for each cause", "causeSpecificCox has one."],
  hazard: ["hazard rate", "survreg, survPen, regsurv and illnessDeath have one."],
};

/** A tuning's model is fitted at one lambda. This has the path that it was chosen from. */
export const tunedPaths = new WeakMap<Model, () => PenaltyPath>();

/** The one refusal of a tool that a model cannot have. */
export function lacking(model: Model, what: string, caller: string, advice: string): SurvlabError {
  return new SurvlabError(
    `${caller} needs a ${what}, and this ${quote(model.method)} model has none. ${advice}`,
  );
}

export function need<Name extends keyof Abilities>(
  model: Model,
  ability: Name,
  caller: string,
): ReturnType<NonNullable<Abilities[Name]>> {
  const offer = (ability === "path" && tunedPaths.get(model)) || model.abilities[ability];
  if (offer) return offer() as ReturnType<NonNullable<Abilities[Name]>>;
  const [what, advice] = LACKING[ability];
  throw lacking(model, what, caller, advice);
}

/** A Cox fit whose coefficients have a variance, which those under a lasso do not. */
export function needInference(
  model: Model,
  caller: string,
): CoxModelFit & Required<Pick<CoxModelFit, "variance" | "testVariance">> {
  const fit = need(model, "coxFit", caller);
  if (fit.variance && fit.testVariance)
    return { ...fit, variance: fit.variance, testVariance: fit.testVariance };
  throw lacking(
    model,
    "variance of the coefficients",
    caller,
    'A penalty biases them. "coxEN" refits the selected columns without one.',
  );
}
