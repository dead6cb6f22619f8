// The dictionary of an SPSS system file, as the appendix "System File Format" of the PSPP developers' guide describes it.
import { damaged, type ByteReader } from "./byte-reader.ts";
import { fieldDecoder, type Decode } from "./field-text.ts";

/** A row is made of slots, each with a number or with a piece of a text. */
export const SLOT = 8;

const RECORD = { variable: 2, valueLabels: 3, labelledVariables: 4, document: 6, extension: 7, end: 999 };
const EXTENSION = {
  machine: 3,
  longNames: 13,
  longStrings: 14,
  encoding: 20,
  stringLabels: 21,
  stringMissing: 22,
};

/** The width that marks a further slot of the text before it. */
const CONTINUATION = -1;
/** A very long string has one segment for every 252 bytes, although a segment holds 255. */
const BYTES_PER_SEGMENT = 252;

export type RawLabels = [code: Buffer, label: Buffer][];

export interface SpssVariable {
  name: Buffer;
  label: Buffer;
  /** Where the value lies in a row. A number has one segment, of width 0. */
  segments: { offset: number; width: number }[];
  formatType: number;
  missingRange?: [low: number, high: number];
  missingCodes: Buffer[];
  valueLabels?: RawLabels;
}

export interface Dictionary {
  variables: SpssVariable[];
  rowWidth: number;
  decode: Decode;
}

function readVariable(file: ByteReader, offset: number): SpssVariable {
  const width = file.int(4);
  const hasLabel = file.int(4) !== 0;
  const missingCount = file.int(4);
  const formatType = (file.int(4) >> 16) & 0xff;
  const name = file.skip(4).take(8);
  if (width < CONTINUATION || width > 255 || Math.abs(missingCount) > 3)
    throw damaged("a variable has an impossible description");
  const label = file.take(hasLabel ? file.int(4) : 0);
  file.skip(-label.length & 3);
  const hasRange = missingCount < 0;
  return {
    name,
    label,
    segments: [{ offset, width }],
    formatType,
    missingRange: hasRange ? [file.double(), file.double()] : undefined,
    missingCodes: file.list(hasRange ? -missingCount - 2 : missingCount, SLOT, () => file.take(SLOT)),
  };
}

function readValueLabels(file: ByteReader, slots: SpssVariable[]): void {
  const labels: RawLabels = file.list(file.int(4), 2 * SLOT, () => {
    const code = file.take(SLOT);
    const label = file.take(file.uint(1));
    file.skip(-(label.length + 1) & 7);
    return [code, label];
  });
  if (file.int(4) !== RECORD.labelledVariables) throw damaged("some value labels name no variables");
  for (const slot of file.list(file.int(4), 4, () => file.int(4))) {
    if (slot < 1 || slot > slots.length) throw damaged("some value labels name an unknown variable");
    slots[slot - 1].valueLabels = labels;
  }
}

/** Names are matched as bytes, because a short name can end in the middle of a character. */
const nameKey = (name: Buffer | string): string =>
  (typeof name === "string" ? name : name.toString("latin1")).replace(/ +$/, "").toUpperCase();

const byName = (variables: SpssVariable[]): Map<string, SpssVariable> =>
  new Map(variables.map((variable) => [nameKey(variable.name), variable]));

/** The entries of a record of the form NAME=value, by name. */
function namedValues(record: ByteReader | undefined): Map<string, string> {
  const entries = (record?.ascii(record.remaining) ?? "").split("\t").map((entry) => entry.split("="));
  return new Map(entries.map(([name, value]) => [nameKey(name), value]));
}

/** A text of more than 255 bytes is stored as several variables, which are joined here. */
function joinSegments(stored: SpssVariable[], widths: Map<string, string>): SpssVariable[] {
  const variables: SpssVariable[] = [];
  for (let first = 0; first < stored.length;) {
    const width = parseInt(widths.get(nameKey(stored[first].name)) ?? "0");
    const count = width > 255 ? Math.ceil(width / BYTES_PER_SEGMENT) : 1;
    if (first + count > stored.length) throw damaged("a long text lacks some of its parts");
    const segments = stored.slice(first, first + count).flatMap((part) => part.segments);
    variables.push({ ...stored[first], segments });
    first += count;
  }
  return variables;
}

/** Texts of more than 8 bytes have their value labels and missing codes in records of their own. */
function addLongStringCodes(variables: SpssVariable[], labels?: ByteReader, missing?: ByteReader): void {
  const named = byName(variables);
  const counted = (record: ByteReader): Buffer => record.take(record.int(4));
  while (labels?.remaining) {
    const variable = named.get(nameKey(counted(labels)));
    const pairs: RawLabels = labels.list(labels.skip(4).int(4), 8, () => [counted(labels), counted(labels)]);
    if (variable) variable.valueLabels = pairs;
  }
  while (missing?.remaining) {
    const variable = named.get(nameKey(counted(missing)));
    const count = missing.uint(1);
    const width = missing.int(4);
    const codes = missing.list(count, width, () => missing.take(width));
    if (variable) variable.missingCodes = codes;
  }
}

function declaredEncoding(extensions: Map<number, ByteReader>): string | undefined {
  const name = extensions.get(EXTENSION.encoding)?.bytes.toString("latin1");
  if (name) return name;
  const codePage = extensions.get(EXTENSION.machine)?.seek(28).int(4) ?? 0;
  if (codePage === 65001) return "utf8";
  if (codePage > 28590 && codePage <= 28605) return `iso-8859-${codePage - 28590}`;
  // Old versions wrote 2 or 3 whatever the encoding was.
  return codePage >= 437 && codePage <= 1258 ? `cp${codePage}` : undefined;
}

/** Reads from the end of the header to the start of the rows. */
export function readDictionary(file: ByteReader, encoding: string | undefined): Dictionary {
  const slots: SpssVariable[] = [];
  const extensions = new Map<number, ByteReader>();
  for (let type = file.int(4); type !== RECORD.end; type = file.int(4)) {
    if (type === RECORD.variable) slots.push(readVariable(file, slots.length * SLOT));
    else if (type === RECORD.valueLabels) readValueLabels(file, slots);
    else if (type === RECORD.document) file.skip(80 * file.int(4));
    else if (type === RECORD.extension) extensions.set(file.int(4), file.part(file.uint(4) * file.uint(4)));
    else throw damaged(`its dictionary has a record of the unknown type ${type}`);
  }
  file.skip(4);

  const stored = slots.filter(({ segments }) => segments[0].width !== CONTINUATION);
  const slotsNeeded = stored.reduce(
    (sum, { segments }) => sum + (Math.ceil(segments[0].width / SLOT) || 1),
    0,
  );
  if (slotsNeeded !== slots.length) throw damaged("the widths of its variables do not add up to a row");
  const variables = joinSegments(stored, namedValues(extensions.get(EXTENSION.longStrings)));
  const longNames = namedValues(extensions.get(EXTENSION.longNames));
  for (const variable of variables) {
    const longName = longNames.get(nameKey(variable.name));
    if (longName) variable.name = Buffer.from(longName, "latin1");
  }
  addLongStringCodes(
    variables,
    extensions.get(EXTENSION.stringLabels),
    extensions.get(EXTENSION.stringMissing),
  );
  return {
    variables,
    rowWidth: slots.length * SLOT,
    decode: fieldDecoder(encoding ?? declaredEncoding(extensions)),
  };
}
