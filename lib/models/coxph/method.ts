import { causeRules, type CauseOptions } from "../../frame/cause.ts";
import { formulaMethod } from "../contract/formula-method.ts";
import { CauseSpecificCox } from "./cause-specific-model.ts";
import { causeSpecificCox, fineGray } from "./competing.ts";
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

export type CompetingMethodOptions = CoxphMethodOptions & CauseOptions;

export const fineGrayMethod = formulaMethod<CompetingMethodOptions, CoxModel>({
  name: "fineGray",
  model: CoxModel,
  rules: { ...rules, ...causeRules },
  fit: (table, formula, options) => fineGray(table, formula, { ...options, cause: options.cause! }),
});

export const causeSpecificMethod = formulaMethod<CompetingMethodOptions, CauseSpecificCox>({
  name: "causeSpecificCox",
  model: CauseSpecificCox,
  rules: { ...rules, ...causeRules },
  fit: (table, formula, { cause, ...options }) =>
    new CauseSpecificCox({ ...causeSpecificCox(table, formula, options).record, cause: String(cause) }),
});
