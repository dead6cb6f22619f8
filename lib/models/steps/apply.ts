// New rows, seen through what the steps learned.

import { lazy, withLazy } from "../../base/lazy.ts";
import { blockLabel } from "../../frame/block.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import { covariateTable } from "../../frame/covariates.ts";
import { numbersOf } from "../../frame/numbers.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { cellsOf, requireColumns, tableOf, type Cells, type Table } from "../../frame/table.ts";
import { fromColumns, type Dense } from "../../numeric/dense.ts";
import { indices } from "../../numeric/vectors.ts";
import type { BlockPreprocessing, Preprocessing } from "./learn.ts";
import { kindOf } from "./options.ts";
import { numbersIn, type ReadColumn } from "./step.ts";

const OUTCOME_COLUMNS = ["time", "event", "entry"];

function throughSteps({ steps }: BlockPreprocessing, raw: ReadColumn): ReadColumn {
  return steps.reduce((read, { step, learned }) => kindOf(step).apply!(learned, read), raw);
}

function blockReader(source: PredictorSource, part: BlockPreprocessing): ReadColumn {
  return throughSteps(part, (name) => {
    if (source.cells) return source.cells(name, part.block);
    if (!part.text.includes(name)) return source.numbers([name], part.block).data;
    const table = source.table(part.block);
    requireColumns(table, [name], blockLabel({ name: part.block }));
    return cellsOf(table, name);
  });
}

function covariateReader(
  source: PredictorSource,
  part: NonNullable<Preprocessing["covariates"]>,
): ReadColumn {
  return throughSteps(part, (name) => {
    if (source.cells) return source.cells(name);
    const table = covariateTable(
      source,
      part.origins.find(({ column }) => column === name)!,
    );
    return part.text.includes(name) ? cellsOf(table, name) : numbersOf(table, name, "X");
  });
}

/** For a formula. A column that the rows lack is left out, so that the formula says so only if it needs it. */
function wholeTable(source: PredictorSource, { blocks }: Preprocessing): Table {
  const has = (name: string, block?: string): boolean =>
    Boolean(source.cells ?? source.tableWith(name, block));
  const predictors = blocks.flatMap((part) => {
    const read = blockReader(source, part);
    const isThere = (name: string): boolean =>
      has(name, part.block) || part.steps.some(({ step }) => step === "encodeFactors");
    return part.columns.filter(isThere).map((name) => [name, read(name) as Cells] as const);
  });
  const outcome = OUTCOME_COLUMNS.flatMap((name) => {
    const table = source.tableWith(name);
    return table ? [[name, cellsOf(table, name)] as const] : [];
  });
  return tableOf([["id", source.ids ?? indices(source.count).map((i) => i + 1)], ...outcome, ...predictors]);
}

/** The same object for the same two, since what is computed for a source is kept by its identity. */
const known = new WeakMap<Preprocessing, WeakMap<PredictorSource, PredictorSource>>();

export function applyPreprocessing(
  preprocessing: Preprocessing | undefined,
  source: PredictorSource,
): PredictorSource {
  if (!preprocessing || source.isPrepared) return source;
  if (!known.has(preprocessing)) known.set(preprocessing, new WeakMap());
  const bySource = known.get(preprocessing)!;
  if (!bySource.has(source)) bySource.set(source, preparedSource(preprocessing, source));
  return bySource.get(source)!;
}

function preparedSource(preprocessing: Preprocessing, source: PredictorSource): PredictorSource {
  const { blocks, covariates } = preprocessing;
  const readers = new Map(blocks.map((part) => [part.block, blockReader(source, part)]));
  const matrix = (columns: readonly string[], read: ReadColumn): Dense =>
    fromColumns(
      columns.map((name) => numbersIn(read, name)),
      source.count,
    );
  const covariateMatrix = lazy(
    () => covariates && matrix(covariates.columns, covariateReader(source, covariates)),
  );
  const table = lazy(() => wholeTable(source, preprocessing));
  return {
    isPrepared: true,
    count: source.count,
    ids: source.ids,
    byRow: source.byRow,
    get covariates() {
      return covariateMatrix();
    },
    numbers(columns, block) {
      const read =
        readers.get(block) ??
        (block === undefined && blocks.length === 1 ? readers.get(blocks[0].block) : undefined);
      return read ? matrix(columns, read) : source.numbers(columns, block);
    },
    table,
    tableWith: (name, block) => source.tableWith(name, block),
  };
}

/** A cohort's other rows, prepared as `like` was. */
export function preparedCohort(preprocessing: Preprocessing, like: Cohort, other: Cohort): Cohort {
  const source = applyPreprocessing(preprocessing, sourceOf(other));
  return {
    ...other,
    inputs: like.inputs,
    blocks: like.blocks.map(({ name, columns }) =>
      withLazy({ name, columns }, { values: () => source.numbers(columns, name) }),
    ),
    covariates: like.covariates && { columns: like.covariates.columns, values: source.covariates! },
  };
}
