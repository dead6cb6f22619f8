// Plain data as bytes, exact to the bit: the length of a JSON outline, the outline, and then its arrays of doubles as they lie in memory.
import { parseJson } from "../../base/json.ts";
import { decode, encode } from "../../models/saving/encoding.ts";

export function pack(value: unknown): Buffer {
  const arrays: Float64Array[] = [];
  const outline = encode(value, "task", arrays);
  const json = Buffer.from(JSON.stringify([outline, arrays.map(({ length }) => length)]));
  const header = Buffer.alloc(4);
  header.writeUInt32LE(json.length);
  return Buffer.concat([
    header,
    json,
    ...arrays.map((array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength)),
  ]);
}

export function unpack(bytes: Buffer): unknown {
  let at = 4 + bytes.readUInt32LE();
  const [outline, lengths] = parseJson(bytes.toString("utf8", 4, at)) as [unknown, number[]];
  // The copies are aligned, and can be no larger than what is there.
  const arrays = lengths.map(
    (length) => new Float64Array(new Uint8Array(bytes.subarray(at, (at += 8 * length))).buffer),
  );
  return decode(outline, arrays);
}
