import { formulaMethod } from "../contract/formula-method.ts";
import { survPenRules, type SurvPenOptions } from "./options.ts";
import { SmoothHazardModel } from "./smooth-model.ts";
import { survPen } from "./surv-pen.ts";

/** The outcome comes from Y. */
export type SurvPenMethodOptions = Omit<SurvPenOptions, "id" | "time" | "event" | "entry" | "weights">;

const { id, time, event, entry, weights, ...rules } = survPenRules;

export const survPenMethod = formulaMethod<SurvPenMethodOptions, SmoothHazardModel>({
  name: "survPen",
  model: SmoothHazardModel,
  rules,
  fit: survPen,
});
