// Opens workbooks, xlsx and the older xls, and gives each sheet's cells to sheet.ts.
import { createRequire } from "node:module";
import type { CellObject, WorkSheet } from "@e965/xlsx";
import { zipSync } from "fflate";
import { SurvlabError } from "../../base/errors.ts";
import { faultOfFile } from "../../base/files.ts";
import { MAX_DEPTH } from "../../base/json.ts";
import { quote } from "../../base/text.ts";
import type { Table } from "../table.ts";
import { isBlank } from "./layout.ts";
import type { ReadOptions } from "./options.ts";
import type { Contents } from "./read-table.ts";
import { sheetTable } from "./sheet.ts";
import { startsWith } from "./unpack.ts";
import { checkMembers, zipMembers } from "./zip.ts";

// Only the CommonJS build loads the code pages that old workbooks need.
const sheetJs = createRequire(import.meta.url)("@e965/xlsx") as typeof import("@e965/xlsx");

const ERROR_TEXT = new Map([
  [0x00, "#NULL!"],
  [0x07, "#DIV/0!"],
  [0x0f, "#VALUE!"],
  [0x17, "#REF!"],
  [0x1d, "#NAME?"],
  [0x24, "#NUM!"],
  [0x2a, "#N/A"],
]);
const DAY = 86_400_000;

function checkXml(xml: string): void {
  let depth = 0;
  for (let at = xml.indexOf("<"); at >= 0;) {
    const next = xml.indexOf("<", at + 1);
    const tag = xml.slice(at, next < 0 ? undefined : next);
    if (tag[1] === "/") depth--;
    else if (!/^<[?!]|\/>\s*$/.test(tag) && ++depth > MAX_DEPTH)
      throw new SurvlabError(`its XML nests more than ${MAX_DEPTH} deep`);
    at = next;
  }
  // The parser would take such a sheet for an empty one.
  if (/<(\w+:)?sheetData>/.test(xml) && !/<\/(\w+:)?sheetData>/.test(xml))
    throw new SurvlabError("it is damaged: a sheet is cut short");
}

/** East Asian editions of Excel have built-in date formats that the parser lacks, so these become the common one. */
function withCommonDateFormats(styles: string): string {
  return styles.replace(/(<(?:\w+:)?xf\s[^<>]*?numFmtId=")(2[7-9]|3[0-6]|5[0-8])"/g, (whole, start, id) =>
    styles.includes(`numFmt numFmtId="${id}"`) ? whole : `${start}14"`,
  );
}

/** The workbook with only its XML parts, unpacked under our own limit, since the parser has none. */
function checkedPackage(bytes: Buffer, options: ReadOptions): Buffer {
  const members = zipMembers(bytes).filter(({ path }) => /\.(xml|rels)$/i.test(path));
  checkMembers(members, bytes, options);
  let isWorkbook = false;
  const parts = members.map(({ path, content }): [string, Buffer] => {
    const part = content();
    const xml = part.toString("latin1");
    checkXml(xml);
    isWorkbook ||= /<(\w+:)?workbook[\s>]/.test(xml.slice(0, 2000));
    return [path, path.endsWith("styles.xml") ? Buffer.from(withCommonDateFormats(xml), "latin1") : part];
  });
  if (!isWorkbook)
    throw new SurvlabError("it is a zip archive, but no xlsx workbook. Save it as xlsx or CSV");
  const stored = zipSync(Object.fromEntries(parts), { level: 0 });
  return Buffer.from(stored.buffer, stored.byteOffset, stored.length);
}

/** A date is a count of days from `epoch`, and only its format tells it from a number. */
function cellValue({ t: type, v: value, z: format }: CellObject, epoch: number): unknown {
  if (type === "e") return ERROR_TEXT.get(Number(value)) ?? "#ERROR";
  if (typeof value !== "number") return value ?? null;
  if (Number.isNaN(value)) return null;
  return typeof format === "string" && sheetJs.SSF.is_date(format)
    ? new Date(epoch + Math.round(value * DAY))
    : value;
}

/** Rows and cells that the sheet lacks stay holes, so a far cell costs nothing. */
function sheetRows(sheet: WorkSheet, epoch: number): unknown[][] {
  const rows: unknown[][] = [];
  for (const [i, cells] of Object.entries<CellObject[]>(sheet["!data"] ?? [])) {
    for (const [j, cell] of Object.entries(cells ?? [])) {
      const value = cell && cellValue(cell, epoch);
      if (!isBlank(value)) (rows[Number(i)] ??= [])[Number(j)] = value;
    }
  }
  return rows;
}

function parseWorkbook(bytes: Buffer, options: ReadOptions): ReturnType<typeof sheetJs.read> {
  const isZip = startsWith(bytes, "PK");
  if (!isZip && !startsWith(bytes, "\xd0\xcf\x11\xe0"))
    throw new SurvlabError("it is no xlsx or xls workbook");
  try {
    return sheetJs.read(isZip ? checkedPackage(bytes, options) : bytes, {
      dense: true,
      cellNF: true,
      cellText: false,
      cellHTML: false,
      cellFormula: false,
    });
  } catch (error) {
    if (error instanceof SurvlabError || !/password|encrypt/i.test(String(error))) throw error;
    throw new SurvlabError("it is a workbook with a password. Save a copy without one", { cause: error });
  }
}

/** Every sheet, in order; a chart, or a sheet with no cells, is undefined. */
export function readWorkbook(bytes: Buffer, options: ReadOptions): Contents {
  const { SheetNames: names, Sheets: sheets, Workbook: settings } = parseWorkbook(bytes, options);
  const epoch = settings?.WBProps?.date1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30);
  return new Map(
    names.map((name) => {
      const sheet: WorkSheet | undefined = sheets[name];
      const rows = sheet && sheet["!type"] !== "chart" ? sheetRows(sheet, epoch) : [];
      const make = (): Table => {
        try {
          if (!sheet) throw new SurvlabError("the cells are damaged");
          const merged = (sheet["!merges"] ?? []).map(({ s, e }) => ({
            top: s.r,
            left: s.c,
            bottom: e.r,
            right: e.c,
          }));
          return sheetTable(rows, merged, options);
        } catch (error) {
          if (names.length === 1) throw error;
          throw new SurvlabError(`in sheet ${quote(name)}, ${faultOfFile(error)}`, { cause: error });
        }
      };
      return [name, sheet && rows.length === 0 ? undefined : make];
    }),
  );
}
