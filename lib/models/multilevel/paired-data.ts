// The input and the options that `spls` and `tuneSpls` share.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { idsOf, matchRows, type Id } from "../../frame/ids.ts";
import { isMatrix, tableFromMatrix, type MatrixLike } from "../../frame/matrix.ts";
import { matrixOf } from "../../frame/numbers.ts";
import { sharedIds } from "../../frame/shared-ids.ts";
import { checkTable, takeRows, type Table } from "../../frame/table.ts";
import type { Dense } from "../../numeric/dense.ts";
import { extent } from "../../numeric/vectors.ts";
import { iterationRules, type IterationOptions } from "../pls/iteration.ts";
import { bothSides, type Mode, type Sides } from "../pls/matrix-pair.ts";
import { hiddenSubjects } from "./hidden-subjects.ts";
import {
  measuredColumns,
  multilevelRule,
  repeatedMeasuresOf,
  withinSubjects,
  type Multilevel,
  type RepeatedMeasures,
} from "./within.ts";

export interface PairOptions extends IterationOptions {
  /**
   * What Y loses after each component: its regression on X's score (`"regression"`, the default), on its own score
   * (`"canonical"`, which treats X and Y alike), X's score times Y's weights (`"classic"`), or nothing (`"invariant"`).
   */
  mode?: Mode;
  /** For repeated measures: only the variation within subjects is analysed. Default: rows are independent. */
  multilevel?: Multilevel;
  /** Divides each column by its standard deviation. Default true. */
  scale?: boolean;
}

export const pairRules: Rules<PairOptions> = {
  ...iterationRules,
  mode: is.oneOf("regression", "canonical", "classic", "invariant"),
  multilevel: multilevelRule,
  scale: is.boolean,
};

export type PairSettings = Required<Omit<PairOptions, "multilevel">>;

export function pairSettings({
  mode = "regression",
  scale = true,
  tolerance = 1e-6,
  maxIterations = 100,
}: PairOptions): PairSettings {
  return { mode, scale, tolerance, maxIterations };
}

/** Two checked matrices in one row order, as plain data. */
export interface PairedData {
  readonly ids?: readonly Id[];
  readonly columns: Sides<readonly string[]>;
  readonly values: Sides<Dense>;
  readonly design?: RepeatedMeasures;
  /** Without a design, each row's subject, where the tables show that they are repeated measures. */
  readonly subjects?: Int32Array;
}

export const SIDE_NAMES = { x: "X", y: "Y" } as const;

export function asTable(value: Table | MatrixLike, label: string): Table {
  return isMatrix(value) ? tableFromMatrix(value) : checkTable(value, label);
}

export function pairedData(
  X: Table | MatrixLike,
  Y: Table | MatrixLike,
  multilevel?: Multilevel,
): PairedData {
  const [x, y] = [asTable(X, "X"), asTable(Y, "Y")];
  const shared = sharedIds([x, y], {});
  const rows = { label: "X", count: x.numRows(), ids: idsOf(x, shared.columns[0]) };
  const others = { label: "Y", count: y.numRows(), ids: idsOf(y, shared.columns[1]) };
  const order = matchRows(rows, others);
  if (rows.count < 3) throw new SurvlabError(`Sparse PLS needs at least 3 rows, and X has ${rows.count}.`);
  const tables = { x, y: order ? takeRows(y, order) : y };
  const ids = rows.ids ?? others.ids;
  const design = multilevel && repeatedMeasuresOf(multilevel, { ...rows, ids });
  const columns = bothSides((side) => {
    const id = shared.certain ? shared.columns[side === "x" ? 0 : 1] : undefined;
    return measuredColumns(tables[side], SIDE_NAMES[side], design).filter((name) => name !== id);
  });
  const values = bothSides((side) => matrixOf(tables[side], columns[side], SIDE_NAMES[side]));
  const subjects = design ? undefined : hiddenSubjects([tables.x, tables.y], [values.x, values.y]);
  return { ids, columns, design, values, subjects };
}

/** The values that are analysed. */
export function analysedValues(
  { values, design }: PairedData,
  teach?: (row: number) => boolean,
): Sides<Dense> {
  return design ? bothSides((side) => withinSubjects(values[side], design, teach)) : values;
}

/** `wanted`, or as near to `fallback` as the sizes allow. */
export function componentCount(
  { values: { x, y } }: PairedData,
  mode: Mode,
  wanted: number | undefined,
  fallback: number,
): number {
  const limits = [
    { most: x.rows, cause: `X has only ${plural(x.rows, "row")}` },
    { most: x.columns, cause: `X has only ${plural(x.columns, "column")}` },
    ...(mode === "canonical"
      ? [{ most: y.columns, cause: `Y has only ${plural(y.columns, "column")} in canonical mode` }]
      : []),
  ];
  if (wanted === undefined) return Math.min(fallback, ...limits.map(({ most }) => most));
  const passed = limits.find(({ most }) => wanted > most);
  if (passed)
    throw new SurvlabError(`components is ${wanted}, but ${passed.cause}. Use at most ${passed.most}.`);
  return wanted;
}

export function requireCounts({ values }: PairedData, side: "x" | "y", counts: readonly number[]): void {
  const [name, most, { columns }] = [SIDE_NAMES[side], extent(counts)[1], values[side]];
  if (most > columns)
    throw new SurvlabError(
      `keep${name} has ${most}, but ${name} has only ${plural(columns, "column")}. Keep at most that many.`,
    );
}

export const NO_COVARIANCE =
  "No column of X varies with any column of Y, so no component can be formed. Check for constant columns.";
