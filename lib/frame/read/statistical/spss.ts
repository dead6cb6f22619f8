// The rows of an SPSS system file: plain, compressed by bytecodes (.sav), or by zlib on top of those (.zsav).
import { inflateSync } from "node:zlib";
import type { Table } from "../../table.ts";
import type { ReadOptions } from "../options.ts";
import { checkUnpackedSize } from "../unpack.ts";
import { ByteReader, damaged } from "./byte-reader.ts";
import type { Decode } from "./field-text.ts";
import { readDictionary, SLOT, type RawLabels, type SpssVariable } from "./spss-dictionary.ts";
import {
  checkShape,
  readNumbers,
  readTexts,
  tableFromVariables,
  type Code,
  type Rows,
  type Variable,
} from "./variables.ts";

const HEADER_BYTES = 176;
const COMPRESSION = { none: 0, bytecode: 1, zlib: 2 };
const BYTECODE = { padding: 0, end: 252, literal: 253, blanks: 254, missing: 255 };
const SYSTEM_MISSING = -Number.MAX_VALUE;
const UNKNOWN_ROW_COUNT = -1;

/** DATE, DATETIME, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE and YMDHMS, which all count seconds. */
const DATE_FORMATS = new Set([20, 22, 23, 24, 28, 29, 30, 38, 39, 41]);
const GREGORIAN_START = Date.UTC(1582, 9, 14);

function inflateBlocks(file: ByteReader, options: ReadOptions): ByteReader {
  const trailer = file.skip(8).uint(8);
  const blocks = file.list(file.seek(trailer + 20).int(4), 24, () => ({
    offset: file.skip(8).uint(8),
    size: file.uint(4),
    packedSize: file.uint(4),
  }));
  if (blocks.reduce((sum, block) => sum + block.packedSize, 0) > trailer) throw damaged("its blocks overlap");
  checkUnpackedSize(
    blocks.reduce((sum, block) => sum + block.size, 0),
    file.bytes.length,
    options,
  );
  const pieces = blocks.map(({ offset, size, packedSize }) => {
    const packed = file.seek(offset).take(packedSize);
    try {
      return inflateSync(packed, { maxOutputLength: size });
    } catch {
      throw damaged("a compressed block does not unpack");
    }
  });
  return new ByteReader(Buffer.concat(pieces), file.littleEndian);
}

/** Visits the bytecode of each slot, up to `limit` slots, and counts them. `visit` must pass over a literal's bytes. */
function forEachBytecode(
  data: ByteReader,
  limit: number,
  visit: (code: number, slot: number) => void,
): number {
  let slot = 0;
  while (data.remaining > 0 && slot < limit) {
    for (const code of data.take(Math.min(SLOT, data.remaining))) {
      if (code === BYTECODE.end || slot === limit) return slot;
      if (code !== BYTECODE.padding) visit(code, slot++);
    }
  }
  return slot;
}

function expandBytecodes(data: ByteReader, bias: number, limit: number): ByteReader {
  const start = data.position;
  const slots = forEachBytecode(data, limit, (code) => data.skip(code === BYTECODE.literal ? SLOT : 0));
  // A bytecode cannot grow more than eightfold, so only the limit on any file's size applies.
  checkUnpackedSize(slots * SLOT, slots, {});
  const plain = Buffer.alloc(slots * SLOT, " ");
  const view = new DataView(plain.buffer, plain.byteOffset, plain.length);
  forEachBytecode(data.seek(start), slots, (code, slot) => {
    if (code === BYTECODE.literal) plain.set(data.take(SLOT), slot * SLOT);
    else if (code !== BYTECODE.blanks)
      view.setFloat64(
        slot * SLOT,
        code === BYTECODE.missing ? SYSTEM_MISSING : code - bias,
        data.littleEndian,
      );
  });
  return new ByteReader(plain, data.littleEndian);
}

function readValues({ segments }: SpssVariable, rows: Rows, decode: Decode): Variable["values"] {
  const [first] = segments;
  if (first.width === 0)
    return readNumbers(rows, first.offset, (field) => {
      const value = field.double();
      return value === SYSTEM_MISSING ? NaN : value;
    });
  return readTexts(rows, 0, (row) => {
    const start = row.position;
    const pieces = segments.map(({ offset, width }) => row.seek(start + offset).take(width));
    return decode(pieces.length === 1 ? pieces[0] : Buffer.concat(pieces));
  });
}

function toVariables(stored: SpssVariable[], rows: Rows, decode: Decode): Variable[] {
  const decodedLabels = new Map<RawLabels, Map<Code, string>>();
  return stored.map((variable) => {
    const { valueLabels, missingRange } = variable;
    const isText = variable.segments[0].width > 0;
    const toCode = (bytes: Buffer): Code =>
      isText ? decode(bytes) : new ByteReader(bytes, rows.reader.littleEndian).double();
    if (valueLabels && !decodedLabels.has(valueLabels))
      decodedLabels.set(
        valueLabels,
        new Map(valueLabels.map(([code, label]) => [toCode(code), decode(label)])),
      );
    const missingCodes = variable.missingCodes.map(toCode);
    const [low, high] = missingRange ?? [Infinity, -Infinity];
    return {
      name: decode(variable.name),
      label: decode(variable.label),
      values: readValues(variable, rows, decode),
      valueLabels: valueLabels && decodedLabels.get(valueLabels),
      isMissingCode: (code) =>
        missingCodes.includes(code) || (typeof code === "number" && code >= low && code <= high),
      toTime: DATE_FORMATS.has(variable.formatType)
        ? (seconds) => GREGORIAN_START + seconds * 1000
        : undefined,
    };
  });
}

export function readSpss(bytes: Buffer, options: ReadOptions): Table {
  // The layout code is 2 or 3, so the place of its only byte that is not zero gives the byte order.
  const file = new ByteReader(bytes, bytes[64] !== 0).expect("$FL");
  const compression = file.seek(72).int(4);
  const declaredRows = file.skip(4).int(4);
  const bias = file.double();
  if (!Object.values(COMPRESSION).includes(compression)) throw damaged("its kind of compression is unknown");
  const { variables, rowWidth, decode } = readDictionary(file.seek(HEADER_BYTES), options.encoding);
  checkShape(declaredRows, variables.length);

  const isCounted = declaredRows !== UNKNOWN_ROW_COUNT;
  let reader = compression === COMPRESSION.zlib ? inflateBlocks(file, options) : file.part(file.remaining);
  if (compression !== COMPRESSION.none)
    reader = expandBytecodes(reader, bias, isCounted ? (declaredRows * rowWidth) / SLOT : Infinity);
  const count = reader.fitting(isCounted ? declaredRows : reader.remaining / rowWidth, rowWidth);
  checkShape(count, variables.length);
  return tableFromVariables(toVariables(variables, { reader, count, width: rowWidth }, decode), options);
}
