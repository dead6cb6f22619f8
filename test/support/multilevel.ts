// Reads the cases of reference/multilevel.
import * as aq from "arquero";
import { takeRows } from "../../lib/frame/table.ts";
import { data, fromOne } from "./reference.ts";

const allBut = (table, rows) =>
  takeRows(
    table,
    [...Array(table.numRows()).keys()].filter((i) => !rows.includes(i)),
  );

export async function pairedCase({ data: files, inputs }) {
  const tables = await Promise.all(files.map(data));
  const rowsOf = (table) =>
    inputs.rows === "all"
      ? table
      : inputs.rows.drop_1_based
        ? allBut(table, fromOne(inputs.rows.drop_1_based))
        : table
            .filter((d) => d.id <= 25)
            .groupby("id")
            .filter(() => aq.op.count() > 1)
            .ungroup()
            .reify();
  const columnsOf = (layout) => {
    if (Array.isArray(layout)) return rowsOf(tables[0]).select(layout);
    const range = layout.match(/(\d+)-(\d+)/);
    return range
      ? tables[0].select(0, aq.range(Number(range[1]), Number(range[2])))
      : tables[Number(layout.includes("clinic"))];
  };
  const all = {
    X: inputs.X && columnsOf(inputs.X),
    Y: inputs.Y && columnsOf(inputs.Y),
    multilevel: inputs.design ? rowsOf(tables.at(-1)).select(inputs.design) : undefined,
  };
  const held = fromOne(inputs.new_rows_1_based ?? []);
  const part = (take) =>
    Object.fromEntries(Object.entries(all).map(([name, table]) => [name, table && take(table, held)]));
  return { ...part(allBut), fresh: part(takeRows) };
}

/** A table's numbers, without its ids, as a list of rows. */
export const cellsByRow = (table) =>
  table
    .select(aq.not(table.columnNames((name) => name === "id")))
    .objects()
    .map(Object.values);
