import {
  checkOptions,
  conventionRules,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import {
  filterColumns,
  filterDefaults,
  filterRules,
  rFilterDefaults,
  type FilterOptions,
} from "../filters.ts";
import { idColumnsOf } from "../id-columns.ts";
import { matrixOf } from "../numbers.ts";
import { requireColumns, tableFromRows, type Table } from "../table.ts";
import { learnStep, type Changed, type LearnedStep, type TableChange } from "./learned.ts";

export interface LowVarianceOptions extends FilterOptions, ConventionOptions {}

const rules: Rules<LowVarianceOptions> = { ...conventionRules, ...filterRules };

/**
 * Drops the columns that are constant or nearly so, by the rules that `fitModel` applies itself.
 * `.table` is the result, `.summary` says what went and why, and `.apply` drops the same columns from other rows.
 * Blocks give blocks.
 *
 * @example
 * const { mirna } = await datasets.acc();
 * dropLowVariance(mirna).summary;
 */
export function dropLowVariance<Data extends Table | Record<string, Table>>(
  table: Data,
  options?: LowVarianceOptions,
): LearnedStep<Changed<Data>> {
  const defaults: Required<FilterOptions> = filterDefaults;
  const settings = withDefaults(checkOptions("dropLowVariance", options, rules), defaults, rFilterDefaults);
  return learnStep("dropLowVariance", table, settings.keep, (block, own) =>
    learnFilter(block, { ...settings, keep: own(settings.keep) }),
  );
}

function learnFilter(table: Table, settings: Required<FilterOptions>): TableChange {
  const ids = idColumnsOf(table);
  requireColumns(table, settings.keep, "The table");
  const names = table.columnNames().filter((name) => !ids.includes(name) && !settings.keep.includes(name));
  const reasons = filterColumns(matrixOf(table, names, "the table"), names, settings);
  const dropped = names.map((column, j) => ({ column, reason: reasons[j] })).filter(({ reason }) => reason);
  const gone = new Set(dropped.map(({ column }) => column));
  const drop = (rows: Table): Table => rows.select(rows.columnNames().filter((name) => !gone.has(name)));
  return {
    title: `Dropped ${plural(gone.size, "column")} of ${names.length}`,
    summary: tableFromRows(dropped, ["column", "reason"]),
    change: drop,
  };
}
