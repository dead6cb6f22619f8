// The rows on which some models are judged together.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { plural, quote } from "../../base/text.ts";
import { causeRules, type CauseOptions } from "../../frame/cause.ts";
import { requireEvents } from "../../frame/outcome.ts";
import { idRules, PairedRows, type IdOptions } from "../../frame/paired-rows.ts";
import { byRowRule, type ByRow } from "../../frame/row-values.ts";
import { joinRemarks, type Remarks } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { isUnfitted } from "../../models/contract/stated-times.ts";
import { sum, take, where } from "../../numeric/vectors.ts";
import { fewEventsWarnings } from "../../survival/cautions.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";
import { rowsLabel, seenBy, seenRemarks } from "./seen-rows.ts";

export interface TestRowOptions extends IdOptions, CauseOptions {
  /**
   * Sampling weights of the rows: a column of X or Y, or a list; false for none. Default: the column that the models were
   * weighted by, if X or Y has it.
   */
  weights?: ByRow | false;
}

export const testRowRules: Rules<TestRowOptions> = {
  ...idRules,
  ...causeRules,
  weights: is.either(byRowRule, is.oneOf(false)),
};

export type NamedModel = readonly [name: string, model: Model];

/** The rows that are scored. */
export interface TestRows extends Remarks {
  /** Positions in X. */
  readonly rows: readonly number[];
  /** With their weights and patients. */
  readonly outcome: SurvivalData;
  /** What a title calls them. */
  readonly label: string;
}

/** Pairs X and Y. A column that a model reads is not taken for an id. */
export function pairTestRows(
  models: readonly NamedModel[],
  X: unknown,
  Y: unknown,
  { id, weights, cause, censored }: TestRowOptions,
): PairedRows {
  const read = models.flatMap(([, { record }]) => [
    record.weights,
    ...record.coefficients.map(({ term }) => term),
  ]);
  return new PairedRows(X, Y, { id, cause, censored, reserved: [weights, ...read] });
}

/** The weights that the user gave, or else those that the models were fitted with. */
export function testWeights(
  paired: PairedRows,
  models: readonly NamedModel[],
  given: TestRowOptions["weights"],
): { weights?: Float64Array } & Partial<Remarks> {
  if (given === false) return {};
  if (given !== undefined) return { weights: paired.numbers("weights", given, { positive: true }) };
  const weighted = models.filter(([, { record }]) => record.weights);
  if (weighted.length === 0) return {};
  const column = weighted
    .map(([, { record }]) => record.weights)
    .find((name) => name !== true && paired.has(name!));
  if (typeof column !== "string") {
    const warning = `${weighted[0][0]} was fitted with case weights, and these rows are judged without any. If they are a weighted sample too, pass weights; if not, weights: false.`;
    return { warnings: [warning] };
  }
  return {
    weights: paired.numbers("weights", column, { positive: true }),
    notes: [`The rows are weighted by ${quote(column)}, as in the fit. weights: false turns that off.`],
  };
}

/** What is known of the rows from one model, or one of its terms. NaN marks a row that has no prediction. */
export interface RowScores {
  readonly score: Float64Array;
  /** The model's linear predictor, by which it recognises its training rows. */
  readonly lp?: Float64Array;
}

/** The rows for which there is every one of the `scores`, whose first are those of the `models`. */
export function testRows(
  paired: PairedRows,
  models: readonly NamedModel[],
  scores: readonly RowScores[],
  options: TestRowOptions,
): TestRows {
  const { source, patientIds, data, competing } = paired;
  const rows = where(source.count, (i) => scores.every(({ score }) => !Number.isNaN(score[i])));
  if (rows.length === 0) {
    throw new SurvlabError(
      "No row of X can be predicted: each has a missing cell that a model needs. Fill them in with imputeMissing.",
    );
  }
  const { weights, ...weighting } = testWeights(paired, models, options.weights);
  const outcome = dataRows({ ...data, weights, competing }, rows);
  requireEvents(outcome, "an evaluation", 2);

  const known = { patientIds: patientIds && rows.map((i) => patientIds[i]), outcome };
  const seen = models.map(([, model], m) =>
    seenBy(model, { ...known, lp: scores[m].lp && take(scores[m].lp, rows) }),
  );
  const warnings = [];
  if (rows.length < source.count)
    warnings.push(
      `Left out ${plural(source.count - rows.length, "row")} that some model cannot predict, for missing cells or an unknown stratum or level.`,
    );
  if (outcome.entry)
    warnings.push(
      "The AUC and the Brier score are not given, since their estimators do not allow for entry times.",
    );
  const remarks = joinRemarks(
    ...models.map(([name, { record }], m) => (isUnfitted(record) ? {} : seenRemarks(name, seen[m]))),
    { warnings },
    weighting,
    {
      notes: competing
        ? [
            `The event is cause ${quote(options.cause)}. The ${plural(sum(outcome.competing!), "competing event")} count as never having it, and the AUC weights by the censoring.`,
          ]
        : [],
    },
    paired.remarks(),
    { warnings: fewEventsWarnings(outcome) },
  );
  return { rows, outcome, label: rowsLabel(seen, rows.length), ...remarks };
}
