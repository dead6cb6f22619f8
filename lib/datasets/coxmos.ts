import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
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

/** The pauses before the second and third tries, and the longest that a server may ask for, in milliseconds. */
const PAUSES = [250, 1000];
const LONGEST_PAUSE = 30_000;

const BUSY_STATUSES = [408, 429, 500, 502, 503, 504];
const BROKEN_CONNECTIONS = ["ECONNRESET", "EPIPE", "EAI_AGAIN", "UND_ERR_SOCKET"];

/** An answer after which the server may do better. */
class BusyError extends Error {
  /** How long it asks us to wait, in milliseconds. */
  readonly pause: number;

  constructor({ status, headers }: Response) {
    super(`the server answered ${status}`);
    const after = headers.get("retry-after") ?? "";
    this.pause = (/^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now()) || 0;
  }
}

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
  if (!response.ok) await response.body?.cancel();
  if (BUSY_STATUSES.includes(response.status)) throw new BusyError(response);
  if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
  let bytes = Buffer.alloc(0);
  for await (const piece of response.body) {
    bytes = Buffer.concat([bytes, piece]);
    if (bytes.length > MAX_BYTES) break;
  }
  if (!isGenuine(name, bytes)) throw new Error("what arrived has the wrong SHA-256 checksum");
  return bytes;
}

async function downloadWithRetries(name: FileName, origin: string, signal: AbortSignal): Promise<Buffer> {
  for (let tries = 0; ; tries++) {
    try {
      return await download(name, origin, signal);
    } catch (error) {
      // fetch says only "fetch failed", and keeps the reason in its cause.
      const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
      const isBroken = BROKEN_CONNECTIONS.includes(cause?.code ?? "");
      if (tries === PAUSES.length || !(isBroken || error instanceof BusyError)) {
        if (!cause) throw error;
        throw new Error(`the connection ${isBroken ? "broke" : "failed"}: ${cause.message || cause.code}`, {
          cause: error,
        });
      }
      const asked = error instanceof BusyError ? Math.min(error.pause, LONGEST_PAUSE) : 0;
      await sleep(Math.max(PAUSES[tries], asked), undefined, { signal });
    }
  }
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
    await writeAtomically(cached, await downloadWithRetries(name, origin, signal));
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
