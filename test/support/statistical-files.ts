// Writers of the variants that R cannot write: big-endian files, 32-bit SAS data sets and compressed ones.

/** An unsigned integer of up to 8 bytes. */
function integer(value: number, size: number, littleEndian: boolean): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return littleEndian ? bytes.subarray(8 - size).reverse() : bytes.subarray(8 - size);
}

function double(value: number, littleEndian: boolean): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(value);
  return littleEndian ? bytes.reverse() : bytes;
}

const join = (...parts: (Buffer | string | number[])[]): Buffer =>
  Buffer.concat(parts.map((part) => Buffer.from(part)));
const padded = (text: string, size: number): string => text.padEnd(size, "\0");

/** A big-endian Stata file of one row: x is 1.5, and the strL note is "long". */
export function bigEndianStata(release: 118 | 119): Buffer {
  const int = (value: number, size: number): Buffer => integer(value, size, false);
  const tag = (name: string, ...parts: (Buffer | string)[]): Buffer =>
    join(`<${name}>`, ...parts, `</${name}>`);
  const countSize = release === 119 ? 4 : 2;
  const pointerSize = release === 119 ? 3 : 2;
  return tag(
    "stata_dta",
    tag(
      "header",
      tag("release", String(release)),
      tag("byteorder", "MSF"),
      tag("K", int(2, countSize)),
      tag("N", int(1, 8)),
      tag("label", int(0, 2)),
      tag("timestamp", int(0, 1)),
    ),
    tag("map", Buffer.alloc(112)),
    tag("variable_types", int(65526, 2), int(32768, 2)),
    tag("varnames", padded("x", 129), padded("note", 129)),
    tag("sortlist", Buffer.alloc(3 * countSize)),
    tag("formats", Buffer.alloc(2 * 57)),
    tag("value_label_names", Buffer.alloc(2 * 129)),
    tag("variable_labels", Buffer.alloc(2 * 321)),
    tag("characteristics"),
    tag("data", double(1.5, false), int(2, pointerSize), int(1, 8 - pointerSize)),
    tag("strls", "GSO", int(2, 4), int(1, 8), int(130, 1), int(5, 4), "long\0"),
    tag("value_labels"),
  );
}

/** A big-endian SPSS file that does not count its rows: X is 5, 1.5 and missing. */
export function bigEndianSpss(): Buffer {
  const ints = (...values: number[]): Buffer => join(...values.map((value) => integer(value, 4, false)));
  const header = join("$FL2".padEnd(64), ints(2, 1, 1, 0, 0xffffffff), double(100, false), " ".repeat(84));
  const dictionary = join(ints(2, 0, 0, 0, 0x50802, 0x50802), "X       ", ints(999, 0));
  return join(header, dictionary, [105, 253, 255, 252, 0, 0, 0, 0], double(1.5, false));
}

export interface SasVariant {
  word: 4 | 8;
  littleEndian: boolean;
  compression: "none" | "runs" | "ross";
}

/** A SAS data set of one page, where x is a short number with 1.5 and -2, and s is "aaaaaaaa". */
export function sasDataSet({ word, littleEndian, compression }: SasVariant): Buffer {
  const int = (value: number, size = 2): Buffer => integer(value, size, littleEndian);
  const zeros = (size: number): Buffer => Buffer.alloc(size);
  const signature = (value: number): Buffer =>
    littleEndian ? join(int(value, 4), zeros(word - 4)) : int(value, word);
  const textAt = (offset: number, length: number): Buffer => join(int(0), int(offset), int(length), int(0));
  const field = (offset: number, width: number, type: number): Buffer =>
    join(int(offset, word), int(width, 4), [0, 0, type, 0]);
  const descriptions = [
    join(signature(0xf7f7f7f7), zeros(4 * word), int(12, word), int(2, word)),
    join(signature(0xf6f6f6f6), int(2, word)),
    join(
      signature(0xfffffffd),
      zeros(12),
      { none: "        ", runs: "SASYZCRL", ross: "SASYZCR2" }[compression],
      "xs",
    ),
    join(signature(0xffffffff), zeros(8), textAt(20, 1), textAt(21, 1), zeros(word + 4)),
    join(signature(0xfffffffc), zeros(8), field(0, 4, 1), field(4, 8, 2), zeros(word + 4)),
  ];
  const rows = [1.5, -2].map((value) => {
    const short = double(value, littleEndian).subarray(littleEndian ? 4 : 0, littleEndian ? 8 : 4);
    if (compression === "runs") return join([0x83], short, [0xc5], "a");
    return compression === "ross" ? join([0x08, 0], short, [0x05], "a") : join(short, "aaaaaaaa");
  });
  const isPlain = compression === "none";
  const subheaders = isPlain ? descriptions : [...descriptions, ...rows];

  const page = zeros(1024);
  let end = page.length;
  const pointers = subheaders.map((subheader, k) => {
    end -= subheader.length;
    page.set(subheader, end);
    return join(
      int(end, word),
      int(subheader.length, word),
      k < descriptions.length ? [0, 0] : [4, 1],
      zeros(word - 2),
    );
  });
  const start = join(
    zeros(4 * word),
    int(isPlain ? 0x200 : 0),
    int(7),
    int(subheaders.length),
    int(0),
    ...pointers,
  );
  page.set(isPlain ? join(start, zeros(-start.length & 7), ...rows) : start);

  const header = zeros(288);
  header.write("c2ea8160b31411cfbd92080009c7318c181f1011", 12, "hex");
  header[32] = header[35] = word === 8 ? 0x33 : 0x22;
  header[37] = Number(littleEndian);
  header.set(join(int(header.length, 4), int(page.length, 4), int(1, word)), 192 + word);
  return join(header, page);
}
