import { formatCount, formatNumber } from "../../base/text.ts";
import { covariateTerms, covariateValues } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { column, columnsOf, fromColumns, type Dense } from "../../numeric/dense.ts";
import { indices } from "../../numeric/vectors.ts";
import type { BaselineHazard } from "../../survival/baseline.ts";
import { adjustmentFacts, type Adjustment } from "../adjustment.ts";
import type { Forecast } from "../predict.ts";
import { strataOf, stratifiedForecast } from "../strata.ts";
import type { PathFitSettings } from "./options.ts";
import type { PathStep } from "./path.ts";
import { SteppedModel, type SteppedRecord } from "./stepped-model.ts";

export interface PathRecord extends SteppedRecord, Adjustment {
  readonly family: "path";
  readonly options: PathFitSettings;
  /** All the columns of X, which the steps refer to by position. */
  readonly columns: readonly string[];
  /** In the data's units. The model is the last. */
  readonly steps: readonly PathStep[];
  /** Taken off x'β. */
  readonly origin: number;
  readonly df: number;
  /** Where X had blocks, the one with the penalised columns. */
  readonly block?: string;
  /** By stratum. */
  readonly baseline: readonly BaselineHazard[];
}

/** x'β - origin, for the coefficients `beta` of these `columns` of `x`. */
export function sparsePredictor(
  { data, rows }: Dense,
  { columns, beta }: Pick<PathStep, "columns" | "beta">,
  origin = 0,
): Float64Array {
  const lp = new Float64Array(rows).fill(0 - origin);
  for (let k = 0; k < columns.length; k++) {
    const [first, coefficient] = [columns[k] * rows, beta[k]];
    for (let i = 0; i < rows; i++) lp[i] += coefficient * data[first + i];
  }
  return lp;
}

/**
 * A penalised Cox model, and the path of penalties that led to it. `coefficients` has the terms that are not 0.
 *
 * @example
 * const lasso = fitModel(train.X, train.Y, { method: "coxnet", maxVariables: 10 });
 * lasso.path.filter((d) => d.size <= 5);
 */
export class PathModel extends SteppedModel<PathRecord> {
  /** A row for each step: `lambda`, `size` (its non-zero coefficients), and the training figures `logLik` and `devianceRatio`. */
  get path(): Table {
    const rows = this.record.steps.map((step) => ({ ...step, size: step.columns.length }));
    return tableFromRows(rows, ["lambda", "size", "logLik", "devianceRatio"]);
  }

  /** @internal */
  forecast(source: PredictorSource): Forecast {
    const { coefficients, origin, baseline, strata } = this.record;
    const x = this.termsFor(source);
    const lp = sparsePredictor(
      x,
      { columns: indices(x.columns), beta: coefficients.map(({ coef }) => coef) },
      origin,
    );
    return stratifiedForecast(lp, () => baseline, strata && (() => strataOf(source, strata)));
  }

  /** A column for each coefficient. Those of the covariates come first. */
  private termsFor(source: PredictorSource): Dense {
    const { coefficients, covariates, block } = this.record;
    const terms = coefficients.map(({ term }) => term);
    if (!covariates) return source.numbers(terms, block);
    const values = covariateValues(source, covariates);
    const given = covariateTerms(covariates).flatMap((term, j) =>
      terms.includes(term) ? [column(values, j)] : [],
    );
    return fromColumns(
      [...given, ...columnsOf(source.numbers(terms.slice(given.length), block))],
      source.count,
    );
  }

  /** @internal */
  override describe(): Description {
    const { options, columns, coefficients, df } = this.record;
    const { facts = [], ...rest } = super.describe();
    const settings = { alpha: options.alpha, eta: options.eta, lambda: this.lambda, "effective df": df };
    return {
      ...rest,
      facts: [
        ...Object.entries(settings).flatMap(([name, value]) =>
          Number.isFinite(value) ? [[name, String(Number(formatNumber(value!)))] as const] : [],
        ),
        ["non-zero", `${formatCount(coefficients.length)} of ${formatCount(columns.length)}`],
        ...facts,
        ...adjustmentFacts(this.record),
      ],
    };
  }
}
