// Loads TypeScript with V8's code cache, which the first run leaves in dist/. Node does this itself only from version 22.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { Script } from "node:vm";
import type TypeScript from "typescript";
import { packageFile } from "../../lib/base/files.ts";

const file = createRequire(import.meta.url).resolve("typescript");
const require = createRequire(file);
const cacheFile = packageFile(
  "dist",
  `.typescript-${require("../package.json").version}-${process.versions.v8}`,
);

/** The cache only saves time, so a folder that cannot be read or written is no fault. */
function quietly<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

const source = `(function (exports, require, module, __filename, __dirname) {${readFileSync(file, "utf8")}\n})`;
const script = new Script(source, { filename: file, cachedData: quietly(() => readFileSync(cacheFile)) });
const loaded = { exports: {} };
script.runInThisContext()(loaded.exports, require, loaded, file, dirname(file));

let cached = script.cachedDataRejected === false;

/** Call it once a cell has been checked, so that the functions which that needs are in the cache too. */
export function keepCompiledCode(): void {
  if (cached) return;
  cached = true;
  quietly(() => {
    writeFileSync(`${cacheFile}.${process.pid}`, script.createCachedData());
    renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  });
}

export const ts = loaded.exports as typeof TypeScript;
