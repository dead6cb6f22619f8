// A table of data, made ready to print.
import { fixed, journalP, NO_FIGURE } from "../../base/journal.ts";
import { columnTitle, labelsIn } from "../labels.ts";
import { columnType, commonDecimals, describeCut, describeSize, formatCell } from "../preview.ts";
import { isFixed, wholeExtent, type Extent } from "../preview.ts";
import { hiddenColumnsOf, shownId } from "../shown-ids.ts";
import { cellReader, isMissing, type Table } from "../table.ts";
import type { TypesetTable } from "./typeset-table.ts";

const P_VALUE_NAME = /^p([ ._-]?value)?$/i;

function printedCells(cells: readonly unknown[], isPValue: boolean): string[] {
  const isProbability = (cell: unknown): boolean => typeof cell === "number" && cell >= 0 && cell <= 1;
  if (isPValue && cells.every((cell) => isMissing(cell) || isProbability(cell)))
    return cells.map((cell) => journalP(cell as number | null));
  const decimals = commonDecimals(cells);
  return cells.map((cell) => {
    if (isMissing(cell)) return NO_FIGURE;
    if (typeof cell === "string") return cell;
    if (typeof cell !== "number") return formatCell(cell);
    // A whole number may be a code or a year, so its digits are not grouped.
    if (isFixed(cell) || Number.isSafeInteger(cell)) return fixed(cell, decimals).replaceAll(",", "");
    return Number.isFinite(cell) ? formatCell(cell).replaceAll("-", "−") : fixed(cell, 0);
  });
}

/** Labels become headings, and the numbers of a column share their decimals. A note says what `most` cuts off. */
export function typesetPlainTable(
  table: Table,
  { most = wholeExtent(table), maskIds = false }: { most?: Extent; maskIds?: boolean } = {},
): TypesetTable {
  const names = table.columnNames().slice(0, most.columns);
  const extent = { rows: Math.min(table.numRows(), most.rows), columns: names.length };
  const labels = labelsIn(table, names);
  const hidden = maskIds ? hiddenColumnsOf(table) : [];
  const columns = names.map((name) => {
    const read = cellReader(table, name);
    const cells = Array.from({ length: extent.rows }, (_, i) =>
      hidden.includes(name) ? shownId(read(i)) : read(i),
    );
    const align =
      !hidden.includes(name) && columnType(table.column(name)!) === "number"
        ? ("right" as const)
        : ("left" as const);
    // Among thousands of tests, the size of a tiny p matters.
    const isPValue = P_VALUE_NAME.test(name) && !names.includes("pAdjusted");
    return { heading: columnTitle(labels, name), align, cells: printedCells(cells, isPValue) };
  });
  return {
    columns: columns.map(({ heading, align }) => ({ heading, align })),
    rows: Array.from({ length: extent.rows }, (_, i) => ({ cells: columns.map(({ cells }) => cells[i]) })),
    notes: describeCut(table, extent) ? [`${describeSize(table, extent)}.`] : [],
  };
}
