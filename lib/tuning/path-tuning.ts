import { formatCount, formatNumber } from "../base/text.ts";
import type { Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import type { RowOptions } from "../models/contract/inputs.ts";
import { methodOf, type MethodName, type MethodOptions } from "../models/methods.ts";
import { indices } from "../numeric/vectors.ts";
import { optionsAt, withDeferred, type Plan, type Validation } from "./cross-validate.ts";
import { formatPoint } from "./grid.ts";
import { heaviestMetric } from "./options.ts";
import { bestOfPaths, edgeWarnings } from "./paths.ts";
import { standardError } from "./summary.ts";
import { Tuning } from "./tuning.ts";

/**
 * The tuning of a method with a path of penalties. Each combination of the other options has its own path of `lambda`.
 *
 * @example
 * const tuned = await tuneModel(test.X, test.Y, { method: "coxkl", external: net, runs: 1, folds: 3 });
 * tuned.bestByPath; // a row for each eta
 */
export class PathTuning<Name extends MethodName = MethodName> extends Tuning<Name> {
  /** As `best`, but with the largest lambda that scores within one standard error of the optimum. */
  get oneSe(): { method: Name } & MethodOptions[Name] & RowOptions {
    return this.optionsOf(this.validation.oneSe!);
  }

  /** A row for each grid point: its options; each metric in use, with its standard deviation over the runs; `se`, the deciding one's standard error over the folds; `size`, `failed` and `score`. */
  override get results(): Table {
    return this.rowsAt(this.complete, indices(this.plan.points.length));
  }

  /** The row of `results` with the best lambda, for each eta (and each combination of any other options in the grid). */
  get bestByPath(): Table {
    const best = bestOfPaths(this.plan, this.validation);
    return this.rowsAt(this.plan.deferred ? withDeferred(this.plan, best) : this, best);
  }

  /** Each row of `bestByPath` refitted to all the rows: its options, and a `term` and `coef` for each coefficient that is not 0. */
  get coefficientsByPath(): Table {
    const { plan, validation } = this;
    const rows = bestOfPaths(plan, validation).flatMap((k) =>
      methodOf("tuneModel", plan)
        .fit(plan.cohort, optionsAt(plan, validation, k))
        .record.coefficients.map(({ term, coef }): Record<string, unknown> => ({
          ...plan.points[k],
          term,
          coef,
        })),
    );
    return tableFromRows(rows, [...Object.keys(plan.points[0]), "term", "coef"]);
  }

  /** For "coxkl" and "coxMDTL", the metrics of each `model` that transfer must beat, on the same folds: "local only" and "external only". */
  get references(): Table {
    const { plan, validation } = this.complete;
    const rows = (validation.references ?? []).map(({ label, figures }) => ({
      model: label,
      ...figures,
    }));
    return tableFromRows(rows, ["model", ...plan.settings.metrics]);
  }

  override get warnings(): string[] {
    return [...super.warnings, ...edgeWarnings(this.plan, this.validation.optimum!)];
  }

  private rowsAt(
    { plan, validation }: { plan: Plan; validation: Validation },
    positions: readonly number[],
  ): Table {
    const { points, settings } = plan;
    const rows = positions.map((k): Record<string, unknown> => {
      const { figures, runs } = validation.results[k];
      const { score } = this.validation.results[k];
      return { ...points[k], ...figures, se: standardError(runs, heaviestMetric(settings)), score };
    });
    const metrics = settings.metrics.flatMap((metric) => [metric, `${metric}Sd`]);
    return tableFromRows(rows, [...Object.keys(points[0]), ...metrics, "se", "size", "failed", "score"]);
  }

  /** @internal */
  override describe(): Description {
    const { plan, validation } = this;
    const { bestByPath } = this;
    const { facts = [], ...rest } = this.describeWith(bestByPath);
    const { optimum, oneSe, references = [] } = validation;
    const metric = heaviestMetric(plan.settings);
    const shown = [
      ...Object.keys(plan.points[0]),
      ...plan.settings.metrics,
      ...(plan.deferred ?? []),
      "se",
      "size",
    ];
    const other =
      plan.settings.rule === "oneSe"
        ? (["optimum", optimum!] as const)
        : (["within one standard error", oneSe!] as const);
    return {
      ...rest,
      facts: [
        ...facts,
        ...(oneSe === optimum ? [] : [[other[0], formatPoint(plan.points[other[1]])] as const]),
        ...references.map(({ label, figures }) => [label, formatNumber(figures[metric])] as const),
      ],
      tables: [
        {
          caption: `The best lambda${bestByPath.numRows() > 1 ? " of each path" : ""}`,
          table: bestByPath.select(shown),
        },
      ],
      notes: [
        `.results has all ${formatCount(plan.points.length)} grid points. The best of several is optimistic, so judge the model on test rows.`,
        ...(plan.cohort.remarks?.notes ?? []),
      ],
    };
  }
}
