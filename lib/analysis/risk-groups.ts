import { SurvlabError } from "../base/errors.ts";
import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { formatNumber, formatP, plural } from "../base/text.ts";
import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { PredictorTables, type Predictors } from "../frame/predictors.ts";
import type { Description } from "../frame/result.ts";
import type { Table } from "../frame/table.ts";
import { checkModel, type Model } from "../models/model.ts";
import { observed, where } from "../numeric/vectors.ts";
import { optimalCut, type CutPoint } from "../survival/cut-point.ts";
import { mergeNearTies } from "../survival/data.ts";
import { SurvivalGroups } from "./survival-groups.ts";

export interface RiskGroupOptions {
  /** The smallest share of the training rows that a group may have. Default 0.2. */
  minProportion?: number;
}

const rules: Rules<RiskGroupOptions> = { minProportion: inR(is.number({ above: 0, max: 0.5 }), "minProp") };

/** Patients split at a cut of a model's linear predictor. The cut is learned from the training rows. */
export class RiskGroups extends SurvivalGroups {
  /** A linear predictor above this is high risk. */
  readonly cut: number;
  private readonly model: Model;
  private readonly point: CutPoint;
  private readonly onTrainingRows: boolean;
  private readonly unpredicted: number;

  /** @internal */
  constructor(model: Model, point: CutPoint, outcome: Outcome, lp: Float64Array, onTrainingRows: boolean) {
    const rows = where(lp.length, (i) => !Number.isNaN(lp[i]));
    if (rows.length === 0)
      throw new SurvlabError("No row of X can be predicted: each has a missing cell that the model needs.");
    const title = `${model.record.label} risk groups, ${onTrainingRows ? "training" : "test"} rows`;
    const codes = Int32Array.from(observed(lp), (value) => Number(value > point.cut));
    super(title, mergeNearTies(outcomeRows(outcome, rows)), codes, ["Low risk", "High risk"]);
    this.cut = point.cut;
    this.model = model;
    this.point = point;
    this.onTrainingRows = onTrainingRows;
    this.unpredicted = lp.length - rows.length;
  }

  /**
   * Splits other patients at the same cut. Nothing is estimated from them, so their log-rank p-value is valid.
   *
   * @example
   * plotKaplanMeier(riskGroups(model).apply(test.X, test.Y));
   */
  apply(X: Predictors, Y: Table): RiskGroups {
    const source = new PredictorTables(X);
    return new RiskGroups(this.model, this.point, source.match(Y), this.model.forecast(source).lp, false);
  }

  /** @internal */
  override get verdict(): string | undefined {
    return this.onTrainingRows
      ? `${super.verdict}; allowing for the search for the cut, p = ${formatP(this.point.p)}`
      : super.verdict;
  }

  /** @internal */
  override describe(): Description {
    const { notes = [], ...rest } = super.describe();
    const caution =
      "The model was fitted to these same rows, so both p-values overstate the evidence. Use .apply on test rows.";
    return {
      ...rest,
      facts: [["cut of the linear predictor", formatNumber(this.cut)]],
      notes: this.onTrainingRows ? [...notes, caution] : notes,
      warnings:
        this.unpredicted > 0
          ? [`Left out ${plural(this.unpredicted, "row")} that cannot be predicted for missing cells.`]
          : [],
    };
  }
}

/**
 * Splits a model's training rows into low and high risk, at the cut of the linear predictor with the largest log-rank statistic.
 * `.apply` takes that cut to test rows.
 *
 * @example
 * const groups = riskGroups(model);
 * groups.apply(test.X, test.Y);
 */
export function riskGroups(model: Model, options?: RiskGroupOptions): RiskGroups {
  const { minProportion = 0.2 } = checkOptions("riskGroups", options, rules);
  const { outcome, lp } = checkModel(model, "The first argument of riskGroups").training("riskGroups");
  const point = optimalCut(outcome, lp, minProportion);
  if (!point) {
    throw new SurvlabError(
      `The linear predictor has too few distinct values for a cut that leaves a share of ${minProportion} on each side. Lower minProportion.`,
    );
  }
  return new RiskGroups(model, point, outcome, lp, true);
}
