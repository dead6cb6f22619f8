import { inspect } from "node:util";
import { formatNumber, plural, truncate } from "../base/text.ts";
import { isMissing, type Table } from "./table.ts";

export type ColumnType = "number" | "text" | "boolean" | "date" | "mixed" | "empty";

export function columnType(cells: Iterable<unknown>): ColumnType {
  let found: ColumnType = "empty";
  for (const cell of cells) {
    if (isMissing(cell)) continue;
    const type = cellType(cell);
    if (found !== "empty" && type !== found) return "mixed";
    found = type;
  }
  return found;
}

function cellType(cell: unknown): ColumnType {
  if (typeof cell === "number" || typeof cell === "bigint") return "number";
  if (typeof cell === "string") return "text";
  return typeof cell === "boolean" ? "boolean" : cell instanceof Date ? "date" : "mixed";
}

/** An ISO date, with the time only when it is not midnight UTC. */
export function formatDate(date: Date): string {
  return date.toISOString().replace("T00:00:00.000Z", "").replace(".000Z", "Z");
}

export function formatCell(cell: unknown): string {
  if (isMissing(cell)) return "NA";
  if (typeof cell === "number") return formatNumber(cell);
  if (cell instanceof Date) return formatDate(cell);
  return truncate(
    typeof cell === "object" ? inspect(cell, { depth: 1, breakLength: Infinity }) : String(cell),
    80,
  );
}

/** The top left corner of a table, as text. Its size is bounded however large the table is. */
export interface Preview {
  columns: { name: string; type: ColumnType; cells: string[] }[];
  rows: number;
  /** "79 rows × 199 columns", and what was left out. */
  size: string;
  complete: boolean;
}

/** A table up to the first size is shown whole, and a larger one is cut to the second. */
const [WHOLE_ROWS, CUT_ROWS] = [40, 10];
const [WHOLE_COLUMNS, CUT_COLUMNS] = [20, 8];

export function previewOf(table: Table): Preview {
  const [rowCount, columnCount] = [table.numRows(), table.numCols()];
  const rows = rowCount <= WHOLE_ROWS ? rowCount : CUT_ROWS;
  const positions = table.isFiltered() || table.isOrdered() ? table.indices() : undefined;
  const columns = table
    .columnNames()
    .slice(0, columnCount <= WHOLE_COLUMNS ? columnCount : CUT_COLUMNS)
    .map((name) => {
      const stored = table.column(name)!;
      const cells = Array.from({ length: rows }, (_, i) => formatCell(stored.at(positions?.[i] ?? i)));
      return { name: truncate(name, 80), type: columnType(stored), cells };
    });
  const cut = [
    rows < rowCount && plural(rows, "row"),
    columns.length < columnCount && plural(columns.length, "column"),
  ].filter(Boolean);
  const size = `${plural(rowCount, "row")} × ${plural(columnCount, "column")}`;
  return {
    columns,
    rows,
    size: cut.length > 0 ? `${size}; the first ${cut.join(" and ")} are shown` : size,
    complete: cut.length === 0,
  };
}

/** A preview as aligned text; `typed` adds the columns' types and always gives the size. */
export function formatTable(table: Table, { typed = false } = {}): string {
  const { columns, size, complete } = previewOf(table);
  const padded = columns.map(({ name, type, cells }) => {
    // Control characters in data must not move the terminal's cursor.
    const lines = [name, ...(typed ? [`<${type}>`] : []), ...cells].map((line) =>
      line.replace(/\p{Cc}/gu, " "),
    );
    const width = Math.max(...lines.map((line) => line.length));
    return lines.map((line) => (type === "number" ? line.padStart(width) : line.padEnd(width)));
  });
  const lines = (padded[0] ?? []).map((_, i) =>
    padded
      .map((cells) => cells[i])
      .join("  ")
      .trimEnd(),
  );
  return [...lines, ...(typed || !complete ? [size] : [])].join("\n");
}
