import { formatCount } from "../../base/text.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import type { Abilities, PathPoint } from "../contract/abilities.ts";
import { Model, type FitRecord } from "../contract/model.ts";

export interface SteppedRecord extends FitRecord {
  /** The terms, which the steps refer to by position. */
  readonly columns: readonly string[];
  readonly steps: readonly PathPoint[];
  /** The terms before this one are the baseline's. */
  readonly firstEffect?: number;
  /** Why the path is shorter than its grid, where that is no fault. */
  readonly stop?: string;
}

/** A model that is the last step of a path of falling penalties. */
export abstract class SteppedModel<Fit extends SteppedRecord> extends Model<Fit> {
  /**
   * The model at an earlier step, as far as its predictions need.
   * @internal
   */
  protected abstract atStep(step: number): Model;

  /** @internal */
  override get abilities(): Abilities {
    const { columns, steps, firstEffect } = this.record;
    const modelAt = (step: number): Model => (step === steps.length - 1 ? this : this.atStep(step));
    return { path: () => ({ columns, steps, firstEffect, modelAt }) };
  }

  /** The penalty of this model: the last of its path. */
  get lambda(): number {
    return this.record.steps.at(-1)!.lambda;
  }

  /** A row for each step and non-zero coefficient: `lambda`, `term` and `coef`, in the data's units. */
  get pathCoefficients(): Table {
    const { steps, columns: names } = this.record;
    const rows = steps.flatMap(({ lambda, columns, beta }) =>
      columns.map((j, k) => ({ lambda, term: names[j], coef: beta[k] })),
    );
    return tableFromRows(rows, ["lambda", "term", "coef"]);
  }

  /** @internal */
  override describe(): Description {
    const { steps, stop } = this.record;
    const { notes = [], ...rest } = super.describe();
    const own = stop === undefined ? [] : [stop];
    if (steps.length > 1)
      own.push(
        `These coefficients are the least penalised of a path of ${formatCount(steps.length)}. Choose lambda with tuneModel.`,
      );
    return { ...rest, notes: [...own, ...notes] };
  }
}
