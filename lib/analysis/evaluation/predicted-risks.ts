// What calibration and decision curves start from: each model's risks of the event by some times.
import { SurvlabError } from "../../base/errors.ts";
import type { Rules } from "../../base/options.ts";
import { formatNumber } from "../../base/text.ts";
import type { Remarks, Table } from "../../frame/table.ts";
import { aucObstacles } from "../../metrics/roc/auc.ts";
import { eventTimes } from "../../metrics/time-grid.ts";
import { predictRules } from "../../models/contract/predict.ts";
import { statedPosition, unstatedRisk } from "../../models/contract/stated-times.ts";
import { distinct, median } from "../../numeric/sorting.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { extrapolationWarnings, predictTestRows, statedTimesOf, type Models } from "./test-predictions.ts";
import { testRowRules, type TestRowOptions } from "./test-rows.ts";

export interface HorizonOptions extends TestRowOptions {
  /** The time or times by which the risk of the event is predicted. Default: those at which a model states its risks, or else the median time of the events. */
  times?: number | readonly number[];
}

export const horizonRules: Rules<HorizonOptions> = { ...testRowRules, times: predictRules.times };

export interface RiskPrediction {
  readonly model: string;
  readonly time: number;
  readonly risk: Float64Array;
}

export interface Risks extends Remarks {
  readonly outcome: SurvivalData;
  /** What a title calls the rows. */
  readonly label: string;
  readonly models: readonly string[];
  /** Those that can be judged. */
  readonly times: readonly number[];
  /** By model, then time. */
  readonly predictions: readonly RiskPrediction[];
}

export function predictRisks(models: Models, X: unknown, Y: Table, options: HorizonOptions): Risks {
  const { test, predicted } = predictTestRows(models, X, Y, options);
  const { outcome, label, notes } = test;
  const wanted = options.times ?? statedTimesOf(predicted, { shared: true });
  if (outcome.entry)
    throw new SurvlabError(
      "Risks from time 0 cannot be judged on rows with entry times. Use the rows that are followed from time 0, without that column.",
    );
  const events = eventTimes(outcome);
  const all = Array.from(
    distinct(typeof wanted === "number" ? [wanted] : (wanted ?? [Math.max(median(events), events[1])])),
  );
  for (const { name, statedTimes } of predicted) {
    const unstated = statedTimes && all.find((time) => statedPosition(statedTimes, time) < 0);
    if (unstated !== undefined) throw unstatedRisk(name, statedTimes!, unstated);
  }
  const obstacles = aucObstacles(outcome, all);
  const skipped = all.flatMap((time, k) =>
    obstacles[k] ? `Time ${formatNumber(time)} cannot be judged: it is ${obstacles[k]}.` : [],
  );
  const times = all.filter((_, k) => !obstacles[k]);
  if (times.length === 0)
    throw new SurvlabError(
      `${skipped[0]} The events run from ${formatNumber(events[0])} to ${formatNumber(events.at(-1)!)}.`,
    );
  return {
    outcome,
    label,
    notes,
    models: predicted.map(({ name }) => name),
    times,
    predictions: predicted.flatMap(({ name, survival }) =>
      times.map((time) => ({ model: name, time, risk: survival(time).map((value) => 1 - value) })),
    ),
    warnings: [...test.warnings, ...skipped, ...extrapolationWarnings(predicted, "risk", times.at(-1)!)],
  };
}
