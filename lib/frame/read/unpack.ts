import { createRequire } from "node:module";
import { createGunzip } from "node:zlib";
import { SurvlabError } from "../../base/errors.ts";
import { MAX_FILE_BYTES } from "../../base/files.ts";
import { formatCount } from "../../base/text.ts";
import type { ReadOptions } from "./options.ts";

const [FREE_BYTES, LARGE_BYTES] = [4 * 2 ** 20, 2 ** 28];

/** R stores every zero of a matrix in 8 bytes, so a real one, as of mutations, can pack as tightly as a bomb. */
export const FREE_R_BYTES = LARGE_BYTES;

/** The most that this many packed bytes may unpack to by default. */
export function allowedSize(packed: number): number {
  return Math.max(FREE_BYTES, Math.min(250 * packed, LARGE_BYTES), 100 * packed);
}

/** Real data seldom packs 100 to 1, and a bomb does 200 to 1 or more. Checked as the data unpacks, a bomb is stopped early. */
export function checkUnpackedSize(
  unpacked: number,
  packed: number,
  { maxUnpackedBytes }: ReadOptions,
  freeBytes = 0,
): void {
  if (unpacked > MAX_FILE_BYTES) throw new SurvlabError("it unpacks to more than the limit of 2 GiB");
  const ratio = unpacked > LARGE_BYTES ? 100 : 250;
  if (unpacked <= (maxUnpackedBytes ?? Math.max(freeBytes, allowedSize(packed)))) return;
  throw new SurvlabError(
    maxUnpackedBytes === undefined
      ? `it unpacks to more than ${ratio} times its size, as a compression bomb does. If you trust it, raise maxUnpackedBytes`
      : `it unpacks to more than maxUnpackedBytes, ${formatCount(maxUnpackedBytes)}`,
  );
}

/** The packed bytes to judge by when `used` of them have been read. A file gets a head start, as its beginning may be all zeros. */
function packedSoFar(used: number, file: Uint8Array): number {
  return Math.min(Math.max(used, 2 ** 17), file.length);
}

export function startsWith(bytes: Uint8Array, signature: string): boolean {
  return [...signature].every((character, k) => bytes[k] === character.charCodeAt(0));
}

export function isRData(bytes: Uint8Array): boolean {
  return /^(X\n\0\0|RD[XAB][23]\n)/.test(String.fromCharCode(...bytes.subarray(0, 5)));
}

/** Takes each unpacked piece, with the number of packed bytes used so far. */
type Collect = (piece: Uint8Array, used: number) => void;

async function gunzip(bytes: Buffer, collect: Collect): Promise<void> {
  const stream = createGunzip({ chunkSize: 2 ** 20 });
  stream.end(bytes);
  for await (const piece of stream) collect(piece, stream.bytesWritten);
}

async function unxz(bytes: Buffer, collect: Collect): Promise<void> {
  // The decoder holds a lock that an interrupted or abandoned read would never release, so each read loads its own copy.
  const require = createRequire(import.meta.url);
  const { XzReadableStream } = require("xz-decompress") as typeof import("xz-decompress");
  delete require.cache[require.resolve("xz-decompress")];
  let used = 0;
  const input = new ReadableStream<Uint8Array>({
    pull: (controller) =>
      used < bytes.length ? controller.enqueue(bytes.subarray(used, (used += 16_384))) : controller.close(),
  });
  const reader = new XzReadableStream(input).getReader();
  for (let idle = 0, next = await reader.read(); !next.done; next = await reader.read()) {
    // On a stream that is cut short it would give empty pieces for ever.
    if (next.value.length === 0 && used >= bytes.length && ++idle > 8)
      throw new Error("the xz stream has no end");
    collect(next.value, used);
  }
}

function bunzip(bytes: Buffer, collect: Collect): void {
  const { decode } = createRequire(import.meta.url)("seek-bzip") as {
    decode(input: object, output: object, multistream: boolean): void;
  };
  let [used, filled, piece] = [0, 0, new Uint8Array(2 ** 20)];
  const input = {
    eof: () => used >= bytes.length,
    readByte(): number {
      if (used >= bytes.length) throw new Error("the bzip2 stream has no end");
      return bytes[used++];
    },
    read(buffer: Uint8Array, offset: number, length: number): number {
      for (let k = 0; k < length; k++) buffer[offset + k] = input.readByte();
      return length;
    },
  };
  const writeByte = (byte: number): void => {
    piece[filled++] = byte;
    if (filled < piece.length) return;
    collect(piece, used);
    [filled, piece] = [0, new Uint8Array(piece.length)];
  };
  decode(input, { writeByte }, true);
  collect(piece.subarray(0, filled), used);
}

/** The content of a gzip, xz or bzip2 file; any other file as it is. */
export async function unpack(bytes: Buffer, options: ReadOptions): Promise<Buffer> {
  const isBzip = /^BZh[1-9](1AY&SY|.rE8P)/s.test(bytes.toString("latin1", 0, 10));
  const decoder = startsWith(bytes, "\x1f\x8b")
    ? gunzip
    : startsWith(bytes, "\xfd7zXZ\0")
      ? unxz
      : isBzip
        ? bunzip
        : undefined;
  if (!decoder) return bytes;
  const pieces: Uint8Array[] = [];
  let size = 0;
  await decoder(bytes, (piece, used) => {
    options.signal?.throwIfAborted();
    if (piece.length > 0) pieces.push(piece);
    const freeBytes = isRData(pieces[0] ?? piece) ? FREE_R_BYTES : 0;
    checkUnpackedSize((size += piece.length), packedSoFar(used, bytes), options, freeBytes);
  });
  return Buffer.concat(pieces);
}
