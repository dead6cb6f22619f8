// Which variables a model's predictions depend on, found by asking it, and the variables that a user names.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote } from "../../base/text.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { isMissing, type Cells } from "../../frame/table.ts";
import { mixerOf, type Pool } from "../../models/contract/mixed-rows.ts";
import type { Forecast } from "../../models/contract/predict.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import { variableLabel } from "./structure.ts";

export interface PoolVariable {
  readonly variable: string;
  readonly block?: string;
  /** Positions in the pool. */
  readonly columns: readonly number[];
}

/** Changes of a prediction below this are rounding error. */
const NOISE = 1e-12;

/** The items that `matters` to, found by halving, since a sparse model uses few of thousands. It stops past `most`. */
export function searchByHalving<Item>(
  items: Item[],
  matters: (some: Item[]) => boolean,
  most = Infinity,
): Item[] {
  if (most < 0 || items.length === 0 || !matters(items)) return [];
  if (items.length === 1) return items;
  const half = items.length >> 1;
  const first = searchByHalving(items.slice(0, half), matters, most);
  return [...first, ...searchByHalving(items.slice(half), matters, most - first.length)];
}

export function variablesOf({ columns }: Pool): PoolVariable[] {
  return groupsOf(columns.map(({ block, variable }) => JSON.stringify([block, variable]))).flatMap((own) => {
    const { block, variable } = columns[own[0]];
    return variable === undefined ? [] : [{ variable, block, columns: own }];
  });
}

/** Among `rows`, those with the smallest and the largest cell. */
function extremeRows(cells: Cells, rows: readonly number[]): number[] {
  const known = rows.filter((i) => !isMissing(cells[i]));
  const isBelow = (a: number, b: number): boolean => (cells[a] as number) < (cells[b] as number);
  if (known.length === 0) return [rows[0], rows[0]];
  return [known.reduce((a, b) => (isBelow(b, a) ? b : a)), known.reduce((a, b) => (isBelow(a, b) ? b : a))];
}

/** Each variable is held at both of its extremes, one of which crosses any split of a tree that a row reaches. */
export function usedVariables(
  pool: Pool,
  rows: readonly number[],
  predict: (source: PredictorSource) => Float64Array[],
): PoolVariable[] {
  const mix = mixerOf(pool);
  const own = predict(mix(rows.length, () => rows));
  const extremes: number[][] = [];
  const held = (j: number, end: number): Int32Array =>
    new Int32Array(rows.length).fill((extremes[j] ??= extremeRows(pool.columns[j].cells, rows))[end]);
  return searchByHalving(variablesOf(pool), (some) => {
    const fixed = new Set(some.flatMap(({ columns }) => columns));
    return [0, 1].some((end) =>
      predict(mix(rows.length, (j) => (fixed.has(j) ? held(j, end) : rows))).some((values, k) =>
        values.some((value, i) => !(Math.abs(value - own[k][i]) <= NOISE)),
      ),
    );
  });
}

export function groupedBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const keys = items.map((item) => keyOf(item));
  return new Map(groupsOf(keys).map((own) => [keys[own[0]], own.map((k) => items[k])]));
}

/** Finds variables by name, or by "name (block)" where several blocks have that name. */
export function variableFinder(pool: Pool): (name: string, option: string) => PoolVariable {
  const all = variablesOf(pool);
  const byName = groupedBy(all, ({ variable }) => variable);
  const byLabel = groupedBy(all, variableLabel);
  return (name, option) => {
    const found = byName.get(name) ?? byLabel.get(name) ?? [];
    if (found.length === 1) return found[0];
    throw new SurvlabError(
      found.length === 0
        ? `${option} names ${quote(name)}, which is not a predictor column of X.${didYouMean(name, [...byName.keys()])}`
        : `${option} names ${quote(name)}, which is in several blocks. Say which, as in ${quote(variableLabel(found[0]))}.`,
    );
  };
}

/** Refuses the linear predictor of a model that has no single one. */
export function requireFixedLp(forecast: Forecast, caller: string, option: string): void {
  if (forecast.timed)
    throw new SurvlabError(
      `${caller} needs a time, since the effects of this model change with time. Pass ${option}, for the risk by then.`,
    );
}

export const UNPREDICTABLE =
  "can be predicted: each has a missing cell that the model needs, or an unknown level. Fill them in with imputeMissing.";
