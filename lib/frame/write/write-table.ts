import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { SurvlabError } from "../../base/errors.ts";
import { checkPath, writeAtomically } from "../../base/files.ts";
import { taskRules, taskSignal, type TaskOptions } from "../../base/host.ts";
import { checkOptions } from "../../base/options.ts";
import { formatCount, plural, quote } from "../../base/text.ts";
import { columnType, describeSize, formatDate } from "../preview.ts";
import { cellReader, checkTable, declaredLevels, isMissing, type Table } from "../table.ts";
import { TYPESET_FORMATS } from "../typeset/formats.ts";
import { typesetPlainTable } from "../typeset/plain-table.ts";
import { guardFormula } from "./formula-guard.ts";

interface Columns {
  names: string[];
  /** Cells are read one at a time, so that a large table is never copied to the heap. */
  cells: ((row: number) => unknown)[];
  levels: (readonly string[] | undefined)[];
  rows: number;
}

type Content = Uint8Array | Iterable<string>;

const textOf = (cell: unknown): string =>
  cell instanceof Date ? formatDate(cell) : typeof cell === "object" ? JSON.stringify(cell) : String(cell);

/** Whole numbers too large to be exact get an exponent, so that they are not read back as codes. */
function numberText(value: number): string {
  if (!Number.isFinite(value)) return value > 0 ? "Inf" : "-Inf";
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

/** Lines in batches, as writing them one by one is slow. */
function* batched(rows: number, line: (row: number) => string): Generator<string> {
  let batch = "";
  for (let i = 0; i < rows; i++) {
    batch += line(i);
    if (batch.length < 2 ** 18 && i < rows - 1) continue;
    yield batch;
    batch = "";
  }
}

function* delimited({ names, cells, rows }: Columns, delimiter: string): Generator<string> {
  const field = (cell: unknown): string => {
    if (isMissing(cell)) return "NA";
    if (typeof cell === "number") return numberText(cell);
    if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
    // Quotes go around anything that could be taken for a delimiter, this one or another.
    const text = typeof cell === "bigint" ? String(cell) : guardFormula(textOf(cell));
    return /[",;|\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  yield `${names.map(field).join(delimiter)}\n`;
  yield* batched(rows, (i) => `${cells.map((column) => field(column(i))).join(delimiter)}\n`);
}

/** Written as text, since an object would move names such as "840" to the front. */
function jsonRow({ names, cells }: Columns, row: number): string {
  const value = (cell: unknown): string => {
    if (isMissing(cell)) return "null";
    if (typeof cell === "bigint" || cell === Infinity || cell === -Infinity)
      return String(cell).replace("Infinity", "1e999");
    return JSON.stringify(cell instanceof Date ? formatDate(cell) : cell);
  };
  return `{${names.map((name, j) => `${JSON.stringify(name)}:${value(cells[j](row))}`).join(",")}}`;
}

function* json(columns: Columns): Generator<string> {
  const { names, rows } = columns;
  // With no rows, only the form by columns can keep the names.
  if (rows === 0) return yield `{${names.map((name) => `${JSON.stringify(name)}:[]`).join(",")}}\n`;
  yield* batched(rows, (i) => `${i === 0 ? "[" : ","}\n${jsonRow(columns, i)}`);
  yield "\n]\n";
}

type Flechette = typeof import("@uwdata/flechette");
type ArrowColumn = ReturnType<Flechette["columnFromArray"]>;

/** A dictionary in the order of the levels. The library's own builder would order it by first appearance. */
function factorColumn(flechette: Flechette, values: unknown[], declared: readonly string[]): ArrowColumn {
  const { batchType, Column, columnFromArray, dictionary, int32, utf8 } = flechette;
  const levels = [...new Set([...declared, ...values])].filter((level) => level !== null);
  const codeOf = new Map<unknown, number>(levels.map((level, code) => [level, code]));
  const codes = columnFromArray(
    values.map((cell) => codeOf.get(cell) ?? null),
    int32(),
  );
  const type = dictionary(utf8(), int32());
  const Batch = batchType(type) as new (parts: object) => { setDictionary(levels: ArrowColumn): never };
  const batches = codes.data.map((batch) =>
    new Batch({ ...batch, type }).setDictionary(columnFromArray(levels, type.dictionary)),
  );
  return new Column(batches, type);
}

async function arrow({ names, cells, levels, rows }: Columns): Promise<Uint8Array> {
  const flechette = await import("@uwdata/flechette");
  const { bool, columnFromArray, float64, tableFromColumns, tableToIPC, timestamp, utf8 } = flechette;
  const columns = cells.map((column, j): [string, ArrowColumn] => {
    const values = Array.from({ length: rows }, (_, i) => (isMissing(column(i)) ? null : column(i)));
    const type = columnType(values);
    if (type === "mixed")
      throw new SurvlabError(
        `Column ${quote(names[j])} mixes types, which an Arrow file cannot hold. Convert it with derive.`,
      );
    if (type === "text" && levels[j]) return [names[j], factorColumn(flechette, values, levels[j])];
    const stored = type === "number" ? values.map((cell) => (cell === null ? null : Number(cell))) : values;
    return [
      names[j],
      columnFromArray(
        stored,
        { number: float64, empty: float64, text: utf8, boolean: bool, date: timestamp }[type](),
      ),
    ];
  });
  return tableToIPC(tableFromColumns(columns), { format: "file" })!;
}

/** XML cannot hold control characters, so a workbook writes them as _x0001_. Text that looks so has its underscore escaped. */
function escapeForSheet(text: string): string {
  return text.replace(/_(?=x[\da-f]{4})|(?![\t\n])[\p{Cc}\ufffd-\uffff]/giu, (character) => {
    return `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`;
  });
}

/** The library numbers its formats from 100, but ids below 164 are built in, and readers would see no date in them. */
function renumberFormats(styles: string): string {
  return styles.replace(/numFmtId="(1\d\d)"/g, (_, id) => `numFmtId="${Number(id) + 64}"`);
}

async function xlsx({ names, cells, rows }: Columns): Promise<Uint8Array> {
  if (rows >= 2 ** 20 || names.length > 2 ** 14) {
    throw new SurvlabError(
      `A sheet holds 1,048,575 rows and 16,384 columns, and the table has ${plural(rows, "row")} and ${formatCount(names.length)} columns. Write CSV or Arrow.`,
    );
  }
  const { default: writeXlsx } = await import("write-excel-file/node");
  // A cell typed as text is never run as a formula.
  const cellOf = (cell: unknown): object | null => {
    if (isMissing(cell)) return null;
    if (cell instanceof Date)
      return {
        type: Date,
        value: cell,
        format: cell.getTime() % 86_400_000 === 0 ? "yyyy-mm-dd" : "yyyy-mm-dd hh:mm:ss",
      };
    if (typeof cell === "boolean") return { type: Boolean, value: cell };
    if (typeof cell === "number" && Number.isFinite(cell)) return { type: Number, value: cell };
    return {
      type: String,
      value: typeof cell === "number" ? numberText(cell) : escapeForSheet(textOf(cell)),
    };
  };
  const body = Array.from({ length: rows }, (_, i) => {
    const row = cells.map((column) => cellOf(column(i)));
    // A row with no cells at all would be taken for a blank line.
    return row.some(Boolean) ? row : row.map(() => cellOf("NA"));
  });
  return writeXlsx(
    [names.map((name) => ({ ...cellOf(name), fontWeight: "bold" })), ...body] as never,
    {
      stickyRowsCount: 1,
    },
    { features: [{ files: { transform: { "xl/styles.xml": { transform: renumberFormats } } } }] },
  ).toBuffer();
}

const MOST_TYPESET_CELLS = 100_000;

type Writer = (columns: Columns, table: Table) => Content | Promise<Content>;

const typesetWriters = Array.from(TYPESET_FORMATS, ([extension, write]): [string, Writer] => [
  extension,
  async ({ names, rows }, table) => {
    if (names.length === 0 || names.length * rows > MOST_TYPESET_CELLS)
      throw new SurvlabError(
        `A printed table needs a column and holds up to ${formatCount(MOST_TYPESET_CELLS)} cells, and this one has ${describeSize(table)}. Write CSV or .xlsx.`,
      );
    const content = await write(typesetPlainTable(table));
    return typeof content === "string" ? [content] : content;
  },
]);

const writers = new Map<string, Writer>([
  [".csv", (columns) => delimited(columns, ",")],
  [".tsv", (columns) => delimited(columns, "\t")],
  [".json", json],
  [".jsonl", (columns) => batched(columns.rows, (i) => `${jsonRow(columns, i)}\n`)],
  [".arrow", arrow],
  [".feather", arrow],
  [".xlsx", xlsx],
  ...typesetWriters,
]);

/**
 * Writes a table as .csv, .tsv, .json, .jsonl, .arrow (or .feather) or .xlsx, by the extension; add .gz to compress it.
 * Numbers keep all their digits, and text that a spreadsheet would run as a formula stays text.
 * For a reader, write .docx, .pdf, .html, .tex or .md: labels become headings, and the numbers of a column share their decimals.
 *
 * @example
 * await writeTable(model.coefficients, "coefficients.xlsx");
 */
export async function writeTable(table: Table, path: string | URL, options?: TaskOptions): Promise<void> {
  const names = checkTable(table, "The first argument of writeTable").columnNames();
  const file = checkPath("writeTable", path);
  const task = checkOptions("writeTable", options, taskRules);
  const write = writers.get(extname(file.replace(/\.gz$/i, "")).toLowerCase());
  if (!write)
    throw new SurvlabError(
      `Cannot write ${file}: the name must end in one of ${[...writers.keys()].join(", ")}.`,
    );
  let content = await write(
    {
      names,
      cells: names.map((name) => cellReader(table, name)),
      levels: names.map((name) => declaredLevels.get(table.column(name)!)),
      rows: table.numRows(),
    },
    table,
  );
  if (/\.gz$/i.test(file))
    content = await promisify(gzip)(
      content instanceof Uint8Array
        ? content
        : Buffer.concat(Array.from(content, (text) => Buffer.from(text))),
    );
  await writeAtomically(file, content, taskSignal(task));
  task.onProgress?.({ done: table.numRows(), total: table.numRows() });
}
