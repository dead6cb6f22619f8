import { attempt, SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber } from "../../base/text.ts";
import { Result, type Description } from "../../frame/result.ts";
import { mergeWarnings, tableFromRows, takeRows, type Table } from "../../frame/table.ts";
import { meanOver } from "../../metrics/calibration.ts";
import { survivalAt } from "../../models/contract/predict.ts";
import { DISTRIBUTIONS, type Distribution } from "../../models/parametric/distributions.ts";
import type { ParametricModel } from "../../models/parametric/parametric-model.ts";
import { survreg } from "../../models/parametric/survreg.ts";
import { linearGrid, sum } from "../../numeric/vectors.ts";
import { sampleOf, sampleRules, type SampleOptions } from "../../survival/sample.ts";
import { kaplanMeier, type KaplanMeier } from "../curves/kaplan-meier.ts";

export interface CompareDistributionsOptions extends SampleOptions {
  /** The distributions to fit. Default: all that are for positive times. */
  distributions?: readonly Distribution[];
  /** How far to extrapolate. Default: twice the follow-up. */
  horizon?: number;
}

const rules: Rules<CompareDistributionsOptions> = {
  ...sampleRules,
  distributions: is.listOf(is.oneOf(...DISTRIBUTIONS)),
  horizon: is.number({ above: 0 }),
};

const POINTS = 201;

/** Parametric models of the same rows, with the curves that they give past the end of follow-up. */
export class DistributionComparison extends Result {
  /** By distribution, the best by AIC first. */
  readonly models: Readonly<Record<string, ParametricModel>>;
  readonly warnings: readonly string[];
  /** @internal */
  readonly observed: KaplanMeier;
  private readonly times: Float64Array;
  /** By model: the survival at `times`, averaged over the rows. */
  private readonly survivals: readonly Float64Array[];

  /** @internal */
  constructor(
    models: readonly ParametricModel[],
    observed: KaplanMeier,
    horizon: number,
    failures: readonly string[],
  ) {
    super();
    const ranked = models.toSorted((a, b) => a.aic - b.aic);
    this.models = Object.fromEntries(ranked.map((model) => [model.record.distribution, model]));
    this.observed = observed;
    this.times = linearGrid(0, horizon, POINTS);
    this.survivals = ranked.map((model) => {
      const forecast = model.forecast(model.trainingSource("compareDistributions"));
      return this.times.map((time) => meanOver(model.record.training!.outcome, survivalAt(forecast, time)));
    });
    const own = mergeWarnings(ranked.map(({ warnings, record }) => [record.label, warnings]));
    this.warnings = [...new Set([...failures, ...own])];
  }

  /** A row for each `distribution`, the best first: `df`, `logLik`, `aic`, `bic`, and at the horizon the `survival` and the `restrictedMean`. */
  get summary(): Table {
    const rows = Object.entries(this.models).map(([distribution, { df, logLik, aic, bic }], m) => {
      const curve = this.survivals[m];
      const simpson = curve.map((value, k) => value * (k === 0 || k === POINTS - 1 ? 1 : k % 2 ? 4 : 2));
      return {
        distribution,
        df,
        logLik,
        aic,
        bic,
        survival: curve.at(-1),
        restrictedMean: (sum(simpson) * this.times[1]) / 3,
      };
    });
    return tableFromRows(rows, ["distribution", "df", "logLik", "aic", "bic", "survival", "restrictedMean"]);
  }

  /** A row for each `distribution` and `time` up to the horizon: the `survival`, averaged over the rows. */
  get curves(): Table {
    const rows = Object.keys(this.models).flatMap((distribution, m) =>
      Array.from(this.times, (time, k) => ({ distribution, time, survival: this.survivals[m][k] })),
    );
    return tableFromRows(rows, ["distribution", "time", "survival"]);
  }

  /** @internal */
  describe(): Description {
    const [{ rows, events }] = Object.values(this.models);
    return {
      title: "Distributions compared",
      facts: [
        ["rows", formatCount(rows)],
        ["events", formatCount(events)],
        ["horizon", formatNumber(this.times.at(-1)!)],
      ],
      tables: [{ table: this.summary }],
      notes: [
        "The AIC judges the fit within follow-up only. Where the curves part after it, the data cannot choose between them.",
      ],
      warnings: this.warnings,
    };
  }
}

/**
 * Fits several distributions with `survreg`, ranks them by AIC, and extrapolates each over the Kaplan-Meier curve.
 *
 * @example
 * compareDistributions(lung, "Surv(time, status == 2) ~ 1", { horizon: 2000 });
 */
export function compareDistributions(
  table: Table,
  formula: string,
  options?: CompareDistributionsOptions,
): DistributionComparison {
  const {
    distributions = DISTRIBUTIONS.filter((name) => name !== "gaussian" && name !== "logistic"),
    horizon,
    ...rest
  } = checkOptions("compareDistributions", options, rules);
  const fits = distributions.map((distribution) =>
    attempt(() => survreg(table, formula, { ...rest, distribution })),
  );
  const models = fits.flatMap((fit) => (fit instanceof SurvlabError ? [] : [fit]));
  if (models.length === 0) throw fits[0];
  const failures = fits.flatMap((fit, k) =>
    fit instanceof SurvlabError ? `There is no ${distributions[k]} fit. ${fit.message}` : [],
  );
  const [{ record }] = models;
  const fitted = takeRows(
    table,
    sampleOf("compareDistributions", table, formula, rest, { intervals: true }).rows,
  );
  const observed = kaplanMeier(fitted, `${formula.split("~")[0]} ~ 1`, rest);
  return new DistributionComparison(models, observed, horizon ?? 2 * record.lastTime, failures);
}
