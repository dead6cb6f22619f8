import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, withDefaults, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber, plural, quote } from "../../base/text.ts";
import type { Id } from "../../frame/ids.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { indices, sum } from "../../numeric/vectors.ts";
import { effectRules, effectSettings, effectsOf, type Effect, type EffectOptions } from "./pseudo-betas.ts";
import { shapleyBreakdown, shapleyRules, type ShapleyOptions } from "./shapley.ts";
import { blockColumn, linearMapOf } from "./structure.ts";

const MAX_CONTRIBUTIONS = 5_000_000;

export interface ExplainPatientsOptions extends EffectOptions, ShapleyOptions {}

const rules: Rules<ExplainPatientsOptions> = { ...effectRules, ...shapleyRules };

/** What one variable adds to one patient's prediction. A pseudo-beta gives it limits, and a Shapley value has NaN for those. */
export interface Contribution {
  readonly id: Id;
  readonly block?: string;
  readonly variable: string;
  readonly value: unknown;
  readonly beta: number;
  readonly contribution: number;
  readonly lower: number;
  readonly upper: number;
}

/** Some predictions, taken apart. */
export interface Breakdown {
  /** The largest first. */
  readonly variables: readonly Pick<Contribution, "variable" | "block">[];
  readonly predictions: Float64Array;
  readonly baseline: number;
  /** Where the predictions are risks. */
  readonly time?: number;
  /** Of Shapley values, a sentence on how they were found. */
  readonly method?: string;
  /** Otherwise the variables' pseudo-betas, and what their limits are. */
  readonly linear?: { readonly effects: readonly Effect[]; readonly limits: string };
  sharesOf(patient: number): Omit<Contribution, "id" | "variable" | "block">[];
}

/** What each variable adds to the predicted risk of some patients. */
export class Explanation extends Result {
  /** @internal */
  readonly ids: readonly Id[];
  /** @internal */
  readonly breakdown: Breakdown;

  /** @internal */
  constructor(ids: readonly Id[], breakdown: Breakdown) {
    super();
    this.ids = ids;
    this.breakdown = breakdown;
  }

  /** What the contributions start from: the mean prediction of the reference rows, or 0 where they come from pseudo-betas. */
  get baseline(): number {
    return this.breakdown.baseline;
  }

  /**
   * A row for each patient and variable: `id`, `variable` (and `block`), its raw `value`, and its `contribution`. One that comes
   * from a pseudo-`beta` has the limits `lower` and `upper`. Variables come in order of the size of their effect.
   */
  get contributions(): Table {
    const rows = this.ids.flatMap((_, i) => this.contributionsOf(i));
    return tableFromRows(rows, [
      "id",
      ...blockColumn(rows),
      "variable",
      "value",
      ...(this.breakdown.linear
        ? (["beta", "contribution", "lower", "upper"] as const)
        : (["contribution"] as const)),
    ]);
  }

  /**
   * A row for each patient (and `block`): `id`, the `total` of the contributions, for Shapley values the `baseline`, and the whole
   * model's linear predictor `lp`, or its `risk` by the time that was asked for.
   */
  get totals(): Table {
    const { variables, predictions, baseline, linear, time } = this.breakdown;
    const blocks = [...new Set(variables.map(({ block }) => block))];
    const rows = this.ids.flatMap((id, i) =>
      blocks.map((block) => ({
        id,
        block,
        total: this.totalOf(i, (row) => row.block === block),
        baseline,
        lp: predictions[i],
        risk: predictions[i],
      })),
    );
    return tableFromRows(rows, [
      "id",
      ...blockColumn(rows),
      "total",
      ...(linear ? [] : ["baseline" as const]),
      time === undefined ? "lp" : "risk",
    ]);
  }

  /**
   * What is explained.
   * @internal
   */
  get quantity(): string {
    const { time } = this.breakdown;
    return time === undefined ? "linear predictor" : `risk by time ${formatNumber(time)}`;
  }

  /** @internal */
  contributionsOf(i: number): Contribution[] {
    return this.breakdown.sharesOf(i).map((share, j) => {
      const { block, variable } = this.breakdown.variables[j];
      return { id: this.ids[i], block, variable, ...share };
    });
  }

  /**
   * With pseudo-betas, a missing cell adds nothing.
   * @internal
   */
  totalOf(i: number, counts: (row: Contribution) => boolean = () => true): number {
    const shares = this.contributionsOf(i)
      .filter(counts)
      .map(({ contribution }) => contribution);
    return sum(this.breakdown.linear ? shares.map((share) => share || 0) : shares);
  }

  /** @internal */
  describe(): Description {
    const { variables, predictions, baseline, method } = this.breakdown;
    const apart = this.ids.filter(
      (_, i) => !(Math.abs(baseline + this.totalOf(i) - predictions[i]) < 1e-8),
    ).length;
    const fault = method
      ? "are unknown: the model cannot predict their row, or a blend of it with a reference row"
      : "do not add up to lp: cells are missing, or a block or component is left out";
    return {
      title: `Contributions to the ${this.quantity}`,
      facts: [
        ["patients", formatCount(this.ids.length)],
        ["variables", formatCount(variables.length)],
      ],
      tables: [{ table: this.totals }],
      notes: [
        method
          ? `${method} They add up to the prediction less the baseline, which is the mean of those rows. .contributions lists them all.`
          : "A positive contribution raises the risk above that of the average training patient. .contributions lists them all.",
      ],
      warnings: apart > 0 ? [`For ${plural(apart, "patient")} the contributions ${fault}.`] : [],
    };
  }
}

function linearBreakdown(model: Model, source: PredictorTables, options: EffectOptions): Breakdown {
  const map = linearMapOf(model, "explainPatients");
  const effects = effectsOf(map, withDefaults(options, {}, { significance: 0.05 }));
  if (source.count * effects.length > MAX_CONTRIBUTIONS) {
    throw new SurvlabError(
      `${plural(source.count, "row")} of ${plural(effects.length, "variable")} exceed the limit of ${formatCount(MAX_CONTRIBUTIONS)} contributions. Explain fewer rows at a time.`,
    );
  }
  const predictions = model.forecast(source).lp;
  const values = effects.map(({ variable, block }) => map.variable(source, variable, block));
  const limits =
    effectSettings(options).interval === "delta"
      ? "95% limits that take the selection as known"
      : "one standard error in all coefficients";
  return {
    variables: effects,
    predictions,
    baseline: 0,
    linear: { effects, limits },
    sharesOf: (i) =>
      effects.map(({ beta, lower, upper, center, scale }, j) => {
        const value = values[j][i];
        const z = (value - center) / scale;
        return {
          value,
          beta,
          contribution: z * beta,
          lower: Math.min(z * lower, z * upper),
          upper: Math.max(z * lower, z * upper),
        };
      }),
  };
}

const SHAPLEY_ONLY = ["time", "cause", "reference", "referenceRows", "permutations"] as const;
const LINEAR_ONLY = ["block", "components", "significance", "interval"] as const;

/**
 * Breaks the prediction of each row of `X` into what each original variable adds, for a model of any kind. The rows can be several
 * patients, or one patient at several visits. A linear predictor that is a weighted sum is split by its pseudo-betas. Any other, and
 * the risk by a `time`, is split into Shapley values against the training rows or a `reference`.
 *
 * @example
 * explainPatients(model, test.X.slice(0, 1)).contributions;
 * plotContributions(explainPatients(model, test.X.slice(0, 5), { time: 1825 }), { top: 10 });
 */
export function explainPatients(model: Model, X: Predictors, options?: ExplainPatientsOptions): Explanation {
  checkModel(model, "The first argument of explainPatients");
  const given = checkOptions("explainPatients", options, rules);
  const isLinear = model.abilities.linearMap && SHAPLEY_ONLY.every((name) => given[name] === undefined);
  const misplaced = isLinear ? undefined : LINEAR_ONLY.find((name) => given[name] !== undefined);
  if (misplaced)
    throw new SurvlabError(
      `The option ${quote(misplaced)} is for contributions from pseudo-betas, and these are Shapley values of the whole model. Leave it out.`,
    );
  const source = new PredictorTables(X);
  if (source.count === 0) throw new SurvlabError("X has no rows, so there is nobody to explain.");
  const breakdown = (isLinear ? linearBreakdown : shapleyBreakdown)(model, source, given);
  const ids = source.ids ?? indices(source.count).map((i) => i + 1);
  return withReaderNames(new Explanation(ids, breakdown), () => model.readerNames);
}
