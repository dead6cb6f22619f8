import { SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { formatCount, formatNumber } from "../../base/text.ts";
import { positionsOf } from "../../frame/block.ts";
import { covariateTerms, covariateValues } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { column, columnsOf, fromColumns, type Dense } from "../../numeric/dense.ts";
import { dot } from "../../numeric/routines.ts";
import { indices, sum } from "../../numeric/vectors.ts";
import { baselineHazards, type BaselineHazard } from "../../survival/baseline.ts";
import type { Abilities } from "../contract/abilities.ts";
import { adjustmentFacts, type Adjustment } from "../contract/adjustment.ts";
import type { Coefficient } from "../contract/coefficients.ts";
import type { CoxModelFit } from "../contract/cox/cox-fit.ts";
import { fixedCoxFit } from "../contract/cox/fixed-fit.ts";
import { plainLinearMap, type LinearMap } from "../contract/linear-map.ts";
import type { Forecast } from "../contract/predict.ts";
import { strataOf, stratifiedForecast } from "../contract/strata.ts";
import { SteppedModel, type SteppedRecord } from "../paths/stepped-model.ts";
import type { PathFitSettings } from "./options.ts";
import type { PathStep } from "./path.ts";

export interface PathRecord extends SteppedRecord, Adjustment {
  readonly family: "path";
  readonly options: PathFitSettings;
  /** All the columns of X, which the steps refer to by position. */
  readonly columns: readonly string[];
  /** In the data's units. The model is the last. */
  readonly steps: readonly PathStep[];
  /** The training means and scales of the columns that some step uses. Version 1 did not save them. */
  readonly used?: Scaling;
  readonly nullLogLik?: number;
  /** What is taken off x'β to give the linear predictor. */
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

export function stepCoefficients({ columns, beta }: PathStep, names: readonly string[]): Coefficient[] {
  return columns.map((j, k) => ({ term: names[j], coef: beta[k], hazardRatio: Math.exp(beta[k]) }));
}

/**
 * A penalised Cox model, and the path of penalties that led to it. `coefficients` has the terms that are not 0.
 *
 * @example
 * const lasso = fitModel(train.X, train.Y, { method: "coxnet", maxVariables: 10 });
 * lasso.path.filter((d) => d.size <= 5);
 */
export class PathModel extends SteppedModel<PathRecord> {
  /** @internal */
  static readonly family = "path";

  /** A row for each step: `lambda`, `size` (its non-zero coefficients), and the training figures `logLik` and `devianceRatio`. */
  get path(): Table {
    const rows = this.record.steps.map((step) => ({ ...step, size: step.columns.length }));
    return tableFromRows(rows, ["lambda", "size", "logLik", "devianceRatio"]);
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { coefficients, origin, strata } = this.record;
    const x = this.termsFor(source);
    const lp = sparsePredictor(
      x,
      { columns: indices(x.columns), beta: coefficients.map(({ coef }) => coef) },
      origin,
    );
    return stratifiedForecast(lp, () => this.record.baseline, strata && (() => strataOf(source, strata)));
  }

  /** @internal */
  override get abilities(): Abilities {
    return { ...super.abilities, linearMap: () => this.linearMap(), coxFit: () => this.coxFit() };
  }

  /** The scaling of the terms, centred where the linear predictor is 0. A centre that was not saved is NaN. */
  private termScaling(): Scaling {
    const { coefficients, used, options } = this.record;
    const columns = coefficients.map(({ term }) => term);
    const filled = (value: number): Float64Array => new Float64Array(columns.length).fill(value);
    const own = used
      ? scalingOfColumns(
          used,
          columns.map((name) => positionsOf(used.columns).get(name)!),
        )
      : { columns, center: filled(NaN), scale: filled(1) };
    return options.center ? own : { ...own, center: filled(0) };
  }

  private linearMap(): LinearMap {
    const { coefficients, columns, covariates = [], block } = this.record;
    const scaling = this.termScaling();
    const terms = new Set(scaling.columns);
    return plainLinearMap(this, {
      scaling,
      beta: coefficients.map(({ coef }) => coef),
      block,
      covariates: covariateTerms(covariates).filter((term) => terms.has(term)).length,
      unused: columns.filter((name) => !terms.has(name)),
      columns: (source) => this.termsFor(source),
    });
  }

  private coxFit(): CoxModelFit {
    const { coefficients, origin, options, strata, steps } = this.record;
    const { columns: names, center } = this.termScaling();
    const beta = Float64Array.from(coefficients, ({ coef }) => coef);
    const means = center.map((value) => value || 0);
    return fixedCoxFit(this, {
      names,
      beta,
      means,
      meanOffset: origin - dot(means, beta),
      ties: options.ties,
      strata,
      isSelected: true,
      nullLogLik: this.record.nullLogLik ?? steps.find(({ columns }) => columns.length === 0)?.logLik ?? NaN,
      baselines: () => this.record.baseline,
      columns: (source) => this.termsFor(source),
      trainingColumns: (purpose) => this.termsFor(this.trainingSource(purpose)),
    });
  }

  /** @internal */
  protected atStep(step: number): PathModel {
    const { steps, columns, used, options } = this.record;
    if (!used)
      throw new SurvlabError(
        "This model was saved by a release that kept only its last step whole. Fit it again.",
      );
    const coefficients = stepCoefficients(steps[step], columns);
    const atMeans = sum(
      coefficients.map(({ term, coef }) => coef * used.center[positionsOf(used.columns).get(term)!]),
    );
    const record = {
      ...this.record,
      coefficients,
      origin: options.center ? atMeans : 0,
      steps: steps.slice(0, step + 1),
    };
    const baseline = (): BaselineHazard[] => {
      const [{ sets, lp }] = model.coxFit().rows("A survival curve at another lambda").pieces(model.coxFit());
      return baselineHazards(sets, lp);
    };
    const model: PathModel = new PathModel(withLazy(record, { baseline }));
    return model;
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
