import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural, quote } from "../../base/text.ts";
import { median } from "../../numeric/sorting.ts";
import { mean, sum } from "../../numeric/vectors.ts";
import { idColumnsOf } from "../id-columns.ts";
import {
  cellsOf,
  declaredLevels,
  isMissing,
  requireColumns,
  tableFromColumns,
  tableFromRows,
  type Table,
} from "../table.ts";
import { commonestValue } from "./describe-table.ts";
import { learnStep, type Changed, type LearnedStep, type TableChange } from "./learned.ts";

export interface ImputeOptions {
  /** What fills a numeric column. Default "median". Any other column, and one of zeros and ones, gets its commonest value. */
  method?: "median" | "mean";
  /** The columns to fill. Default: all but the ids and an outcome's `time`, `event` and `entry`, which must never be made up. */
  columns?: readonly string[];
}

const rules: Rules<ImputeOptions> = {
  method: is.oneOf("median", "mean"),
  columns: is.listOf(is.text, { empty: true }),
};

/** What fills the gaps of a column; undefined when it has no value at all. */
export function fillValue(cells: ArrayLike<unknown>, method: "median" | "mean"): unknown {
  const present = Array.from(cells).filter((cell) => !isMissing(cell));
  if (present.length === 0) return undefined;
  if (!present.every((cell) => typeof cell === "number") || present.every((cell) => cell === 0 || cell === 1))
    return commonestValue(present);
  return method === "mean" ? mean(present) : median(present);
}

/**
 * Fills missing cells with a value learned for each column. Learn it from the training rows and `.apply` it to the test rows,
 * so that nothing of the test rows reaches the model. `.table` is the result. Blocks give blocks.
 *
 * @example
 * const filled = imputeMissing(train.X);
 * const model = fitModel(filled.table, train.Y, { method: "coxEN" });
 * model.predict(filled.apply(test.X));
 */
export function imputeMissing<Data extends Table | Record<string, Table>>(
  table: Data,
  options?: ImputeOptions,
): LearnedStep<Changed<Data>> {
  const { method, columns } = checkOptions("imputeMissing", options, rules);
  return learnStep("imputeMissing", table, columns ?? [], (block, own) =>
    learnFilling(block, { method, columns: columns && own(columns) }),
  );
}

function learnFilling(table: Table, options: ImputeOptions): TableChange {
  const ids = idColumnsOf(table);
  const {
    method = "median",
    columns = table
      .columnNames()
      .filter((name) => !ids.includes(name) && !/^(time|event|entry)$/i.test(name)),
  } = options;
  requireColumns(table, columns, "The table");
  const learned = columns.map((column) => {
    const cells = cellsOf(table, column);
    const value = fillValue(cells, method);
    if (value === undefined)
      throw new SurvlabError(
        `Column ${quote(column)} has no value to learn from. Leave it out, for example with dropLowVariance.`,
      );
    return { column, missing: Array.from(cells).filter(isMissing).length, value };
  });
  const values = new Map(learned.map(({ column, value }) => [column, value]));

  const fill = (rows: Table): Table =>
    tableFromColumns(
      rows.columnNames().map((name) => {
        const cells = cellsOf(rows, name);
        const filled =
          values.has(name) && Array.prototype.some.call(cells, isMissing)
            ? Array.from(cells, (cell) => (isMissing(cell) ? values.get(name) : cell))
            : cells;
        const levels = declaredLevels.get(rows.column(name)!);
        if (levels) declaredLevels.set(filled, levels);
        return [name, filled];
      }),
    );
  const gaps = learned.filter(({ missing }) => missing > 0);
  const title = `Filled ${plural(sum(gaps.map(({ missing }) => missing)), "missing cell")} in ${plural(gaps.length, "column")}`;
  return { title, summary: tableFromRows(gaps, ["column", "missing", "value"]), change: fill };
}
