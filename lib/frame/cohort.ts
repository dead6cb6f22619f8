import { SurvlabError } from "../base/errors.ts";
import { quote, quoteList } from "../base/text.ts";
import { selectRows, type zeros } from "../numeric/dense.ts";
import { sum, take } from "../numeric/vectors.ts";
import {
  blockCells,
  blockColumns,
  blockLabel,
  blockRows,
  readBlock,
  tableOfBlocks,
  type Block,
} from "./block.ts";
import { disguiseWarnings, outcomeDetector } from "./disguised-outcome.ts";
import { idColumnOf, type Id } from "./ids.ts";
import type { Labels } from "./labels.ts";
import { levelsOf } from "./levels.ts";
import { outcomeRows, type Outcome } from "./outcome.ts";
import { PairedRows } from "./paired-rows.ts";
import type { PredictorSource, RowValues } from "./predictors.ts";
import { cellReader, joinRemarks, type Remarks } from "./table.ts";
import { findTextColumns } from "./text-columns.ts";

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
  /** True when no predictor has a missing cell. Absent when that is not known. */
  readonly isComplete?: boolean;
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
  readonly labels?: Labels;
}

export interface ColumnRoles {
  /** Columns that options have claimed. A block that has no others is no block. */
  readonly without?: readonly unknown[];
  /** Columns that stay predictors although they look like the outcome. */
  readonly keep?: readonly string[];
  /** For a formula: whether it may read a column. The others are passed over, and true and false stay categories. */
  readonly isRead?: (column: string) => boolean;
}

/** The predictors of `rows` as numbers. Ids and the outcome in disguise are set aside. */
export function cohortFrom(
  rows: PairedRows,
  { without = [], keep = [], isRead }: ColumnRoles = {},
  allocate?: typeof zeros,
): Cohort {
  const { source, outcome, patientIds, patients, competing, status } = rows;
  const offered = [...source.tables.keys()].map((block) => {
    const all = source.columns(block);
    if (all.length === 0) throw new SurvlabError(`${blockLabel({ name: block })} has no predictor columns.`);
    return {
      block,
      columns: all.filter((name) => name !== status && !without.includes(name) && (isRead?.(name) ?? true)),
    };
  });
  const count = sum(offered.map(({ columns }) => columns.length));
  if (count === 0 && !isRead)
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
  if (count > 0 && itself.length === count)
    throw new SurvlabError(
      `${blockLabel({ name: offered[0].block })} holds the outcome itself, in ${quoteList(itself)}, and no predictor. Pass the predictors in its place.`,
    );
  // With nothing else to fit, the columns stay, under a sterner warning.
  const leaked = disguised.length < count ? disguised : [];
  const freeText: { name: string; block?: string; reason: string }[] = [];
  const blocks = offered.flatMap(({ block, columns }) => {
    const honest = columns.filter((name) => !leaked.some((own) => own.name === name && own.block === block));
    const { factors, unusable } = findTextColumns(
      source.table(block),
      honest,
      source.labelOf(block),
      Boolean(isRead),
    );
    const isWanted = (name: string): boolean => keep.includes(name) || !unusable.includes(name);
    factors.push(
      ...unusable
        .filter(isWanted)
        .map((column) => ({ column, levels: levelsOf(source.table(block), column) })),
    );
    freeText.push(
      ...unusable
        .filter((name) => !isWanted(name))
        .map((name) => ({ name, block, reason: "text that differs in most rows" })),
    );
    const kept = honest.filter(isWanted);
    return kept.length > 0 ? [readBlock(source, block, kept, allocate, factors)] : [];
  });
  if (blocks.length === 0 && !isRead)
    throw new SurvlabError(
      `X has no predictor: ${quoteList(freeText.map(({ name }) => name))} is text that differs in most rows.`,
    );
  const ids = offered.flatMap(({ block }) =>
    source
      .idColumns(block)
      .filter((name) => name !== idColumnOf(source.table(block)) && (isRead?.(name) ?? true))
      .map((name) => ({ name, block, reason: "an id" })),
  );
  const warnings = disguiseWarnings(disguised, leaked.length > 0, "name it in keep");
  const setAside = [
    ...ids,
    ...freeText,
    ...leaked.map((own) => ({ ...own, reason: "the outcome in disguise" })),
  ];
  return {
    ids: source.ids,
    patientIds,
    blocks,
    outcome,
    ...((patients || competing) && {
      byRow: {
        ...(patients && { patients: Float64Array.from(patients) }),
        ...(competing && { competing: Float64Array.from(competing) }),
      },
    }),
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
  const { ids, patientIds, blocks, covariates, outcome, byRow, inputs, isComplete } = cohort;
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
    ...(isComplete && { isComplete }),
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
    cells: (column, name) =>
      blockCells(covariates?.columns.includes(column) ? covariates : find(name), column),
    table: (name) => tableOfBlocks(name === undefined ? blocks : [find(name)]),
  };
}

export function blockNames({ blocks }: Cohort, method: string): string[] {
  if (blocks.length > 1) return blocks.map(({ name }) => name!);
  throw new SurvlabError(
    `The method ${quote(method)} takes two or more blocks, as in { rna, mirna }. For one table, use ${quote(method.replace(/^\w+\./, ""))}.`,
  );
}
