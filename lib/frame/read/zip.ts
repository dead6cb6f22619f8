// Lists a zip file by its central directory (PKWARE's APPNOTE, section 4.3). No member can unpack past the size that it declares.
import { crc32, inflateRawSync } from "node:zlib";
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { ReadOptions } from "./options.ts";
import { checkUnpackedSize } from "./unpack.ts";

export interface ZipMember {
  path: string;
  size: number;
  packedSize: number;
  content(): Buffer;
}

const DIRECTORY_ENTRY = 0x02014b50;
/** Stands for a number that is given in 64 bits elsewhere. */
const IN_ZIP64 = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;

function directoryStart(bytes: Buffer): number {
  const end = bytes.lastIndexOf("PK\x05\x06", -22, "latin1");
  if (end < 0) throw new SurvlabError("it is cut short: the zip file has no directory");
  const start = bytes.readUInt32LE(end + 16);
  if (start !== IN_ZIP64) return start;
  const zip64End = Number(bytes.readBigUInt64LE(end - 12));
  return Number(bytes.readBigUInt64LE(zip64End + 48));
}

/** The numbers of the Zip64 field, among an entry's extra fields. */
function zip64Numbers(extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    const length = extra.readUInt16LE(at + 2) >> 3;
    return Array.from({ length }, (_, k) => Number(extra.readBigUInt64LE(at + 4 + 8 * k)));
  }
  return [];
}

function memberAt(bytes: Buffer, entry: number): ZipMember {
  const nameEnd = entry + 46 + bytes.readUInt16LE(entry + 28);
  const path = bytes.toString("utf8", entry + 46, nameEnd).replaceAll("\\", "/");
  const wide = zip64Numbers(bytes.subarray(nameEnd, nameEnd + bytes.readUInt16LE(entry + 30)));
  const [size, packedSize, header] = [24, 20, 42]
    .map((field) => bytes.readUInt32LE(entry + field))
    .map((value) => (value === IN_ZIP64 ? (wide.shift() ?? value) : value));
  const content = (): Buffer => {
    const method = bytes.readUInt16LE(entry + 10);
    if (bytes.readUInt16LE(entry + 8) & 1) throw new SurvlabError("it has a password. Unpack it first");
    if (method !== STORED && method !== DEFLATED)
      throw new SurvlabError("it is packed by another method than Deflate. Unpack it first");
    const start = header + 30 + bytes.readUInt16LE(header + 26) + bytes.readUInt16LE(header + 28);
    const packed = bytes.subarray(start, start + packedSize);
    const data =
      method === STORED || size === 0
        ? packed.subarray(0, size)
        : inflateRawSync(packed, { maxOutputLength: size });
    if (crc32(data) !== bytes.readUInt32LE(entry + 16))
      throw new SurvlabError(`it is damaged: ${quote(path)} does not match its checksum`);
    return data;
  };
  return { path, size, packedSize, content };
}

export function zipMembers(bytes: Buffer): ZipMember[] {
  const members: ZipMember[] = [];
  for (let entry = directoryStart(bytes); bytes.readUInt32LE(entry) === DIRECTORY_ENTRY;) {
    members.push(memberAt(bytes, entry));
    entry +=
      46 + bytes.readUInt16LE(entry + 28) + bytes.readUInt16LE(entry + 30) + bytes.readUInt16LE(entry + 32);
  }
  return members;
}

/** Refuses a bomb before any of these members is unpacked. */
export function checkMembers(members: readonly ZipMember[], bytes: Buffer, options: ReadOptions): void {
  const total = members.reduce((sum, { size }) => sum + size, 0);
  checkUnpackedSize(total, bytes.length, options);
}

/** Whether the zip file is an Office document, and so no archive of the user's files. */
export function isOfficePackage(members: readonly ZipMember[]): boolean {
  return members.some(({ path }) => path === "[Content_Types].xml" || path === "xl/workbook.xml");
}
