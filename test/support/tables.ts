import { writeFileSync } from "node:fs";
import { packageFile } from "../../lib/base/files.ts";
import { readTable } from "../../lib/index.ts";
import { scratchFolder } from "./programs.ts";

/** A table as [name, cells] pairs, which keeps the order of its columns. */
export const contentOf = (table) => table.columnNames().map((name) => [name, [...table.array(name)]]);

export const fixtureFile = (name) => packageFile("test/fixtures/files", name);

/** Reads `content` as a file of this name. */
export function readContent(content, options = {}, name = "table.csv") {
  const file = `${scratchFolder()}/${name}`;
  writeFileSync(file, content);
  return readTable(file, options);
}

/** The bytes with a few of them changed, removed or repeated, or cut short. */
export function mutated(bytes, random) {
  const copy = [...bytes];
  for (let count = 1 + random.index(3); count > 0 && copy.length > 0; count--) {
    const at = random.index(copy.length);
    const change = random.index(8);
    if (change === 0) copy.length = at + 1;
    else if (change === 1) copy.splice(at, 1 + random.index(4));
    else if (change === 2) copy.splice(at, 0, ...copy.slice(at, at + 8));
    else copy[at] = change === 3 ? 0x7f : change === 4 ? 0xff : random.index(256);
  }
  return Buffer.from(copy);
}
