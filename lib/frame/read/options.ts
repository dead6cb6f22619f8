import { taskRules, type TaskOptions } from "../../base/host.ts";
import { is, type Rules } from "../../base/options.ts";
import { parseRange } from "./cell-range.ts";

export const FORMATS = [
  "delimited",
  "xlsx",
  "json",
  "jsonl",
  "arrow",
  "parquet",
  "r",
  "sav",
  "dta",
  "xpt",
  "sas7bdat",
] as const;

export type Format = (typeof FORMATS)[number];

export interface ReadOptions extends TaskOptions {
  /** The format of the file. Default: told from the file's first bytes, then from its name. */
  format?: Format;
  /** The sheet of a workbook, by name or counted from 1. Needed when several hold data. */
  sheet?: string | number;
  /** The cells of a sheet to read, header included, such as "B3:H200", or "B3:H" down to the last row. */
  range?: string;
  /** The table of an R file, a SAS transport file or a zip archive, such as "X" or "X$mirna". Needed when it holds several. */
  object?: string;
  /** What separates the cells of a text file. Default: found among comma, semicolon, tab, bar and space. */
  delimiter?: string;
  /** The decimal mark; the other of the two then separates thousands. Default: found from the numbers. */
  decimal?: "." | ",";
  /** The text encoding, such as "windows-1250". Default: UTF-8, UTF-16 or Windows-1252, told from the bytes. */
  encoding?: string;
  /** The number of lines above the header. Default: title and comment rows are found. */
  skip?: number;
  /** False when the file has no header; the columns are then V1, V2, …. Default true. */
  header?: boolean;
  /** Pads rows that are shorter than the header with missing cells. Default false. */
  fill?: boolean;
  /** False makes quotes ordinary characters. Default: they enclose cells, unless a file of tabs shows that they do not. */
  quote?: boolean;
  /** The columns to read, in this order. Default: all. */
  columns?: readonly string[];
  /** What marks a missing cell, in place of the defaults: NA, N/A, NaN, NULL, a full stop, [Not Available], '-- and their kin. */
  missing?: readonly (string | number)[];
  /** More marks of a missing cell, such as "unknown" or 999, besides the defaults. */
  alsoMissing?: readonly (string | number)[];
  /** How to read dates such as 01/02/2020. Default: from the dates that can only be read one way. */
  dateOrder?: "dmy" | "mdy";
  /** The earliest year that two digits may mean: with 1930, 29 is 2029 and 30 is 1930. */
  firstYear?: number;
  /** Types to convert columns to, by name. Default: the type in the file, or else the one that all its cells have. */
  types?: Record<string, "text" | "number" | "boolean" | "date">;
  /** Of columns with one name, the later ones get a `"number"` (default: age, age_2), or they are an `"error"`. */
  duplicateNames?: "error" | "number";
  /** False keeps the codes of a column with value labels. Default true: the labels become its levels. */
  valueLabels?: boolean;
  /** Lets a compressed file unpack to this many bytes, whatever its ratio. Default: 250 times its size (100 times past 256 MiB), or 4 MiB if that is more. */
  maxUnpackedBytes?: number;
}

const marksRule = is.listOf(is.either(is.text, is.number()), { empty: true });

export const readRules: Rules<ReadOptions> = {
  ...taskRules,
  format: is.oneOf(...FORMATS),
  sheet: is.either(is.text, is.integer({ min: 1 })),
  range: {
    expects: 'a range of cells, such as "B3:H200"',
    accepts: (value) => typeof value === "string" && parseRange(value) !== undefined,
  },
  object: is.text,
  delimiter: {
    expects: "one character",
    accepts: (value) => typeof value === "string" && /^[^"\r\n]$/.test(value),
  },
  decimal: is.oneOf(".", ","),
  encoding: is.text,
  skip: is.integer({ min: 0 }),
  header: is.boolean,
  fill: is.boolean,
  quote: is.boolean,
  columns: is.listOf(is.text),
  missing: marksRule,
  alsoMissing: marksRule,
  dateOrder: is.oneOf("dmy", "mdy"),
  firstYear: is.integer({ min: 1000, max: 9900 }),
  types: is.recordOf(is.oneOf("text", "number", "boolean", "date")),
  duplicateNames: is.oneOf("error", "number"),
  valueLabels: is.boolean,
  maxUnpackedBytes: is.integer({ min: 0 }),
};
