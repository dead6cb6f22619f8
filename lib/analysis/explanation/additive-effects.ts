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
import { extent, groupsOf, take, where } from "../../numeric/vectors.ts";
import { searchByHalving } from "./used-variables.ts";

interface Column {
  readonly variable: string;
  readonly block?: string;
  readonly cells: Cells;
  /** The value at which it is held while others vary. */
  readonly reference: unknown;
}

export interface AdditiveEffect extends Pick<Column, "variable" | "block" | "cells"> {
  /** In an interaction, the values of the other columns for which it holds, as "sex=1". */
  readonly condition?: string;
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

const MAX_CONDITIONS = 12;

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

/** Fails if the linear predictor depends on more than `most` columns, or on an interaction of measurements. */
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
  // The stored predictors of a matrix method lack the column of the strata.
  const strata = X === undefined ? model.record.training?.outcome.strata : undefined;
  const byRow = strata && { strata: Float64Array.from(take(strata, rows)) };
  const forecast = model.forecast(Object.assign(sourceOfTables(tables), { byRow }));
  const { lp } = forecast;
  const used = searchByHalving(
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
  const effectOf = (own: Column, others = new Map<Column, unknown>()): AdditiveEffect => ({
    ...own,
    levels: typeof own.reference === "string" ? levelsOf(tables.get(own.block)!, own.variable) : undefined,
    at: (values) =>
      lpWith((column) => {
        if (column === own) return values;
        return held(
          others.has(column) ? { ...column, reference: others.get(column) } : column,
          values.length,
        );
      }).map((value) => value - origin),
  });
  const entangled = used.filter((own) => {
    const without = lpWith((column) => (column === own ? held(column, rows.length) : column.cells));
    const [low, high] = extent(
      effectOf(own)
        .at(own.cells)
        .map((share, i) => lp[i] - without[i] - share),
    );
    return !(Math.max(-low, high) <= 100 * NOISE);
  });
  const effects = [
    ...used.filter((own) => !entangled.includes(own)).map((own) => effectOf(own)),
    ...conditionalEffects(entangled, effectOf, caller),
  ];
  return { effects, origin, forecast };
}

/** Of columns that interact, the one with most values gets an effect for each combination of the others. It includes theirs. */
function conditionalEffects(
  entangled: readonly Column[],
  effectOf: (own: Column, others: Map<Column, unknown>) => AdditiveEffect,
  caller: string,
): AdditiveEffect[] {
  if (entangled.length === 0) return [];
  const variety = ({ cells }: Column): number => new Set(Array.from(cells)).size;
  const [lead, ...others] = entangled.toSorted((a, b) => variety(b) - variety(a));
  const conditions = Array.from(lead.cells, (_, i) =>
    others.map(({ variable, cells }) => `${variable}=${String(cells[i])}`).join(", "),
  );
  const combinations = groupsOf(conditions);
  if (others.length === 0 || combinations.length > MAX_CONDITIONS)
    throw new SurvlabError(
      `${caller} cannot show how ${quoteList(entangled.map(({ variable }) => variable))} interact: all but one of them must be categories, in at most ${MAX_CONDITIONS} combinations. Group a measurement first.`,
    );
  return combinations
    .sort(([a], [b]) => conditions[a].localeCompare(conditions[b], "en", { numeric: true }))
    .map((rows) => ({
      ...effectOf(lead, new Map(others.map((other) => [other, other.cells[rows[0]]]))),
      cells: rows.map((i) => lead.cells[i]),
      condition: conditions[rows[0]],
    }));
}
