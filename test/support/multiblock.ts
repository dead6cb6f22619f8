// Reads the cases of reference/multiblock.
import * as aq from "arquero";
import { takeRows } from "../../lib/frame/table.ts";
import { data, expectClose, fromOne } from "./reference.ts";

function clinicalBlock(table) {
  const rows = table.objects().filter((row) => Object.values(row).every((cell) => cell !== null));
  return aq.from(
    rows.map(({ id, age, sex, lineage, fusion, mdr }) => ({
      id,
      age,
      male: sex === "M",
      tcell: lineage === "T",
      bcrabl: fusion === "BCR/ABL",
      all1af4: fusion === "ALL1/AF4",
      mdr: mdr === "POS",
    })),
  );
}

export async function blockCase({ data: files, inputs }) {
  const file = (word) => data(files.find((name) => name.includes(word)) ?? files[0]);
  const tables = {};
  for (const [name, layout] of Object.entries(inputs.blocks)) {
    const table = await file(name);
    const [, from = 1, to = table.numCols() - 1] = layout.match(/columns (\d+)-(\d+)/) ?? [];
    tables[name] =
      name === "clinical" ? clinicalBlock(table) : table.select(0, aq.range(Number(from), Number(to)));
  }
  const outcome = await file("outcome");
  const ids = (tables.clinical ?? outcome).array("id");
  const held = fromOne(inputs.new_rows_1_based ?? []);
  const part = (wanted) => {
    const kept = ids.filter((_, i) => held.includes(i) === wanted);
    const rowsOf = (table) => {
      const all = table.array("id");
      return takeRows(
        table,
        kept.map((id) => all.indexOf(id)),
      );
    };
    return {
      X: Object.fromEntries(Object.entries(tables).map(([name, table]) => [name, rowsOf(table)])),
      Y: rowsOf(outcome),
    };
  };
  return { train: part(false), test: part(true) };
}

/** Within `relative` times the largest entry. */
export function expectNear(actual, expected, relative, path) {
  const largest = Math.max(...Object.values(expected).map(Math.abs));
  expectClose(actual, expected, { absolute: relative * largest }, path);
}
