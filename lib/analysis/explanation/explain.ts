import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, withDefaults } from "../../base/options.ts";
import { formatCount, plural } from "../../base/text.ts";
import type { Id } from "../../frame/ids.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { PredictorTables, type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { indices, sum } from "../../numeric/vectors.ts";
import { effectRules, effectSettings, effectsOf, type Effect, type EffectOptions } from "./pseudo-betas.ts";
import { blockColumn, linearMapOf } from "./structure.ts";

const MAX_CONTRIBUTIONS = 5_000_000;

/** What one variable adds to one patient's linear predictor, with the limits that its effect has. */
export interface Contribution {
  readonly id: Id;
  readonly block?: string;
  readonly variable: string;
  readonly value: number;
  readonly beta: number;
  readonly contribution: number;
  readonly lower: number;
  readonly upper: number;
}

/** What each variable adds to the predicted risk of some patients. */
export class Explanation extends Result {
  /** @internal */
  readonly ids: readonly Id[];
  /** @internal */
  readonly effects: readonly Effect[];
  /** @internal */
  readonly lp: Float64Array;
  /**
   * What `lower` and `upper` are.
   * @internal
   */
  readonly limits: string;
  /** The raw values, by effect. */
  private readonly values: readonly Float64Array[];

  /** @internal */
  constructor(
    model: Model,
    source: PredictorSource,
    effects: readonly Effect[],
    interval: EffectOptions["interval"],
  ) {
    super();
    this.limits =
      interval === "delta"
        ? "95% limits that take the selection as known"
        : "one standard error in all coefficients";
    this.ids = source.ids ?? indices(source.count).map((i) => i + 1);
    this.effects = effects;
    this.lp = model.forecast(source).lp;
    const map = linearMapOf(model, "explainPatients");
    this.values = effects.map(({ variable, block }) => map.variable(source, variable, block));
  }

  /**
   * A row for each patient and variable: `id`, `variable` (and `block`), its raw `value`, its pseudo-`beta`, and its `contribution`
   * to the linear predictor with the limits `lower` and `upper`. Variables come in order of the size of their effect.
   */
  get contributions(): Table {
    const rows = this.ids.flatMap((_, i) => this.contributionsOf(i));
    return tableFromRows(rows, [
      "id",
      ...blockColumn(rows),
      "variable",
      "value",
      "beta",
      "contribution",
      "lower",
      "upper",
    ]);
  }

  /** A row for each patient (and `block`): `id`, the `total` of the contributions, and the whole model's linear predictor `lp`. */
  get totals(): Table {
    const blocks = [...new Set(this.effects.map(({ block }) => block))];
    const rows = this.ids.flatMap((id, i) =>
      blocks.map((block) => ({
        id,
        block,
        total: this.totalOf(i, (row) => row.block === block),
        lp: this.lp[i],
      })),
    );
    return tableFromRows(rows, ["id", ...blockColumn(rows), "total", "lp"]);
  }

  /** @internal */
  contributionsOf(i: number): Contribution[] {
    return this.effects.map(({ block, variable, beta, lower, upper, center, scale }, j) => {
      const value = this.values[j][i];
      const z = (value - center) / scale;
      const limits = { lower: Math.min(z * lower, z * upper), upper: Math.max(z * lower, z * upper) };
      return { id: this.ids[i], block, variable, value, beta, contribution: z * beta, ...limits };
    });
  }

  /**
   * A missing cell adds nothing.
   * @internal
   */
  totalOf(i: number, counts: (row: Contribution) => boolean = () => true): number {
    return sum(this.contributionsOf(i).map((row) => (counts(row) && row.contribution) || 0));
  }

  /** @internal */
  describe(): Description {
    const apart = this.ids.filter((_, i) => !(Math.abs(this.totalOf(i) - this.lp[i]) < 1e-8)).length;
    return {
      title: "Contributions to the linear predictor",
      facts: [
        ["patients", formatCount(this.ids.length)],
        ["variables", formatCount(this.effects.length)],
      ],
      tables: [{ table: this.totals }],
      notes: [
        "A positive contribution raises the risk above that of the average training patient. .contributions lists them all.",
      ],
      warnings:
        apart > 0
          ? [
              `For ${plural(apart, "patient")} the contributions do not add up to lp: cells are missing, or a block or component is left out.`,
            ]
          : [],
    };
  }
}

/**
 * Breaks the linear predictor of each row of `X` into what each original variable adds. The rows can be several patients, or
 * one patient at several visits.
 *
 * @example
 * explainPatients(model, test.X.slice(0, 1)).contributions;
 * plotContributions(explainPatients(model, test.X.slice(0, 5)), { top: 10 });
 */
export function explainPatients(model: Model, X: Predictors, options?: EffectOptions): Explanation {
  const map = linearMapOf(model, "explainPatients");
  const given = checkOptions("explainPatients", options, effectRules);
  const effects = effectsOf(map, withDefaults(given, {}, { significance: 0.05 }));
  const source = new PredictorTables(X);
  if (source.count === 0) throw new SurvlabError("X has no rows, so there is nobody to explain.");
  if (source.count * effects.length > MAX_CONTRIBUTIONS) {
    throw new SurvlabError(
      `${plural(source.count, "row")} of ${plural(effects.length, "variable")} exceed the limit of ${formatCount(MAX_CONTRIBUTIONS)} contributions. Explain fewer rows at a time.`,
    );
  }
  return withReaderNames(
    new Explanation(model, source, effects, effectSettings(given).interval),
    () => model.readerNames,
  );
}
