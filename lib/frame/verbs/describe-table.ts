import { formatCount, quote } from "../../base/text.ts";
import { quantile, sorted } from "../../numeric/sorting.ts";
import { mean, standardDeviation } from "../../numeric/vectors.ts";
import { strayWordRow } from "../numbers.ts";
import { columnType, formatCell } from "../preview.ts";
import { cellsOf, checkTable, columnLabels, isMissing, tableFromRows, type Table } from "../table.ts";

const keyOf = (cell: unknown): unknown => (cell instanceof Date ? cell.getTime() : cell);

/** Among equally frequent values the smallest, so that the order of the rows does not matter. */
export function commonestValue(cells: readonly unknown[]): unknown {
  const counts = new Map<unknown, number>();
  for (const cell of cells) counts.set(keyOf(cell), (counts.get(keyOf(cell)) ?? 0) + 1);
  return cells.reduce((best, cell) => {
    const lead = counts.get(keyOf(cell))! - counts.get(keyOf(best))!;
    return lead > 0 || (lead === 0 && (cell as string) < (best as string)) ? cell : best;
  });
}

function remark(cells: unknown[], present: unknown[], type: string, distinct: number): string | null {
  if (type === "number" || type === "empty") return distinct === 1 ? "constant" : null;
  if (type === "date") {
    const times = sorted(present.map(Number));
    return `${formatCell(new Date(times[0]))} to ${formatCell(new Date(times.at(-1)!))}`;
  }
  const stray = strayWordRow(cells);
  if (stray >= 0) return `numbers, but row ${formatCount(stray + 1)} has ${quote(cells[stray])}`;
  if (distinct === present.length) return "all distinct";
  const top = commonestValue(present);
  return `commonest: ${formatCell(top)} (${formatCount(present.filter((cell) => cell === top).length)})`;
}

/**
 * A row for each column of a table: its `type`, how many cells are `missing` and `distinct`, `mean`, `sd`, `min`, `median` and `max`
 * for numbers, and a `note`, which also points at a stray word among numbers. Where the file gave labels, there is a `label` too.
 *
 * @example
 * describeTable(await datasets.lung()).filter((d) => d.missing > 0);
 */
export function describeTable(table: Table): Table {
  const rows = checkTable(table, "The argument of describeTable")
    .columnNames()
    .map((column) => {
      const cells = Array.from(cellsOf(table, column));
      const present = cells.filter((cell) => !isMissing(cell));
      const [type, distinct] = [columnType(present), new Set(present.map(keyOf)).size];
      const values = sorted(type === "number" ? present.map(Number) : []);
      const [min, median, max] = [0, 0.5, 1].map((probability) => quantile(values, probability));
      const sd = values.length > 1 ? standardDeviation(values) : NaN;
      return {
        column,
        label: columnLabels.get(table.column(column)!)?.label,
        type,
        missing: cells.length - present.length,
        distinct,
        mean: mean(values),
        sd,
        min,
        median,
        max,
        note: remark(cells, present, type, distinct),
      };
    });
  return tableFromRows(rows, [
    "column",
    ...(rows.some(({ label }) => label) ? (["label"] as const) : []),
    "type",
    "missing",
    "distinct",
    "mean",
    "sd",
    "min",
    "median",
    "max",
    "note",
  ]);
}
