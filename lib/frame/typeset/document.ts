// A document as plain data, which the writers of Word and PDF both read. Lengths are in points.
import { printable } from "./printable.ts";
import type { TypesetTable } from "./typeset-table.ts";

export interface TextStyle {
  bold?: boolean;
  italic?: boolean;
  code?: boolean;
  struck?: boolean;
  script?: "subscript" | "superscript";
  /** Six hexadecimal digits. */
  color?: string;
  /** An address, or # and the anchor of a heading or caption. */
  link?: string;
}

/** Text has no control character but \n, which ends a line. */
export type Text = TextStyle & { text: string };

export type Inline = Text | { tex: string };

export interface Caption {
  number?: { kind: "Figure" | "Table"; value: number; anchor: string };
  content: Inline[];
}

export type Alignment = "left" | "right" | "center";

export interface Cell {
  content: Inline[];
  span: number;
}

export interface TableBlock {
  kind: "table";
  caption?: Caption;
  align: Alignment[];
  /** The spans of each row, here and below, add up to the number of columns. */
  head: Cell[][];
  rows: { cells: Cell[]; indented?: boolean }[];
  notes: string[];
}

export interface Picture {
  width: number;
  height: number;
  description: string;
  /** PDF draws this where there is one. */
  svg?: string;
  raster(): Promise<{ type: "png" | "jpeg"; bytes: Uint8Array }>;
}

export type ParagraphStyle = "body" | "label" | "facts" | "note" | "warning";

export type Block =
  | { kind: "heading"; level: number; anchor?: string; content: Inline[] }
  | { kind: "paragraph"; style: ParagraphStyle; content: Inline[] }
  | { kind: "list"; start?: number; items: Block[][] }
  | { kind: "quote"; blocks: Block[] }
  | { kind: "code"; style: "source" | "output" | "error"; content: Text[] }
  | { kind: "equation"; tex: string }
  | { kind: "rule" }
  | { kind: "figure"; picture: Picture; caption?: Caption }
  | TableBlock;

export interface Document {
  title: string;
  blocks: Block[];
}

/** A4. */
export const PAGE = { width: 595.3, height: 841.9, margin: 62 };
export const TEXT_WIDTH = PAGE.width - 2 * PAGE.margin;
export const TEXT_HEIGHT = PAGE.height - 2 * PAGE.margin;

export const SIZES = { body: 10, caption: 9, note: 8, code: 8, headings: [18, 13.5, 11, 10, 10, 10] };
export const COLORS = { link: "005A8E", muted: "555555", panel: "F4F5F7", line: "BBBBBB", warning: "D55E00" };

/** The indent of a list or quotation. */
export const INDENT = 18;

/** A table of up to so many rows is kept on one page. */
const UNBROKEN_ROWS = 20;

export function textOf(text: string, style: TextStyle = {}): Text[] {
  return [{ ...style, text: printable(text) }];
}

export function wordsOf(content: readonly Inline[]): string {
  return content.map((inline) => ("tex" in inline ? inline.tex : inline.text)).join("");
}

export function styled(content: readonly Inline[], style: TextStyle): Inline[] {
  return content.map((inline) => ("tex" in inline ? inline : { ...style, ...inline }));
}

export function tableBlock({ title, spanners, columns, rows, notes = [] }: TypesetTable): TableBlock {
  const cell = (text: string, span = 1): Cell => ({ content: textOf(text), span });
  const headings = columns.map(({ heading }) => cell(heading));
  return {
    kind: "table",
    caption: title ? { content: textOf(title, { bold: true }) } : undefined,
    align: columns.map(({ align }) => align),
    head: spanners ? [spanners.map(({ text, span }) => cell(text, span)), headings] : [headings],
    rows: rows.map(({ cells, indented }) => ({ cells: cells.map((text) => cell(text)), indented })),
    notes: notes.map(printable),
  };
}

/** Whether a page must not end after this row. A variable stays with its levels, and no row is left alone. */
export function keepsWithNext({ rows, notes }: TableBlock, row: number): boolean {
  if (row === rows.length - 1) return notes.length > 0;
  const opensLevels = !rows[row].indented && rows[row + 1].indented === true;
  return rows.length <= UNBROKEN_ROWS || row === 0 || row === rows.length - 2 || opensLevels;
}

/** The size at which a picture is printed: its own, or less where it would not leave room for a caption. */
export function printedSize({ width, height }: Picture, room: number): { width: number; height: number } {
  const scale = Math.min(1, room / width, (0.85 * TEXT_HEIGHT) / height);
  return { width: scale * width, height: scale * height };
}
