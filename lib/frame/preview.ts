import { inspect } from "node:util";
import { formatNumber, listOf, plural, truncate } from "../base/text.ts";
import { doublesOf } from "./number-column.ts";
import { hiddenColumnsOf, shownId } from "./shown-ids.ts";
import { isMissing, type Table } from "./table.ts";

export type ColumnType = "number" | "text" | "boolean" | "date" | "mixed" | "empty";

const figures = new WeakSet<object>();

/** Marks a column of text such as "<0.001", so that it is aligned and sorted as numbers are. */
export function asFigures<Column extends object>(cells: Column): Column {
  figures.add(cells);
  return cells;
}

export function columnType(cells: Iterable<unknown>): ColumnType {
  if (figures.has(cells)) return "number";
  const doubles = doublesOf(cells);
  if (doubles) return doubles.some((value) => value === value) ? "number" : "empty";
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

/** Whether a number is written with its point in place, and not with an exponent. */
export function isFixed(cell: unknown): cell is number {
  return typeof cell === "number" && (cell === 0 || (Math.abs(cell) >= 1e-4 && Math.abs(cell) < 1e9));
}

/** The decimals of a column: enough for four significant digits, but past four decimals only for three digits. */
export function commonDecimals(cells: readonly unknown[]): number {
  let decimals = 0;
  for (const cell of cells) {
    if (!isFixed(cell) || Number.isInteger(cell)) continue;
    const forFourDigits = 3 - Math.floor(Math.log10(Math.abs(cell)));
    const most = Math.max(forFourDigits > 4 ? forFourDigits - 1 : forFourDigits, 1);
    if (most <= decimals) continue;
    // Zeros at the end are needed only where they stand for digits that were rounded away.
    const text = cell.toFixed(most);
    const isExact = Math.abs(Number(text) - cell) <= 1e-12 * Math.abs(cell);
    decimals = Math.max(decimals, isExact ? text.replace(/0+$/, "").split(".")[1].length : most);
  }
  return decimals;
}

/** The cells of a column as text. Numbers share their decimals, and the text "NA" is quoted to tell it from a missing cell. */
export function formatColumn(cells: readonly unknown[]): string[] {
  const decimals = commonDecimals(cells);
  return cells.map((cell) =>
    isFixed(cell) ? cell.toFixed(decimals) : cell === "NA" ? '"NA"' : formatCell(cell),
  );
}

/** How much of a table is taken, from its top left corner. */
export interface Extent {
  rows: number;
  columns: number;
}

/** The top left corner of a table, as text. */
export interface Preview {
  columns: { name: string; type: ColumnType; cells: string[] }[];
  rows: number;
}

/** A table up to the first size is shown whole, and a larger one is cut to the second. */
const [WHOLE_ROWS, CUT_ROWS] = [40, 10];
const [WHOLE_COLUMNS, CUT_COLUMNS] = [20, 8];

export const wholeExtent = (table: Table): Extent => ({ rows: table.numRows(), columns: table.numCols() });

/** What is shown unless the user asks for more. It is bounded however large the table is. */
export function defaultExtent(table: Table): Extent {
  const { rows, columns } = wholeExtent(table);
  return {
    rows: rows <= WHOLE_ROWS ? rows : CUT_ROWS,
    columns: columns <= WHOLE_COLUMNS ? columns : CUT_COLUMNS,
  };
}

/** "10 rows and 8 columns", of those that the extent cuts short. It is empty when that is the whole table. */
export function describeCut(table: Table, { rows, columns }: Extent): string {
  const cut: string[] = [];
  if (rows < table.numRows()) cut.push(plural(rows, "row"));
  if (columns < table.numCols()) cut.push(plural(columns, "column"));
  return cut.join(" and ");
}

/** "79 rows × 199 columns", with the table's groups and what the extent leaves out. */
export function describeSize(table: Table, extent = wholeExtent(table)): string {
  let size = `${plural(table.numRows(), "row")} × ${plural(table.numCols(), "column")}`;
  if (table.isGrouped()) {
    const groups = table.groups();
    size += `, in ${plural(groups.size, "group")} by ${listOf(groups.names)}`;
  }
  const cut = describeCut(table, extent);
  return cut ? `${size}; the first ${cut} are shown` : size;
}

export function previewOf(table: Table, extent: Extent): Preview {
  const { rows } = extent;
  const hidden = hiddenColumnsOf(table);
  const positions = table.isFiltered() || table.isOrdered() ? table.indices() : undefined;
  const columns = table
    .columnNames()
    .slice(0, extent.columns)
    .map((name) => {
      const stored = table.column(name)!;
      const cells = Array.from({ length: rows }, (_, i): unknown => stored.at(positions?.[i] ?? i));
      if (hidden.includes(name))
        return { name: truncate(name, 80), type: "text" as const, cells: formatColumn(cells.map(shownId)) };
      return { name: truncate(name, 80), type: columnType(stored), cells: formatColumn(cells) };
    });
  return { columns, rows };
}

/** A preview as aligned text; `typed` adds the columns' types and always gives the size. */
export function formatTable(table: Table, { typed = false, extent = defaultExtent(table) } = {}): string {
  const { columns } = previewOf(table, extent);
  const padded = columns.map(({ name, type, cells }) => {
    // Control characters in data must not move the terminal's cursor.
    const lines = [name, ...(typed ? [`<${type}>`] : []), ...cells].map((line) =>
      line.replace(/\p{Cc}/gu, " "),
    );
    const width = lines.reduce((widest, line) => Math.max(widest, line.length), 0);
    return lines.map((line) => (type === "number" ? line.padStart(width) : line.padEnd(width)));
  });
  const lines = (padded[0] ?? []).map((_, i) =>
    padded
      .map((cells) => cells[i])
      .join("  ")
      .trimEnd(),
  );
  return [...lines, ...(typed || describeCut(table, extent) ? [describeSize(table, extent)] : [])].join("\n");
}
