// For a method that may be given a `cause`, and then models that cause's cumulative incidence, on Fine and Gray's risk sets.
import type { CauseOptions } from "../../frame/cause.ts";
import type { Cohort } from "../../frame/cohort.ts";
import type { Adjustment } from "./adjustment.ts";
import type { Inputs } from "./method.ts";
import type { FitRecord } from "./model.ts";

export const causeInputs: Inputs = {
  complete: (cohort, _, { cause }: CauseOptions) =>
    cause === undefined ? cohort : { ...cohort, inputs: { ...cohort.inputs, incidenceOf: String(cause) } },
};

/** The covariates, strata and cause of a cohort, as far as it has them, for its model's record. */
export function ownInputs({ inputs = {} }: Cohort): Adjustment & Pick<FitRecord, "incidenceOf"> {
  return Object.fromEntries(
    Object.entries(inputs).filter(([name]) => ["covariates", "strata", "incidenceOf"].includes(name)),
  );
}

export function labelWithCause(label: string, cohort: Cohort): string {
  const { incidenceOf } = ownInputs(cohort);
  return incidenceOf === undefined ? label : `${label} of cause ${incidenceOf}`;
}
