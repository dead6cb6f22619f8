import { SurvlabError } from "../base/errors.ts";
import { withLazy } from "../base/lazy.ts";
import { quote, quoteList } from "../base/text.ts";
import { column, selectColumns, selectRows, type Dense, type zeros } from "../numeric/dense.ts";
import { take } from "../numeric/vectors.ts";
import type { Id } from "./ids.ts";
import { outcomeRows, type Outcome } from "./outcome.ts";
import { PredictorTables, type PredictorSource, type RowValues } from "./predictors.ts";
import { tableOf } from "./table.ts";

/** Numeric predictors with their names. */
export interface Block {
  /** Absent when X was a single table. */
  readonly name?: string;
  readonly columns: readonly string[];
  readonly values: Dense;
}

/** Checked training data, as plain data: predictors and outcome in one row order. Fits only read it. */
export interface Cohort {
  readonly ids?: readonly Id[];
  readonly blocks: readonly Block[];
  readonly outcome: Outcome;
  /** Columns that enter a model as they are, and are in no block. */
  readonly covariates?: Block;
  /** These follow their rows into folds. */
  readonly byRow?: RowValues;
  /** What else a method made of its `Inputs`. It is the same for any rows. */
  readonly inputs?: object;
}

export function blockLabel({ name }: { name?: string }): string {
  return name === undefined ? "X" : `Block ${quote(name)}`;
}

/** Above this many cells, a block stays in its table until its `values` are asked for, which a single fit never does. */
const DEFERRED_CELLS = 2 ** 24;

const deferred = new WeakMap<Block, (allocate: typeof zeros) => Dense>();

function readBlock(
  source: PredictorTables,
  name: string | undefined,
  columns: string[],
  allocate?: typeof zeros,
): Block {
  const read = (into?: typeof zeros): Dense => source.numbers(columns, name, into);
  if (allocate || source.count * columns.length <= DEFERRED_CELLS)
    return { name, columns, values: read(allocate) };
  const block = withLazy({ name, columns }, { values: () => read() });
  deferred.set(block, read);
  return block;
}

/** A block's values in a matrix from `allocate`, which the caller may overwrite. */
export function workingCopy(block: Block, allocate: typeof zeros): Dense {
  const read = deferred.get(block);
  if (read) return read(allocate);
  const copy = allocate(block.values.rows, block.values.columns);
  copy.data.set(block.values.data);
  return copy;
}

/** The columns named in `without` are no predictors, and a block that has no others is no block. */
export function cohortOf(
  X: unknown,
  Y: unknown,
  without: readonly unknown[] = [],
  allocate?: typeof zeros,
): Cohort {
  const source = new PredictorTables(X);
  const outcome = source.match(Y);
  const blocks = [...source.tables.keys()].flatMap((name): Block[] => {
    const all = source.columns(name);
    if (all.length === 0) throw new SurvlabError(`${blockLabel({ name })} has no predictor columns.`);
    const columns = all.filter((label) => !without.includes(label));
    return columns.length > 0 ? [readBlock(source, name, columns, allocate)] : [];
  });
  if (blocks.length === 0)
    throw new SurvlabError(
      'X has no predictor columns besides those that the options name. For a model of the covariates alone, use method "cox" without that option, or coxph.',
    );
  for (const block of blocks) refuseOutcomeColumns(block, outcome);
  return { ids: source.ids, blocks, outcome };
}

/** A model given its own outcome as a predictor looks perfect and is useless. */
export function refuseOutcomeColumns(block: Block, outcome: Outcome): void {
  const leaked = block.columns.filter((name, j) => {
    const own =
      name.toLowerCase() === "time"
        ? outcome.time
        : name.toLowerCase() === "event"
          ? outcome.event
          : undefined;
    return own !== undefined && column(block.values, j).every((value, i) => value === own[i]);
  });
  if (leaked.length === 0) return;
  const names = quoteList(leaked);
  throw new SurvlabError(
    `${blockLabel(block)} holds the outcome itself, in ${names}. Leave it out with X.select(aq.not(${names})).`,
  );
}

export function cohortRows(cohort: Cohort, rows: readonly number[]): Cohort {
  const { ids, blocks, covariates, outcome, byRow, inputs } = cohort;
  const part = (block: Block): Block => ({ ...block, values: selectRows(block.values, rows) });
  return {
    ids: ids && rows.map((i) => ids[i]),
    blocks: blocks.map(part),
    ...(covariates && { covariates: part(covariates) }),
    outcome: outcomeRows(outcome, rows),
    ...(byRow && {
      byRow: Object.fromEntries(Object.entries(byRow).map(([name, values]) => [name, take(values, rows)])),
    }),
    ...(inputs && { inputs }),
  };
}

/** The only block, for methods that take one table. */
export function singleBlock({ blocks }: Cohort, method: string): Block {
  if (blocks[0].name === undefined) return blocks[0];
  const names = quoteList(blocks.map(({ name }) => name));
  throw new SurvlabError(
    `The method ${quote(method)} takes one table of predictors, but X has the blocks ${names}. Pass one of them.`,
  );
}

/** All the folds of a cohort share their lists of names. */
const knownPositions = new WeakMap<readonly string[], Map<string, number>>();

function positionsOf(names: readonly string[]): Map<string, number> {
  if (!knownPositions.has(names)) knownPositions.set(names, new Map(names.map((name, j) => [name, j])));
  return knownPositions.get(names)!;
}

/** A cohort's rows as something to predict for, with no detour through tables. */
export function sourceOf({ ids, blocks, covariates, outcome, byRow }: Cohort): PredictorSource {
  const find = (name: string | undefined): Block => blocks.find((block) => block.name === name)!;
  return {
    count: outcome.time.length,
    ids,
    byRow,
    covariates: covariates?.values,
    tableWith: () => undefined,
    numbers(columns, name) {
      const block = find(name);
      const positions = positionsOf(block.columns);
      return selectColumns(
        block.values,
        columns.map((label) => positions.get(label)!),
      );
    },
    table: (name) =>
      tableOf(find(name).columns.map((label, j) => [label, column(find(name).values, j)] as const)),
  };
}
