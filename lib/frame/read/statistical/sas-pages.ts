// The pages of a .sas7bdat file, after Shotwell's description "SAS7BDAT Database Binary Format".
import { SurvlabError } from "../../../base/errors.ts";
import { ByteReader, damaged } from "./byte-reader.ts";

/** The signatures of the subheaders that describe the data. */
export const SUBHEADER = {
  rowSize: 0xf7f7f7f7,
  columnSize: 0xf6f6f6f6,
  counts: 0xfffffc00,
  text: 0xfffffffd,
  names: 0xffffffff,
  attributes: 0xfffffffc,
  format: 0xfffffbfe,
  columnList: 0xfffffffe,
};
const SIGNATURES = new Set(Object.values(SUBHEADER));

const PAGE = { kindMask: 0x0f00, data: 0x0100, mixed: 0x0200, hasDeleted: 0x0080, index: 0x8000 };
const STORAGE = { plain: 0, truncated: 1, compressed: 4, deleted: 5 };

export interface SasPages {
  littleEndian: boolean;
  /** The size of an offset or a count: 4 or 8 bytes. */
  word: number;
  /** The subheaders by signature, in the file's order. */
  subheaders: Map<number, ByteReader[]>;
  rowWidth: number;
  /** Each is one compressed row, or some plain rows end to end. */
  stretches: { bytes: Buffer; isCompressed: boolean }[];
  rowCount: number;
}

/** What is known part of the way through the file. */
interface Scan extends SasPages {
  /** The rows still to come, deleted ones included. */
  rowsLeft: number;
  alwaysAligns: boolean;
}

function readSignature(subheader: ByteReader, word: number): number {
  if (subheader.remaining < word) return 0;
  const first = subheader.uint(4);
  if (word === 4 || subheader.littleEndian || first === SUBHEADER.rowSize || first === SUBHEADER.columnSize)
    return first;
  return subheader.uint(4);
}

function addRows(scan: Scan, bytes: Buffer, count: number, isCompressed = false): void {
  scan.stretches.push({ bytes, isCompressed });
  scan.rowCount += count;
}

/** A subheader describes the data or, in a compressed file, holds one row. */
function addSubheader(scan: Scan, subheader: ByteReader, storage: number, mayBeRow: boolean): void {
  const { word, subheaders } = scan;
  if (!Object.values(STORAGE).includes(storage))
    throw new SurvlabError(
      "it has rows that were moved by an edit in place. Copy it with a DATA step in SAS",
    );
  const signature = storage === STORAGE.plain ? readSignature(subheader, word) : 0;
  const isPlainRow = mayBeRow && subheader.bytes.length === scan.rowWidth && !SIGNATURES.has(signature);
  if (storage !== STORAGE.plain || isPlainRow) {
    scan.rowsLeft--;
    if (storage !== STORAGE.deleted) addRows(scan, subheader.bytes, 1, storage === STORAGE.compressed);
    return;
  }
  if (signature === SUBHEADER.rowSize) {
    scan.rowWidth = subheader.seek(5 * word).uint(word);
    scan.rowsLeft = subheader.uint(word);
  }
  if (!subheaders.has(signature)) subheaders.set(signature, []);
  subheaders.get(signature)!.push(subheader);
}

function addPlainRows(scan: Scan, page: ByteReader, blocks: number, hasDeleted: boolean): void {
  const { rowWidth, word } = scan;
  const count = Math.min(blocks, scan.rowsLeft);
  if (count <= 0) return;
  if (rowWidth === 0) throw damaged("its rows have no width");
  const rows = page.part(count * rowWidth);
  scan.rowsLeft -= count;
  if (!hasDeleted) return addRows(scan, rows.bytes, count);
  // After the rows and the page's free space come the flags of deletion, a bit for each row.
  const end = page.position;
  const flags = page.seek(end + page.seek(3 * word).uint(word)).take(Math.ceil(count / 8));
  for (let row = 0; row < count; row++) {
    const bytes = rows.take(rowWidth);
    if ((flags[row >> 3] & (0x80 >> (row & 7))) === 0) addRows(scan, bytes, 1);
  }
}

function addPage(scan: Scan, page: ByteReader): void {
  const { word } = scan;
  const type = page.seek(4 * word).uint(2);
  if (type & PAGE.index) return;
  const kind = type & PAGE.kindMask;
  const blocks = page.uint(2);
  const pointerCount = page.uint(2);
  const pointers = page
    .skip(2)
    .list(kind === PAGE.data ? 0 : pointerCount, 3 * word, () => page.part(3 * word));
  const rowsStart = page.position;
  let used = 0;
  for (const pointer of pointers) {
    const offset = pointer.uint(word);
    const length = pointer.uint(word);
    const storage = pointer.uint(1);
    if (length === 0 || storage === STORAGE.truncated) continue;
    used += length;
    if (used > page.bytes.length) throw damaged("the parts of a page overlap");
    addSubheader(scan, page.seek(offset).part(length), storage, pointer.uint(1) === 1);
  }
  if (kind !== PAGE.data && kind !== PAGE.mixed) return;
  page.seek(rowsStart);
  if (rowsStart % 8 !== 0 && (scan.alwaysAligns || page.accept("\0\0\0\0") || page.accept("    ")))
    page.align(8);
  addPlainRows(scan, page, blocks - pointers.length, (type & PAGE.hasDeleted) !== 0);
}

export function readPages(bytes: Buffer): SasPages {
  const file = new ByteReader(bytes, bytes[37] === 1);
  const word = file.seek(32).accept("3") ? 8 : 4;
  const padding = file.seek(35).accept("3") ? 4 : 0;
  const headerSize = file.seek(196 + padding).uint(4);
  const pageSize = file.uint(4);
  const pageCount = file.uint(word);
  const release = file.skip(8).ascii(8);
  const scan: Scan = {
    littleEndian: file.littleEndian,
    word,
    subheaders: new Map(),
    rowWidth: 0,
    stretches: [],
    rowCount: 0,
    rowsLeft: 0,
    // Other programs give their release as 9.0000M0, and may not start their rows at a multiple of 8 as SAS does.
    alwaysAligns: !release.endsWith(".0000M0"),
  };
  file.seek(headerSize).fitting(pageCount, pageSize);
  for (let page = 0; page < pageCount; page++) addPage(scan, file.part(pageSize));
  if (scan.rowsLeft !== 0) throw damaged("it does not have as many rows as it says");
  return scan;
}
