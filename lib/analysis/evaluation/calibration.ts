import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { sizeFacts } from "../../frame/patients.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { calibrationAt, type CalibrationFigures } from "../../metrics/calibration.ts";
import {
  formatInterval,
  formatLevel,
  intervalCells,
  intervalColumns,
  levelRules,
  type LevelOptions,
} from "../../metrics/intervals.ts";
import { order } from "../../numeric/sorting.ts";
import { linearGrid } from "../../numeric/vectors.ts";
import {
  horizonRules,
  predictRisks,
  type HorizonOptions,
  type RiskPrediction,
  type Risks,
} from "./predicted-risks.ts";
import type { Models } from "./test-predictions.ts";

export interface CalibrationOptions extends HorizonOptions, LevelOptions {
  /** How many groups of equal size to cut the predicted risks into. Default: one for every ten events, from 2 to 10. */
  groups?: number;
}

const rules: Rules<CalibrationOptions> = {
  ...horizonRules,
  ...levelRules,
  groups: is.integer({ min: 1, max: 100 }),
};

const CURVE_POINTS = 60;

/** How close the predicted risks of the event are to the observed ones, at some times. */
export class Calibration extends Result {
  readonly warnings: readonly string[];
  /** @internal */
  readonly risks: Risks;
  /** @internal */
  readonly figures: readonly (RiskPrediction & CalibrationFigures)[];
  /** @internal */
  readonly level: number;

  /** @internal */
  constructor(risks: Risks, groups: number, level: number) {
    super();
    this.risks = risks;
    this.level = level;
    this.warnings = risks.warnings;
    this.figures = risks.predictions.map((entry) => ({
      ...entry,
      ...calibrationAt(risks.outcome, entry.risk, entry.time, groups, level),
    }));
  }

  /**
   * A row for each `model` and `time`: the `observed` and the mean `expected` risk, their `ratio` and the calibration `slope`, both
   * with limits (`slopeLower`, …), and `ici`, the mean distance of the predictions from the smooth curve.
   */
  get summary(): Table {
    const rows = this.figures.map((row): Record<string, unknown> => ({
      ...row,
      ...intervalCells("ratio", row.ratio),
      ...intervalCells("slope", row.slope),
    }));
    return tableFromRows(rows, [
      "model",
      "time",
      "observed",
      "expected",
      ...intervalColumns(["ratio", "slope"]),
      "ici",
    ]);
  }

  /** A row for each `model`, `time` and `group` of predicted risk: its `rows`, mean `predicted` risk, and the `observed` one with `lower` and `upper`. */
  get groups(): Table {
    const rows = this.figures.flatMap(({ model, time, groups }) =>
      groups.map(({ observed, ...group }, k) => ({
        model,
        time,
        group: k + 1,
        ...group,
        ...observed,
        observed: observed.estimate,
      })),
    );
    return tableFromRows(rows, ["model", "time", "group", "rows", "predicted", "observed", "lower", "upper"]);
  }

  /** The smooth curve of each `model` and `time`: the `observed` risk at quantiles of the `predicted` one, from the 1st to the 99th percentile. */
  get curve(): Table {
    const rows = this.figures.flatMap(({ model, time, risk, smoothed }) => {
      const ascending = order(risk);
      const chosen = new Set(
        Array.from(
          linearGrid(0.01, 0.99, CURVE_POINTS),
          (share) => ascending[Math.round(share * (risk.length - 1))],
        ),
      );
      return [...chosen].map((i) => ({ model, time, predicted: risk[i], observed: smoothed[i] }));
    });
    return tableFromRows(rows, ["model", "time", "predicted", "observed"]);
  }

  /** @internal */
  describe(): Description {
    const rows = this.figures.map((row) => ({
      ...row,
      ratio: formatInterval(row.ratio, 2),
      slope: formatInterval(row.slope, 2),
    }));
    const { outcome, label } = this.risks;
    return {
      title: `Calibration on ${label}`,
      facts: [...sizeFacts(outcome), ["events", formatCount(countEvents(outcome))]],
      tables: [
        {
          caption: `With ${formatLevel(this.level)} intervals`,
          table: tableFromRows(rows, ["model", "time", "observed", "expected", "ratio", "slope", "ici"]),
        },
      ],
      notes: [
        "Ratio and slope are 1 for a calibrated model. A ratio above 1 means that its risks are too low, and a slope below 1 that they are too extreme.",
        ...this.risks.notes,
      ],
      warnings: this.warnings,
    };
  }
}

/**
 * Checks whether predicted risks can be taken at their word: of those given a 30% risk by some time, did 30% have the event?
 * Gives a curve, the slope and observed against expected, all allowing for censoring. Use rows that the models have not seen.
 *
 * @example
 * calibration({ net, pls }, test.X, test.Y, { times: [365, 1825] });
 */
export function calibration(
  models: Models,
  X: Predictors,
  Y: Table,
  options?: CalibrationOptions,
): Calibration {
  const { groups, level = 0.95, ...rest } = checkOptions("calibration", options, rules);
  const risks = predictRisks(models, X, Y, rest);
  return new Calibration(
    risks,
    groups ?? Math.min(Math.max(Math.floor(countEvents(risks.outcome) / 10), 2), 10),
    level,
  );
}
