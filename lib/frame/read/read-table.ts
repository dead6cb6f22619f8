import { basename, extname } from "node:path";
import { SurvlabError } from "../../base/errors.ts";
import { checkPath, namingFile, readBytes } from "../../base/files.ts";
import { loaded, taskSignal } from "../../base/host.ts";
import { checkOptions } from "../../base/options.ts";
import { didYouMean, plural, quote, quoteList } from "../../base/text.ts";
import { withIdsLearned } from "../shown-ids.ts";
import type { Table } from "../table.ts";
import { decodeWhole } from "./decode.ts";
import { readRules, type Format, type ReadOptions } from "./options.ts";
import { statisticalFormat } from "./statistical/signatures.ts";
import { isRData, startsWith, unpack } from "./unpack.ts";
import { isOfficePackage, zipMembers } from "./zip.ts";

/** A file's tables by name, each made only when asked for. An empty sheet has none. A main table needs no choosing. */
export type Contents = Map<string, (() => Table) | undefined> & { firstIsMain?: boolean };

function formatOf(bytes: Buffer, extension: string): Format {
  if (startsWith(bytes, "PK\x03\x04")) return "xlsx";
  const statistical = statisticalFormat(bytes);
  if (statistical) return statistical;
  if (startsWith(bytes, "PAR1\x15")) return "parquet";
  if (startsWith(bytes, "ARROW1\0\0") || startsWith(bytes, "\xff\xff\xff\xff")) return "arrow";
  if (isRData(bytes)) return "r";
  if (startsWith(bytes, "\xd0\xcf\x11\xe0")) return "xlsx";
  if ([".rds", ".rda", ".rdata"].includes(extension)) return "r";
  if ([".xlsx", ".parquet", ".arrow", ".feather"].includes(extension)) {
    throw new SurvlabError(
      `it does not start as a ${extension} file does. If it is text, pass { format: "delimited" }`,
    );
  }
  if ([".jsonl", ".ndjson"].includes(extension)) return "jsonl";
  return extension === ".json" || /^\s*(\{\s*"|\[\s*\{)/.test(bytes.toString("latin1", 0, 100))
    ? "json"
    : "delimited";
}

/** Frees a large buffer now, as a closed port drops what it is sent. The collector would wait until the next matrix is made too. */
function release({ buffer, length }: Buffer): void {
  if (length < 2 ** 24 || length !== buffer.byteLength || !(buffer instanceof ArrayBuffer)) return;
  const { port1, port2 } = new MessageChannel();
  port1.close();
  port2.close();
  port1.postMessage(null, [buffer]);
}

const isArchive = (bytes: Buffer): boolean =>
  startsWith(bytes, "PK\x03\x04") && !isOfficePackage(zipMembers(bytes));

/** Each format's library loads on first use. */
async function contentsOf(
  packed: Buffer,
  path: string,
  options: ReadOptions,
  inArchive = false,
): Promise<Contents> {
  const bytes = await unpack(packed, options);
  if (bytes.length === 0) throw new SurvlabError("it is empty");
  if (isArchive(bytes)) {
    if (inArchive) throw new SurvlabError("it is an archive inside an archive. Unpack the outer one");
    const { readArchive } = await loaded(import("./archive.ts"));
    return readArchive(bytes, options, (...file) => contentsOf(...file, true));
  }
  const extension = extname(path.replace(/\.(gz|bz2|xz)$/i, "")).toLowerCase();
  const format = options.format ?? formatOf(bytes, extension);
  const only = (table: Table): Contents => new Map([["", () => table]]);
  if ((options.sheet ?? options.range) !== undefined && format !== "xlsx")
    throw new SurvlabError("it is no workbook, so it has no sheets");
  switch (format) {
    case "delimited": {
      const tables = await (await loaded(import("./delimited.ts"))).readDelimited(bytes, extension, options);
      if (!inArchive) release(bytes);
      return Object.assign(tables, { firstIsMain: true });
    }
    case "json":
    case "jsonl":
      return only(
        (await loaded(import("./json.ts"))).readJson(
          await decodeWhole(bytes, options.encoding),
          format === "jsonl",
          options,
        ),
      );
    case "arrow":
      return only((await loaded(import("./columnar.ts"))).readArrow(bytes, options));
    case "parquet":
      return only(await (await loaded(import("./columnar.ts"))).readParquet(bytes, options));
    case "xlsx":
      return (await loaded(import("./xlsx.ts"))).readWorkbook(bytes, options);
    case "sav":
      return only((await loaded(import("./statistical/spss.ts"))).readSpss(bytes, options));
    case "dta":
      return only((await loaded(import("./statistical/stata.ts"))).readStata(bytes, options));
    case "xpt":
      return (await loaded(import("./statistical/sas-transport.ts"))).readSasTransport(bytes, options);
    case "sas7bdat":
      return only((await loaded(import("./statistical/sas-data-set.ts"))).readSasDataSet(bytes, options));
    case "r":
      return (await loaded(import("./r-tables.ts"))).readRTables(bytes, options);
  }
}

function tablesIn(contents: Contents): [string, () => Table][] {
  const tables = [...contents].filter((entry): entry is [string, () => Table] => entry[1] !== undefined);
  if (tables.length === 0) throw new SurvlabError("it holds no table, data frame or matrix");
  return tables;
}

const lastName = (path: string): string => path.slice(path.lastIndexOf("$") + 1);

function choose(contents: Contents, path: string, { sheet, object }: ReadOptions): Table {
  const tables = tablesIn(contents);
  const names = tables.map(([name]) => name);
  const wanted =
    typeof sheet === "number" ? ([...contents.keys()][sheet - 1] ?? String(sheet)) : (sheet ?? object);
  const exact = tables.filter(([name]) => name === wanted);
  const matches =
    wanted === undefined
      ? tables
      : exact.length > 0
        ? exact
        : tables.filter(([name]) => lastName(name) === wanted);
  if (matches.length === 1 || (wanted === undefined && contents.firstIsMain)) return matches[0][1]();
  if (matches.length === 0)
    throw new SurvlabError(
      `it has no table ${quote(wanted)}.${didYouMean(wanted!, names)} It holds ${quoteList(names, 10)}`,
    );
  const option = /\.xls[xm]?$/i.test(path) ? "sheet" : "object";
  throw new SurvlabError(
    `it holds ${plural(tables.length, "table")}: ${quoteList(names, 10)}. Choose one with { ${option}: ${quote(names[0])} }, or get all with readTables`,
  );
}

async function read<Value>(
  caller: string,
  path: unknown,
  given: ReadOptions | undefined,
  pick: (contents: Contents, file: string, options: ReadOptions) => Value,
): Promise<Value> {
  if (/^(https?|ftps?|s3|gs):\/\//i.test(String(path)))
    throw new SurvlabError(
      `${caller} reads files on this machine, and ${quote(String(path))} is a URL. Download the file first.`,
    );
  const file = checkPath(caller, path);
  const checked = checkOptions(caller, given, readRules);
  const options = { ...checked, signal: taskSignal(checked) };
  const bytes = await readBytes(file, options.signal);
  const total = bytes.length;
  const value = await namingFile(file, async () =>
    pick(await contentsOf(bytes, file, options), file, options),
  );
  options.onProgress?.({ done: total, total });
  return value;
}

/**
 * Reads a table from CSV or other delimited text, xlsx, JSON, JSON Lines, Arrow, Parquet, SPSS, Stata, SAS, or R's .rds and .rda, compressed or not.
 * It finds the encoding, delimiter, header and types itself. The table's display says what was passed over, taken as missing or left as text.
 *
 * @example
 * await writeTable(lung, "cohort.csv");
 * const cohort = await readTable("cohort.csv");
 * await writeTable(pbcseq, "visits.xlsx");
 * const visits = await readTable("visits.xlsx", { sheet: 1, dateOrder: "dmy" });
 */
export function readTable(path: string | URL, options?: ReadOptions): Promise<Table> {
  return read("readTable", path, options, choose).then(withIdsLearned);
}

/**
 * Reads all the tables of a file, by name: the sheets of a workbook, the files of a zip archive, or the data frames and matrices of an R file.
 * A named list of tables becomes blocks, ready to be the `X` of a multiblock model.
 *
 * @example
 * await writeTable(pbcseq, "study.xlsx");
 * const sheets = await readTables("study.xlsx");
 * Object.keys(sheets);
 */
export function readTables(
  path: string | URL,
  options?: Omit<ReadOptions, "sheet" | "object">,
): Promise<Record<string, Table>> {
  return read("readTables", path, options, (contents, file) => {
    const tables = tablesIn(contents);
    const short = tables.map(([name]) => lastName(name) || basename(file).split(".")[0]);
    const names = new Set(short).size === short.length ? short : tables.map(([name]) => name);
    return Object.fromEntries(tables.map(([, make], k) => [names[k], withIdsLearned(make())]));
  });
}

/** Delimited text that is already in memory, read as `readTable` would read its file. */
export async function parseTable(text: string, label: string): Promise<Table> {
  return namingFile(label, async () =>
    choose(await contentsOf(Buffer.from(text), "text.csv", { format: "delimited" }), label, {}),
  );
}
