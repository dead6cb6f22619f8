// The option `steps`. A new kind of step is one entry in `stepKinds`, and one in `StepSettings`.

import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, isRecord, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import type { FilterOptions } from "../../frame/filters.ts";
import type { ImputeOptions } from "../../frame/verbs/impute-missing.ts";
import { encodeFactorsStep, poolLevelsStep, type PoolOptions } from "./levels.ts";
import {
  dropLowVarianceStep,
  mostVariableStep,
  screenStep,
  type MostVariableOptions,
  type ScreenOptions,
} from "./selection.ts";
import type { StepKind, StepScope } from "./step.ts";
import { cpmStep, imputeStep, logStep, type LogOptions } from "./values.ts";

export const stepKinds = {
  log: logStep,
  cpm: cpmStep,
  impute: imputeStep,
  poolLevels: poolLevelsStep,
  encodeFactors: encodeFactorsStep,
  dropLowVariance: dropLowVarianceStep,
  mostVariable: mostVariableStep,
  screen: screenStep,
};

export type StepName = keyof typeof stepKinds;

/** A step with its options. */
export type StepSettings = StepScope &
  (
    | ({ step: "log" } & LogOptions)
    | { step: "cpm" }
    | ({ step: "impute" } & Pick<ImputeOptions, "method">)
    | ({ step: "poolLevels" } & PoolOptions)
    | { step: "encodeFactors" }
    | ({ step: "dropLowVariance" } & Omit<FilterOptions, "keep">)
    | ({ step: "mostVariable" } & MostVariableOptions)
    | ({ step: "screen" } & ScreenOptions)
  );

/** What every method takes. */
export interface StepOptions {
  /**
   * Preprocessing that is learned from the training rows, in each fold too, and stays with the model: "log", "cpm", "impute",
   * "poolLevels", "encodeFactors", "dropLowVariance", "mostVariable" and "screen". Each is a name, or an object such as
   * `{ step: "screen", top: 20, block: "rna" }`. Default: none; text is coded in any case.
   */
  steps?: readonly (StepName | StepSettings)[];
  /** Replaces `top` in the step "screen", so that a grid can tune it. Default: the step's own. */
  "screen.top"?: number;
  /** Replaces `p` in the step "screen". Default: the step's own. */
  "screen.p"?: number;
  /** Replaces `top` in the step "mostVariable". Default: the step's own. */
  "mostVariable.top"?: number;
  /** Replaces `minCount` in the step "poolLevels". Default: the step's own. */
  "poolLevels.minCount"?: number;
  /** Replaces `offset` in the step "log". Default: the step's own. */
  "log.offset"?: number;
  /** Replaces `method` in the step "impute". Default: the step's own. */
  "impute.method"?: "median" | "mean";
}

export function kindOf(step: StepName): StepKind<object, unknown> {
  return stepKinds[step];
}

function checkStep(given: unknown): StepSettings {
  const settings = (typeof given === "string" ? { step: given } : given) as StepSettings;
  const names = Object.keys(stepKinds);
  if (!isRecord(settings) || !names.includes(settings.step))
    throw new SurvlabError(
      `steps has ${quote(isRecord(settings) ? (settings.step ?? settings) : given)}, which is no step.${didYouMean(String(settings?.step), names)} The steps are ${quoteList(names, 20)}, each a name or an object such as { step: "screen", top: 20 }.`,
    );
  const rules = {
    step: is.text,
    block: is.text,
    columns: is.listOf(is.text),
    ...kindOf(settings.step).rules,
  };
  return checkOptions(`The step ${quote(settings.step)}`, settings, rules);
}

export const stepRules: Rules<StepOptions> = {
  steps: { expects: "a list of steps", accepts: (value) => Array.isArray(value) && value.every(checkStep) },
  "screen.top": screenStep.rules.top,
  "screen.p": screenStep.rules.p,
  "mostVariable.top": mostVariableStep.rules.top,
  "poolLevels.minCount": poolLevelsStep.rules.minCount,
  "log.offset": logStep.rules.offset,
  "impute.method": imputeStep.rules.method,
};

/** The steps that some options ask for, and the options that are left for the method. */
export function splitSteps(options: StepOptions): [steps: StepSettings[], others: Record<string, unknown>] {
  let steps = (options.steps ?? []).map(checkStep);
  const others: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(stepRules, name)) others[name] = value;
    else if (name !== "steps") {
      const [step, option] = name.split(".");
      if (!steps.some((own) => own.step === step))
        throw new SurvlabError(
          `${quote(name)} is an option of the step ${quote(step)}, which is not in steps. Add it there.`,
        );
      steps = steps.map((own) => (own.step === step ? { ...own, [option]: value } : own));
    }
  }
  return [steps, others];
}
