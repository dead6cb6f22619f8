import { randomUUID } from "node:crypto";
import { mkdir, readFile, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { readdirSync, readFileSync } from "node:fs";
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

/** Writes under a temporary name and renames, so that a failure never leaves half a file. Creates the folder. */
export async function writeAtomically(
  path: string,
  content: string | Uint8Array | Iterable<string>,
  signal?: AbortSignal,
): Promise<void> {
  const target = await realpath(path).catch(() => resolve(path));
  const temporary = join(dirname(target), `.survlab-${randomUUID()}.tmp`);
  try {
    await mkdir(dirname(target), { recursive: true });
    const existing = await stat(target).catch(() => undefined);
    await writeFile(temporary, content, { signal, mode: existing?.mode });
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    signal?.throwIfAborted();
    throw new SurvlabError(`Cannot write ${path}: ${explain(error, path)}`, { cause: error });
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

/** Runs `read`, and puts the file's name before whatever goes wrong. A reader's own message completes "Cannot read FILE: …". */
export async function namingFile<Value>(path: string, read: () => Value | Promise<Value>): Promise<Value> {
  try {
    return await read();
  } catch (error) {
    if ((error as Error | undefined)?.name === "AbortError") throw error;
    const cause =
      error instanceof SurvlabError ? error.message : `it is damaged, or cut short (${messageOf(error)})`;
    throw new SurvlabError(`Cannot read ${path}: ${cause.replace(/[^.?]$/, "$&.")}`, { cause: error });
  }
}
