// Takes a linear predictor apart by the columns of X. It only asks the model for forecasts, so it serves any family,
// and sees through splines, components and steps.
import { SurvlabError } from "../../base/errors.ts";
import { quoteList } from "../../base/text.ts";
import { tableOfBlocks } from "../../frame/block.ts";
import { levelsOf } from "../../frame/levels.ts";
import { PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { cellsOf, isMissing, tableFromColumns, takeRows, type Cells, type Table } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import type { Forecast } from "../../models/contract/predict.ts";
import { extent, where } from "../../numeric/vectors.ts";

interface Column {
  readonly variable: string;
  readonly block?: string;
  readonly cells: Cells;
  /** The value at which it is held while others vary. */
  readonly reference: unknown;
}

export interface AdditiveEffect extends Pick<Column, "variable" | "block" | "cells"> {
  /** Of text, in their order. */
  readonly levels?: readonly string[];
  /** What these values add to the linear predictor, relative to the reference. */
  at(values: Cells): Float64Array;
}

export interface AdditiveEffects {
  readonly effects: readonly AdditiveEffect[];
  /** The linear predictor with every column at its reference. */
  readonly origin: number;
  /** Of the rows that have one. */
  readonly forecast: Forecast;
}

type Tables = Map<string | undefined, Table>;

/** Changes of the linear predictor below this are rounding error. */
const NOISE = 1e-8;

function trainingTables(model: Model, caller: string): Tables {
  const { training, preprocessing } = model.record;
  if (!training || preprocessing)
    throw new SurvlabError(
      `${caller} needs the range of each variable, and this model does not keep its training rows as they were given. Pass them, as in { X: train.X }.`,
    );
  const { blocks, covariates, columns } = training;
  if (columns || !blocks) return new Map([[undefined, model.trainingSource(caller).table()]]);
  return new Map(
    blocks.map((block, b) => [
      block.name,
      tableOfBlocks(b === 0 && covariates ? [covariates, block] : [block]),
    ]),
  );
}

function sourceOfTables(tables: Tables): PredictorTables {
  return new PredictorTables(tables.get(undefined) ?? Object.fromEntries(tables));
}

/** The columns that `matters` to, found by halving, since a sparse model uses few of thousands. It stops past `most`. */
function search(columns: Column[], matters: (some: Column[]) => boolean, most: number): Column[] {
  if (most < 0 || columns.length === 0 || !matters(columns)) return [];
  if (columns.length === 1) return columns;
  const half = columns.length >> 1;
  const first = search(columns.slice(0, half), matters, most);
  return [...first, ...search(columns.slice(half), matters, most - first.length)];
}

/** Fails unless the linear predictor is a sum of functions of at most `most` single columns. */
export function additiveEffects(
  model: Model,
  X: Predictors | undefined,
  most: number,
  caller: string,
): AdditiveEffects {
  const given = X === undefined ? sourceOfTables(trainingTables(model, caller)) : new PredictorTables(X);
  const whole = model.forecast(given);
  if (whole.timed)
    throw new SurvlabError(
      `${caller} needs effects that do not change with time, and those of this model do.`,
    );
  const rows = where(given.count, (i) => Number.isFinite(whole.lp[i]));
  if (rows.length === 0) throw new SurvlabError(`${caller}: no row of X has all that the model needs.`);
  const tables: Tables = new Map([...given.tables].map(([block, table]) => [block, takeRows(table, rows)]));
  const columns = [...tables].flatMap(([block, table]) =>
    table.columnNames().map((variable): Column => {
      const cells = cellsOf(table, variable);
      return {
        variable,
        block,
        cells,
        reference: Array.from(cells).find((cell) => !isMissing(cell)) ?? null,
      };
    }),
  );

  const lpWith = (cellsFor: (column: Column) => Cells): Float64Array => {
    const made = [...tables.keys()].map((block) => {
      const own = columns.filter((column) => column.block === block);
      return [block, tableFromColumns(own.map((column) => [column.variable, cellsFor(column)]))] as const;
    });
    return model.forecast(sourceOfTables(new Map(made))).lp;
  };
  const ids = new Map([...tables.keys()].map((block) => [block, given.idColumns(block)]));
  const isId = ({ variable, block }: Column): boolean => ids.get(block)!.includes(variable);
  const held = (column: Column, count: number): Cells =>
    isId(column) ? Array.from({ length: count }, (_, i) => i + 1) : new Array(count).fill(column.reference);
  const forecast = model.forecast(sourceOfTables(tables));
  const { lp } = forecast;
  const used = search(
    columns.filter((column) => !isId(column)),
    (some) => {
      const fixed = new Set(some);
      const changed = lpWith((column) => (fixed.has(column) ? held(column, rows.length) : column.cells));
      return changed.some((value, i) => !(Math.abs(value - lp[i]) <= NOISE));
    },
    most,
  );
  if (used.length === 0) throw new SurvlabError(`${caller}: no variable changes this model's predictions.`);
  if (used.length > most)
    throw new SurvlabError(
      `${caller} has room for ${most} variables, and this model uses more. Fit a sparser one, or use its score as one column beside the clinical variables.`,
    );

  const [origin] = lpWith((column) => held(column, 1));
  const effects = used.map((own) => ({
    ...own,
    levels: typeof own.reference === "string" ? levelsOf(tables.get(own.block)!, own.variable) : undefined,
    at: (values: Cells) =>
      lpWith((column) => (column === own ? values : held(column, values.length))).map(
        (value) => value - origin,
      ),
  }));
  const entangled = effects.filter((effect, k) => {
    const without = lpWith((column) => (column === used[k] ? held(column, rows.length) : column.cells));
    const [low, high] = extent(effect.at(effect.cells).map((share, i) => lp[i] - without[i] - share));
    return !(Math.max(-low, high) <= 100 * NOISE);
  });
  if (entangled.length > 0)
    throw new SurvlabError(
      `${caller} needs effects that add up, but ${quoteList(entangled.map(({ variable }) => variable))} interact. Make one column of their combination, and fit that.`,
    );
  return { effects, origin, forecast };
}
