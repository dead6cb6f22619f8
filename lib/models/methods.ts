import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, isRecord, type Rule, type Rules } from "../base/options.ts";
import { rValueHint } from "../base/r-hints.ts";
import { didYouMean, quote, quoteList } from "../base/text.ts";
import { OPTIONAL_INPUTS, rowRules } from "./inputs.ts";
import type { Method } from "./method.ts";
import type { JointOptions } from "./multiblock/joint-options.ts";
import { mbSplsdacox, mbSplsdrcox } from "./multiblock/joint.ts";
import {
  individualBlocks,
  sharedBlocks,
  type IndividualOptions,
  type SharedOptions,
} from "./multiblock/separate.ts";
import { coxEN, type CoxENOptions } from "./penalized/cox-en.ts";
import { coxnet, type CoxnetOptions } from "./penalized/coxnet.ts";
import type { PathModel } from "./penalized/path-model.ts";
import { coxSW, type CoxSWOptions } from "./pipeline/cox-sw.ts";
import { cox, type CoxOptions } from "./pipeline/cox.ts";
import type { PenalizedPlsOptions } from "./pls/options.ts";
import { splsdacox, splsdrcox, type SparsePlsCoxOptions } from "./pls/sparse-pls-cox.ts";
import { splsdrcoxPenalty } from "./pls/splsdrcox-penalty.ts";
import { splsicox } from "./pls/splsicox.ts";
import type { RegsurvOptions } from "./regsurv/options.ts";
import type { RegsurvModel } from "./regsurv/regsurv-model.ts";
import { regsurv } from "./regsurv/regsurv.ts";
import { coxkl, coxMDTL, type CoxKlOptions, type CoxMdtlOptions } from "./transfer/methods.ts";

/** The options of each method, by its name. */
export interface MethodOptions {
  cox: CoxOptions;
  coxSW: CoxSWOptions;
  coxEN: CoxENOptions;
  coxnet: CoxnetOptions;
  coxkl: CoxKlOptions;
  coxMDTL: CoxMdtlOptions;
  regsurv: RegsurvOptions;
  splsicox: PenalizedPlsOptions;
  splsdrcox: SparsePlsCoxOptions;
  splsdrcox_penalty: PenalizedPlsOptions;
  splsdacox: SparsePlsCoxOptions;
  "mb.splsdrcox": JointOptions;
  "mb.splsdacox": JointOptions;
  "sb.splsicox": SharedOptions<PenalizedPlsOptions>;
  "sb.splsdrcox": SharedOptions<SparsePlsCoxOptions>;
  "sb.splsdrcox_penalty": SharedOptions<PenalizedPlsOptions>;
  "sb.splsdacox": SharedOptions<SparsePlsCoxOptions>;
  "isb.splsicox": IndividualOptions<PenalizedPlsOptions>;
  "isb.splsdrcox": IndividualOptions<SparsePlsCoxOptions>;
  "isb.splsdrcox_penalty": IndividualOptions<PenalizedPlsOptions>;
  "isb.splsdacox": IndividualOptions<SparsePlsCoxOptions>;
}

export type MethodName = keyof MethodOptions;

/** The methods that fit a path of penalties, and the model that each gives. */
export type PathMethodName = "coxnet" | "coxkl" | "coxMDTL" | "regsurv";
export type PathModelOf<Name> = Name extends "regsurv" ? RegsurvModel : PathModel;

const methods: { [Name in MethodName]: Method<MethodOptions[Name]> } = {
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
};

export const methodNames = Object.keys(methods);

/** The method that `options.method` names. */
export function methodOf(caller: string, options: unknown): Method<object> {
  const name = isRecord(options) ? options.method : undefined;
  if (typeof name === "string" && Object.hasOwn(methods, name)) return methods[name as MethodName];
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
  const takers = methodNames.filter((name) => refused in methods[name as MethodName].rules);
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
