// Rows that are put together from the cells of others. Importance, partial dependence and Shapley values all ask a model about such rows.
import { lazy } from "../../base/lazy.ts";
import { numbersOf } from "../../frame/numbers.ts";
import type { PredictorSource, PredictorTables } from "../../frame/predictors.ts";
import { cellsOf, declaredLevels, tableFromColumns, type Cells, type Table } from "../../frame/table.ts";
import { zeros, type Dense } from "../../numeric/dense.ts";
import type { Numbers } from "../../numeric/vectors.ts";

/** The cells that one column can take. It is plain data. */
export interface PoolColumn {
  readonly name: string;
  readonly block?: string;
  readonly cells: Cells;
  readonly levels?: readonly string[];
  /** The variable of X that it stands for. An id has none, and so stays with its row. */
  readonly variable?: string;
  /** Among a model's stored rows, what stands beside the blocks. */
  readonly role?: "covariate" | "strata";
}

export interface Pool {
  readonly columns: readonly PoolColumn[];
  /** True when the columns are those that a model's steps give. */
  readonly isPrepared?: boolean;
}

export function poolOfTables(source: PredictorTables): Pool {
  const columns = [...source.tables].flatMap(([block, table]) => {
    const ids = source.idColumns(block);
    return table.columnNames().map((name) => ({
      name,
      block,
      cells: cellsOf(table, name),
      levels: declaredLevels.get(table.column(name)!),
      variable: ids.includes(name) ? undefined : name,
    }));
  });
  return { columns };
}

/** Makes `count` rows. `rowsOf` says which cells the column at that position takes. */
export type Mixer = (count: number, rowsOf: (column: number) => Numbers) => PredictorSource;

/** A column of numbers is put together only when the model asks for it, so wide data cost no more than what the model reads. */
export function mixerOf({ columns, isPrepared }: Pool): Mixer {
  const blocks = new Map<string | undefined, Map<string, number>>();
  columns.forEach(({ name, block }, j) => {
    if (!blocks.has(block)) blocks.set(block, new Map());
    blocks.get(block)!.set(name, j);
  });
  const find = (name: string, block?: string): number | undefined =>
    blocks.get(block)?.get(name) ?? [...blocks.values()].find((own) => own.has(name))?.get(name);
  const numeric = columns.map(({ name, cells }) =>
    lazy(() => numbersOf(tableFromColumns([[name, cells]]), name, "X")),
  );
  const covariates = columns.flatMap(({ role }, j) => (role === "covariate" ? [j] : []));
  const strata = columns.findIndex(({ role }) => role === "strata");

  return (count, rowsOf) => {
    const matrix = (positions: readonly number[]): Dense => {
      const made = zeros(count, positions.length);
      positions.forEach((j, k) => {
        const values = numeric[j]();
        const rows = rowsOf(j);
        for (let i = 0; i < count; i++) made.data[k * count + i] = values[rows[i]];
      });
      return made;
    };
    const cellsAt = (j: number): Cells => {
      const { cells, levels } = columns[j];
      const rows = rowsOf(j);
      const made = new Array<unknown>(count);
      for (let i = 0; i < count; i++) made[i] = cells[rows[i]];
      if (levels) declaredLevels.set(made, levels);
      return made;
    };
    const tables = new Map<string | undefined, Table>();
    const table = (block?: string): Table => {
      const own = blocks.get(block) ?? [...blocks.values()][0];
      if (!tables.has(block))
        tables.set(block, tableFromColumns(Array.from(own, ([name, j]) => [name, cellsAt(j)])));
      return tables.get(block)!;
    };
    return {
      count,
      isPrepared,
      byRow: strata < 0 ? undefined : { strata: matrix([strata]).data },
      covariates: covariates.length > 0 ? matrix(covariates) : undefined,
      numbers: (names, block) => matrix(names.map((name) => find(name, block)!)),
      table,
      tableWith(name, preferred) {
        const j = find(name, preferred);
        return j === undefined ? undefined : tableFromColumns([[name, cellsAt(j)]]);
      },
    };
  };
}
