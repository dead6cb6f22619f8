import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, isRecord, type Rule, type Rules } from "../base/options.ts";
import { rValueHint } from "../base/r-hints.ts";
import { didYouMean, quote, quoteList } from "../base/text.ts";
import type { Functions } from "../frame/formula/scope.ts";
import { boosting } from "./boosting/boosting.ts";
import { ColumnModel } from "./contract/column-forecast.ts";
import { OPTIONAL_INPUTS, rowRules } from "./contract/inputs.ts";
import type { Method, ModelClass } from "./contract/method.ts";
import type { FitRecord, Model } from "./contract/model.ts";
import { PooledModel } from "./contract/pooled-model.ts";
import { withPreprocessing, type MissingOptions } from "./contract/preprocessed-method.ts";
import { RecalibratedModel } from "./contract/recalibrated-model.ts";
import { causeSpecificMethod, coxphMethod, fineGrayMethod } from "./coxph/method.ts";
import { forest, tryBlockWeights } from "./forest/forest.ts";
import { growTrees } from "./forest/grow.ts";
import { IllnessDeathModel } from "./illness-death/illness-death-model.ts";
import { MultiStateCox } from "./multi-state/multi-state-model.ts";
import { mbSplsdacox, mbSplsdrcox } from "./multiblock/joint.ts";
import { individualBlocks, sharedBlocks } from "./multiblock/separate.ts";
import { survregMethod } from "./parametric/survreg.ts";
import { coxnet } from "./penalized/coxnet.ts";
import { coxEN } from "./pipeline/cox-en.ts";
import { coxSW } from "./pipeline/cox-sw.ts";
import { cox } from "./pipeline/cox.ts";
import { splsdacox, splsdrcox } from "./pls/sparse-pls-cox.ts";
import { splsdrcoxPenalty } from "./pls/splsdrcox-penalty.ts";
import { splsicox } from "./pls/splsicox.ts";
import { PublishedModel } from "./published/published-model.ts";
import { regsurv } from "./regsurv/regsurv.ts";
import { runCandidate } from "./stack/contest.ts";
import { stack } from "./stack/stack.ts";
import type { StepOptions } from "./steps/options.ts";
import { survPenMethod } from "./surv-pen/method.ts";
import { coxkl, coxMDTL } from "./transfer/methods.ts";

/** The one list of methods. Their options, their models and what can be loaded all follow from it. */
const definitions = {
  cox,
  coxSW,
  coxEN,
  coxnet,
  coxkl,
  coxMDTL,
  regsurv,
  splsicox,
  splsdrcox,
  splsdrcox_penalty: splsdrcoxPenalty,
  splsdacox,
  "mb.splsdrcox": mbSplsdrcox,
  "mb.splsdacox": mbSplsdacox,
  "sb.splsicox": sharedBlocks(splsicox),
  "sb.splsdrcox": sharedBlocks(splsdrcox),
  "sb.splsdrcox_penalty": sharedBlocks(splsdrcoxPenalty),
  "sb.splsdacox": sharedBlocks(splsdacox),
  "isb.splsicox": individualBlocks(splsicox),
  "isb.splsdrcox": individualBlocks(splsdrcox),
  "isb.splsdrcox_penalty": individualBlocks(splsdrcoxPenalty),
  "isb.splsdacox": individualBlocks(splsdacox),
  forest,
  boosting,
  stack,
  coxph: coxphMethod,
  survPen: survPenMethod,
  survreg: survregMethod,
  fineGray: fineGrayMethod,
  causeSpecificCox: causeSpecificMethod,
};

/** The models that no method fits to one time and event, which have functions of their own. */
const otherModels: ModelClass[] = [
  IllnessDeathModel,
  MultiStateCox,
  PublishedModel,
  RecalibratedModel,
  PooledModel,
  ColumnModel,
];

type Definitions = typeof definitions;

export type MethodName = keyof Definitions;

/** The options of each method, by its name. */
export type MethodOptions = {
  [Name in MethodName]: Parameters<Definitions[Name]["fit"]>[1] & StepOptions & MissingOptions;
};

/** The model that a method gives. */
export type ModelOf<Name extends MethodName> = ReturnType<Definitions[Name]["fit"]>;

/** The methods that fit a path of penalties. */
export type PathMethodName = {
  [Name in MethodName]: ModelOf<Name> extends { pathCoefficients: unknown } ? Name : never;
}[MethodName];

const methods: Record<string, Method<object>> = {};

export const methodNames: string[] = [];

/**
 * Gives the function that takes the method out again.
 * @internal
 */
export function registerMethod(method: Method<object>): () => void {
  methods[method.name] = withPreprocessing(method);
  methodNames.push(method.name);
  return () => {
    delete methods[method.name];
    methodNames.splice(methodNames.indexOf(method.name), 1);
  };
}

Object.values<Method<object>>(definitions).forEach(registerMethod);

/** The class that reads the records of a family. */
function modelClassOf(family: unknown): ModelClass | undefined {
  return [...Object.values(methods).map(({ model }) => model), ...otherModels].find(
    (own) => own.family === family,
  );
}

export function modelOfRecord(record: FitRecord, functions: Functions = {}): Model {
  const Family = modelClassOf(record.family);
  if (!Family)
    throw new SurvlabError(
      `it holds a model of the family ${quote(record.family)}, which this survlab lacks. Update survlab`,
    );
  return new Family(record as never, functions, (inner) => modelOfRecord(inner, functions));
}

/** The method that `options.method` names. */
export function methodOf(caller: string, options: unknown): Method<object> {
  const name = isRecord(options) ? options.method : undefined;
  if (typeof name === "string" && Object.hasOwn(methods, name)) return methods[name];
  const fault = name === undefined ? "needs a method" : `has no method ${quote(name)}`;
  const hint =
    rValueHint(name, (ours) => methodNames.includes(ours)) || didYouMean(String(name), methodNames);
  throw new SurvlabError(`${caller} ${fault}.${hint} The methods are ${methodNames.map(quote).join(", ")}.`);
}

/** All the options of a method. It refuses data that only other methods take, and names those. */
export function rulesOf(caller: string, options: unknown): Record<string, Rule> {
  const { rules } = methodOf(caller, options);
  const given = options as Record<string, unknown>;
  const refused = OPTIONAL_INPUTS.find((name) => given[name] !== undefined && !(name in rules));
  if (refused === undefined) return { method: is.text, ...rowRules, ...rules };
  const takers = methodNames.filter((name) => refused in methods[name].rules);
  throw new SurvlabError(
    `${caller} with method ${quote(given.method)} has no option ${quote(refused)}. The methods that take it are ${quoteList(takers, 8)}.`,
  );
}

/** Checks `{ method, … }` against that method's rules, and returns the options without `method`. */
export function checkMethodOptions(
  caller: string,
  options: unknown,
): { method: Method<object>; options: object } {
  const method = methodOf(caller, options);
  const given = options as { method: string };
  const { method: name, ...rest } = checkOptions(
    `${caller} with method ${quote(given.method)}`,
    given,
    rulesOf(caller, options) as Rules<typeof given>,
  );
  return { method, options: rest };
}

/** The work that single fits share among threads, by its kind of task. */
export const modelTasks = { trees: growTrees, blockWeights: tryBlockWeights, candidate: runCandidate };
