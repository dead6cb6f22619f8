// From the arguments (models, X, Y) to every model's predictions for the same rows.
import { SurvlabError } from "../base/errors.ts";
import { isRecord } from "../base/options.ts";
import { formatNumber, quote } from "../base/text.ts";
import { PredictorTables } from "../frame/predictors.ts";
import { Result } from "../frame/result.ts";
import type { Table } from "../frame/table.ts";
import { checkModel, type Model } from "../models/model.ts";
import { extent } from "../numeric/vectors.ts";
import { testRows, type TestRows } from "./accuracy.ts";
import { predictionsOf, type ModelScores } from "./model-scores.ts";

/** Models by name, in a list, or a single one. */
export type Models = Record<string, Model> | readonly Model[] | Model;

export interface Predicted extends Pick<ModelScores, "name" | "lp" | "survival"> {
  readonly model: Model;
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

export function predictTestRows(
  models: Models,
  X: unknown,
  Y: Table,
): { test: TestRows; predicted: Predicted[] } {
  const named = namedModels(models);
  const source = new PredictorTables(X);
  const forecasts = named.map(([, model]) => model.forecast(source));
  const test = testRows(
    source,
    Y,
    named,
    // A row of an unknown stratum has a linear predictor, but no curve.
    forecasts.flatMap((forecast) => [forecast.lp, forecast.cumulativeHazard(0)]),
  );
  const mistaken = named
    .filter(([, { method }]) => method === "fineGray")
    .map(
      ([name]) =>
        `${name} predicts one of several competing causes, but Y knows only one. Its risks will look too low, as the others count as censoring.`,
    );
  return {
    test: { ...test, warnings: [...test.warnings, ...mistaken] },
    predicted: named.map(([name, model], m) => ({ name, model, ...predictionsOf(forecasts[m], test.rows) })),
  };
}

/** A model knows nothing of survival past its own follow-up. `what` names the figure that needs it at `time`. */
export function extrapolationWarnings(predicted: readonly Predicted[], what: string, time: number): string[] {
  return predicted.flatMap(({ name, model: { record } }) => {
    const end = record.training ? extent(record.training.outcome.time)[1] : Infinity;
    return time > end
      ? [
          `The training rows of ${name} end at time ${formatNumber(end)}, so its ${what} extrapolates from there to ${formatNumber(time)}.`,
        ]
      : [];
  });
}
