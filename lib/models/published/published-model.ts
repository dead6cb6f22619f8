// A proportional-hazards model from a paper: S(t | x) = S₀(t) ^ exp(Σ β (x - mean) - center), at the times for which it gives S₀.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber } from "../../base/text.ts";
import { Frame } from "../../frame/formula/frame.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableOf } from "../../frame/table.ts";
import { fromColumns } from "../../numeric/dense.ts";
import type { Abilities } from "../contract/abilities.ts";
import { plainLinearMap, type LinearMap } from "../contract/linear-map.ts";
import { Model, type FitRecord } from "../contract/model.ts";
import type { Forecast } from "../contract/predict.ts";
import { byTimeRule, entriesByTime, statedForecast, timesLabel, UNFITTED } from "../contract/stated-times.ts";
import { readEquation, termValues, writtenTerm, type ByTerm, type EquationTerm } from "./equation.ts";

export interface PublishedModelOptions {
  /**
   * The log hazard ratios by term. A term is an expression of columns, such as `"log(bili)"`, or an interaction, `"age:nodes"`.
   * A factor has one for every level, with 0 for the reference: `sex: { f: 0, m: 0.3 }`. In an interaction it stands last.
   */
  coefficients: ByTerm;
  /** The survival at each time that the paper gives, where the linear predictor is 0: `{ 5: 0.82 }`. Default: none, which makes a score. */
  baseline?: Readonly<Record<number, number>>;
  /** Is taken off the sum of the terms, as when the paper's baseline is at the mean of that sum. Default 0. */
  center?: number;
  /** In place of `center`, the value of each term at which the baseline holds. Default 0 for each. */
  means?: ByTerm;
  /** The title of the model. Default "Published model". */
  label?: string;
}

const byTerm = is.recordOf(is.either(is.number(), is.recordOf(is.number())));

const rules: Rules<PublishedModelOptions> = {
  coefficients: byTerm,
  baseline: byTimeRule(is.number({ above: 0, below: 1 }), "{ 5: 0.82 }"),
  center: is.number(),
  means: byTerm,
  label: is.text,
};

export interface PublishedRecord extends FitRecord {
  readonly family: "published";
  readonly equation: readonly EquationTerm[];
  readonly center: number;
  /** Ascending. */
  readonly times: readonly number[];
  /** At each of the times. */
  readonly survival: readonly number[];
}

/**
 * A model that `publishedModel` made from an equation. It has no training rows.
 *
 * @example
 * publishedModel({ coefficients: { age: 0.02 }, means: { age: 60 }, baseline: { 365: 0.4 } }).times;
 */
export class PublishedModel extends Model<PublishedRecord> {
  /** @internal */
  static readonly family = "published";

  /** The times at which it gives a risk. A score has none. */
  get times(): number[] {
    return [...this.record.times];
  }

  private columns(source: PredictorSource): Float64Array[] {
    const frame = Frame.ofTable(source.table(), "X");
    return this.record.equation.map((term) => termValues(frame, term));
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { equation, center, times, survival, label } = this.record;
    const lp = new Float64Array(source.count).fill(-center);
    this.columns(source).forEach((values, j) => {
      const { beta, mean } = equation[j];
      for (let i = 0; i < lp.length; i++) lp[i] += beta * (values[i] - mean);
    });
    return statedForecast(label, lp, times, (k) =>
      lp.map((value) => -Math.log(survival[k]) * Math.exp(value)),
    );
  }

  /**
   * A centre of the whole sum cannot be shared out among the terms.
   * @internal
   */
  override get abilities(): Abilities {
    return {
      equation: () => ({ terms: this.record.equation.map(writtenTerm) }),
      ...(this.record.center === 0 && { linearMap: () => this.linearMap() }),
    };
  }

  private linearMap(): LinearMap {
    const { equation } = this.record;
    return plainLinearMap(this, {
      scaling: {
        columns: equation.map(({ name }) => name),
        center: Float64Array.from(equation, ({ mean }) => mean),
        scale: new Float64Array(equation.length).fill(1),
      },
      beta: equation.map(({ beta }) => beta),
      columns: (source) => fromColumns(this.columns(source), source.count),
    });
  }

  /** @internal */
  override training(purpose: string): never {
    throw new SurvlabError(
      `${purpose} needs the model's training rows, and a published model has none. Use its predict, or recalibrate(model, X, Y), whose result has the rows of that cohort.`,
    );
  }

  /** @internal */
  override describe(): Description {
    const { label, center, times, survival } = this.record;
    const baseline = { caption: "Baseline", table: tableOf({ time: times, survival }) };
    return {
      title: label,
      facts: center === 0 ? [] : [["center", formatNumber(center)]],
      tables: [{ table: this.coefficients }, ...(times.length > 0 ? [baseline] : [])],
      notes: [
        times.length > 0
          ? `It gives risks only at ${timesLabel(times)}.`
          : "Without a baseline it is a score, which ranks patients and gives no risks.",
      ],
    };
  }
}

/**
 * Makes a model from a paper's equation, to predict with and to validate. It gives risks at the times of its `baseline`, and at no
 * others. Without a baseline it is a score. For a Fine-Gray equation, the baseline is 1 minus the cumulative incidence.
 *
 * @example
 * const paper = publishedModel({
 *   coefficients: { age: 0.017, sex: { 1: 0, 2: -0.51 } },
 *   means: { age: 62 },
 *   baseline: { 365: 0.34 },
 * });
 * paper.predict(lung, { type: "survival", times: [365] });
 */
export function publishedModel(options: PublishedModelOptions): PublishedModel {
  const {
    coefficients = {},
    baseline = {},
    center,
    means,
    label = "Published model",
  } = checkOptions("publishedModel", options, rules);
  if (Object.keys(coefficients).length === 0)
    throw new SurvlabError(
      'publishedModel needs the coefficients by term, as in { coefficients: { age: 0.02, "log(bili)": 0.9 } }.',
    );
  if (center !== undefined && means !== undefined)
    throw new SurvlabError(
      "publishedModel: center and means both place the baseline. Give only one of them.",
    );
  const entries = entriesByTime<number>(baseline);
  const rise = entries.find(([, survival], k) => k > 0 && survival > entries[k - 1][1]);
  if (rise)
    throw new SurvlabError(
      `publishedModel: the baseline is a survival, so it cannot rise, but it does at time ${formatNumber(rise[0])}. For a risk r give 1 - r, and for a cumulative hazard H give Math.exp(-H).`,
    );
  const equation = readEquation(coefficients, means ?? {});
  return new PublishedModel({
    ...UNFITTED,
    family: "published",
    method: "published",
    label,
    coefficients: equation
      .filter(({ factor, beta }) => !factor || beta !== 0)
      .map(({ name, beta }) => ({ term: name, coef: beta, hazardRatio: Math.exp(beta) })),
    equation,
    center: center ?? 0,
    times: entries.map(([time]) => time),
    survival: entries.map(([, survival]) => survival),
  });
}
