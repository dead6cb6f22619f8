import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is, isRecord, type Rules } from "../../base/options.ts";
import { didYouMean, plural, quote, quoteList } from "../../base/text.ts";
import { indices } from "../../numeric/vectors.ts";
import { levelsOf } from "../levels.ts";
import {
  carryOver,
  cellsOf,
  checkTable,
  columnLabels,
  declaredLevels,
  isMissing,
  keepingLabels,
  requireColumns,
  tableFromColumns,
  takeRows,
  type Cells,
  type Table,
} from "../table.ts";

/** What to say of one column. */
export interface ColumnDescription {
  /** Its name for a reader, such as "Age at diagnosis". */
  label?: string;
  /** Such as "years". */
  unit?: string;
  /** Its values in order, the reference first. The column becomes text. */
  levels?: readonly (string | number | boolean)[];
  /** A new name for each of `levels`, in their order; or new names by old value. Values that get one name become one level. */
  labels?: readonly string[] | Readonly<Record<string, string>>;
}

const rules: Rules<ColumnDescription> = {
  label: is.text,
  unit: is.text,
  levels: is.listOf(is.either(is.text, is.number(), is.boolean)),
  labels: is.either(is.listOf(is.text), is.recordOf(is.text)),
};

/** The new name of each old value, in the order of the levels. */
function levelNames(
  table: Table,
  name: string,
  { levels, labels = {} }: ColumnDescription,
): Map<string, string> {
  const present = levelsOf(table, name);
  const order = levels?.map(String) ?? present;
  const forgotten = present.filter((level) => !order.includes(level));
  if (forgotten.length > 0)
    throw new SurvlabError(
      `Column ${quote(name)} also holds ${quoteList(forgotten, 8)}. Add that to levels, or make those cells missing.`,
    );
  if (Array.isArray(labels)) {
    if (labels.length === order.length) return new Map(order.map((level, k) => [level, labels[k]]));
    throw new SurvlabError(
      `Column ${quote(name)} has ${plural(order.length, "level")} (${quoteList(order, 8)}), and labels has ${labels.length}.`,
    );
  }
  const given = new Map(Object.entries(labels));
  const unknown = [...given.keys()].find((level) => !order.includes(level));
  if (unknown !== undefined)
    throw new SurvlabError(
      `Column ${quote(name)} never has ${quote(unknown)}.${didYouMean(unknown, order) || ` It holds ${quoteList(order, 8)}.`}`,
    );
  return new Map(order.map((level) => [level, given.get(level) ?? level]));
}

/**
 * Sets the order and names of a column's levels, and its label and unit. A text alone is the label. The first level is the reference
 * in every model, and tables and charts show the labels. The column names stay, and the given table is not changed.
 *
 * @example
 * labelColumns(lung, { age: { label: "Age", unit: "years" }, sex: { levels: [1, 2], labels: ["male", "female"] } });
 */
export function labelColumns(
  table: Table,
  columns: Readonly<Record<string, string | ColumnDescription>>,
): Table {
  checkTable(table, "The first argument of labelColumns");
  checkValue("labelColumns", "the second argument", columns, {
    expects: "an object with an entry for each column",
    accepts: isRecord,
  });
  requireColumns(table, Object.keys(columns), "The table");
  const shown = table.isFiltered() || table.isOrdered() ? takeRows(table, indices(table.numRows())) : table;
  const changed = Object.entries(columns).map(([name, given]): [string, Cells] => {
    const description = checkOptions(
      `labelColumns, for ${quote(name)},`,
      typeof given === "string" ? { label: given } : given,
      rules,
    );
    const { levels, labels, ...words } = description;
    const names = levels || labels ? levelNames(shown, name, description) : undefined;
    const cells = Array.from(cellsOf(shown, name), (cell) =>
      isMissing(cell) ? null : names ? names.get(String(cell)) : cell,
    );
    carryOver(shown.column(name)!, cells);
    if (names) declaredLevels.set(cells, [...new Set(names.values())]);
    columnLabels.set(cells, { ...columnLabels.get(cells), ...words });
    return [name, cells];
  });
  return keepingLabels(changed.length > 0 ? shown.assign(tableFromColumns(changed)) : shown);
}
