import { formulaMethod } from "../contract/formula-method.ts";
import { CoxModel } from "./cox-model.ts";
import { coxph } from "./coxph.ts";
import { coxphRules, type CoxphOptions } from "./options.ts";

/** Functions cannot cross to another thread, and the rest comes from Y and the rows. */
export type CoxphMethodOptions = Omit<CoxphOptions, "tt" | "functions" | "id" | "weights">;

const { tt, functions, id, weights, ...rules } = coxphRules;

export const coxphMethod = formulaMethod<CoxphMethodOptions, CoxModel>({
  name: "coxph",
  model: CoxModel,
  rules,
  fit: coxph,
});
