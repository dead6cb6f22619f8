// Stata's .dta files, as its help pages "dta" and "dta_115" describe them. From release 117, tags surround each part.
import { attempt, SurvlabError } from "../../../base/errors.ts";
import type { Table } from "../../table.ts";
import type { ReadOptions } from "../options.ts";
import { ByteReader, damaged } from "./byte-reader.ts";
import { fieldDecoder, type Decode } from "./field-text.ts";
import { stataTime } from "./stata-dates.ts";
import {
  checkShape,
  readNumbers,
  readTexts,
  tableFromVariables,
  type Rows,
  type Variable,
} from "./variables.ts";

/** The sizes, in bytes, of the fields that differ between releases. */
const RELEASE_114 = {
  variableCount: 2,
  rowCount: 4,
  type: 1,
  name: 33,
  format: 49,
  label: 81,
  strlVariable: 4,
};
const RELEASE_118 = {
  variableCount: 2,
  rowCount: 8,
  type: 2,
  name: 129,
  format: 57,
  label: 321,
  strlVariable: 2,
};
type Sizes = typeof RELEASE_114;
const SIZES: Record<number, Sizes | undefined> = {
  113: { ...RELEASE_114, format: 12 },
  114: RELEASE_114,
  115: RELEASE_114,
  117: { ...RELEASE_114, type: 2 },
  118: RELEASE_118,
  119: { ...RELEASE_118, variableCount: 4, strlVariable: 3 },
};

interface NumberType {
  kind: "number";
  width: number;
  /** The plain missing value. Those above it are the extended ones, .a to .z. */
  missing: number;
  read: (field: ByteReader) => number;
}
type StorageType = NumberType | { kind: "text" | "strL"; width: number };

const LONG_MISSING = 2_147_483_621;
/** The types byte, int, long, float and double. */
const NUMBER_TYPES: NumberType[] = [
  { kind: "number", width: 1, missing: 101, read: (field) => field.int(1) },
  { kind: "number", width: 2, missing: 32_741, read: (field) => field.int(2) },
  { kind: "number", width: 4, missing: LONG_MISSING, read: (field) => field.int(4) },
  { kind: "number", width: 4, missing: 2 ** 127, read: (field) => field.float() },
  { kind: "number", width: 8, missing: 2 ** 1023, read: (field) => field.double() },
];
const STRL = 32_768;
const BINARY_STRL = 129;

interface Header {
  file: ByteReader;
  release: number;
  isTagged: boolean;
  sizes: Sizes;
  variableCount: number;
  rowCount: number;
}

function readHeader(bytes: Buffer): Header {
  const start = new ByteReader(bytes, true);
  const isTagged = start.accept("<stata_dta><header><release>");
  const release = isTagged ? Number(start.ascii(3)) : start.uint(1);
  const sizes = SIZES[release];
  if (!sizes)
    throw new SurvlabError(
      `it is in Stata's format ${release}, and survlab reads 113 to 119. Save it again in Stata with saveold`,
    );
  const littleEndian = isTagged
    ? start.expect("</release><byteorder>").ascii(3) === "LSF"
    : start.uint(1) === 2;
  const file = new ByteReader(bytes, littleEndian).seek(start.position);
  const variableCount = (isTagged ? file.expect("</byteorder><K>") : file.skip(2)).uint(sizes.variableCount);
  const rowCount = (isTagged ? file.expect("</K><N>") : file).uint(sizes.rowCount);
  if (isTagged) {
    file.skip(file.expect("</N><label>").uint(release === 117 ? 1 : 2));
    file.skip(file.expect("</label><timestamp>").uint(1));
    file
      .expect("</timestamp></header><map>")
      .skip(14 * 8)
      .expect("</map>");
  } else {
    // The label of the data set, and its time stamp.
    file.skip(81 + 18);
  }
  return { file, release, isTagged, sizes, variableCount, rowCount };
}

function section<Value>({ file, isTagged }: Header, tag: string, read: () => Value): Value {
  if (isTagged) file.expect(`<${tag}>`);
  const value = read();
  if (isTagged) file.expect(`</${tag}>`);
  return value;
}

function storageType(code: number, isTagged: boolean): StorageType {
  if (code === STRL) return { kind: "strL", width: 8 };
  if (code >= 1 && code <= (isTagged ? 2045 : 244)) return { kind: "text", width: code };
  const type = NUMBER_TYPES[isTagged ? 65_530 - code : code - 251];
  if (!type) throw damaged(`a variable has the unknown type ${code}`);
  return type;
}

function skipCharacteristics({ file, isTagged }: Header): void {
  if (isTagged) {
    while (file.accept("<ch>")) file.skip(file.uint(4)).expect("</ch>");
    return;
  }
  while (file.uint(1) !== 0) file.skip(file.uint(4));
  file.skip(4);
}

/** The long texts, by the variable and row that first had each. Binary ones are given in hexadecimal. */
function readStrls({ file, sizes, isTagged }: Header, decode: Decode): Map<string, string> {
  const texts = new Map([["0,0", ""]]);
  while (isTagged && file.accept("GSO")) {
    const key = `${file.uint(4)},${file.uint(sizes.rowCount)}`;
    const isBinary = file.uint(1) === BINARY_STRL;
    const content = file.take(file.uint(4));
    texts.set(key, isBinary && content.includes(0) ? content.toString("hex") : decode(content));
  }
  return texts;
}

function readStrlCells(
  rows: Rows,
  offset: number,
  strls: Map<string, string>,
  sizes: Sizes,
): (string | null)[] {
  const read = (variableSize: number): (string | null)[] =>
    readTexts(rows, offset, (field) => {
      const text = strls.get(`${field.uint(variableSize)},${field.uint(8 - variableSize)}`);
      if (text === undefined) throw damaged("a cell points to a long text that is not there");
      return text;
    });
  if (sizes !== SIZES[119]) return read(sizes.strlVariable);
  // R's haven writes the pointers of release 119 as those of 118.
  const cells = attempt(() => read(sizes.strlVariable));
  return cells instanceof SurvlabError ? read(RELEASE_118.strlVariable) : cells;
}

function readLabelSets(header: Header, decode: Decode): Map<string, Map<number, string>> {
  const { file, sizes, isTagged } = header;
  const sets = new Map<string, Map<number, string>>();
  while (isTagged ? file.accept("<lbl>") : file.remaining > 0) {
    const length = file.uint(4);
    const name = decode(file.take(sizes.name));
    const set = file.skip(3).part(length);
    const count = set.uint(4);
    const textLength = set.uint(4);
    const offsets = set.list(count, 4, () => set.uint(4));
    const codes = set.list(count, 4, () => set.int(4));
    const text = set.take(textLength);
    // Each label ends where the next starts, so that overlapping ones cannot multiply the text.
    const starts = [...new Set(offsets)].sort((a, b) => a - b);
    const labelAt = new Map(starts.map((start, k) => [start, decode(text.subarray(start, starts[k + 1]))]));
    const labels = codes.map((code, k): [number, string] => [code, labelAt.get(offsets[k])!]);
    sets.set(name, new Map(labels.filter(([code]) => code < LONG_MISSING)));
    if (isTagged) file.expect("</lbl>");
  }
  return sets;
}

export function readStata(bytes: Buffer, options: ReadOptions): Table {
  const header = readHeader(bytes);
  const { file, sizes, isTagged, variableCount, rowCount } = header;
  checkShape(rowCount, variableCount);
  const decode = fieldDecoder(options.encoding ?? (header.release >= 118 ? "utf8" : undefined));
  const perVariable = <Item>(tag: string, size: number, read: () => Item): Item[] =>
    section(header, tag, () => file.list(variableCount, size, read));
  const texts = (tag: string, size: number): string[] =>
    perVariable(tag, size, () => decode(file.take(size)));

  const types = perVariable("variable_types", sizes.type, () => storageType(file.uint(sizes.type), isTagged));
  const names = texts("varnames", sizes.name);
  section(header, "sortlist", () => file.skip((variableCount + 1) * sizes.variableCount));
  const formats = texts("formats", sizes.format);
  const labelSetNames = texts("value_label_names", sizes.name);
  const labels = texts("variable_labels", sizes.label);
  section(header, "characteristics", () => skipCharacteristics(header));
  const width = types.reduce((sum, type) => sum + type.width, 0);
  const rows: Rows = {
    reader: section(header, "data", () => file.part(rowCount * width)),
    count: rowCount,
    width,
  };
  const strls = section(header, "strls", () => readStrls(header, decode));
  const labelSets = section(header, "value_labels", () => readLabelSets(header, decode));

  let end = 0;
  const variables = types.map((type, j): Variable => {
    const offset = end;
    end += type.width;
    if (type.kind !== "number") {
      const values =
        type.kind === "strL"
          ? readStrlCells(rows, offset, strls, sizes)
          : readTexts(rows, offset, (field) => decode(field.take(type.width)));
      return { name: names[j], label: labels[j], values };
    }
    return {
      name: names[j],
      label: labels[j],
      values: readNumbers(rows, offset, (field) => {
        const value = type.read(field);
        return value === type.missing ? NaN : value;
      }),
      valueLabels: labelSets.get(labelSetNames[j]),
      isMissingCode: (code) => Number(code) >= type.missing,
      toTime: stataTime(formats[j]),
    };
  });
  return tableFromVariables(variables, options);
}
