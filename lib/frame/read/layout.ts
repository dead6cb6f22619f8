// Finds the header among the first rows of a text file or a sheet, and turns it into column names.
import { SurvlabError } from "../../base/errors.ts";
import { formatCount } from "../../base/text.ts";
import { isIdName } from "../id-columns.ts";
import { writtenDate } from "./date-text.ts";
import { writtenMarks } from "./missing-marks.ts";
import { numberWithMark } from "./number-text.ts";
import type { ReadOptions } from "./options.ts";

export type Row = readonly unknown[];

export const MAX_COLUMNS = 1_000_000;

export const isBlank = (cell: unknown): boolean =>
  cell == null || (typeof cell === "string" && cell.trim() === "");

/** The number of cells up to the last that is not blank. */
export const extentOf = (row: Row): number => row.findLastIndex((cell) => !isBlank(cell)) + 1;

export function commonest(counts: readonly number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, (tally.get(count) ?? 0) + 1);
  return [...tally].reduce(
    (best, entry) => (entry[1] > best[1] || (entry[1] === best[1] && entry[0] > best[0]) ? entry : best),
    [0, 0],
  )[0];
}

function isValue(cell: unknown): boolean {
  if (typeof cell !== "string") return cell != null;
  const text = cell.trim();
  return (
    !Number.isNaN(numberWithMark(text, ".")) ||
    !Number.isNaN(numberWithMark(text, ",")) ||
    /^(true|false)$/i.test(text) ||
    writtenDate(text) !== undefined
  );
}

export interface Layout {
  /** The position of the first row of data. */
  firstRow: number;
  /** As written; a column with no name has "". */
  names: string[];
  /** What the columns are called for a reader, where the file says so. */
  labels?: string[];
  /** What was passed over, for the table's notes. */
  notes: string[];
}

/** A row that is not blank, and where it stands. */
interface Line {
  cells: Row;
  position: number;
  filled: number;
}

const isComment = ({ cells }: Line): boolean => /^\s*([#!]|\/\/)/.test(String(cells[0]));

/** Words that stand in for a measurement, and never name a column. */
const STAND_IN = /^([<>≤≥~]=?\s*[\d.]|(unknown|missing|pending|n\.?d\.?|not \w+|\?+|-+)$)/i;

/** Whether this is what a column of ids or row names is called. */
const namesRows = (cell: unknown): boolean =>
  isIdName(String(cell)) || /^(genes?|names?|symbol|probe|feature|chrom)$/i.test(String(cell));

/** A cell with its digits masked, so that p1 and p20 are alike. */
const shapeOf = (cell: unknown): string => String(cell).replace(/\d+/g, "0");

/** Tells the header from the titles and comments above it. */
class HeaderSearch {
  private readonly lines: Line[];
  private readonly marks: Set<string>;
  /** The number of cells that most rows have, and how many of those are ever filled. */
  private readonly length: number;
  private readonly width: number;

  constructor(lines: Line[], options: ReadOptions) {
    const body = lines.slice(Math.floor(lines.length / 2)).map(({ cells }) => cells);
    this.lines = lines;
    this.marks = writtenMarks(options);
    this.length = commonest(body.map((cells) => cells.length));
    this.width = Math.max(...body.filter((cells) => cells.length === this.length).map(extentOf));
  }

  find(): number {
    let k = 0;
    while (k < this.lines.length - 1 && this.isPreamble(k)) k++;
    return k;
  }

  /** For each column that holds only values below line k, whether that line has a word there. */
  private wordsOverValues(k: number): boolean[] {
    const isAbsent = (cell: unknown): boolean => cell == null || this.marks.has(String(cell).trim());
    const below = this.lines.slice(k + 1, k + 30);
    return (this.lines[k]?.cells ?? []).slice(0, 200).flatMap((head, j) => {
      const cells = below.map((line) => line.cells[j]).filter((cell) => !isAbsent(cell));
      return cells.length > 0 && cells.every(isValue)
        ? [!isValue(head) && !isAbsent(head) && !STAND_IN.test(String(head).trim())]
        : [];
    });
  }

  private headsColumns(k: number): boolean {
    const words = this.wordsOverValues(k);
    return words.length > 0 && words.every(Boolean) && !this.startsLikeNextRow(k);
  }

  /** Whether line k starts with a numbered id, such as p0 above p1. */
  private startsLikeNextRow(k: number): boolean {
    const [first, second] = [k, k + 1].map((m) => shapeOf(this.lines[m]?.cells[0]));
    return first === second && first.includes("0");
  }

  /** Whether line k names every column but a first one of distinct text, as R and pandas write row names. */
  private headsRowNames(k: number): boolean {
    const { cells, filled } = this.lines[k];
    const lacksCorner =
      cells.length === this.length - 1 || (cells.length === this.length && isBlank(cells[0]));
    if (!lacksCorner || filled < 2 || filled !== this.width - 1 || new Set(cells).size < filled) return false;
    const next = this.lines[k + 1];
    if (next.cells.length !== this.length || next.position > this.lines[k].position + 1) return false;
    const rowNames = this.lines.slice(k + 1).map((line) => line.cells[0]);
    const [first, ...rest] = rowNames;
    const headsValues = !isValue(first) && rest.every(isValue);
    return !isBlank(first) && !namesRows(first) && !headsValues && new Set(rowNames).size === rowNames.length;
  }

  /** A comment is the header only if it is the last, is as wide as the table, and is no part of a block of such lines. */
  private isCommentedHeader(k: number): boolean {
    const { lines, width } = this;
    const name = String(lines[k].cells[0]).trim().slice(1);
    const next = lines[k + 1];
    if (lines[k].filled !== width || isComment(next) || /^(PATIENT|SAMPLE)_ID$/.test(String(next.cells[0])))
      return false;
    if (
      k > 0 &&
      isComment(lines[k - 1]) &&
      lines[k - 1].filled === width &&
      lines[k].cells.slice(1).every(isValue)
    )
      return false;
    return !this.headsColumns(k + 1) || (/^\S+$/.test(name) && namesRows(name) && !namesRows(next.cells[0]));
  }

  private isPreamble(k: number): boolean {
    const { lines, length, width } = this;
    const [{ cells, filled, position }, next] = [lines[k], lines[k + 1]];
    if (isComment(lines[k])) return !this.isCommentedHeader(k);
    if (this.headsRowNames(k)) return false;
    if (filled >= width && cells.length === length) {
      // A title as wide as the table is told by the empty line between it and the header.
      const setApart = next.position > position + 1 && lines[k + 2]?.position === next.position + 1;
      return setApart && next.filled === width && this.headsColumns(k + 1);
    }
    if (filled >= width) return this.headsColumns(k + 1);
    const firstFull = lines.findIndex((line, m) => m > k && line.filled >= width);
    return (
      filled < width / 2 ||
      cells.length < length - 1 ||
      this.headsColumns(k + 1) ||
      (next.filled < width && this.headsColumns(firstFull))
    );
  }
}

/** cBioPortal puts up to five comment lines above the header. The first has labels, and a later one the types. */
function portalLabels(above: readonly Line[]): string[] | undefined {
  const rows = above.filter(isComment).map(({ cells }) =>
    cells.map((cell) =>
      String(cell ?? "")
        .replace(/^#/, "")
        .trim(),
    ),
  );
  const types = rows.findIndex(
    (cells) => cells.every((cell) => /^(STRING|NUMBER|BOOLEAN|)$/.test(cell)) && cells[0] !== "",
  );
  return types > 0 ? rows.find((cells) => cells.length === rows[types].length) : undefined;
}

/** The note gives line numbers and no text, which could hold ids that a report must hide. */
function passedOver(above: readonly Line[], header: number): string[] {
  if (above.length === 0) return [];
  const first = formatCount(above[0].position + 1);
  const lines =
    above.length === 1 ? `line ${first}` : `lines ${first} to ${formatCount(above.at(-1)!.position + 1)}`;
  return [
    `Passed over ${lines}, and took line ${formatCount(header + 1)} as the header. The option skip chooses another.`,
  ];
}

export function findLayout(sample: readonly Row[], options: ReadOptions): Layout {
  const lines = sample
    .map((cells, position) => ({ cells, position, filled: cells.filter((cell) => !isBlank(cell)).length }))
    .filter(({ position, filled }) => position >= (options.skip ?? 0) && filled > 0);
  if (lines.length === 0) throw new SurvlabError("it holds no table");
  const widest = Math.max(...lines.map(({ cells }) => extentOf(cells)));
  if (lines.some(({ cells }) => cells.length > MAX_COLUMNS))
    throw new SurvlabError(`it has more than the limit of ${formatCount(MAX_COLUMNS)} columns`);
  if (options.header === false)
    return {
      firstRow: lines[0].position,
      names: Array.from({ length: widest }, (_, j) => `V${j + 1}`),
      notes: [],
    };

  const search = new HeaderSearch(lines, options);
  const k = options.skip === undefined ? search.find() : 0;
  const { cells: header, position } = lines[k];
  const below = lines.slice(k + 1).map(({ cells }) => cells);
  // R leaves out the cell above its row names. A delimiter that ends each row is no such thing.
  const oneShort =
    below.length > 0 &&
    below.every((cells) => cells.length === header.length + 1) &&
    below.some((cells) => !isBlank(cells.at(-1)));
  if (
    oneShort &&
    header.length === 1 &&
    options.skip === undefined &&
    !below.some((cells) => isValue(cells[1]))
  ) {
    throw new SurvlabError(
      `line ${position + 1} may be a title, or a header with no cell above the row names. Pass { skip: ${position + 1} } for the one, or { skip: ${position} } for the other`,
    );
  }
  if (oneShort && new Set(below.map((cells) => cells[0])).size < below.length) {
    throw new SurvlabError(
      "every row has one cell more than the header, and the first cells are not row names. Check the delimiter option, and the decimal mark",
    );
  }
  const names = [...(oneShort ? [""] : []), ...header].map((cell) =>
    cell instanceof Date ? cell.toISOString().slice(0, 10) : String(cell ?? "").trim(),
  );
  const above = lines.slice(0, k);
  return { firstRow: position + 1, names, labels: portalLabels(above), notes: passedOver(above, position) };
}
