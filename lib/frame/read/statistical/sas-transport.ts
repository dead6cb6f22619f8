// SAS transport files of versions 5 and 8, as SAS's technical papers on their record layouts describe them.
import { SurvlabError } from "../../../base/errors.ts";
import type { Table } from "../../table.ts";
import type { ReadOptions } from "../options.ts";
import { ByteReader, damaged } from "./byte-reader.ts";
import { fieldDecoder, type Decode } from "./field-text.ts";
import { sasTime } from "./sas-dates.ts";
import { checkShape, readNumbers, readTexts, tableFromVariables, type Rows } from "./variables.ts";

const RECORD = 80;
const BLANK = 0x20;
const HEADERS = {
  5: { member: "MEMBER", descriptor: "DSCRPTR", variables: "NAMESTR", rows: "OBS" },
  8: { member: "MEMBV8", descriptor: "DSCPTV8", variables: "NAMSTV8", rows: "OBSV8" },
};
type Version = keyof typeof HEADERS;

interface Field {
  name: string;
  label: string;
  format: string;
  isNumber: boolean;
  width: number;
}

const headerMark = (name: string): string => `HEADER RECORD*******${name.padEnd(8)}HEADER RECORD!!!!!!!`;

/** The digits that end a header record. */
const readHeader = (file: ByteReader, name: string): string => file.expect(headerMark(name)).ascii(32);

/** An IBM double, of which only the first `width` bytes are stored. */
function readIbmNumber(field: ByteReader, width: number): number {
  const first = field.uint(1);
  let fraction = 0;
  for (let k = 1; k < width; k++) fraction += field.uint(1) / 256 ** k;
  // A missing value is a full stop, an underscore or a letter, followed by zeros.
  if (fraction === 0) return (first & 0x7f) === 0 || first === 0x40 ? 0 : NaN;
  return (first & 0x80 ? -fraction : fraction) * 16 ** ((first & 0x7f) - 64);
}

function readField(description: ByteReader, version: Version, decode: Decode): Field {
  const isNumber = description.uint(2) === 1;
  const width = description.seek(4).uint(2);
  if (width === 0 || (isNumber && (width < 2 || width > 8)))
    throw damaged("a variable has an impossible width");
  const shortName = decode(description.seek(8).take(8));
  const label = decode(description.take(40));
  const format = decode(description.take(8));
  const longName = version === 8 ? decode(description.seek(88).take(32)) : "";
  return { name: longName || shortName, label, format, isNumber, width };
}

/** Version 8 lists labels of more than 40 bytes, and formats of more than 8, after the variables. */
function addLongLabels(file: ByteReader, fields: Field[], decode: Decode): void {
  const hasFormats = file.accept(headerMark("LABELV9"));
  if (!hasFormats && !file.accept(headerMark("LABELV8"))) return;
  for (let left = parseInt(file.ascii(32)); left > 0; left--) {
    const field = fields[file.uint(2) - 1];
    if (!field) throw damaged("a label names an unknown variable");
    const lengths = file.list(hasFormats ? 4 : 2, 2, () => file.uint(2));
    const [, label, format] = lengths.map((length) => decode(file.take(length)));
    field.label = label || field.label;
    field.format = format || field.format;
  }
  file.align(RECORD);
}

/** The rows run to the next member. Their number is not stored, and blanks pad the last record. */
function takeRows(file: ByteReader, width: number, version: Version): Rows {
  const mark = headerMark(HEADERS[version].member);
  let end = file.bytes.indexOf(mark, file.position, "latin1");
  while (end >= 0 && end % RECORD !== 0) end = file.bytes.indexOf(mark, end + 1, "latin1");
  const reader = file.part(end < 0 ? file.remaining : end - file.position);
  const { bytes } = reader;
  const isPadding = (start: number): boolean =>
    bytes.length - start < RECORD && bytes.subarray(start).every((byte) => byte === BLANK);
  let count = Math.floor(bytes.length / width);
  if (bytes.length % RECORD !== 0 || !isPadding(count * width)) throw damaged("its last row is not whole");
  while (count > 0 && isPadding((count - 1) * width)) count--;
  return { reader, count, width };
}

function readMember(file: ByteReader, version: Version, options: ReadOptions): [string, () => Table] {
  const headers = HEADERS[version];
  const decode = fieldDecoder(options.encoding);
  const descriptionSize = Number(readHeader(file, headers.member).slice(26, 30));
  if (descriptionSize !== 140 && descriptionSize !== 136) throw damaged("a member has an impossible header");
  readHeader(file, headers.descriptor);
  const name = decode(
    file
      .part(2 * RECORD)
      .seek(8)
      .take(version === 8 ? 32 : 8),
  );
  const count = Number(readHeader(file, headers.variables).slice(0, 10));
  checkShape(0, file.fitting(count, descriptionSize));
  const fields = file.list(count, descriptionSize, () =>
    readField(file.part(descriptionSize), version, decode),
  );
  addLongLabels(file.align(RECORD), fields, decode);
  readHeader(file, headers.rows);
  const rows = takeRows(
    file,
    fields.reduce((sum, field) => sum + field.width, 0),
    version,
  );

  function makeTable(): Table {
    checkShape(rows.count, fields.length);
    let end = 0;
    const variables = fields.map(({ name, label, format, isNumber, width }) => {
      const offset = end;
      end += width;
      const values = isNumber
        ? readNumbers(rows, offset, (field) => readIbmNumber(field, width))
        : readTexts(rows, offset, (field) => decode(field.take(width)));
      return { name, label, values, toTime: sasTime(format) };
    });
    return tableFromVariables(variables, options);
  }
  return [name, makeTable];
}

/** The members of a transport file, by name. */
export function readSasTransport(bytes: Buffer, options: ReadOptions): Map<string, () => Table> {
  const file = new ByteReader(bytes, false);
  if (file.accept("**COMPRESSED**"))
    throw new SurvlabError(
      "it was written by PROC CPORT, which only SAS reads. Write it with the XPORT engine",
    );
  const version = file.accept(headerMark("LIBV8")) ? 8 : 5;
  if (version === 5) file.expect(headerMark("LIBRARY"));
  file.seek(3 * RECORD);
  const members = new Map<string, () => Table>();
  while (file.remaining > 0) {
    const [name, makeTable] = readMember(file, version, options);
    if (members.has(name)) throw damaged("two of its members have the same name");
    members.set(name, makeTable);
  }
  return members;
}
