import { randomUUID } from "node:crypto";
import { mkdir, readFile, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf, SurvlabError } from "./errors.ts";
import { currentHost } from "./host.ts";
import { didYouMean, formatCount, quote } from "./text.ts";

/** The largest file that is read, and the most that a compressed one may unpack to. */
export const MAX_FILE_BYTES = 2 ** 31 - 1;

const root = dirname(createRequire(import.meta.url).resolve("survlab/package.json"));

/** The path of a file that ships with the package, from the sources and from dist/ alike. */
export function packageFile(...parts: string[]): string {
  return join(root, ...parts);
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(packageFile("package.json"), "utf8")).version;
}

/** A leading ~ stands for the home folder. */
export function expandHome(path: string): string {
  return path.replace(/^~(?=$|[\\/])/, () => homedir());
}

export function checkPath(caller: string, path: unknown): string {
  if (path instanceof URL && path.protocol === "file:") return fileURLToPath(path);
  if (typeof path === "string" && path !== "") return expandHome(path);
  throw new SurvlabError(`${caller} needs the path of a file, but got ${quote(path)}.`);
}

/** Reads a user's file whole. */
export async function readBytes(path: string, signal?: AbortSignal): Promise<Buffer> {
  try {
    const { size } = await stat(path);
    if (size > MAX_FILE_BYTES) throw new Error(`it has ${formatCount(size)} bytes, and the limit is 2 GiB`);
    const bytes = await readFile(path, { signal });
    currentHost().fileRead?.(path, bytes);
    return bytes;
  } catch (error) {
    signal?.throwIfAborted();
    throw new SurvlabError(`Cannot read ${path}: ${explain(error, path)}`, { cause: error });
  }
}

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** The temporary files that are being written. */
const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

/** A listener keeps a signal from ending the process, so it is raised again, unless the program handles it. */
function onStopSignal(signal: NodeJS.Signals): void {
  process.off(signal, onStopSignal);
  if (process.listenerCount(signal) > 0) return;
  removeUnfinished();
  process.kill(process.pid, signal);
}

/** Removes the file if the process ends before the returned function is called. */
function removeOnExit(path: string): () => void {
  if (unfinished.size === 0) {
    process.on("exit", removeUnfinished);
    for (const signal of STOP_SIGNALS) process.prependListener(signal, onStopSignal);
  }
  unfinished.add(path);
  return () => {
    unfinished.delete(path);
    if (unfinished.size > 0) return;
    process.off("exit", removeUnfinished);
    for (const signal of STOP_SIGNALS) process.off(signal, onStopSignal);
  };
}

/** Writes under a temporary name and renames, so that a failure never leaves half a file. Creates the folder. */
export async function writeAtomically(
  path: string,
  content: string | Uint8Array | Iterable<string>,
  signal?: AbortSignal,
): Promise<void> {
  const target = await realpath(path).catch(() => resolve(path));
  const temporary = join(dirname(target), `.survlab-${randomUUID()}.tmp`);
  const release = removeOnExit(temporary);
  try {
    await mkdir(dirname(target), { recursive: true });
    const existing = await stat(target).catch(() => undefined);
    await writeFile(temporary, content, { signal, mode: existing?.mode });
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    signal?.throwIfAborted();
    throw new SurvlabError(`Cannot write ${path}: ${explain(error, path)}`, { cause: error });
  } finally {
    release();
  }
}

function explain(error: unknown, path: string): string {
  switch ((error as NodeJS.ErrnoException).code) {
    case "ENOENT":
      return `there is no such file in ${dirname(resolve(path))}.${didYouMean(basename(path), filesIn(dirname(path)))}`;
    case "EISDIR":
      return "it is a folder.";
    case "EACCES":
    case "EPERM":
      return "permission denied.";
    default:
      return `${messageOf(error).replace(/\.$/, "")}.`;
  }
}

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** What a reader's error says of its file. Any but our own comes from bytes that the reader did not expect. */
export function faultOfFile(error: unknown): string {
  return error instanceof SurvlabError ? error.message : `it is damaged, or cut short (${messageOf(error)})`;
}

/** Runs `read`, and puts the file's name before whatever goes wrong. A reader's own message completes "Cannot read FILE: …". */
export async function namingFile<Value>(path: string, read: () => Value | Promise<Value>): Promise<Value> {
  try {
    return await read();
  } catch (error) {
    if ((error as Error | undefined)?.name === "AbortError") throw error;
    const cause = faultOfFile(error);
    throw new SurvlabError(`Cannot read ${path}: ${cause.replace(/[^.?]$/, "$&.")}`, { cause: error });
  }
}
