// Columns of X that enter a model as they are, beside those that it selects from or reduces.
import { SurvlabError } from "../base/errors.ts";
import { didYouMean, quote, quoteList } from "../base/text.ts";
import { fromColumns, type Dense } from "../numeric/dense.ts";
import type { Block } from "./block.ts";
import { indicatorsOf, levelsOf } from "./levels.ts";
import { numbersOf } from "./numbers.ts";
import type { PredictorSource, PredictorTables } from "./predictors.ts";
import { codesOf } from "./row-values.ts";
import { cellsOf, type Table } from "./table.ts";
import { isFactor } from "./text-columns.ts";
import { indicatorName } from "./verbs/encode-factors.ts";

export interface Covariate {
  readonly column: string;
  /** Where it was found in training, among several blocks. */
  readonly block?: string;
  /** Of text. Each but the first is a term. */
  readonly levels?: readonly string[];
}

/** Finds each of `names` in X, and learns the levels of those that hold text. */
export function learnCovariates(source: PredictorTables, names: readonly string[]): Covariate[] {
  const blocks = [...source.tables.keys()].map((block) => ({ block, columns: source.columns(block) }));
  const all = blocks.flatMap(({ columns }) => columns);
  const covariates = [...new Set(names)].map((column): Covariate => {
    const holders = blocks.filter(({ columns }) => columns.includes(column)).map(({ block }) => block);
    if (holders.length !== 1) {
      const fault =
        holders.length === 0
          ? `not a predictor column of X.${didYouMean(column, all) || " Join it to X, or add its table as a block."}`
          : `in the blocks ${quoteList(holders)}. Keep it in one of them.`;
      throw new SurvlabError(`covariates names ${quote(column)}, which is ${fault}`);
    }
    const [block] = holders;
    const levels = isFactor(source.table(block), column) ? levelsOf(source.table(block), column) : undefined;
    if (levels && levels.length < 2)
      throw new SurvlabError(`The covariate ${quote(column)} has the same value in every row. Leave it out.`);
    return { column, ...(block !== undefined && { block }), ...(levels && { levels }) };
  });
  const taken = new Set(all);
  const clash = covariateTerms(covariates.filter(({ levels }) => levels)).find(
    (term) => taken.size === taken.add(term).size,
  );
  if (clash === undefined) return covariates;
  throw new SurvlabError(
    `Coding the covariates would give two columns named ${quote(clash)}. Rename a column or a level.`,
  );
}

/** The covariates as they are in X, with text as codes. */
export function readCovariates(source: PredictorTables, covariates: readonly Covariate[]): Block {
  const values = covariates.map(({ column, block, levels }) =>
    levels ? codesOf(source.table(block), column, levels) : numbersOf(source.table(block), column, "X"),
  );
  const factors = covariates.flatMap(({ column, levels }) => (levels ? [{ column, levels }] : []));
  return {
    columns: covariates.map(({ column }) => column),
    values: fromColumns(values),
    ...(factors.length > 0 && { factors }),
  };
}

export function covariateTerms(covariates: readonly Covariate[]): string[] {
  return covariates.flatMap(
    ({ column, levels }) => levels?.slice(1).map((level) => indicatorName(column, level)) ?? column,
  );
}

/** A column for each term, with NaN for a missing cell. The caller must not change it. */
export function covariateValues(source: PredictorSource, covariates: readonly Covariate[]): Dense {
  if (source.covariates) return source.covariates;
  const columns = covariates.flatMap((covariate) => {
    const { column, levels } = covariate;
    const table = covariateTable(source, covariate);
    return levels ? indicatorsOf(cellsOf(table, column), column, levels) : [numbersOf(table, column, "X")];
  });
  return fromColumns(columns, source.count);
}

/** The same rows, with their `covariates` read. */
export function withCovariateValues(
  source: PredictorSource,
  covariates?: readonly Covariate[],
): PredictorSource {
  if (!covariates || source.covariates) return source;
  return Object.create(source, {
    covariates: { value: covariateValues(source, covariates) },
  }) as PredictorSource;
}

export function covariateTable(source: PredictorSource, { column, block }: Covariate): Table {
  const table = source.tableWith(column, block);
  if (table) return table;
  throw new SurvlabError(
    `The model has the covariate ${quote(column)}, and X has no such column. Add it to X.`,
  );
}
