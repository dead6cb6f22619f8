/**
 * Decodes an LZ4 frame of `size` bytes, which is how R and pandas compress Arrow files by default.
 * (The Parquet library decodes only single blocks, and those of a frame may refer back to earlier ones.)
 */
export function decodeLz4Frame(input: Uint8Array, size: number): Uint8Array {
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  if (view.getUint32(0, true) !== 0x184d2204) throw new Error("an LZ4 frame has no signature");
  const output = new Uint8Array(size);
  const flags = input[4];
  let [at, written] = [7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0), 0];
  const copy = (count: number): void => {
    output.set(input.subarray(at, (at += count)), written);
    written += count;
  };
  /** A length of 15 goes on in the following bytes, for as long as they are 255. */
  const extended = (length: number): number => {
    for (let more = length === 15; more; at++) {
      length += view.getUint8(at);
      more = input[at] === 255;
    }
    return length;
  };

  for (let header; (header = view.getUint32(at, true)) !== 0; at += flags & 16 ? 4 : 0) {
    const end = (at += 4) + (header & 0x7fffffff);
    if (header >>> 31) copy(end - at);
    while (at < end) {
      const token = view.getUint8(at++);
      copy(extended(token >> 4));
      if (at >= end) break;
      const distance = view.getUint16(at, true);
      at += 2;
      const stop = written + extended(token & 15) + 4;
      if (distance === 0 || distance > written || stop > size)
        throw new Error("an LZ4 block points outside its data");
      for (; written < stop; written++) output[written] = output[written - distance];
    }
  }
  if (written !== size) throw new Error("an LZ4 frame has the wrong size");
  return output;
}
