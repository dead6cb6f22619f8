import { Unzip, UnzipInflate, zipSync } from "fflate";
import readXlsx from "read-excel-file/node";
import { SurvlabError } from "../../base/errors.ts";
import { MAX_DEPTH } from "../../base/json.ts";
import { indices } from "../../numeric/vectors.ts";
import type { Table } from "../table.ts";
import { typeColumns } from "./column-types.ts";
import { assembleTable, checkTypedNames, extentOf, findLayout, type Row } from "./layout.ts";
import { missingMarks, type ReadOptions } from "./options.ts";
import { checkUnpackedSize, packedSoFar } from "./unpack.ts";

/** The XML parts of a workbook, unpacked under our own limit, since the sizes that a zip file declares can lie. */
function unzipParts(bytes: Buffer, options: ReadOptions): Record<string, Buffer> {
  const parts = new Map<string, Uint8Array[]>();
  let [size, used] = [0, 0];
  const unzip = new Unzip((file) => {
    if (!/\.(xml|rels)$/.test(file.name)) return;
    const pieces: Uint8Array[] = [];
    parts.set(file.name, pieces);
    file.ondata = (error, piece) => {
      if (error) throw error;
      size += piece.length;
      pieces.push(piece);
    };
    file.start();
  });
  unzip.register(UnzipInflate);
  while (used < bytes.length) {
    unzip.push(bytes.subarray(used, (used += 16_384)), used >= bytes.length);
    checkUnpackedSize(size, packedSoFar(used, bytes), options);
  }
  if (!parts.has("xl/workbook.xml"))
    throw new SurvlabError("it is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx");
  return Object.fromEntries([...parts].map(([name, pieces]) => [name, Buffer.concat(pieces)]));
}

/** The reader fills the whole rectangle up to the farthest cell, and follows nesting as deep as it goes. */
function checkPart(xml: string): void {
  let [depth, cells, lastRow, lastColumn] = [0, 0, 0, 0];
  for (let at = xml.indexOf("<"); at >= 0;) {
    const next = xml.indexOf("<", at + 1);
    const tag = xml.slice(at, next < 0 ? undefined : next);
    if (tag[1] === "/") depth--;
    else if (!/^<[?!]|\/>\s*$/.test(tag) && ++depth > MAX_DEPTH)
      throw new SurvlabError(`its XML nests more than ${MAX_DEPTH} deep`);
    const [, letters, row] = /^<(?:\w+:)?(?:c|row)\s(?:[^>]*\s)?r=["']([A-Z]*)(\d+)/.exec(tag) ?? [];
    if (row) {
      cells++;
      lastRow = Math.max(lastRow, Number(row));
      lastColumn = Math.max(
        lastColumn,
        [...letters].reduce((column, letter) => 26 * column + letter.charCodeAt(0) - 64, 0),
        1,
      );
    }
    at = next;
  }
  if (lastRow * lastColumn > Math.max(2 ** 24, 20 * cells) || lastRow > 2 ** 20) {
    throw new SurvlabError(
      `a sheet has a stray cell far from its table (it spans ${lastRow} rows and ${lastColumn} columns). Delete the rows and columns outside the table`,
    );
  }
}

function sheetTable(rows: Row[], options: ReadOptions): Table {
  // A table need not start in column A.
  const margin = rows.reduce(
    (least, row) =>
      extentOf(row) > 0
        ? Math.min(
            least,
            row.findIndex((cell) => cell != null),
          )
        : least,
    Infinity,
  );
  const grid = rows.map((row) => row.slice(margin));
  const { firstRow, names } = findLayout(grid.slice(0, (options.skip ?? 0) + 300), options);
  checkTypedNames(names, options);
  const body = grid.slice(firstRow).filter((row) => extentOf(row) > 0);
  const marks = missingMarks(options);
  const cellOf = (cell: unknown): unknown => {
    // A time is stored as a fraction of a day, and the reader rounds it down to the millisecond.
    if (cell instanceof Date && cell.getUTCMilliseconds() === 999) return new Date(cell.getTime() + 1);
    if (typeof cell !== "string") return cell ?? null;
    const text = cell.trim().replace(/^#ERROR_/, "");
    return marks.has(text) ? null : text;
  };
  const written = indices(names.length).map((j) => ({
    name: names[j],
    cells: body.map((row) => cellOf(row[j])),
  }));
  return assembleTable(names, typeColumns(written, options), options);
}

/** Every sheet, in order; one with no cells is undefined. */
export async function readWorkbook(
  bytes: Buffer,
  options: ReadOptions,
): Promise<Map<string, (() => Table) | undefined>> {
  const parts = unzipParts(bytes, options);
  for (const part of Object.values(parts)) checkPart(part.toString("latin1"));
  const sheets = await readXlsx(Buffer.from(zipSync(parts, { level: 0 })), { trim: false });
  return new Map(
    sheets.map(({ sheet, data }) => [
      sheet,
      data.some((row) => extentOf(row) > 0) ? () => sheetTable(data, options) : undefined,
    ]),
  );
}
