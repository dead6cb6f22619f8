import { SurvlabError } from "../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  inR,
  is,
  isRecord,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../base/options.ts";
import { formatCount, formatNumber, plural, quote } from "../base/text.ts";
import { countEvents, outcomeRows, requireEvents, type Outcome } from "../frame/outcome.ts";
import { PredictorTables, type Predictors } from "../frame/predictors.ts";
import { Result, type Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import { brierScores, integratedBrier, type BrierForm } from "../metrics/brier.ts";
import { concordance } from "../metrics/concordance.ts";
import { aucOverTime } from "../metrics/roc/auc.ts";
import { timeGrid } from "../metrics/time-grid.ts";
import { checkModel, Model } from "../models/model.ts";
import { survivalAt } from "../models/predict.ts";
import { distinct, median } from "../numeric/sorting.ts";
import { extent, mean, observed, take, where } from "../numeric/vectors.ts";

export interface EvaluateOptions extends ConventionOptions {
  /** When to take the AUC and the Brier score. Default: equally spaced over the test events. */
  times?: readonly number[];
  /** How many default times. Default 15. */
  timePoints?: number;
  /** Rounds the default times up to a multiple of this. Default 0, no rounding; R uses 0.001, or 1 for an integer column. */
  timeResolution?: number;
  /** How the AUCs at those times become one figure. Default "mean". */
  aucSummary?: "mean" | "median";
  /** `"trapezoid"` (default) counts tied predictions a half; R's `"placement"` breaks ties by row order. */
  aucArea?: "trapezoid" | "placement";
  /** Rounds each AUC to 4 decimals before summarising, as R does. Default false. */
  roundAuc?: boolean;
  /** `"standard"` (default) is the score of Graf et al.; the integral of `"coxmos"` looks ahead to the next event. */
  brier?: BrierForm;
}

const rules: Rules<EvaluateOptions> = {
  ...conventionRules,
  times: is.listOf(is.number({ min: 0 })),
  timePoints: inR(is.integer({ min: 1, max: 10_000 }), "max_time_points"),
  timeResolution: is.number({ min: 0 }),
  aucSummary: inR(is.oneOf("mean", "median"), "pred.attr"),
  aucArea: is.oneOf("trapezoid", "placement"),
  roundAuc: is.boolean,
  brier: is.oneOf("standard", "coxmos"),
};

/** One model's figures; `aucByTime` and `brierByTime` follow the evaluation's times. */
export interface ModelScores {
  readonly model: string;
  readonly cIndex: number;
  readonly cIndexTrain: number;
  readonly auc: number;
  readonly ibs: number;
  readonly aic: number;
  readonly aucByTime: Float64Array;
  readonly brierByTime: Float64Array;
}

/** How well some models predict the same test rows. */
export class Evaluation extends Result {
  /** @internal */
  readonly scores: readonly ModelScores[];
  /** The times of `byTime`. */
  readonly times: readonly number[];
  readonly warnings: readonly string[];
  private readonly outcome: Outcome;

  /** @internal */
  constructor(scores: ModelScores[], times: number[], outcome: Outcome, warnings: string[]) {
    super();
    this.scores = scores;
    this.times = times;
    this.outcome = outcome;
    this.warnings = warnings;
  }

  /** A row for each model: `cIndex`, `auc` and `ibs` on the test rows, and the training figures `cIndexTrain` and `aic`. */
  get summary(): Table {
    return tableFromRows(this.scores, ["model", "cIndex", "cIndexTrain", "auc", "ibs", "aic"]);
  }

  /** A row for each model and time: `model`, `time`, `auc`, `brier`. What cannot be estimated at a time is null. */
  get byTime(): Table {
    const rows = this.scores.flatMap(({ model, aucByTime, brierByTime }) =>
      this.times.map((time, k) => ({ model, time, auc: aucByTime[k], brier: brierByTime[k] })),
    );
    return tableFromRows(rows, ["model", "time", "auc", "brier"]);
  }

  /** @internal */
  describe(): Description {
    const [first, last] = extent(this.times).map((time) => formatNumber(time));
    return {
      title: "Evaluation on test rows",
      facts: [
        ["rows", formatCount(this.outcome.time.length)],
        ["events", formatCount(countEvents(this.outcome))],
        ["times", this.times.length === 1 ? first : `${this.times.length}, from ${first} to ${last}`],
      ],
      tables: [{ table: this.summary }],
      notes: [
        "Higher cIndex and auc are better, and 0.5 is chance; lower ibs (integrated Brier score) is better. cIndexTrain and aic are training figures.",
      ],
      warnings: this.warnings,
    };
  }
}

/** Models by name. Unnamed ones take their method's name, with _2, _3, … for repeats. */
export function namedModels(models: unknown): [string, Model][] {
  const list = Array.isArray(models)
    ? models
    : isRecord(models) && !(models instanceof Result) && !(models instanceof Promise)
      ? undefined
      : [models];
  const seen = new Map<string, number>();
  const named = list
    ? list.map((value, k): [string, Model] => {
        const model = checkModel(value, `Model ${k + 1}`);
        const count = (seen.get(model.method) ?? 0) + 1;
        seen.set(model.method, count);
        return [count === 1 ? model.method : `${model.method}_${count}`, model];
      })
    : Object.entries(models as object).map(([name, value]): [string, Model] => [
        name,
        checkModel(value, `Model ${quote(name)}`),
      ]);
  if (named.length === 0)
    throw new SurvlabError("There is no model to evaluate. Pass them by name, as in { net, pls }.");
  return named;
}

/**
 * Scores models on rows that they were not fitted to: Harrell's C-index, the time-dependent AUC (cenROC) and the Brier score.
 * All models are scored on the same rows.
 *
 * @example
 * const evaluation = evaluateModels({ "Cox-EN": net, "sPLS-DRCOX": pls }, test.X, test.Y);
 * evaluation.summary;
 */
export function evaluateModels(
  models: Record<string, Model> | readonly Model[] | Model,
  X: Predictors,
  Y: Table,
  options?: EvaluateOptions,
): Evaluation {
  const settings = withDefaults(
    checkOptions("evaluateModels", options, rules),
    {
      timePoints: 15,
      timeResolution: 0,
      aucSummary: "mean",
      aucArea: "trapezoid",
      roundAuc: false,
      brier: "standard",
    },
    { timeResolution: 0.001, aucArea: "placement", roundAuc: true, brier: "coxmos" },
  );
  const named = namedModels(models);
  const source = new PredictorTables(X);
  const everyone = source.match(Y);
  const forecasts = named.map(([, model]) => model.forecast(source));
  const rows = where(source.count, (i) => forecasts.every(({ lp }) => !Number.isNaN(lp[i])));
  if (rows.length === 0)
    throw new SurvlabError(
      "No row of X can be predicted: each has a missing cell that a model needs. Fill them in with imputeMissing.",
    );
  const outcome = outcomeRows(everyone, rows);
  requireEvents(outcome, "an evaluation", 2);
  const times = settings.times
    ? distinct(settings.times)
    : timeGrid(outcome, settings.timePoints, settings.timeResolution);
  const lastTime = extent(outcome.time)[1];

  const scores = named.map(([name, model], m): ModelScores => {
    const lp = take(forecasts[m].lp, rows);
    const figures = {
      model: name,
      cIndex: concordance(outcome, lp).cIndex,
      cIndexTrain: model.record.cIndex,
      aic: model.aic,
    };
    const unknown = times.map(() => NaN);
    if (outcome.entry) return { ...figures, auc: NaN, ibs: NaN, aucByTime: unknown, brierByTime: unknown };
    const survival = (time: number): Float64Array => take(survivalAt(forecasts[m], time), rows);
    const aucByTime = aucOverTime(outcome, lp, times, settings);
    return {
      ...figures,
      auc: (settings.aucSummary === "mean" ? mean : median)(observed(aucByTime)),
      ibs: integratedBrier(outcome, survival, settings.brier),
      aucByTime,
      brierByTime: brierScores(outcome, survival, times, settings.brier).map((score, k) =>
        times[k] > lastTime ? NaN : score,
      ),
    };
  });

  const warnings = named.flatMap(([name, model]) => {
    const trainingIds = new Set(model.record.training?.ids?.filter((id) => typeof id === "string"));
    const seen = rows.filter((i) => trainingIds.has(source.ids?.[i] as string)).length;
    return seen > 0
      ? [`${name} was trained on ${formatCount(seen)} of these rows, so its figures are too good.`]
      : [];
  });
  if (rows.length < source.count)
    warnings.push(
      `Left out ${plural(source.count - rows.length, "row")} that some model cannot predict for missing cells.`,
    );
  if (outcome.entry)
    warnings.push(
      "The AUC and the Brier score are not given, since their estimators do not allow for entry times.",
    );
  return new Evaluation(scores, Array.from(times), outcome, warnings);
}
