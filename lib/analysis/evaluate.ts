import { SurvlabError } from "../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  inR,
  is,
  isRecord,
  type ConventionOptions,
  type Rules,
} from "../base/options.ts";
import { stopwatch } from "../base/stopwatch.ts";
import { formatNumber, quote } from "../base/text.ts";
import type { Outcome } from "../frame/outcome.ts";
import { PredictorTables, type Predictors } from "../frame/predictors.ts";
import { Result, type Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import {
  accuracyRules,
  accuracySettings,
  evaluationTimes,
  type AccuracyOptions,
  type AccuracySettings,
} from "../metrics/accuracy-options.ts";
import { brierScores, integratedBrier, lookAheadBrier, type SurvivalAt } from "../metrics/brier.ts";
import { checkModel, type Model } from "../models/model.ts";
import { survivalAt, type Forecast } from "../models/predict.ts";
import { distinct } from "../numeric/sorting.ts";
import { extent, observed, roundHalfEven, take } from "../numeric/vectors.ts";
import { Accuracy, scoreMarker, testRows, type MarkerScores, type TestRows } from "./accuracy.ts";
import { Comparison } from "./comparison.ts";

export interface EvaluateOptions extends AccuracyOptions, ConventionOptions {}

const rules: Rules<EvaluateOptions> = { ...conventionRules, ...accuracyRules };

export interface CompareOptions {
  /** Default "auc". */
  metric?: "auc" | "brier";
}

const compareRules: Rules<CompareOptions> = { metric: inR(is.oneOf("auc", "brier"), "evaluation") };

interface ModelScores extends MarkerScores {
  readonly cIndexTrain: number;
  readonly ibs: number;
  readonly aic: number;
  readonly brierByTime: Float64Array;
  readonly survival: SurvivalAt;
}

/** How well some models predict the same test rows. */
export class Evaluation extends Accuracy<ModelScores> {
  /** A row for each model: `cIndex`, `auc` and `ibs` on the test rows, and the training figures `cIndexTrain` and `aic`. */
  get summary(): Table {
    const rows = this.scores.map((scores) => ({ ...scores, model: scores.name }));
    return tableFromRows(rows, ["model", "cIndex", "cIndexTrain", "auc", "ibs", "aic"]);
  }

  /** A row for each model and time: `model`, `time`, `auc`, `brier`. What cannot be estimated at a time is null. */
  get byTime(): Table {
    const rows = this.scores.flatMap(({ name: model, aucByTime, brierByTime }) =>
      this.times.map((time, k) => ({ model, time, auc: aucByTime[k], brier: brierByTime[k] })),
    );
    return tableFromRows(rows, ["model", "time", "auc", "brier"]);
  }

  /**
   * Tests whether the models' values over time differ: by ANOVA and Kruskal-Wallis overall, and by Welch and Wilcoxon in pairs.
   * Those values share their patients, so the p-values are descriptive.
   *
   * @example
   * evaluateModels({ net, pls }, test.X, test.Y).compare({ metric: "brier" });
   */
  compare(options?: CompareOptions): Comparison {
    const { metric = "auc" } = checkOptions("compare", options, compareRules);
    const { outcome } = this.test;
    const { brier, roundAuc } = this.settings;
    const samples = this.scores.map((scores) => {
      const values =
        metric === "brier" && brier === "coxmos" && !outcome.entry
          ? lookAheadBrier(outcome, scores.survival, distinct(outcome.time))
          : observed(scores[`${metric}ByTime`]);
      return {
        name: scores.name,
        values: values.map((value) => (roundAuc ? roundHalfEven(value, 4) : value)),
      };
    });
    return new Comparison(metric, samples);
  }

  /** @internal */
  describe(): Description {
    return {
      title: `Evaluation on ${this.test.label}`,
      facts: this.facts,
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

function scoreModel(
  [name, model]: [string, Model],
  forecast: Forecast,
  { rows, outcome }: TestRows,
  times: Float64Array,
  settings: AccuracySettings,
): ModelScores {
  const timed = stopwatch();
  const kept = (values: Float64Array): Float64Array =>
    rows.length < values.length ? take(values, rows) : values;
  // Most neighbouring test times have no training event between them, and so share their predictions.
  let last: { step?: number; values: Float64Array } | undefined;
  const survival: SurvivalAt = (time) => {
    const step = forecast.stepAt?.(time);
    if (!last || step === undefined || step !== last.step)
      last = { step, values: kept(survivalAt(forecast, time)) };
    return last.values;
  };
  const lastTime = extent(outcome.time)[1];
  return timed({
    ...scoreMarker(name, kept(forecast.lp), outcome, times, settings),
    cIndexTrain: model.record.cIndex,
    aic: model.aic,
    ibs: outcome.entry ? NaN : integratedBrier(outcome, survival, settings.brier),
    brierByTime: brierScores(outcome, survival, times, settings.brier).map((score, k) =>
      outcome.entry || times[k] > lastTime ? NaN : score,
    ),
    survival,
  });
}

/** A model knows nothing of survival past its own follow-up. */
function extrapolationWarnings(models: [string, Model][], { time, event }: Outcome): string[] {
  const lastEvent = extent(time.filter((_, i) => event[i]))[1];
  return models.flatMap(([name, { record }]) => {
    const end = record.training ? extent(record.training.outcome.time)[1] : Infinity;
    return lastEvent > end
      ? [
          `The training rows of ${name} end at time ${formatNumber(end)}, so its Brier score extrapolates from there to ${formatNumber(lastEvent)}.`,
        ]
      : [];
  });
}

/**
 * Scores models on rows that they were not fitted to: Harrell's C-index, the time-dependent AUC and the Brier score.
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
  const settings = accuracySettings(checkOptions("evaluateModels", options, rules));
  const named = namedModels(models);
  const source = new PredictorTables(X);
  const forecasts = named.map(([, model]) => model.forecast(source));
  const test = testRows(
    source,
    Y,
    named,
    forecasts.map(({ lp }) => lp),
  );
  const times = evaluationTimes(test.outcome, settings);
  const scores = named.map((entry, m) => scoreModel(entry, forecasts[m], test, times, settings));
  const warnings = [...test.warnings, ...extrapolationWarnings(named, test.outcome)];
  return new Evaluation(scores, times, { ...test, warnings }, settings);
}
