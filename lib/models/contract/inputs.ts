// The one way from X, Y and the options that hold data to a method's cohort, and from a cohort to its model.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { didYouMean, quote } from "../../base/text.ts";
import { hasGaps } from "../../frame/block.ts";
import type { CauseOptions } from "../../frame/cause.ts";
import { cohortFrom, withRemarks, type Cohort } from "../../frame/cohort.ts";
import { learnCovariates, readCovariates, type Covariate } from "../../frame/covariates.ts";
import { disguiseWarnings, outcomeDetector } from "../../frame/disguised-outcome.ts";
import { labelsIn, type Labels } from "../../frame/labels.ts";
import { idRules, PairedRows, type IdOptions } from "../../frame/paired-rows.ts";
import type { ByRow } from "../../frame/row-values.ts";
import { cellReader, joinRemarks } from "../../frame/table.ts";
import type { zeros } from "../../numeric/dense.ts";
import { learnPreprocessing, type PreprocessedCohort } from "../steps/learn.ts";
import { kindOf, splitSteps } from "../steps/options.ts";
import type { AdjustmentOptions } from "./adjustment.ts";
import type { Method } from "./method.ts";
import type { Dropped, Model } from "./model.ts";
import { withRowFacts } from "./row-facts.ts";

/** What every method takes. */
export interface RowOptions extends IdOptions {
  /** Columns that stay predictors although they look like an id or like the outcome, or would be filtered out. Default: none. */
  keep?: readonly string[];
}

export const rowRules: Rules<RowOptions> = { ...idRules, keep: is.listOf(is.text, { empty: true }) };

export interface WeightOptions {
  /** Positive case weights: a column of X or Y, which is then no predictor, or a list. `fitModel` also takes 0, and leaves such a row out. Default 1. */
  weights?: ByRow;
}

/** The options that hold data and that only some methods take. A method takes those that its rules name. */
export const OPTIONAL_INPUTS = ["covariates", "strata", "weights", "cause", "censored"];

export interface InputOptions extends RowOptions, AdjustmentOptions, WeightOptions, CauseOptions {
  /** Columns that the caller needs for itself, and that are no predictors. */
  unused?: readonly unknown[];
  /** The options that the method will be fitted with: the fixed ones, and then each value of a grid. */
  points?: readonly object[];
}

/** The options that are read into the cohort, and those that the method's `fit` gets.  `keep` is in both. */
export function splitInputs(
  { inputs, rules }: Method<object>,
  options: object,
): [inputs: InputOptions, others: Record<string, unknown>] {
  const names = ["id", ...OPTIONAL_INPUTS, ...(inputs?.names ?? [])];
  const part = (test: (name: string) => boolean): Record<string, unknown> =>
    Object.fromEntries(Object.entries(options).filter(([name]) => test(name)));
  return [
    part((name) => name === "keep" || names.includes(name)),
    part((name) => name in rules && !names.includes(name)),
  ];
}

/** Pairs the rows, keeping the columns that the options name from being taken for ids. */
export function pairRows(
  X: unknown,
  Y: unknown,
  given: InputOptions,
  others: readonly unknown[] = [],
): PairedRows {
  const { id, covariates = [], keep = [], strata, weights, cause, censored } = given;
  return new PairedRows(X, Y, {
    id,
    cause,
    censored,
    reserved: [...covariates, ...keep, strata, weights, ...others],
  });
}

/** With `allocate`, the cohort is for one fit, which may overwrite its predictors. */
export function readCohort(
  method: Pick<Method<object>, "name" | "takes" | "inputs">,
  X: unknown,
  Y: unknown,
  given: InputOptions,
  allocate?: typeof zeros,
): Cohort {
  const { covariates = [], keep = [], strata, weights, points = [] } = given;
  if (strata !== undefined && covariates.includes(strata))
    throw new SurvlabError(
      `${quote(strata)} is in both covariates and strata, and within a stratum it does not vary. Choose one.`,
    );
  const claimed = [...(given.unused ?? []), ...(method.inputs?.claims?.(given) ?? [])];
  const rows = pairRows(X, Y, given, claimed);
  requireKept(rows, keep);
  if (rows.outcome.entry && !method.takes.includes("entry"))
    throw new SurvlabError(
      `The method ${quote(method.name)} does not allow for late entry, and Y has the column entry. Use a Cox method.`,
    );
  const named = covariates.length > 0 ? learnCovariates(rows.source, covariates) : [];
  const without = [...covariates, strata, weights, ...claimed];
  let cohort = cohortFrom(
    rows,
    { without, keep, isRead: method.inputs?.reads?.(points) },
    method.inputs?.overwrites ? allocate : undefined,
  );

  if (named.length > 0) cohort = withCovariates(cohort, rows, named, keep);
  if (strata !== undefined) {
    const { codes, levels } = rows.categories("strata", strata);
    const inputs = { ...cohort.inputs, strata: { column: strata, levels } };
    cohort = { ...cohort, byRow: { ...cohort.byRow, strata: codes }, inputs };
  }
  if (weights !== undefined) {
    // One fit can leave out the rows of weight 0, but folds and resamples would count them.
    const values = rows.numbers("weights", weights, { positive: true, orZero: allocate !== undefined });
    const byRow = { ...cohort.byRow, weights: values };
    // A block that the weights leave over is not the user's choice of several, so `soleBlock` must know of them.
    cohort = withRemarks(
      { ...cohort, byRow, inputs: cohort.inputs ?? {} },
      typeof weights === "string" ? { weights } : {},
    );
  }
  const labels = Object.assign(
    {},
    ...[...rows.source.tables.values()].map((table) => labelsIn(table)),
    rows.timeLabels,
  ) as Labels;
  if (Object.keys(labels).length > 0) cohort = withRemarks(cohort, { labels });
  // One look here spares each fold its own.
  if (
    !method.takes.includes("missing") &&
    ![...cohort.blocks, cohort.covariates].some((block) => block && hasGaps(block))
  )
    cohort = { ...cohort, isComplete: true };
  const steps = splitSteps(points[0] ?? {})[0].filter(({ step }) => kindOf(step).role !== "selection");
  const prepared = (): PreprocessedCohort => learnPreprocessing(cohort, { steps, keep, takesText: false });
  return method.inputs?.complete?.(cohort, rows, given, prepared) ?? cohort;
}

/** Reads the covariates, but for any that is the outcome in disguise. */
function withCovariates(
  cohort: Cohort,
  { source, outcome }: PairedRows,
  named: readonly Covariate[],
  keep: readonly string[],
): Cohort {
  const detect = outcomeDetector(outcome, named.length);
  const disguised = named.flatMap(({ column: name, block }) => {
    const of = keep.includes(name) ? undefined : detect(cellReader(source.table(block), name));
    return of ? [{ name, block, of, reason: "the outcome in disguise" }] : [];
  });
  const covariates = named.filter(({ column }) => !disguised.some(({ name }) => name === column));
  const remarked = withRemarks(cohort, {
    warnings: disguiseWarnings(disguised, true, "name it in keep"),
    setAside: [...cohort.remarks!.setAside, ...disguised],
  });
  if (covariates.length === 0) return { ...remarked, inputs: {} };
  return { ...remarked, covariates: readCovariates(source, covariates), inputs: { covariates } };
}

function requireKept(rows: PairedRows, keep: readonly string[]): void {
  const unknown = keep.find((name) => !rows.source.tableWith(name));
  if (unknown === undefined) return;
  const { tables } = rows.source;
  const columns = [...tables.values()].flatMap((table) => table.columnNames());
  throw new SurvlabError(
    `keep names ${quote(unknown)}, which is not a column of ${tables.size > 1 ? "any block" : "X"}.${didYouMean(unknown, columns)}`,
  );
}

/** The method's model of a cohort, with all that was noticed when the cohort was read. */
export function fitCohort(method: Method<object>, cohort: Cohort, options: object): Model {
  const model = method.fit(cohort, options);
  const { setAside = [], weights, labels } = cohort.remarks ?? {};
  const columns = setAside.map(({ name, block, reason }): Dropped => ({
    what: "column",
    name,
    reason,
    ...(block !== undefined && { block }),
  }));
  Object.assign(model.record, { dropped: [...columns, ...model.record.dropped], ...(labels && { labels }) });
  withRowFacts(model.record, () => joinRemarks(cohort.remarks), weights);
  return model;
}
