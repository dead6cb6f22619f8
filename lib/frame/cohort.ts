import { SurvlabError } from "../base/errors.ts";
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
  /** These follow their rows into folds. */
  readonly byRow?: RowValues;
  /** What else a method made of its `Inputs`. It is the same for any rows. */
  readonly inputs?: object;
}

export function blockLabel({ name }: { name?: string }): string {
  return name === undefined ? "X" : `Block ${quote(name)}`;
}

/** The columns named in `without` are no predictors. */
export function cohortOf(
  X: unknown,
  Y: unknown,
  without: readonly unknown[] = [],
  allocate?: typeof zeros,
): Cohort {
  const source = new PredictorTables(X);
  const outcome = source.match(Y);
  const blocks = [...source.tables.keys()].map((name): Block => {
    const columns = source.columns(name).filter((label) => !without.includes(label));
    if (columns.length === 0) throw new SurvlabError(`${blockLabel({ name })} has no predictor columns.`);
    return { name, columns, values: source.numbers(columns, name, allocate) };
  });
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

export function cohortRows({ ids, blocks, outcome, byRow, inputs }: Cohort, rows: readonly number[]): Cohort {
  return {
    ids: ids && rows.map((i) => ids[i]),
    blocks: blocks.map((block) => ({ ...block, values: selectRows(block.values, rows) })),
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
export function sourceOf({ ids, blocks, outcome, byRow }: Cohort): PredictorSource {
  const find = (name: string | undefined): Block => blocks.find((block) => block.name === name)!;
  return {
    count: outcome.time.length,
    ids,
    byRow,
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
