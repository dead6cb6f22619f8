// How a saved record of each format version becomes one of the next. Records are read here as they were written.
import { isRecord } from "../../base/options.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { followUpOf } from "../contract/row-facts.ts";

type Saved = Record<string, unknown>;

/** Version 2 records a model's patients, follow-up and weights, and which cause it is of. */
export function toVersion2(record: Saved): Saved {
  const { family, label, options, cox, training } = record;
  const migrated = { ...record };
  if (family === "pipeline" && isRecord(cox)) {
    const { robustVariance, ...rest } = cox;
    migrated.cox = { ...rest, testVariance: robustVariance };
  }
  const cause = family === "coxph" ? /^Cox model of cause (.*)$/s.exec(String(label))?.[1] : undefined;
  if (cause !== undefined) migrated.cause = cause;
  const incidenceOf = /^Fine-Gray model of cause (.*)$/s.exec(String(label))?.[1];
  if (incidenceOf !== undefined) migrated.incidenceOf = incidenceOf;
  if (isRecord(options) && typeof options.weights === "string") migrated.weights = options.weights;
  if (isRecord(training)) {
    const { strata, ...rest } = training;
    // A pipeline kept its covariates as a last block.
    const [first] = (record.stages ?? []) as Saved[];
    if (first?.covariates && Array.isArray(rest.blocks))
      Object.assign(rest, { blocks: rest.blocks.slice(0, -1), covariates: rest.blocks.at(-1) });
    const outcome = {
      ...(training.outcome as SurvivalData),
      ...(strata !== undefined && { strata }),
    } as SurvivalData;
    migrated.training = { ...rest, patientIds: training.ids, outcome };
    migrated.followUp = followUpOf(outcome);
  }
  return migrated;
}
