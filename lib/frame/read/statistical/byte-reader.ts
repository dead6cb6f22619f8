import { SurvlabError } from "../../../base/errors.ts";

export function damaged(cause: string): SurvlabError {
  return new SurvlabError(`it is damaged, or cut short: ${cause}`);
}

/** Reads the fields of a binary file in order, and never past its end. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly littleEndian: boolean;
  position = 0;

  constructor(bytes: Buffer, littleEndian: boolean) {
    this.bytes = bytes;
    this.littleEndian = littleEndian;
  }

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  /** `count`, once it is certain that so many items of at least `size` bytes can follow. */
  fitting(count: number, size: number): number {
    if (Number.isInteger(count) && count >= 0 && count * size <= this.remaining) return count;
    throw damaged("a part of it is longer than the bytes that are left");
  }

  seek(position: number): this {
    this.position = 0;
    return this.skip(position);
  }

  skip(length: number): this {
    this.advance(length);
    return this;
  }

  /** Moves on to the next multiple of `size`. */
  align(size: number): this {
    return this.seek(Math.ceil(this.position / size) * size);
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.advance(length), this.position);
  }

  /** A reader of the next `length` bytes alone. */
  part(length: number): ByteReader {
    return new ByteReader(this.take(length), this.littleEndian);
  }

  list<Item>(count: number, leastSize: number, read: (index: number) => Item): Item[] {
    return Array.from({ length: this.fitting(count, leastSize) }, (_, index) => read(index));
  }

  /** An unsigned integer of 1 to 6 bytes, or of 8. */
  uint(size: number): number {
    if (size === 8) {
      const first = this.uint(4);
      const second = this.uint(4);
      return this.littleEndian ? second * 2 ** 32 + first : first * 2 ** 32 + second;
    }
    const at = this.advance(size);
    return this.littleEndian ? this.bytes.readUIntLE(at, size) : this.bytes.readUIntBE(at, size);
  }

  int(size: number): number {
    const at = this.advance(size);
    return this.littleEndian ? this.bytes.readIntLE(at, size) : this.bytes.readIntBE(at, size);
  }

  float(): number {
    const at = this.advance(4);
    return this.littleEndian ? this.bytes.readFloatLE(at) : this.bytes.readFloatBE(at);
  }

  double(): number {
    const at = this.advance(8);
    return this.littleEndian ? this.bytes.readDoubleLE(at) : this.bytes.readDoubleBE(at);
  }

  ascii(length: number): string {
    return this.take(length).toString("latin1");
  }

  /** Passes over `mark` if it comes next. */
  accept(mark: string): boolean {
    const found = this.bytes.toString("latin1", this.position, this.position + mark.length) === mark;
    if (found) this.position += mark.length;
    return found;
  }

  expect(mark: string): this {
    if (this.accept(mark)) return this;
    throw damaged(`${mark.trim()} was expected at byte ${this.position + 1}`);
  }

  private advance(length: number): number {
    const start = this.position;
    this.position += this.fitting(length, 1);
    return start;
  }
}
