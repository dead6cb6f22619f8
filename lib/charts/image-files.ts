// Pixels as the files that journals ask for, with their resolution recorded.
import { deflateSync } from "node:zlib";

export interface Pixels {
  width: number;
  height: number;
  /** Red, green, blue and alpha, a byte each, row by row. */
  pixels: Uint8Array;
}

const INCHES_IN_METRE = 1000 / 25.4;

/** The signature and the header chunk, which must come first. */
const PNG_HEADER_BYTES = 33;

/** zlib has this only from Node 22. */
function crc32(bytes: Uint8Array): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

/** Adds the chunk that gives the pixels in a metre. */
export function pngWithDpi(png: Uint8Array, dpi: number): Uint8Array {
  const chunk = Buffer.alloc(21);
  chunk.writeUInt32BE(9, 0);
  chunk.write("pHYs", 4, "latin1");
  for (const at of [8, 12]) chunk.writeUInt32BE(Math.round(dpi * INCHES_IN_METRE), at);
  chunk.writeUInt8(1, 16);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, 17)), 17);
  return Buffer.concat([png.subarray(0, PNG_HEADER_BYTES), chunk, png.subarray(PNG_HEADER_BYTES)]);
}

const [SHORT, LONG, RATIONAL] = [3, 4, 5];

/** An RGB TIFF of one deflated strip. The pixels must be opaque, since journals refuse an alpha channel. */
export function encodeTiff({ width, height, pixels }: Pixels, dpi: number): Uint8Array {
  const rgb = new Uint8Array(3 * width * height);
  for (let i = 0; i < width * height; i++) for (let k = 0; k < 3; k++) rgb[3 * i + k] = pixels[4 * i + k];
  const strip = deflateSync(rgb);

  // The header is followed by the values that are too long for their fields, then the fields, then the strip.
  const offsets = { bits: 8, resolution: 16, fields: 24, strip: 200 };
  const fields = Object.values({
    imageWidth: [256, LONG, 1, width],
    imageLength: [257, LONG, 1, height],
    bitsPerSample: [258, SHORT, 3, offsets.bits],
    deflateCompression: [259, SHORT, 1, 8],
    rgbInterpretation: [262, SHORT, 1, 2],
    stripOffsets: [273, LONG, 1, offsets.strip],
    samplesPerPixel: [277, SHORT, 1, 3],
    rowsPerStrip: [278, LONG, 1, height],
    stripByteCounts: [279, LONG, 1, strip.length],
    xResolution: [282, RATIONAL, 1, offsets.resolution],
    yResolution: [283, RATIONAL, 1, offsets.resolution],
    resolutionInInches: [296, SHORT, 1, 2],
  });
  const head = Buffer.alloc(offsets.strip);
  head.write("II*\0", "latin1");
  head.writeUInt32LE(offsets.fields, 4);
  for (let k = 0; k < 3; k++) head.writeUInt16LE(8, offsets.bits + 2 * k);
  head.writeUInt32LE(Math.round(100 * dpi), offsets.resolution);
  head.writeUInt32LE(100, offsets.resolution + 4);
  head.writeUInt16LE(fields.length, offsets.fields);
  fields.forEach(([id, type, count, value], k) => {
    const at = offsets.fields + 2 + 12 * k;
    head.writeUInt16LE(id, at);
    head.writeUInt16LE(type, at + 2);
    head.writeUInt32LE(count, at + 4);
    head.writeUInt32LE(value, at + 8);
  });
  return Buffer.concat([head, strip]);
}
