// Fits a table to the page without losing a column: smaller type first, then a turned page, and last several parts.
import { styled, TEXT_HEIGHT, wordsOf, type Cell, type Inline, type TableBlock } from "./document.ts";
import { textFace, widthIn } from "./fonts.ts";

/** In ems: the space on each side of a cell's text, and the indent of a level. */
export const CELL_PADDING = 0.5;
export const LEVEL_INDENT = 1;

const TYPE_SIZES = [9, 8, 7];
const SPLIT_SIZE = 8;

/** In ems. Text is not wrapped to less than the first, and a word or figure longer than the second is broken. */
const NARROWEST_WRAP = 11;
const LONGEST_WORD = 22;

/** Word does not kern, and so sets text a little wider than it is measured. */
const SLACK = 1.04;

export interface FittedTable {
  size: number;
  isLandscape: boolean;
  /** Each holds some of the columns, with their widths in points. */
  parts: { table: TableBlock; widths: number[] }[];
}

/** The widths of a column in ems: with its text wrapped, and with none wrapped. */
interface Need {
  least: number;
  most: number;
}

function widest(content: Inline[], separator: RegExp): number {
  let widest = 0;
  let width = 0;
  for (const inline of content) {
    const face = textFace("tex" in inline ? {} : inline);
    const pieces =
      "tex" in inline ? [inline.tex.replace(/\\[a-z]+|[{}^_]/gi, "x")] : inline.text.split(separator);
    pieces.forEach((piece, k) => {
      width = (k > 0 ? 0 : width) + widthIn(piece, face);
      widest = Math.max(widest, width);
    });
  }
  return SLACK * widest;
}

/** Each cell of a row with the column at which it starts. */
export function placed(cells: readonly Cell[]): (Cell & { column: number })[] {
  let column = 0;
  return cells.map((cell) => ({ ...cell, column: (column += cell.span) - cell.span }));
}

function needsOf({ align, head, rows }: TableBlock): Need[] {
  const needs = align.map(() => ({ least: 1, most: 1 }));
  const widen = (column: number, span: number, wanted: Need): void => {
    const spanned = needs.slice(column, column + span);
    for (const key of ["least", "most"] as const) {
      const lack = wanted[key] + 2 * CELL_PADDING - spanned.reduce((sum, need) => sum + need[key], 0);
      if (lack > 0) for (const need of spanned) need[key] += lack / span;
    }
  };
  for (const { cells, indented } of rows) {
    for (const { content, span, column } of placed(cells)) {
      const indent = indented && column === 0 ? LEVEL_INDENT : 0;
      const line = widest(content, /\n/);
      const wrapped = Math.max(widest(content, /\s/), Math.min(line, NARROWEST_WRAP));
      const least = Math.min(align[column] === "left" ? wrapped : line, LONGEST_WORD);
      widen(column, span, { least: least + indent, most: line + indent });
    }
  }
  for (const { content, span, column } of head.toReversed().flatMap(placed)) {
    const bold = styled(content, { bold: true });
    widen(column, span, { least: Math.min(widest(bold, /\s/), LONGEST_WORD), most: widest(bold, /\n/) });
  }
  return needs.map(({ least, most }) => ({ least, most: Math.max(least, most) }));
}

const total = (needs: Need[], key: keyof Need): number => needs.reduce((sum, need) => sum + need[key], 0);

function columnWidths(needs: Need[], size: number, room: number): number[] {
  const least = size * total(needs, "least");
  const most = size * total(needs, "most");
  if (most > room) {
    if (least >= room) return needs.map((need) => (size * need.least * room) / least);
    const share = (room - least) / (most - least);
    return needs.map((need) => size * (need.least + share * (need.most - need.least)));
  }
  // A table that nearly fills the measure is set to it. A narrow one only gets some air.
  const air = most > 0.6 * room ? (room - most) / needs.length : Math.min(size, (room - most) / needs.length);
  return needs.map((need) => size * need.most + air);
}

function withColumns(table: TableBlock, kept: number[]): TableBlock {
  const cut = (cells: Cell[]): Cell[] =>
    placed(cells)
      .map(({ content, span, column }) => ({
        content,
        span: kept.filter((j) => j >= column && j < column + span).length,
      }))
      .filter(({ span }) => span > 0);
  return {
    ...table,
    align: kept.map((j) => table.align[j]),
    head: table.head.map(cut),
    rows: table.rows.map((row) => ({ ...row, cells: cut(row.cells) })),
  };
}

/** Every part repeats the first column, which names the rows. */
function splitByColumns(table: TableBlock, needs: Need[], room: number): FittedTable["parts"] {
  const groups = [[0]];
  for (let j = 1; j < needs.length; j++) {
    const group = groups.at(-1)!;
    const width =
      SPLIT_SIZE *
      total(
        [...group, j].map((k) => needs[k]),
        "least",
      );
    if (width <= room || group.length === 1) group.push(j);
    else groups.push([0, j]);
  }
  const number = table.caption?.number;
  const name = number ? `${number.kind} ${number.value}` : wordsOf(table.caption?.content ?? []) || "Table";
  const continued = { content: [{ text: `${name}, continued`, italic: true }] };
  return groups.map((group, k) => ({
    table: {
      ...withColumns(table, group),
      caption: k === 0 ? table.caption : continued,
      notes: k === groups.length - 1 ? table.notes : [],
    },
    widths: columnWidths(
      group.map((j) => needs[j]),
      SPLIT_SIZE,
      room,
    ),
  }));
}

export function fitTable(table: TableBlock, room: number, mayTurn: boolean): FittedTable {
  const needs = needsOf(table);
  for (const isLandscape of mayTurn ? [false, true] : [false]) {
    const width = isLandscape ? TEXT_HEIGHT : room;
    const size = TYPE_SIZES.find((each) => each * total(needs, "least") <= width);
    if (size) return { size, isLandscape, parts: [{ table, widths: columnWidths(needs, size, width) }] };
  }
  return { size: SPLIT_SIZE, isLandscape: false, parts: splitByColumns(table, needs, room) };
}
