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
import { rankingOf, risksByTime, riskScores, survivalOfRows } from "../../models/contract/ranking.ts";
import { quantile, sorted } from "../../numeric/sorting.ts";
import { extent } from "../../numeric/vectors.ts";

import { pairTestRows, testRows, type TestRowOptions, type TestRows } from "./test-rows.ts";

/** Models by name, in a list, or a single one. */
export type Models = Record<string, Model> | readonly Model[] | Model;

export interface Predicted {
  readonly name: string;
  readonly model: Model;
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

/** Models by name. Unnamed ones take their method's name. */
export function namedModels(models: unknown): [string, Model][] {
  const byName = isRecord(models) && !(models instanceof Result) && !(models instanceof Promise);
  const list = byName
    ? Object.entries(models).map(([name, value]) => checkModel(value, `Model ${quote(name)}`))
    : [models].flat().map((value, k) => checkModel(value, `Model ${k + 1}`));
  if (list.length === 0)
    throw new SurvlabError("There is no model to evaluate. Pass them by name, as in { net, pls }.");
  const names = byName ? Object.keys(models) : numberRepeats(list.map(({ method }) => method));
  return list.map((model, k) => [names[k], model]);
}

/** Says when a model predicts another event than the one that it is judged on. */
function causeWarning(name: string, model: Model, cause?: Status): string | undefined {
  const { label } = model.record;
  const isOfOneCause = model.method === "fineGray";
  if (cause === undefined)
    return isOfOneCause || model.method === "causeSpecificCox"
      ? `${name} predicts one of several competing causes, but Y knows only one. Its risks will look too low, as the others count as censoring. Pass the status in Y, and the option cause.`
      : undefined;
  if (isOfOneCause)
    return label.endsWith(` cause ${cause}`)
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
      survival: survivalOfRows(forecasts[m], test.rows),
      rankingAt: (times) =>
        rankingRows(rankingOf(scores[m].score, risksByTime(forecasts[m], times)), test.rows),
    })),
  };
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
