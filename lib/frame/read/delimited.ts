// Reads delimited text in at most two passes: plain numbers go straight into doubles, and the other columns are then read as text.
import { Readable } from "node:stream";
import { getHeapStatistics } from "node:v8";
import Papa from "papaparse";
import { SurvlabError } from "../../base/errors.ts";
import { formatCount, plural } from "../../base/text.ts";
import { checkMatrixSize } from "../numbers.ts";
import { columnLabels, type Cells, type Table } from "../table.ts";
import { unguardFormula } from "../write/formula-guard.ts";
import { findAnnotatedMatrix, GEO_END, optionsByTable, samplesTable } from "./annotated-matrix.ts";
import { assembleTable, chosenColumns, finalNames } from "./assemble.ts";
import { askedType, columnFindings, typeColumns } from "./column-types.ts";
import { decodeText, type TextPieces } from "./decode.ts";
import { findDialect, parserSettings, unquoted, type Dialect } from "./dialect.ts";
import { extentOf, findLayout, isBlank, type Layout } from "./layout.ts";
import { countMark, writtenMarks, type MarkCounts } from "./missing-marks.ts";
import { numberWithMark, plainNumber } from "./number-text.ts";
import type { ReadOptions } from "./options.ts";

/** The rows of a text file, and how to read them. */
interface Source {
  dialect: Dialect;
  layout: Layout;
  options: ReadOptions;
}

/** Whether a quoted cell runs over several lines that each have a row's delimiters, as when two stray quotes meet. */
function holdsRows(cell: string, delimiter: string, width: number): boolean {
  if (width < 3 || !cell.includes("\n")) return false;
  return cell.split(delimiter).length - 1 === (cell.split("\n").length - 1) * (width - 1);
}

/** Hands each row of data to `visit`, a piece of the file at a time, so that its cells never all exist as text. It gives notes. */
function eachRow({ dialect, layout, options }: Source, visit: (cells: string[]) => void): Promise<string[]> {
  const { firstRow, names } = layout;
  const named = extentOf(names);
  const notes: string[] = [];
  let position = 0;
  let comments = 0;
  let hasQuotes = false;
  const take = (cells: string[]): void => {
    if (position++ < firstRow || (isBlank(cells[0]) && extentOf(cells) === 0) || cells[0] === GEO_END) return;
    const tooLong = cells.length > names.length && extentOf(cells) > names.length;
    if (tooLong || (cells.length < named && !options.fill)) {
      if (/^\s*[#!]/.test(cells[0])) return void comments++;
      const advice = tooLong
        ? "Put quotes around a cell that holds the delimiter, or set the options delimiter and skip"
        : "If that line is a note, remove it; if it is a whole row, pass { fill: true } to pad it with missing cells";
      throw new SurvlabError(
        `line ${formatCount(position)} has ${plural(cells.length, "cell")}, and the header has ${formatCount(named)}. ${advice}`,
      );
    }
    if (hasQuotes && notes.length === 0 && cells.some((cell) => holdsRows(cell, dialect.delimiter, named))) {
      notes.push(
        `A quoted cell in line ${formatCount(position)} holds what look like whole rows. If its quotes are stray, pass { quote: false }.`,
      );
    }
    visit(dialect.quotes === "whole cells" ? cells.map(unquoted) : cells);
  };
  function* pieces(): Generator<string> {
    for (const piece of dialect.pieces()) {
      hasQuotes ||= options.quote === undefined && piece.includes('"');
      yield piece;
    }
  }
  return new Promise((resolve, reject) => {
    const input = Readable.from(pieces(), { highWaterMark: 1 });
    Papa.parse<string[]>(input, {
      ...parserSettings(dialect),
      chunk({ data, errors }, parser) {
        try {
          options.signal?.throwIfAborted();
          const broken = errors.find(({ type, row = 0 }) => type === "Quotes" && row < data.length);
          if (broken)
            throw new SurvlabError(
              `line ${formatCount(position + broken.row! + 1)} has a quote that is not closed where its cell ends. Write a quote inside a cell twice, or pass { quote: false }`,
            );
          data.forEach(take);
        } catch (error) {
          reject(error);
          input.destroy();
          parser.abort();
        }
      },
      complete() {
        if (comments > 0) notes.push(`Passed over ${plural(comments, "comment line")} among the rows.`);
        resolve(notes);
      },
      error: reject,
    });
  });
}

/** At least as many as there are rows of data: blank lines hold none, and a row needs its delimiters. */
function mostRows({ pieces }: Dialect, shortest: number): number {
  let count = 0;
  for (const piece of pieces()) {
    for (let start = 0, end; start < piece.length; start = end + 1) {
      end = piece.indexOf("\n", start);
      if (end < 0) end = piece.length;
      if (end > start) count += Math.min((end - start + 1) / shortest, 1);
    }
  }
  return Math.ceil(count);
}

interface NumericColumns {
  /** By position in the file. */
  columns: Map<number, Float64Array>;
  rows: number;
  /** Whether some number has a point that cannot separate thousands. */
  pointSeen: boolean;
  notes: string[];
}

const numberWithComma = (text: string): number =>
  text.includes(".") ? NaN : plainNumber(text.replace(",", "."));

/** Reads those of the candidates that hold only plain numbers and gaps. */
async function readNumbers(source: Source, candidates: number[], capacity: number): Promise<NumericColumns> {
  const { dialect, options } = source;
  const marks = writtenMarks(options);
  const parse = options.decimal === "," ? numberWithComma : plainNumber;
  const marksAreNumbers = [...marks].some((mark) => !Number.isNaN(parse(mark)));
  const values = new Float64Array(capacity * candidates.length);
  const counts = candidates.map((): MarkCounts | undefined => undefined);
  const failed = new Uint8Array(candidates.length);
  // 1.234 may be a thousand and more, until some number in the column has a point that cannot separate thousands.
  const hasPoint = new Uint8Array(candidates.length);
  const provesPoint = new Uint8Array(candidates.length);
  let commaSeen = false;
  let rows = 0;
  const notes = await eachRow(source, (cells) => {
    if (rows === capacity) throw new Error("more rows than lines");
    for (let k = 0; k < candidates.length; k++) {
      if (failed[k]) continue;
      let text = cells[candidates[k]] ?? "";
      let value = parse(text);
      if (Number.isNaN(value) || marksAreNumbers) {
        text = text.trim();
        const isGap = marks.has(text);
        value = isGap ? NaN : parse(text);
        if (isGap) countMark((counts[k] ??= new Map()), text);
        else if (Number.isNaN(value)) {
          failed[k] = 1;
          commaSeen ||= !Number.isNaN(numberWithMark(text, ","));
        }
      }
      values[k * capacity + rows] = value;
      if (provesPoint[k] || Number.isNaN(value) || !text.includes(".")) continue;
      hasPoint[k] = 1;
      provesPoint[k] = Number(!/^[-+]?[1-9]\d{0,2}\.\d{3}$/.test(text));
    }
    rows++;
  });
  const pointSeen = provesPoint.some((proved, k) => proved && !failed[k]);
  const pointIsDecimal = options.decimal || (!commaSeen && (pointSeen || dialect.delimiter !== ";"));
  const columns = new Map<number, Float64Array>();
  candidates.forEach((j, k) => {
    if (failed[k] || (hasPoint[k] && !provesPoint[k] && !pointIsDecimal)) return;
    const column = values.subarray(k * capacity, k * capacity + rows);
    if (counts[k]) columnFindings.set(column, { marks: counts[k] });
    columns.set(j, column);
  });
  return { columns, rows, pointSeen, notes };
}

/** V8 cuts a string of this length or more as a view, which would keep its whole piece of the file alive. */
const SHORTEST_VIEW = 13;
const MOST_SHARED_TEXTS = 2 ** 16;

/** Reads columns as text, which lives on the JavaScript heap. It refuses before that is full, since a full heap ends the process. */
async function readTexts(source: Source, positions: number[], rows: number): Promise<string[][]> {
  const heap = getHeapStatistics();
  // A cell has a slot in its column and in up to two readings of it, each with room to grow.
  let room = 0.7 * (heap.heap_size_limit - heap.used_heap_size) - 40 * rows * positions.length;
  const checkRoom = (): void => {
    if (room >= 0) return;
    throw new SurvlabError(
      `its ${plural(positions.length, "column")} of text, in ${plural(rows, "row")}, would not fit in memory. Choose some with the option columns. If they are numbers, name their marks in alsoMissing or decimal`,
    );
  };
  checkRoom();
  const shared = new Map<string, string>();
  const kept = (text: string): string => {
    const known = shared.get(text);
    if (known !== undefined) return known;
    const copy = text.length < SHORTEST_VIEW ? text : Buffer.from(text).toString();
    if (shared.size < MOST_SHARED_TEXTS) shared.set(copy, copy);
    room -= 24 + 2 * copy.length;
    return copy;
  };
  const columns = positions.map((): string[] => []);
  await eachRow(source, (cells) => {
    positions.forEach((j, k) => columns[k].push(kept((cells[j] ?? "").trim())));
    checkRoom();
  });
  return columns;
}

/** `ownNote` says what stands above the header, for a format that is known. */
async function readText(
  text: TextPieces,
  extension: string,
  options: ReadOptions,
  ownNote?: string,
): Promise<Table> {
  const dialect = findDialect(text, extension, options);
  const layout = findLayout(dialect.sample(), options);
  const source = { dialect, layout, options };
  const written = layout.names.map(unguardFormula);
  const names = finalNames(written);
  const chosen = chosenColumns(written, options);
  const capacity = mostRows(dialect, options.fill ? 1 : Math.max(extentOf(written), 1));
  checkMatrixSize(capacity, chosen.length, "it");

  const candidates = chosen.filter((j) => (askedType(names[j], options) ?? "number") === "number");
  const numeric = await readNumbers(source, candidates, capacity);
  const columns = names.map((_, j): Cells => numeric.columns.get(j) ?? []);
  const others = chosen.filter((j) => !numeric.columns.has(j));
  if (others.length > 0) {
    const texts = await readTexts(source, others, numeric.rows);
    const typed = typeColumns(
      others.map((j, k) => ({ name: names[j], cells: texts[k] })),
      {
        ...options,
        marksSeen: numeric.pointSeen ? ["."] : [],
        semicolons: dialect.delimiter === ";",
        guarded: true,
      },
    );
    others.forEach((j, k) => (columns[j] = typed[k]));
  }
  layout.labels?.forEach((label, j) => label && columns[j] && columnLabels.set(columns[j], { label }));

  const notes = [...(ownNote ? [ownNote] : layout.notes), ...numeric.notes];
  if (dialect.quotes === "whole cells")
    notes.push("Quotes that do not enclose a whole cell were kept as text.");
  return assembleTable(written, columns, options, notes);
}

/** Text that a failed download or an export leaves under a table's name. */
function refuseImpostor(text: TextPieces): void {
  const [head = ""] = text();
  if (/^version https:\/\/git-lfs\./.test(head))
    throw new SurvlabError("it is a Git LFS pointer, and not the data. Fetch the file with git lfs pull");
  if (/^\s*<(!doctype\s|\?xml\s|(html|head|body|meta|table)[\s>])/i.test(head))
    throw new SurvlabError(
      "it is a web page or other markup. If it shows a table, open it in a spreadsheet and save it as xlsx or CSV; otherwise download the file again",
    );
}

/** The file's tables by name, the main one first. Most files have one, with no name. */
export async function readDelimited(
  bytes: Buffer,
  extension: string,
  options: ReadOptions,
): Promise<Map<string, () => Table>> {
  const text = await decodeText(bytes, options.encoding);
  refuseImpostor(text);
  const matrix =
    options.skip === undefined && options.header !== false ? findAnnotatedMatrix(text) : undefined;
  if (!matrix) {
    const table = await readText(text, extension, options);
    return new Map([["", () => table]]);
  }
  const own = optionsByTable(matrix, options);
  const layout = { delimiter: "\t", skip: matrix.skip };
  const expression = await readText(matrix.text, extension, { ...own.expression, ...layout }, matrix.note);
  if (expression.numRows() < (matrix.rows ?? 0)) {
    throw new SurvlabError(
      `it is cut short: line 2 promises ${plural(matrix.rows!, "row")}, and it has ${formatCount(expression.numRows())}. If rows were removed on purpose, correct that line`,
    );
  }
  const tables = new Map([["expression", () => expression]]);
  if (matrix.samples.length > 0) tables.set("samples", () => samplesTable(matrix, own.samples));
  return tables;
}
