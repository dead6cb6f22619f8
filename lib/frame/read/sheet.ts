// Finds the table among the cells of a sheet: within a range or a margin, under titles and above footnotes.
import { SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import type { Table } from "../table.ts";
import { parseRange, type CellRange } from "./cell-range.ts";
import { typeColumns } from "./column-types.ts";
import { assembleTable, finalNames } from "./assemble.ts";
import { extentOf, findLayout, type Row } from "./layout.ts";
import type { ReadOptions } from "./options.ts";

const FOOTNOTE_START = /^\s*([*†‡§¶¹²³]|(foot)?notes?\s*[:.]|sources?\s*:|abbreviations?\b)/i;

/** The part of the sheet to read. With no range it starts at the first column that has a cell. */
function areaToRead(rows: readonly Row[], range: CellRange | undefined): CellRange {
  const used = { top: 0, left: Infinity, bottom: rows.length - 1, right: 0 };
  let cells = 0;
  for (const row of Object.values(rows)) {
    const columns = Object.keys(row);
    cells += columns.length;
    used.left = Math.min(used.left, Number(columns[0]));
    used.right = Math.max(used.right, row.length - 1);
  }
  const area = range
    ? { ...range, bottom: Math.min(range.bottom, used.bottom), right: Math.min(range.right, used.right) }
    : used;
  if (area.top > area.bottom || area.left > area.right) throw new SurvlabError("the range holds no cells");
  const height = area.bottom - area.top + 1;
  const width = area.right - area.left + 1;
  if (height * width > Math.max(2 ** 24, 20 * cells) || height > 2 ** 20) {
    throw new SurvlabError(
      `there is a stray cell far from the table (the sheet spans ${height} rows and ${width} columns). Delete it, or say where the table is, as in { range: "A1:H200" }`,
    );
  }
  return area;
}

const wordCount = (cell: unknown): number => (typeof cell === "string" ? cell.trim().split(/\s+/).length : 0);

/**
 * Where the footnotes start, or the number of rows. A footnote is alone in its row, at the end. So is a patient with nothing
 * but an id, so a footnote must also start as one does, or be wordier than the cells above it.
 */
function footnotesStart(grid: readonly Row[], firstRow: number): number {
  const end =
    grid.findLastIndex((row) => extentOf(row) > 1 || (row[0] !== null && typeof row[0] !== "string")) + 1;
  if (end <= firstRow) return grid.length;
  const mostWords = grid.slice(firstRow, end).reduce((most, row) => Math.max(most, wordCount(row[0])), 1);
  for (let i = end; i < grid.length; i++) {
    const words = wordCount(grid[i][0]);
    const setApart = extentOf(grid[i - 1]) === 0;
    if (words > 1 && FOOTNOTE_START.test(String(grid[i][0]))) return i;
    if (words > mostWords + (setApart ? 0 : 2)) return i;
  }
  return grid.length;
}

/** Gives the empty cells of each block its value, in the rows that have cells of their own. Returns how many it filled. */
function fillBlocks(grid: unknown[][], blocks: readonly (CellRange & { value: unknown })[]): number {
  const hasCells = grid.map((row) => extentOf(row) > 0);
  const width = grid[0].length;
  let unvisited = grid.length * width;
  let filled = 0;
  for (const { top, left, bottom, right, value } of blocks) {
    if (value === undefined || left >= width || right < 0) continue;
    for (let i = Math.max(top, 0); i <= Math.min(bottom, grid.length - 1); i++) {
      for (let j = Math.max(left, 0); j <= Math.min(right, width - 1); j++) {
        if (unvisited-- === 0) throw new SurvlabError("it is damaged: its merged cells overlap");
        if (!hasCells[i] || grid[i][j] !== null) continue;
        grid[i][j] = value;
        filled++;
      }
    }
  }
  return filled;
}

/** `rows` has holes where the sheet has no value. */
export function sheetTable(rows: readonly Row[], merged: readonly CellRange[], options: ReadOptions): Table {
  const range = options.range === undefined ? undefined : parseRange(options.range);
  const area = areaToRead(rows, range);
  const width = area.right - area.left + 1;
  const grid = Array.from({ length: area.bottom - area.top + 1 }, (_, i) =>
    Array.from({ length: width }, (_, j) => rows[area.top + i]?.[area.left + j] ?? null),
  );
  const blocks = merged
    .filter(({ left, right }) => left <= right)
    .map(({ top, left, bottom, right }) => ({
      top: top - area.top,
      left: left - area.left,
      bottom: bottom - area.top,
      right: right - area.left,
      value: rows[top]?.[left],
    }));

  // Blocks are filled sideways only below the header, since a title spread over the columns would pass for one.
  let filled = fillBlocks(
    grid,
    blocks.map((block) => ({ ...block, right: block.left })),
  );
  const layout = findLayout(
    grid.slice(0, (options.skip ?? 0) + 300),
    range ? { ...options, skip: options.skip ?? 0 } : options,
  );
  const { firstRow, names } = layout;
  const end = range ? grid.length : footnotesStart(grid, firstRow);
  const footnotes = grid.slice(end).filter((row) => extentOf(row) > 0);
  const isHeading = ({ left, right }: CellRange): boolean => left <= 0 && right >= width - 1;
  filled += fillBlocks(
    grid,
    blocks.filter((block) => block.top >= firstRow && block.top < end && !isHeading(block)),
  );

  const notes = range ? [] : [...layout.notes];
  if (footnotes.length > 0)
    notes.push(
      `Passed over ${plural(footnotes.length, "footnote")} below the table, from row ${area.top + end + 1}.`,
    );
  if (filled > 0)
    notes.push(`Filled ${plural(filled, "merged cell")} with the value that the sheet shows there.`);

  const body = grid.slice(firstRow, end).filter((row) => extentOf(row) > 0);
  const cellOf = (cell: unknown): unknown => (typeof cell === "string" ? cell.trim() : (cell ?? null));
  const written = finalNames(names).map((name, j) => ({ name, cells: body.map((row) => cellOf(row[j])) }));
  return assembleTable(names, typeColumns(written, options), options, notes);
}
