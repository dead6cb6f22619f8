import Papa from "papaparse";
import type { TextPieces } from "./decode.ts";
import { commonest, extentOf } from "./layout.ts";
import { numberWithMark } from "./number-text.ts";
import { missingMarks, type ReadOptions } from "./options.ts";

/** How the cells of a text file are set apart. */
export interface Dialect {
  delimiter: string;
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
  if (!/[ \u00a0]"/.test(text)) return text;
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
  const marks = missingMarks(options);
  return (
    !/[,;\t|]/.test(header) &&
    cells.some((cell) => cell.includes(",")) &&
    cells.every((cell) => marks.has(cell) || !Number.isNaN(numberWithMark(cell, ",")))
  );
}

export function findDialect(text: TextPieces, extension: string, options: ReadOptions): Dialect {
  const skip = options.skip ?? 0;
  const declaration = /^"?sep=(.)"?[,;\t]*\n/i;
  const declared = declaration.exec(headOf(text, 0))?.[1];
  const pieces = declared
    ? mapPieces(text, (piece, first) => (first ? piece.replace(declaration, "\n") : piece))
    : text;
  const head = headOf(pieces, skip);
  const sampleWith = (delimiter: string): string[][] =>
    Papa.parse<string[]>(unpadded(head, delimiter), { delimiter, newline: "\n", preview: skip + SAMPLE_ROWS })
      .data;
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
    pieces: mapPieces(pieces, (piece) => unpadded(piece, delimiter)),
    sample: () => sampleWith(delimiter),
  };
}
