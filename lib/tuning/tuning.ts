import { formatCount, formatNumber, plural } from "../base/text.ts";
import { countEvents } from "../frame/outcome.ts";
import { sizeFacts } from "../frame/patients.ts";
import { Result, type Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import type { RowOptions } from "../models/contract/inputs.ts";
import type { Model } from "../models/contract/model.ts";
import type { MethodName, MethodOptions, ModelOf } from "../models/methods.ts";
import { survivalDataOf } from "../survival/data.ts";
import { optionsAt, settledOptions, withDeferred, type Plan, type Validation } from "./cross-validate.ts";
import { isFitted } from "./fold-task.ts";
import { formatPoint, type Point } from "./grid.ts";
import type { Metric } from "./options.ts";
import { figuresOf, foldShare, poolOf } from "./summary.ts";
import { tuningWarnings } from "./warnings.ts";

const completed = new WeakMap<Tuning, Pick<Tuning, "plan" | "validation">>();

/**
 * A cross-validated grid, its best options, and the model refitted with them.
 *
 * @example
 * const tuned = await tuneModel(train.X, train.Y, { method: "coxEN", folds: 5 });
 * tuned.results.orderby(aq.desc("auc"));
 * tuned.model.predict(test.X);
 */
export class Tuning<Name extends MethodName = MethodName> extends Result {
  /** The best options fitted to all the rows. */
  readonly model: ModelOf<Name>;
  /**
   * For the "isb." methods, each block's own tuning. `results` then has the rows of all these, with their `block`;
   * `byRun`, `byFold` and `predictions` are those of the blocks together.
   */
  readonly blocks?: Readonly<Record<string, Tuning>>;
  /** @internal */
  readonly plan: Plan;
  /** @internal */
  readonly validation: Validation & { best: number };

  /** @internal */
  constructor(plan: Plan, validation: Validation & { best: number }, model: Model) {
    super();
    this.plan = plan;
    this.validation = validation;
    this.model = model as ModelOf<Name>;
  }

  /**
   * The options of `model`, ready for `fitModel`: the method, the fixed options, the best grid point, and the number
   * of variables that its folds chose most often, where that was left open.
   */
  get best(): { method: Name } & MethodOptions[Name] & RowOptions {
    return this.optionsOf(this.validation.best);
  }

  /**
   * A row for each grid point: its options; the out-of-fold `auc`, `cIndex` and `ibs` and the training figures `aic` and
   * `cIndexTrain`, each with its standard deviation (`aucSd`, …); `size`, the mean number of columns used; the number of
   * `failed` folds; and the `score` that decides, which is null for a point that cannot win.
   */
  get results(): Table {
    const rows = this.validation.results.map(({ figures, score, settled }, k) => ({
      ...this.plan.points[k],
      ...settled,
      ...figures,
      score,
    }));
    return this.table(rows, [
      ...this.plan.settings.metrics.flatMap((metric) => [metric, `${metric}Sd`]),
      "size",
      "failed",
      "score",
    ]);
  }

  /** A row for each grid point and `run`, with the metrics, `size` and `failed`. */
  get byRun(): Table {
    const { plan, validation } = this.complete;
    const rows = validation.results.flatMap(({ runs }, k) =>
      runs.map((result, run) => ({
        ...plan.points[k],
        ...settledOptions(plan, k, [result]),
        run: run + 1,
        ...figuresOf([result], plan.settings.metrics),
      })),
    );
    return this.table(rows, ["run", ...plan.settings.metrics, "size", "failed"]);
  }

  /**
   * A row for each grid point, `run` and `fold`, with the metrics, `size`, the `status` ("fitted", "not converged",
   * "left out" or "failed") and a `note` that gives the reason. A fold has its own `auc` and `ibs` only under `scoring: "perFold"`.
   */
  get byFold(): Table {
    const { plan, validation } = this.complete;
    const rows = validation.results.flatMap(({ runs }, k) =>
      runs.flatMap(({ fits, pooled }, run) =>
        fits.map((fit, fold) => {
          const place = { ...plan.points[k], run: run + 1, fold: plan.runs[run].labels[fold] };
          if (!isFitted(fit)) return { ...place, status: fit.status, note: fit.reason };
          return {
            ...place,
            ...settledOptions(plan, k, [{ fits: [fit] }]),
            size: fit.size,
            ...Object.fromEntries(plan.settings.metrics.map((metric) => [metric, foldShare(fit, metric)[0]])),
            ibs: pooled ? NaN : fit.ibs,
            status: fit.converged ? "fitted" : "not converged",
            note: fit.warnings.join(" ") || null,
          };
        }),
      ),
    );
    return this.table(rows, ["run", "fold", ...plan.settings.metrics, "size", "status", "note"]);
  }

  /** For the best point, a row for each `run` and row of X: `id`, its `fold`, and `lp` from the model that did not see it. */
  get predictions(): Table {
    const { plan, validation } = this;
    const rows = validation.results[validation.best].runs.flatMap(({ fits }, run) => {
      const { foldOf, labels } = plan.runs[run];
      return Array.from(poolOf(plan.runs[run], fits).lp, (lp, i) => ({
        id: plan.cohort.ids?.[i] ?? i + 1,
        run: run + 1,
        fold: labels[foldOf[i]],
        lp,
      }));
    });
    return tableFromRows(rows, ["id", "run", "fold", "lp"]);
  }

  /** The times at which the AUC was taken. */
  get times(): number[] {
    return Array.from(this.plan.times);
  }

  /** Failed fits, and whatever else bears on the optimum. The refitted model has its own. */
  get warnings(): string[] {
    return tuningWarnings(this.plan, this.validation, this.validation.best);
  }

  /**
   * The best point with what its folds settled on, as text.
   * @internal
   */
  get bestLabel(): string {
    const { best, results } = this.validation;
    return formatPoint({ ...this.plan.points[best], ...results[best].settled });
  }

  /**
   * With the metrics that were deferred.
   * @internal
   */
  get complete(): Pick<Tuning, "plan" | "validation"> {
    if (!this.plan.deferred) return this;
    if (!completed.has(this)) {
      const { plan, validation } = withDeferred(this.plan);
      completed.set(this, { plan, validation: { ...validation, best: this.validation.best } });
    }
    return completed.get(this)!;
  }

  /**
   * The plan and validation that have `metric`.
   * @internal
   */
  scoredBy(metric: Metric): Pick<Tuning, "plan" | "validation"> {
    return this.plan.deferred?.includes(metric) ? this.complete : this;
  }

  /** @internal */
  protected optionsOf(k: number): never {
    const { plan, validation } = this;
    return {
      method: plan.method,
      ...plan.inputs,
      ...structuredClone(optionsAt(plan, validation, k)),
    } as never;
  }

  private table(rows: readonly Point[], columns: readonly string[]): Table {
    const settled = new Set(this.validation.results.flatMap((result) => Object.keys(result.settled)));
    return tableFromRows(rows, [...Object.keys(this.plan.points[0]), ...settled, ...columns]);
  }

  /** @internal */
  describe(): Description {
    return this.describeWith(this.results);
  }

  /** @internal */
  protected describeWith(table: Table): Description {
    const { cohort, runs, points, settings } = this.plan;
    const { stoppedEarly, results } = this.validation;
    const weights = Object.entries(settings.weights);
    const rule =
      weights.length === 1
        ? weights[0][0]
        : weights.map(([name, weight]) => `${formatNumber(weight, 2)} ${name}`).join(" + ");
    const training = weights.map(([name]) => name).filter((name) => name === "aic" || name === "cIndexTrain");
    const hidden = [
      "aicSd",
      "cIndexTrainSd",
      ...["aic", "cIndexTrain"].filter((name) => !training.some((used) => used === name)),
    ];
    if (results.every(({ figures }) => figures.failed === 0)) hidden.push("failed");
    return {
      title: `Tuning of ${this.model.record.label}`,
      facts: [
        ...sizeFacts(survivalDataOf(cohort)),
        ["events", formatCount(countEvents(cohort.outcome))],
        ["cross-validation", `${plural(runs.length, "run")} of ${plural(runs[0].labels.length, "fold")}`],
        ...(this.bestLabel
          ? [
              [
                stoppedEarly
                  ? "best, by early stopping"
                  : `${settings.rule === "oneSe" ? "simplest within one standard error" : "best"} by ${rule}`,
                this.bestLabel,
              ] as const,
            ]
          : []),
      ],
      tables: [{ table: table.select(table.columnNames((name) => !hidden.includes(name))) }],
      notes: [
        `auc, cIndex and ibs are out of fold, with standard deviations over the ${settings.scoring === "pooled" ? "runs" : "folds"}.` +
          (training.length > 0
            ? ` The training figures (${training.join(", ")}) favour larger models.`
            : "") +
          (points.length > 1 ? " The best of several is optimistic, so judge the model on test rows." : ""),
        ...(cohort.remarks?.notes ?? []),
      ],
      warnings: [
        ...this.warnings,
        ...this.model.warnings
          .filter((warning) => !this.warnings.includes(warning))
          .map((warning) => `In the refitted model: ${warning}`),
      ],
    };
  }
}
