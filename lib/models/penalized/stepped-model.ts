import { formatCount } from "../../base/text.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { Model, type FitRecord } from "../model.ts";

/** The coefficients that are not 0 at one penalty, in the data's units. */
export interface Step {
  readonly lambda: number;
  readonly columns: readonly number[];
  readonly beta: ArrayLike<number>;
}

export interface SteppedRecord extends FitRecord {
  /** The terms, which the steps refer to by position. */
  readonly columns: readonly string[];
  readonly steps: readonly Step[];
  /** Why the path is shorter than its grid, where that is no fault. */
  readonly stop?: string;
}

/** A model that is the last step of a path of falling penalties. */
export abstract class SteppedModel<Fit extends SteppedRecord> extends Model<Fit> {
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
    const choice =
      steps.length > 1 &&
      `These coefficients are the least penalised of a path of ${formatCount(steps.length)}. Choose lambda with tuneModel.`;
    return { ...rest, notes: [...[stop, choice].filter((note) => typeof note === "string"), ...notes] };
  }
}
