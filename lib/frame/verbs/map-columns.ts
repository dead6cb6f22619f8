import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { indices } from "../../numeric/vectors.ts";
import { idColumnsOf } from "../id-columns.ts";
import { rowLabel } from "../ids.ts";
import { storedColumn } from "../number-column.ts";
import { numbersOf } from "../numbers.ts";
import { columnType } from "../preview.ts";
import { checkTable, requireColumns, tableFromColumns, takeRows, type Cells, type Table } from "../table.ts";

export interface MapOptions {
  /** The columns to change. Default: every column of numbers but the ids. */
  columns?: readonly string[];
}

const rules: Rules<MapOptions> = { columns: is.listOf(is.text, { empty: true }) };

/**
 * Applies one function to every number in a table. It gets a value and the name of its column. Ids, text and gaps stay as they are,
 * and a result of null or NaN is a gap.
 *
 * @example
 * const counts = aq.table({ id: ["a", "b"], TP53: [0, 255], MYC: [31, 7] });
 * const logged = mapColumns(counts, (count) => Math.log2(count + 1));
 */
export function mapColumns(
  table: Table,
  change: (value: number, column: string) => number | null,
  options?: MapOptions,
): Table {
  const all = checkTable(table, "The first argument of mapColumns").columnNames();
  checkValue("mapColumns", "the second argument", change, is.callback);
  const { columns } = checkOptions("mapColumns", options, rules);
  requireColumns(table, columns ?? [], "The table");
  const ids = idColumnsOf(table);
  const chosen = new Set(
    columns ?? all.filter((name) => !ids.includes(name) && columnType(table.column(name)!) === "number"),
  );
  const others = takeRows(table.select(all.filter((name) => !chosen.has(name))), indices(table.numRows()));
  const changed = (name: string): Cells => {
    const values = numbersOf(table, name, "the table");
    for (let i = 0; i < values.length; i++) {
      if (Number.isNaN(values[i])) continue;
      const result = change(values[i], name);
      if (result !== null && (typeof result !== "number" || Math.abs(result) === Infinity))
        throw new SurvlabError(
          `mapColumns: the function gave ${quote(result)} for ${values[i]}, in ${rowLabel(table, i)} of ${quote(name)}. It must give a finite number, or null for a gap.`,
        );
      values[i] = result ?? NaN;
    }
    return storedColumn(values, values.length * all.length);
  };
  return tableFromColumns(
    all.map((name) => [name, chosen.has(name) ? changed(name) : (others.column(name) as unknown as Cells)]),
  );
}
