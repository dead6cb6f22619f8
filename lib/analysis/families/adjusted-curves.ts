import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, withSynonyms, type Rules } from "../../base/options.ts";
import type { Status } from "../../frame/cause.ts";
import { checkTable, isTable, requireColumns, type Table } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { fitSample, coxphSetup } from "../../models/coxph/coxph.ts";
import { asList } from "../../numeric/vectors.ts";
import type { IntervalSettings } from "../../survival/kaplan-meier.ts";
import { requireSampleEvents, sampleOf, sampleRules } from "../../survival/sample.ts";
import { intervalRules } from "../curves/kaplan-meier.ts";
import { timesRule } from "../manuscript/survival-table.ts";
import { AdjustedCurves } from "../manuscript/adjusted/curves.ts";
import type { Adjustment } from "../manuscript/adjusted/estimates.ts";
import { standardise } from "../manuscript/adjusted/standardised.ts";
import { weigh } from "../manuscript/adjusted/weighted.ts";

export interface AdjustedCurvesOptions extends IntervalSettings {
  /** The column of the treatment or exposure. Each of its values gets a curve. */
  by: string;
  /** The times at which the result shows the survival and compares the groups. Default: a round time near the middle of follow-up. */
  times?: number | readonly number[];
  /** The column that names the patient. Default: a column `id`, or one that is an id by its name. */
  id?: string;
}

export interface AdjustedFormulaOptions extends AdjustedCurvesOptions {
  /**
   * `"standardisation"` (default) averages the predictions of a Cox model of the formula. `"weighting"` weighs Kaplan-Meier curves
   * by the inverse of the propensity, from a logistic or multinomial model of the formula's other terms.
   */
  method?: "standardisation" | "standardization" | "weighting";
  /** The column of case weights. Default: every row counts once. */
  weights?: string;
  /** For weighting, the share of the weights at each end that are set to that quantile, such as 0.01. Default 0. */
  truncate?: number;
}

export interface AdjustedModelOptions extends AdjustedCurvesOptions {
  /** For a model of competing risks, the cause. The curves are then 1 less its cumulative incidence. */
  cause?: Status;
  /** For a function that fits the model, the number of bootstrap samples. Default 200. */
  resamples?: number;
  /** Of the bootstrap samples. Default 1. */
  seed?: number;
}

const commonRules: Rules<AdjustedCurvesOptions> = {
  ...intervalRules,
  by: sampleRules.weights,
  times: timesRule,
  id: sampleRules.id,
};

const formulaRules: Rules<AdjustedFormulaOptions> = {
  ...commonRules,
  method: withSynonyms(is.oneOf("standardisation", "weighting"), { standardization: "standardisation" }),
  weights: sampleRules.weights,
  truncate: is.number({ min: 0, below: 0.5 }),
};

const modelRules: Rules<AdjustedModelOptions> = {
  ...commonRules,
  cause: is.either(is.text, is.number()),
  resamples: is.integer({ min: 10, max: 10_000 }),
  seed: is.seed,
};

function requireTreatment(table: Table, { by, id }: Partial<AdjustedCurvesOptions>): void {
  if (by === undefined)
    throw new SurvlabError('adjustedCurves needs the column of the groups, as in { by: "treatment" }.');
  requireColumns(table, id === undefined ? [by] : [by, id], "The table");
}

function ofFormula(table: Table, formula: string, options: AdjustedFormulaOptions): Adjustment {
  const { by, id, weights, method, truncate } = options;
  requireTreatment(table, options);
  if (method === "weighting") {
    const sample = sampleOf("adjustedCurves", table, formula, { id, weights }, { reserved: [by] });
    requireSampleEvents(sample, "adjusted curves");
    return weigh(sample, options);
  }
  if (truncate !== undefined)
    throw new SurvlabError('truncate is for propensity weights. Add method: "weighting".');
  const setup = coxphSetup({ ...(id !== undefined && { id }), ...(weights !== undefined && { weights }) });
  const model = fitSample(
    sampleOf("adjustedCurves", table, formula, setup.settings, setup.surroundings),
    setup,
  );
  return standardise(model, table, options);
}

function ofModel(
  model: Model | ((table: Table) => Model),
  table: Table,
  options: AdjustedModelOptions,
): Adjustment {
  requireTreatment(table, options);
  if (typeof model !== "function" && (options.resamples ?? options.seed) !== undefined)
    throw new SurvlabError(
      "The bootstrap fits the model again, so pass a function that fits it, as in (rows) => coxph(rows, formula).",
    );
  return standardise(model, table, options);
}

/**
 * The survival that the whole cohort would have had under each value of `by`, adjusted for covariates, with pointwise limits
 * and the differences between the groups.
 *
 * Given a formula, it standardises with a Cox model, or weighs by the propensity. Given a model, it averages that model's predictions
 * over the rows of the table. A Cox model's errors are from its influence function. For any other model, pass a function that fits
 * it, and they are from the bootstrap.
 *
 * @example
 * adjustedCurves(gbsg, "Surv(rfstime, status) ~ hormon + age + nodes", { by: "hormon", times: [1825] });
 * adjustedCurves(gbsg, "Surv(rfstime, status) ~ hormon + age + nodes", { by: "hormon", method: "weighting" }).balance;
 * adjustedCurves((rows) => survreg(rows, "Surv(time, status) ~ trt + karno"), veteran, { by: "trt" });
 */
export function adjustedCurves(
  table: Table,
  formula: string,
  options: AdjustedFormulaOptions,
): AdjustedCurves;
export function adjustedCurves(
  model: Model | ((table: Table) => Model),
  table: Table,
  options: AdjustedModelOptions,
): AdjustedCurves;
export function adjustedCurves(
  first: Table | Model | ((table: Table) => Model),
  second: string | Table,
  options: AdjustedFormulaOptions | AdjustedModelOptions,
): AdjustedCurves {
  const adjustment = isTable(first)
    ? ofFormula(first, second as string, checkOptions("adjustedCurves", options, formulaRules))
    : ofModel(
        first,
        checkTable(second, "After a model, the second argument of adjustedCurves"),
        checkOptions("adjustedCurves", options, modelRules),
      );
  const { level = 0.95, times } = options;
  return new AdjustedCurves(adjustment, level, times === undefined ? undefined : asList(times));
}
