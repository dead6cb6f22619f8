// From the arguments (models, X, Y) to every model's predictions for the same rows.
import { SurvlabError } from "../../base/errors.ts";
import { isRecord } from "../../base/options.ts";
import { formatNumber, quote } from "../../base/text.ts";
import type { Status } from "../../frame/cause.ts";
import { Result } from "../../frame/result.ts";
import type { Remarks, Table } from "../../frame/table.ts";
import { integralEnd, type SurvivalAt } from "../../metrics/brier.ts";
import { rankingRows, type Ranking, type Scorer } from "../../metrics/scorer.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { forecastRanking, riskScores, survivalOfRows } from "../../models/contract/ranking.ts";
import { statedPosition, timesLabel } from "../../models/contract/stated-times.ts";
import { distinct, quantile, sorted } from "../../numeric/sorting.ts";
import { extent } from "../../numeric/vectors.ts";
import { columnModel, isRiskColumns, type RiskColumns } from "./column-model.ts";
import { pairTestRows, testRows, type TestRowOptions, type TestRows } from "./test-rows.ts";

/** A model, the name of a column of X with a score (larger is riskier), or columns of risks at stated times. */
export type ModelOrColumns = Model | string | RiskColumns;

/** Models by name, in a list, or a single one. */
export type Models = Record<string, ModelOrColumns> | readonly ModelOrColumns[] | ModelOrColumns;

export interface Predicted {
  readonly name: string;
  readonly model: Model;
  /** Where it gives risks at some times alone. At any other, `survival` refuses. */
  readonly statedTimes?: readonly number[];
  /** These two are of the test rows. */
  readonly survival: SurvivalAt;
  rankingAt(times: Float64Array): Ranking;
}

/** The names, with _2, _3, … after repeats. */
export function numberRepeats(names: readonly string[]): string[] {
  return names.map((name, k) => {
    const earlier = names.slice(0, k).filter((other) => other === name).length;
    return earlier === 0 ? name : `${name}_${earlier + 1}`;
  });
}

export function modelOrColumns(value: unknown, label: string, name?: string): Model {
  return typeof value === "string" || isRiskColumns(value)
    ? columnModel(value, name)
    : checkModel(value, label);
}

/** Models by name. Unnamed ones take their method's name. */
export function namedModels(models: unknown): [string, Model][] {
  const byName =
    isRecord(models) && !(models instanceof Result) && !(models instanceof Promise) && !isRiskColumns(models);
  const list = byName
    ? Object.entries(models).map(([name, value]) => modelOrColumns(value, `Model ${quote(name)}`, name))
    : [models].flat().map((value, k) => modelOrColumns(value, `Model ${k + 1}`));
  if (list.length === 0)
    throw new SurvlabError("There is no model to evaluate. Pass them by name, as in { net, pls }.");
  const names = byName ? Object.keys(models) : numberRepeats(list.map(({ method }) => method));
  return list.map((model, k) => [names[k], model]);
}

/** Says when a model predicts another event than the one that it is judged on. */
export function causeWarning(name: string, model: Model, cause?: Status): string | undefined {
  const { label, incidenceOf } = model.record;
  const isOfOneCause = incidenceOf !== undefined;
  if (cause === undefined)
    return isOfOneCause || model.method === "causeSpecificCox"
      ? `${name} predicts one of several competing causes, but Y knows only one. Its risks will look too low, as the others count as censoring. Pass the status in Y, and the option cause.`
      : undefined;
  if (isOfOneCause)
    return incidenceOf === String(cause)
      ? undefined
      : `${name} is a ${label}, and is judged on cause ${quote(cause)}.`;
  if (model.abilities.incidence || !model.record.followUp) return undefined;
  return `${name} takes no account of competing causes, so its risks are too high. fineGray and causeSpecificCox do.`;
}

export function predictTestRows(
  models: Models,
  X: unknown,
  Y: Table,
  options: TestRowOptions,
): { test: TestRows; predicted: Predicted[] } {
  const named = namedModels(models);
  const paired = pairTestRows(named, X, Y, options);
  const forecasts = named.map(([, model]) => model.forecast(paired.source, options.cause));
  const scores = forecasts.map((forecast) => ({
    score: riskScores(forecast, paired.outcome),
    lp: forecast.timed ? undefined : forecast.lp,
  }));
  const test = testRows(paired, named, scores, options);
  const mistaken = named.flatMap(([name, model]) => causeWarning(name, model, options.cause) ?? []);
  return {
    test: { ...test, warnings: [...test.warnings, ...mistaken] },
    predicted: named.map(([name, model], m) => ({
      name,
      model,
      statedTimes: forecasts[m].statedTimes,
      survival: survivalOfRows(forecasts[m], test.rows),
      rankingAt: (times) => rankingRows(forecastRanking(forecasts[m], scores[m].score, times), test.rows),
    })),
  };
}

/** The times at which some model states its risks, which are then the default; with `shared`, those at which all such models do. */
export function statedTimesOf(
  predicted: readonly Predicted[],
  { shared = false } = {},
): number[] | undefined {
  const lists = predicted.flatMap(({ statedTimes }) => (statedTimes?.length ? [statedTimes] : []));
  const all = Array.from(distinct(lists.flat()));
  const common = all.filter((time) => lists.every((own) => statedPosition(own, time) >= 0));
  if (all.length === 0) return undefined;
  return shared && common.length > 0 ? common : all;
}

/** A model's survival, with NaN at a time for which it states none, so that it gets no Brier score there. */
export function survivalWhereStated({ statedTimes, survival }: Predicted, rows: number): SurvivalAt {
  if (!statedTimes) return survival;
  const unknown = new Float64Array(rows).fill(NaN);
  return (time) => (statedPosition(statedTimes, time) < 0 ? unknown : survival(time));
}

/** Says which models lack a Brier score, and why. */
export function statedTimeNotes(predicted: readonly Predicted[]): string[] {
  return predicted.flatMap(({ name, statedTimes }) => {
    if (!statedTimes) return [];
    return statedTimes.length === 0
      ? `${name} is a score with no risks, so it has no Brier score. Larger values count as riskier.`
      : `${name} gives risks only at ${timesLabel(statedTimes)}, so it has a Brier score there, in byTime, and no ibs.`;
  });
}

/** A model knows nothing of survival past its own follow-up. `what` names the figure that needs it at `time`. */
export function extrapolationWarnings(predicted: readonly Predicted[], what: string, time: number): string[] {
  return predicted.flatMap(({ name, model: { record } }) => {
    const end = record.followUp ? extent(record.followUp)[1] : Infinity;
    return time > end
      ? [
          `The training rows of ${name} end at time ${formatNumber(end)}, so its ${what} extrapolates from there to ${formatNumber(time)}.`,
        ]
      : [];
  });
}

/** In any random split a few test rows outlast the training rows. That hardly moves the integral, so it gets only a note. */
export function brierExtrapolation(predicted: readonly Predicted[], { outcome, settings }: Scorer): Remarks {
  const ends = sorted(outcome.time);
  const asked = extent((settings.times ?? []).filter((time) => time <= ends.at(-1)!))[1];
  const last = integralEnd(outcome, "standard");
  const felt = Math.max(Math.min(quantile(ends, 0.9), last), asked);
  const isFelt = ({ model: { record } }: Predicted): boolean => felt > extent(record.followUp ?? [])[1];
  const about = (some: Predicted[]): string[] =>
    extrapolationWarnings(some, "Brier score", Math.max(last, asked));
  return { warnings: about(predicted.filter(isFelt)), notes: about(predicted.filter((own) => !isFelt(own))) };
}
