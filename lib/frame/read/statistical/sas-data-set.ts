// The variables and rows of a .sas7bdat file, from the subheaders of its pages.
import type { Table } from "../../table.ts";
import type { ReadOptions } from "../options.ts";
import { checkUnpackedSize } from "../unpack.ts";
import { ByteReader, damaged } from "./byte-reader.ts";
import { fieldDecoder } from "./field-text.ts";
import { expandRoss, expandRuns } from "./sas-compression.ts";
import { sasTime } from "./sas-dates.ts";
import { readPages, SUBHEADER, type SasPages } from "./sas-pages.ts";
import {
  checkShape,
  readNumbers,
  readTexts,
  tableFromVariables,
  type Rows,
  type Variable,
} from "./variables.ts";

const ENCODING_BYTE = 70;
const ENCODINGS: Record<number, string> = {
  20: "utf8",
  39: "iso-8859-11",
  40: "iso-8859-15",
  43: "cp437",
  44: "cp850",
  45: "cp852",
  51: "cp874",
  69: "macintosh",
  118: "cp950",
  123: "big5",
  125: "gbk",
  126: "cp936",
  134: "euc-jp",
  136: "cp932",
  138: "shift_jis",
  140: "euc-kr",
  141: "cp949",
  205: "gb18030",
};
const ROSS_MARK = "SASYZCR2";

function encodingName(code: number): string | undefined {
  // Latin-1, code 29, is left to the guess, since such files often hold Windows-1252 or UTF-8.
  if (code >= 30 && code <= 37) return `iso-8859-${code - 28}`;
  if (code >= 60 && code <= 68) return `windows-${1250 + code - 60}`;
  return ENCODINGS[code];
}

/** The entries, one for each variable, of all the subheaders with this signature. */
function entries({ subheaders, word }: SasPages, signature: number, size: number): ByteReader[] {
  return (subheaders.get(signature) ?? []).flatMap((subheader) => {
    const count = Math.floor((subheader.bytes.length - 2 * word - 12) / size);
    return subheader.seek(word + 8).list(count, size, () => subheader.part(size));
  });
}

function joinRows({ stretches, rowCount, rowWidth, littleEndian }: SasPages, isRoss: boolean): Rows {
  const expand = isRoss ? expandRoss : expandRuns;
  const reader = new ByteReader(Buffer.alloc(rowCount * rowWidth), littleEndian);
  for (const { bytes, isCompressed } of stretches) {
    if (isCompressed) expand(bytes, reader.take(rowWidth));
    else reader.take(bytes.length).set(bytes);
  }
  return { reader, count: rowCount, width: rowWidth };
}

/** A short number is a double without its least significant bytes. Every missing value is a NaN. */
function numberReader(width: number, littleEndian: boolean): (field: ByteReader) => number {
  if (width < 1 || width > 8) throw damaged("a variable has an impossible width");
  if (width === 8) return (field) => field.double();
  const whole = new ByteReader(Buffer.alloc(8), littleEndian);
  return (field) => {
    whole.bytes.set(field.take(width), littleEndian ? 8 - width : 0);
    return whole.seek(0).double();
  };
}

export function readSasDataSet(bytes: Buffer, options: ReadOptions): Table {
  const pages = readPages(bytes);
  const { subheaders, word, rowWidth, rowCount } = pages;
  const decode = fieldDecoder(options.encoding ?? encodingName(bytes[ENCODING_BYTE]));
  const textBlocks = subheaders.get(SUBHEADER.text) ?? [];

  /** Follows a pointer into the text blocks: a block, an offset and a length. */
  function readText(pointer: ByteReader): string {
    const block = textBlocks[pointer.uint(2)];
    const offset = pointer.uint(2);
    const length = pointer.uint(2);
    if (length === 0) return "";
    if (!block || length > 1024) throw damaged("a name or a label is not where it should be");
    return decode(block.seek(word + offset).take(length));
  }

  const names = entries(pages, SUBHEADER.names, 8).map(readText);
  const formats = (subheaders.get(SUBHEADER.format) ?? []).map((subheader) => ({
    format: readText(subheader.seek(3 * word + 22)),
    label: readText(subheader),
  }));
  const fields = entries(pages, SUBHEADER.attributes, word + 8).map((entry) => ({
    offset: entry.uint(word),
    width: entry.uint(4),
    isNumber: entry.skip(2).uint(1) === 1,
  }));
  const count = subheaders.get(SUBHEADER.columnSize)?.[0].seek(word).uint(word);
  if (names.length !== count || fields.length !== count)
    throw damaged("it does not describe all its variables");
  checkShape(rowCount, count);
  const isOutside = fields.some(({ offset, width }) => width === 0 || offset + width > rowWidth);
  if (isOutside || fields.reduce((sum, field) => sum + field.width, 0) > rowWidth)
    throw damaged("its variables do not fit in a row");
  checkUnpackedSize(rowCount * rowWidth, bytes.length, options);

  const rows = joinRows(pages, textBlocks[0]?.bytes.subarray(0, 64).includes(ROSS_MARK));
  const variables = fields.map(({ offset, width, isNumber }, j): Variable => ({
    name: names[j],
    label: formats[j]?.label ?? "",
    values: isNumber
      ? readNumbers(rows, offset, numberReader(width, pages.littleEndian))
      : readTexts(rows, offset, (field) => decode(field.take(width))),
    toTime: sasTime(formats[j]?.format ?? ""),
  }));
  return tableFromVariables(variables, options);
}
