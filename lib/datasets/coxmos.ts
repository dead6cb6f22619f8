import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf, SurvlabError } from "../base/errors.ts";
import { readBytes, writeAtomically } from "../base/files.ts";
import { taskSignal, type TaskOptions } from "../base/host.ts";
import { readTable, readTables } from "../frame/read/read-table.ts";
import type { Table } from "../frame/table.ts";

/** The data folder of Coxmos 1.1.5, at a fixed commit of CRAN's mirror. */
const ORIGIN = "https://raw.githubusercontent.com/cran/Coxmos/04688de969e8d2f0a4e3b466979f5c7d49df56b6/data/";

const SHA256 = {
  "X_proteomic.rda": "34f0e83882d889762a6d5c0466365442261f03b23d865cd30d1fbf8d89e61640",
  "X_multiomic.rda": "b3d71c0d5b6e8303aed84b2b21799317651f6c3f0d5189a805e32fa46f3fec82",
  "Y_proteomic.rda": "9c081cb2cc31a9cbb0af75a63542de509aab3ff1dcab7c2a96db4b6c441431e9",
};

const [MAX_BYTES, TIMEOUT] = [2 ** 22, 60_000];

type FileName = keyof typeof SHA256;

export function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const usual =
    process.platform === "win32"
      ? (LOCALAPPDATA ?? homedir())
      : join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache");
  return join(XDG_CACHE_HOME || usual, "survlab");
}

const isGenuine = (name: FileName, bytes: Uint8Array): boolean =>
  createHash("sha256").update(bytes).digest("hex") === SHA256[name];

async function download(name: FileName, origin: string, signal: AbortSignal): Promise<Buffer> {
  const response = await fetch(new URL(name, origin), {
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT)]),
  });
  if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
  let bytes = Buffer.alloc(0);
  for await (const piece of response.body) {
    bytes = Buffer.concat([bytes, piece]);
    if (bytes.length > MAX_BYTES) break;
  }
  if (!isGenuine(name, bytes)) throw new Error("what arrived has the wrong SHA-256 checksum");
  return bytes;
}

async function locate(name: FileName, signal: AbortSignal): Promise<string> {
  const { SURVLAB_DATA, SURVLAB_DATA_URL } = process.env;
  const own = SURVLAB_DATA && join(SURVLAB_DATA, name);
  if (own && existsSync(own)) {
    if (isGenuine(name, await readBytes(own, signal))) return own;
    throw new SurvlabError(
      `${own} is not the file of Coxmos 1.1.5: its SHA-256 checksum differs. Replace it, or read it with readTable.`,
    );
  }
  const cached = join(cacheFolder(), name);
  if (existsSync(cached) && isGenuine(name, await readBytes(cached, signal))) return cached;
  const origin = SURVLAB_DATA_URL?.replace(/\/?$/, "/") ?? ORIGIN;
  try {
    await writeAtomically(cached, await download(name, origin, signal));
    return cached;
  } catch (error) {
    signal.throwIfAborted();
    throw new SurvlabError(
      `The Coxmos example data is not on this machine, and downloading ${name} failed (${messageOf(error)}). ` +
        `Put ${Object.keys(SHA256).join(", ")} from ${ORIGIN} into ${cacheFolder()}, or into a folder that SURVLAB_DATA names.`,
    );
  }
}

export async function loadCoxmos(
  task: TaskOptions,
): Promise<{ proteomic: Table; mirna: Table; outcome: Table }> {
  const signal = taskSignal(task);
  const files: string[] = [];
  for (const name of Object.keys(SHA256) as FileName[]) {
    files.push(await locate(name, signal));
    task.onProgress?.({ done: files.length, total: 3 });
  }
  const [proteomic, { mirna }, outcome] = await Promise.all([
    readTable(files[0]),
    readTables(files[1]),
    readTable(files[2]),
  ]);
  return { proteomic, mirna, outcome };
}
