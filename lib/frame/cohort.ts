import { SurvlabError } from "../base/errors.ts";
import { quote, quoteList } from "../base/text.ts";
import { column, selectRows, type zeros } from "../numeric/dense.ts";
import { sum, take } from "../numeric/vectors.ts";
import { blockColumns, blockLabel, blockRows, readBlock, type Block } from "./block.ts";
import { disguiseWarnings, outcomeDetector } from "./disguised-outcome.ts";
import { idColumnOf, type Id } from "./ids.ts";
import { outcomeRows, type Outcome } from "./outcome.ts";
import { PairedRows } from "./paired-rows.ts";
import type { PredictorSource, RowValues } from "./predictors.ts";
import { cellReader, joinRemarks, tableOf, type Remarks } from "./table.ts";

/** Checked training data, as plain data: predictors and outcome in one row order. Fits only read it. */
export interface Cohort {
  readonly ids?: readonly Id[];
  /** Whose each row is, from X or Y. */
  readonly patientIds?: readonly Id[];
  readonly blocks: readonly Block[];
  readonly outcome: Outcome;
  /** Columns that enter a model as they are, and are in no block. */
  readonly covariates?: Block;
  /** These follow their rows into folds. */
  readonly byRow?: RowValues;
  /** What else a method made of its `Inputs`. It is the same for any rows. */
  readonly inputs?: object;
  /** What was noticed on reading. It concerns all the rows, so a part of them does not have it. */
  readonly remarks?: CohortRemarks;
}

export interface CohortRemarks extends Remarks {
  /** Columns of X that are no predictors. */
  readonly setAside: readonly { readonly name: string; readonly block?: string; readonly reason: string }[];
  /** The column of the case weights, if they came from one. */
  readonly weights?: string;
}

export interface ColumnRoles {
  /** Columns that options have claimed. A block that has no others is no block. */
  readonly without?: readonly unknown[];
  /** Columns that stay predictors although they look like the outcome. */
  readonly keep?: readonly string[];
}

/** The predictors of `rows` as numbers. Ids and the outcome in disguise are set aside. */
export function cohortFrom(
  rows: PairedRows,
  { without = [], keep = [] }: ColumnRoles = {},
  allocate?: typeof zeros,
): Cohort {
  const { source, outcome, patientIds, patients } = rows;
  const offered = [...source.tables.keys()].map((block) => {
    const all = source.columns(block);
    if (all.length === 0) throw new SurvlabError(`${blockLabel({ name: block })} has no predictor columns.`);
    return { block, columns: all.filter((name) => !without.includes(name)) };
  });
  const count = sum(offered.map(({ columns }) => columns.length));
  if (count === 0)
    throw new SurvlabError(
      'X has no predictor columns besides those that the options name. For a model of the covariates alone, use method "cox" without that option, or coxph.',
    );

  const detect = outcomeDetector(outcome, count);
  const disguised = offered.flatMap(({ block, columns }) =>
    columns.flatMap((name) => {
      const of = keep.includes(name) ? undefined : detect(cellReader(source.table(block), name));
      return of ? [{ name, block, of }] : [];
    }),
  );
  const itself = disguised.filter(({ name, of }) => name.toLowerCase() === of).map(({ name }) => name);
  if (itself.length === count)
    throw new SurvlabError(
      `${blockLabel({ name: offered[0].block })} holds the outcome itself, in ${quoteList(itself)}, and no predictor. Pass the predictors in its place.`,
    );
  // With nothing else to fit, the columns stay, under a sterner warning.
  const leaked = disguised.length < count ? disguised : [];
  const blocks = offered.flatMap(({ block, columns }) => {
    const kept = columns.filter((name) => !leaked.some((own) => own.name === name && own.block === block));
    return kept.length > 0 ? [readBlock(source, block, kept, allocate)] : [];
  });
  const ids = offered.flatMap(({ block }) =>
    source
      .idColumns(block)
      .filter((name) => name !== idColumnOf(source.table(block)))
      .map((name) => ({ name, block, reason: "an id" })),
  );
  const warnings = disguiseWarnings(disguised, leaked.length > 0, "name it in keep");
  const setAside = [...ids, ...leaked.map((own) => ({ ...own, reason: "the outcome in disguise" }))];
  return {
    ids: source.ids,
    patientIds,
    blocks,
    outcome,
    ...(patients && { byRow: { patients: Float64Array.from(patients) } }),
    remarks: { ...joinRemarks({ warnings }, rows.remarks()), setAside },
  };
}

/** The cohort of X and Y, with no options. */
export function cohortOf(X: unknown, Y: unknown): Cohort {
  return cohortFrom(new PairedRows(X, Y));
}

/** The cohort with more to say. */
export function withRemarks(cohort: Cohort, more: Partial<CohortRemarks>): Cohort {
  const { remarks } = cohort;
  return { ...cohort, remarks: { setAside: [], ...remarks, ...more, ...joinRemarks(remarks, more) } };
}

export function cohortRows(cohort: Cohort, rows: readonly number[]): Cohort {
  const { ids, patientIds, blocks, covariates, outcome, byRow, inputs } = cohort;
  return {
    ids: ids && rows.map((i) => ids[i]),
    patientIds: patientIds && rows.map((i) => patientIds[i]),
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
