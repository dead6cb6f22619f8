// The two ways in which SAS compresses a row. Each function fills `row` exactly, or throws.
import { ByteReader, damaged } from "./byte-reader.ts";

/** Hands out the next stretch of a row. A reader serves, since its stretches are views that cannot pass the end. */
const writerOf = (row: Buffer): ByteReader => new ByteReader(row, false);

function checkFull(output: ByteReader): void {
  if (output.remaining > 0) throw damaged("a compressed row is too short");
}

/** The bytes that have run commands of their own: an at sign, a blank and zero. */
const COMMON_BYTES = [0x40, 0x20, 0];

/** COMPRESS=CHAR: run-length encoding. The high half of a control byte is a command, and the low half a length. */
export function expandRuns(packed: Buffer, row: Buffer): void {
  const input = new ByteReader(packed, false);
  const output = writerOf(row);
  const copy = (length: number): void => output.take(length).set(input.take(length));
  while (input.remaining > 0) {
    const control = input.uint(1);
    const command = control >> 4;
    const low = control & 15;
    if (command <= 1) copy(256 * control + input.uint(1) + 64);
    else if (command === 2) copy(low + 96);
    else if (command === 3) throw damaged("a compressed row has an unknown command");
    else if (command === 4) output.take(256 * low + input.uint(1) + 18).fill(input.uint(1));
    else if (command <= 7) output.take(256 * low + input.uint(1) + 17).fill(COMMON_BYTES[command - 5]);
    else if (command <= 11) copy(16 * (command - 8) + low + 1);
    else if (command === 12) output.take(low + 3).fill(input.uint(1));
    else output.take(low + 2).fill(COMMON_BYTES[command - 13]);
  }
  checkFull(output);
}

/** COMPRESS=BINARY: Ross data compression. Each bit of a control word says whether a plain byte or a command follows. */
export function expandRoss(packed: Buffer, row: Buffer): void {
  const input = new ByteReader(packed, false);
  const output = writerOf(row);

  function runCommand(command: number, low: number): void {
    if (command <= 1) {
      output.take(command === 0 ? low + 3 : low + 16 * input.uint(1) + 19).fill(input.uint(1));
      return;
    }
    const start = output.position - (low + 16 * input.uint(1) + 3);
    if (start < 0) throw damaged("a compressed row repeats bytes from before its start");
    const target = output.take(command === 2 ? input.uint(1) + 16 : command);
    // One byte at a time, since the pattern may run into its own copy.
    for (let k = 0; k < target.length; k++) target[k] = row[start + k];
  }

  while (input.remaining > 0) {
    const control = input.uint(2);
    for (let bit = 0x8000; bit > 0 && input.remaining > 0; bit >>= 1) {
      const byte = input.uint(1);
      if (control & bit) runCommand(byte >> 4, byte & 15);
      else row[output.skip(1).position - 1] = byte;
    }
  }
  checkFull(output);
}
