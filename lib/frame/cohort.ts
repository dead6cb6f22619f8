import { SurvlabError } from "../base/errors.ts";
import { quote, quoteList } from "../base/text.ts";
import { column, selectRows, type zeros } from "../numeric/dense.ts";
import { take } from "../numeric/vectors.ts";
import { blockColumns, blockLabel, blockRows, readBlock, type Block } from "./block.ts";
import type { Id } from "./ids.ts";
import { outcomeRows, type Outcome } from "./outcome.ts";
import { PredictorTables, type PredictorSource, type RowValues } from "./predictors.ts";
import { tableOf } from "./table.ts";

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
  return {
    ids: ids && rows.map((i) => ids[i]),
    blocks: blocks.map((block) => blockRows(block, rows)),
    ...(covariates && { covariates: { ...covariates, values: selectRows(covariates.values, rows) } }),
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

/** A cohort's rows as something to predict for, with no detour through tables. */
export function sourceOf(cohort: Cohort): PredictorSource {
  if (!sources.has(cohort)) sources.set(cohort, newSource(cohort));
  return sources.get(cohort)!;
}

/** One for each cohort, so that what is computed for a source can be kept by its identity. */
const sources = new WeakMap<Cohort, PredictorSource>();

function newSource({ ids, blocks, covariates, outcome, byRow }: Cohort): PredictorSource {
  const find = (name: string | undefined): Block => blocks.find((block) => block.name === name)!;
  return {
    count: outcome.time.length,
    ids,
    byRow,
    covariates: covariates?.values,
    tableWith: () => undefined,
    numbers: (columns, name) => blockColumns(find(name), columns),
    table: (name) =>
      tableOf(find(name).columns.map((label, j) => [label, column(find(name).values, j)] as const)),
  };
}
