import { SurvlabError } from "../base/errors.ts";
import { isRecord } from "../base/options.ts";
import { didYouMean, quote } from "../base/text.ts";
import type { Dense, zeros } from "../numeric/dense.ts";
import { namedIdColumns } from "./id-columns.ts";
import { idColumnOf, idsOf, matchRows, type Id, type RowSet } from "./ids.ts";
import { isMatrix, tableFromMatrix, type MatrixLike } from "./matrix.ts";
import { matrixOf } from "./numbers.ts";
import { sharedIds, type IdSearch, type SharedIds } from "./shared-ids.ts";
import { checkTable, hasColumn, isTable, takeRows, type Cells, type Table } from "./table.ts";

/** A table of predictors (or an ml-matrix), or such tables by block name. */
export type Predictors = Table | MatrixLike | Record<string, Table>;

/** What rows carry beside their predictors and outcome. Strata and patients are codes 0, 1, …. */
export type RowValues = Partial<
  Record<"weights" | "strata" | "patients" | "competing" | "cIndexStrata" | "riskScores", Float64Array>
>;

/** Rows that a model predicts for. It asks for the columns that it needs, by name; others are never read. */
export interface PredictorSource {
  readonly count: number;
  readonly ids?: readonly Id[];
  /** Where the rows come from a cohort, what it has beside the predictors. */
  readonly byRow?: RowValues;
  /** Where they come from a cohort, its covariates, already coded. */
  readonly covariates?: Dense;
  /** True when they have been through the model's steps. */
  readonly isPrepared?: boolean;
  /** Where they come from a cohort, one of its columns or covariates, with text as text. */
  cells?(column: string, block?: string): Cells;
  /** A fresh matrix of these columns, which the caller may overwrite. */
  numbers(columns: readonly string[], block?: string): Dense;
  /** The rows as a table, for models whose predictors are not all numbers. */
  table(block?: string): Table;
  /** The table that has this column: the `preferred` block, or else the first. */
  tableWith(column: string, preferred?: string): Table | undefined;
}

/** The user's `X`: its blocks, with their rows in one order. A lone table is the block `undefined`. */
export class PredictorTables implements PredictorSource, RowSet {
  readonly label: string;
  readonly count: number;
  /** What results call the rows. */
  readonly ids?: readonly Id[];
  /** What the rows are paired by, where they have it. */
  readonly keys?: readonly Id[];
  readonly tables = new Map<string | undefined, Table>();
  /** The column by which each block, and then any Y, is paired. */
  readonly shared: SharedIds;
  private readonly search: IdSearch;

  /** With `Y`, ids are sought among the columns that the two share. */
  constructor(X: unknown, label = "X", { Y, ...search }: IdSearch & { Y?: Table } = {}) {
    this.label = label;
    this.search = search;
    const given = blocksOf(X, label);
    this.shared = sharedIds([...given.map(([, table]) => table), ...(Y ? [Y] : [])], search);
    const blocks = given.map(([name, table], b) => {
      const column = this.shared.columns[b];
      const ids = column === undefined ? undefined : idsOf(table, column);
      return { name, table, column, rows: { label: this.labelOf(name), count: table.numRows(), ids } };
    });
    const lead = blocks.find(({ rows }) => rows.ids) ?? blocks[0];
    this.count = lead.rows.count;
    this.keys = lead.rows.ids;
    const own = idColumnOf(lead.table);
    this.ids =
      own !== undefined && own !== lead.column
        ? idsOf(lead.table)
        : this.shared.certain
          ? this.keys
          : undefined;
    for (const { name, table, rows } of blocks) {
      const order = matchRows(lead.rows, rows);
      this.tables.set(name, order ? takeRows(table, order) : table);
    }
  }

  labelOf(block: string | undefined): string {
    return block === undefined ? this.label : `block ${quote(block)}`;
  }

  table(block?: string): Table {
    const table = this.tables.get(block);
    if (table) return table;
    const names = [...this.tables.keys()].filter((name) => name !== undefined);
    if (block === undefined)
      throw new SurvlabError(
        `This model takes one table, but ${this.label} has the blocks ${names.map(quote).join(", ")}. Pass one of them.`,
      );
    throw new SurvlabError(
      `${this.label} has no block ${quote(block)}.${didYouMean(block, names) || " Pass the blocks as an object of tables by name."}`,
    );
  }

  tableWith(column: string, preferred?: string): Table | undefined {
    return [this.tables.get(preferred), ...this.tables.values()].find(
      (table) => table && hasColumn(table, column),
    );
  }

  /** A block's columns of ids. One to which an option gives another role is not among them. */
  idColumns(block?: string): string[] {
    const table = this.table(block);
    const { id, reserved = [] } = this.search;
    const paired = this.shared.certain
      ? this.shared.columns[[...this.tables.keys()].indexOf(block)]
      : undefined;
    const named = namedIdColumns(table).filter((name) => !reserved.includes(name));
    return [...new Set([idColumnOf(table), id, paired, ...named])].filter(
      (name): name is string => name !== undefined && hasColumn(table, name),
    );
  }

  /** A block's predictors: every column but the ids. */
  columns(block?: string): string[] {
    const ids = this.idColumns(block);
    return this.table(block)
      .columnNames()
      .filter((name) => !ids.includes(name));
  }

  numbers(columns: readonly string[], block?: string, allocate?: typeof zeros): Dense {
    return matrixOf(this.table(block), columns, this.labelOf(block), allocate);
  }
}

/** The rows of one table, as they are. */
export function sourceOfTable(table: Table, ids?: readonly Id[]): PredictorSource {
  return {
    count: table.numRows(),
    ids,
    numbers: (columns) => matrixOf(table, columns, "X"),
    table: () => table,
    tableWith: (column) => (hasColumn(table, column) ? table : undefined),
  };
}

/** Whether `X` is meant as tables by name. */
export function isBlocks(X: unknown): boolean {
  return !isTable(X) && isRecord(X) && Object.values(X).some(isTable);
}

export function blocksOf(X: unknown, label: string): [string | undefined, Table][] {
  if (isMatrix(X)) return [[undefined, tableFromMatrix(X)]];
  if (!isBlocks(X)) return [[undefined, checkTable(X, label)]];
  return Object.entries(X as object).map(([name, table]) => [
    name,
    checkTable(table, `Block ${quote(name)}`),
  ]);
}
