import Papa from "papaparse";
import type { TextPieces } from "./decode.ts";
import { commonest, extentOf } from "./layout.ts";
import { writtenMarks } from "./missing-marks.ts";
import { numberWithMark } from "./number-text.ts";
import type { ReadOptions } from "./options.ts";

/** How the cells of a text file are set apart. */
export interface Dialect {
  delimiter: string;
  /** Quotes may enclose anything as in CSV, or only whole cells between the delimiters of one line, or are ordinary characters. */
  quotes: "csv" | "whole cells" | "none";
  /** The text to parse, without Excel's `sep=` line and without padding around quotes. */
  pieces: TextPieces;
  /** Its first rows. They are not kept, as those of a wide file are large. */
  sample(): string[][];
}

const [SAMPLE_ROWS, SAMPLE_LENGTH] = [300, 2 ** 20];

function headOf(pieces: TextPieces, lines: number): string {
  let [head, count] = ["", 0];
  for (const piece of pieces()) {
    head += piece;
    count += piece.split("\n", lines + SAMPLE_ROWS).length - 1;
    if (count >= lines + SAMPLE_ROWS || (count >= lines + 8 && head.length >= SAMPLE_LENGTH)) break;
  }
  return head;
}

function mapPieces(pieces: TextPieces, change: (piece: string, first: boolean) => string): TextPieces {
  return function* () {
    let first = true;
    for (const piece of pieces()) {
      yield change(piece, first);
      first = false;
    }
  };
}

/** A quote opens a cell only as its first character, so `a, "b"` needs its padding removed; runs of spaces are one delimiter. */
function unpadded(text: string, delimiter: string): string {
  if (delimiter === " ")
    return text.replace(/("[^"]*")|(^ +| +$)| +/gm, (_, quoted, edge) => quoted ?? (edge ? "" : " "));
  if (!text.includes('"') || !/[ \u00a0]"/.test(text)) return text;
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(new RegExp(`(?<=^|${mark})[ \u00a0]*("[^"]*(?:""[^"]*)*")`, "gm"), "$1");
}

/** The share of rows that split into the same number of cells, more than one; less a penalty if there is no header for them. */
function consistency(rows: string[][]): number {
  const lengths = rows.filter((row) => extentOf(row) > 0).map((row) => row.length);
  const length = commonest(lengths.filter((count) => count > 1));
  const share = lengths.filter((count) => count === length).length / lengths.length;
  const first = lengths.indexOf(length);
  return length > 1 && (share > 0.5 || lengths.at(-1) === length || first === 0)
    ? share - (lengths[first - 1] === 1 ? 0.01 : 0)
    : 0;
}

/** One column with decimal commas has no delimiter at all, and would otherwise be taken for row names and whole numbers. */
function isColumnOfDecimals(head: string, options: ReadOptions): boolean {
  const [header, ...cells] = head
    .trim()
    .split("\n", SAMPLE_ROWS)
    .map((line) => line.trim());
  const marks = writtenMarks(options);
  return (
    !/[,;\t|]/.test(header) &&
    cells.some((cell) => cell.includes(",")) &&
    cells.every((cell) => marks.has(cell) || !Number.isNaN(numberWithMark(cell, ",")))
  );
}

export function parserSettings({
  delimiter,
  quotes,
}: Pick<Dialect, "delimiter" | "quotes">): Pick<Papa.ParseConfig, "delimiter" | "newline" | "fastMode"> {
  // The parser's fast mode takes no notice of quotes.
  return { delimiter, newline: "\n", fastMode: quotes === "csv" ? undefined : true };
}

const isEnclosed = (cell: string): boolean =>
  cell.length > 1 &&
  cell[0] === '"' &&
  cell.endsWith('"') &&
  !cell.slice(1, -1).replaceAll('""', "").includes('"');

/** A cell without the quotes that enclose all of it. */
export function unquoted(cell: string): string {
  return isEnclosed(cell) ? cell.slice(1, -1).replaceAll('""', '"') : cell;
}

/** Most programs write tabs with no quoting. That shows when a cell opens a quote that does not end it, yet all lines are whole rows. */
function hasStrayQuotes(pieces: TextPieces, skip: number): boolean {
  const opensStray = (line: string): boolean =>
    line.includes('"') && line.split("\t").some((cell) => cell.trim()[0] === '"' && !isEnclosed(cell.trim()));
  let stray = false;
  for (const piece of pieces()) stray ||= piece.includes('"') && piece.split("\n").some(opensStray);
  if (!stray) return false;
  let width = 1;
  let position = 0;
  for (const piece of pieces()) {
    for (const line of piece.replace(/\n$/, "").split("\n")) {
      if (position++ < skip || /^\s*([#!]|$)/.test(line)) continue;
      const cells = line.split("\t").length;
      if (width > 1 && cells !== width) return false;
      width = cells;
    }
  }
  return width > 1;
}

export function findDialect(text: TextPieces, extension: string, options: ReadOptions): Dialect {
  const skip = options.skip ?? 0;
  const declaration = /^"?sep=(.)"?[,;\t]*\n/i;
  const declared = declaration.exec(headOf(text, 0))?.[1];
  const pieces = declared
    ? mapPieces(text, (piece, first) => (first ? piece.replace(declaration, "\n") : piece))
    : text;
  const head = headOf(pieces, skip);
  const strayQuotes =
    options.quote === undefined &&
    (options.delimiter ?? "\t") === "\t" &&
    head.includes("\t") &&
    hasStrayQuotes(pieces, skip);
  const quotesWith = (delimiter: string): Dialect["quotes"] =>
    options.quote === false ? "none" : strayQuotes && delimiter === "\t" ? "whole cells" : "csv";
  const sampleWith = (delimiter: string): string[][] => {
    const quotes = quotesWith(delimiter);
    const settings = { ...parserSettings({ delimiter, quotes }), preview: skip + SAMPLE_ROWS };
    const rows = Papa.parse<string[]>(unpadded(head, delimiter), settings).data;
    return quotes === "whole cells" ? rows.map((cells) => cells.map(unquoted)) : rows;
  };
  const best = (candidates: string[], least: number): string | undefined => {
    const scores = candidates.map((delimiter) =>
      head.includes(delimiter) ? consistency(sampleWith(delimiter).slice(skip)) : 0,
    );
    return Math.max(...scores) > least ? candidates[scores.indexOf(Math.max(...scores))] : undefined;
  };
  // Spaces also occur inside cells, so they are the last resort, and not for a file whose name says otherwise.
  const delimiter =
    options.delimiter ??
    declared ??
    (isColumnOfDecimals(head, options) ? ";" : undefined) ??
    best(["\t", ";", "|", ","], 0) ??
    (/^\.[ct]sv$/.test(extension) ? undefined : best([" "], 0.45)) ??
    ",";
  return {
    delimiter,
    quotes: quotesWith(delimiter),
    pieces: mapPieces(pieces, (piece) => unpadded(piece, delimiter)),
    sample: () => sampleWith(delimiter),
  };
}
