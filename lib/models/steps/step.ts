// A step learns from the training rows how to change some columns. What it learns is plain data, and it changes a column
// only when that is read, so a model that ends up with 20 genes needs only those in new rows.

import type { Rules } from "../../base/options.ts";
import { positionsOf } from "../../frame/block.ts";
import type { SurvivalData } from "../../survival/data.ts";

/** Numbers with NaN for a gap, or categories with null. */
export type ColumnValues = Float64Array | ArrayLike<unknown>;

export type ReadColumn = (name: string) => ColumnValues;

/** The training columns of one block, after the steps so far. */
export interface StepInput {
  readonly columns: readonly string[];
  /** The columns of categories, with their levels in order. */
  readonly factors: ReadonlyMap<string, readonly (string | boolean)[]>;
  readonly read: ReadColumn;
  readonly data: SurvivalData;
  /** Columns that no step may leave out. */
  readonly keep: ReadonlySet<string>;
}

export interface StepOutput<Learned> extends Partial<Pick<StepInput, "columns" | "factors">> {
  readonly learned: Learned;
  /** Why the columns that are gone were left out. */
  readonly reason?: string;
}

export interface StepKind<Options, Learned> {
  readonly rules: Rules<Options>;
  /** The columns that it takes unless `columns` names them. */
  readonly takes: "numbers" | "text" | "all";
  /** A "selection" only leaves columns out, a "transform" changes their unit, and a "repair" is also for covariates. */
  readonly role: "selection" | "transform" | "repair";
  /** `own` are the columns that it takes. */
  learn(input: StepInput, own: readonly string[], options: Options): StepOutput<Learned>;
  /** The changed columns of any rows. */
  apply?(learned: Learned, read: ReadColumn): ReadColumn;
}

export interface StepScope {
  /** The block that it is for. Default: each block. */
  block?: string;
  /** The columns that it is for. Default: all that it can take. */
  columns?: readonly string[];
}

export const numbersIn = (read: ReadColumn, name: string): Float64Array => read(name) as Float64Array;

/** Changes the columns in `own`, and passes the others on. `change` gets each one's position among them. */
export function changing(
  own: readonly string[],
  read: ReadColumn,
  change: (values: ColumnValues, position: number) => ColumnValues,
): ReadColumn {
  const positions = positionsOf(own);
  return (name) => (positions.has(name) ? change(read(name), positions.get(name)!) : read(name));
}
