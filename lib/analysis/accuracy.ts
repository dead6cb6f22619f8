// What the evaluation of models and that of one model's terms have in common.
import { SurvlabError } from "../base/errors.ts";
import { formatCount, formatNumber, plural } from "../base/text.ts";
import { countEvents, outcomeRows, requireEvents, type Outcome } from "../frame/outcome.ts";
import type { PredictorTables } from "../frame/predictors.ts";
import { Result, type Description } from "../frame/result.ts";
import type { Table } from "../frame/table.ts";
import { summarizeAuc, type AccuracySettings } from "../metrics/accuracy-options.ts";
import { cIndexOf } from "../metrics/concordance.ts";
import { aucOverTime } from "../metrics/roc/auc.ts";
import type { Model } from "../models/model.ts";
import { extent, where } from "../numeric/vectors.ts";
import { rowsLabel, trainingRowsAmong } from "./seen-rows.ts";

export type Metric = "auc" | "brier";

/** How well one marker ranks the patients. Values by time follow the evaluation's times. */
export interface MarkerScores {
  readonly name: string;
  readonly cIndex: number;
  readonly auc: number;
  readonly aucByTime: Float64Array;
  readonly brierByTime?: Float64Array;
}

/** The rows that are scored. */
export interface TestRows {
  /** Positions in X. */
  readonly rows: readonly number[];
  readonly outcome: Outcome;
  /** What a title calls them. */
  readonly label: string;
  readonly warnings: readonly string[];
}

/** The rows for which every model has a prediction in `predictors`. */
export function testRows(
  source: PredictorTables,
  Y: Table,
  models: readonly (readonly [string, Model])[],
  predictors: readonly Float64Array[],
): TestRows {
  const everyone = source.match(Y);
  const rows = where(source.count, (i) => predictors.every((lp) => !Number.isNaN(lp[i])));
  if (rows.length === 0) {
    throw new SurvlabError(
      "No row of X can be predicted: each has a missing cell that a model needs. Fill them in with imputeMissing.",
    );
  }
  const outcome = outcomeRows(everyone, rows);
  requireEvents(outcome, "an evaluation", 2);

  const seen = models.map(([, model]) => trainingRowsAmong(model, source, everyone, rows));
  const warnings = [
    ...models.map(
      ([name], m) =>
        seen[m] > 0 &&
        `${name} was trained on ${formatCount(seen[m])} of these rows, so its figures are too good.`,
    ),
    ...models.map(
      ([name, { record }]) =>
        (record as { strata?: unknown }).strata &&
        `${name} has strata. Its linear predictor leaves out their baseline hazards, so the C-index and the AUC give it no credit for them.`,
    ),
    rows.length < source.count &&
      `Left out ${plural(source.count - rows.length, "row")} that some model cannot predict, for missing cells or an unknown stratum.`,
    outcome.entry &&
      "The AUC and the Brier score are not given, since their estimators do not allow for entry times.",
  ].filter((warning) => typeof warning === "string");
  return { rows, outcome, label: rowsLabel(seen, rows.length), warnings };
}

export function scoreMarker(
  name: string,
  marker: Float64Array,
  outcome: Outcome,
  times: Float64Array,
  settings: AccuracySettings,
): MarkerScores {
  const aucByTime = outcome.entry ? times.map(() => NaN) : aucOverTime(outcome, marker, times, settings);
  return {
    name,
    cIndex: cIndexOf(outcome, marker),
    auc: summarizeAuc(aucByTime, settings),
    aucByTime,
  };
}

/** The accuracy of several markers on the same rows, over time. */
export abstract class Accuracy<Scores extends MarkerScores = MarkerScores> extends Result {
  /** The times of `byTime`. */
  readonly times: readonly number[];
  readonly warnings: readonly string[];
  /** @internal */
  readonly scores: readonly Scores[];
  /** @internal */
  readonly test: TestRows;
  /** @internal */
  readonly settings: AccuracySettings;

  /** @internal */
  constructor(scores: readonly Scores[], times: Float64Array, test: TestRows, settings: AccuracySettings) {
    super();
    this.scores = scores;
    this.times = Array.from(times);
    this.test = test;
    this.settings = settings;
    const blank = !test.outcome.entry && scores.every(({ auc }) => Number.isNaN(auc));
    this.warnings = blank
      ? [
          ...test.warnings,
          "No time has an AUC. Choose times between the second event and the end of follow-up.",
        ]
      : test.warnings;
  }

  /** @internal */
  protected get facts(): Description["facts"] {
    const { outcome } = this.test;
    const [first, last] = extent(this.times).map((time) => formatNumber(time));
    return [
      ["rows", formatCount(outcome.time.length)],
      ["events", formatCount(countEvents(outcome))],
      ["times", this.times.length === 1 ? first : `${this.times.length}, from ${first} to ${last}`],
      ["AUC", `${this.settings.aucSummary} of ${this.settings.evaluator}`],
    ];
  }
}
