// %%cache. An entry is named by the hash of the cell's text and the variables that it reads, and lists the files that it rests on.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import { deserialize, serialize } from "node:v8";
import { messageOf } from "../../../lib/base/errors.ts";
import { packageVersion, readBytes, writeAtomically } from "../../../lib/base/files.ts";
import { currentHost, setHost } from "../../../lib/base/host.ts";
import { areIdsHidden } from "../../../lib/frame/shown-ids.ts";
import type { Output } from "../../execution/outputs.ts";
import { isShown } from "../../execution/screen.ts";
import type { Typed } from "../../execution/traceback.ts";
import { recordOutputs } from "../capture.ts";
import { bodyAsCell, MagicError, wordsOf, type Magic, type MagicContext } from "../magic.ts";
import { outlineOf, type Outline } from "../../compiler/outline.ts";
import { dependenciesOf, digestOfPath, pathsAmong, type Dependencies } from "./dependencies.ts";
import { digestOf, restore, snapshotOf } from "./snapshot.ts";

const FOLDER = ".survlab-cache";
const CHECKSUM_BYTES = 32;

interface Entry {
  /** `isData` marks a file that was read through survlab, and so is listed in a report. */
  files: { path: string; digest: string; isData: boolean }[];
  /** A snapshot of the variables, by name. */
  variables: unknown;
  outputs: Output[];
}

const checksumOf = (bytes: Uint8Array | string): Buffer => createHash("sha256").update(bytes).digest();

/** Undefined when there is none, it is damaged, or one of its files has changed. */
async function readEntry(file: string): Promise<Entry | undefined> {
  let entry: Entry;
  try {
    const bytes = await readFile(file);
    const content = bytes.subarray(CHECKSUM_BYTES);
    if (!checksumOf(content).equals(bytes.subarray(0, CHECKSUM_BYTES))) return undefined;
    entry = deserialize(content);
  } catch {
    return undefined;
  }
  for (const { path, digest } of entry.files) if ((await digestOfPath(path)) !== digest) return undefined;
  return entry;
}

async function writeEntry(file: string, entry: Entry): Promise<void> {
  const content = serialize(entry);
  await writeAtomically(file, Buffer.concat([checksumOf(content), content]));
  // Entries hold patients' rows.
  const ignore = join(file, "..", ".gitignore");
  if (!existsSync(ignore)) await writeAtomically(ignore, "*\n");
}

/** One run of a cached cell. */
class CachedCell {
  private readonly cell: Typed;
  private readonly context: MagicContext;
  /** Its TypeScript, in the pieces that run in turn. */
  private readonly pieces: string[];
  private readonly outline: Outline;
  private readonly dependencies: Dependencies;
  readonly file: string;

  constructor(cell: Typed, context: MagicContext) {
    this.cell = cell;
    this.context = context;
    this.pieces = context.expand(cell);
    this.outline = outlineOf(this.pieces.join("\n"));
    this.dependencies = dependenciesOf(this.outline, context);
    const { variables, statements } = this.dependencies;
    // Outputs are kept too, and they differ when ids are hidden.
    const key = JSON.stringify([
      packageVersion(),
      areIdsHidden(),
      cell.source.trim(),
      [...variables],
      statements,
    ]);
    this.file = resolve(FOLDER, checksumOf(key).toString("hex"));
  }

  /** Leaves the notebook as running the cell would. Imports and functions are not data, so they are made again. */
  async replay({ files, variables, outputs }: Entry): Promise<void> {
    const { evaluator, screen } = this.context;
    const values = restore(variables) as Record<string, unknown>;
    for (const code of this.pieces) evaluator.declareTypes(code);
    evaluator.scope.assign(values);
    for (const name of Object.keys(values)) evaluator.ownNames.add(name);
    const definitions = [...new Set(this.outline.definitions.values())].join("\n");
    if (definitions) await this.context.runCell({ label: this.cell.label, source: definitions });
    if (currentHost().fileRead) for (const { path, isData } of files) if (isData) await readBytes(path);
    for (const output of outputs) screen.push(output);
  }

  async runAndKeep(): Promise<void> {
    const { context, dependencies } = this;
    const { scope } = context.evaluator;
    const before = new Map([...dependencies.variables.keys()].map((name) => [name, scope.get(name)]));
    const read = new Map<string, string>();
    const host = currentHost();
    setHost({
      ...host,
      fileRead(path, bytes) {
        read.set(relative(".", path), checksumOf(bytes).toString("hex"));
        host.fileRead?.(path, bytes);
      },
    });
    const work = async (): Promise<void> => {
      const value = await context.runCell(this.cell);
      if (isShown(value)) context.screen.display(value);
    };
    const outputs = await recordOutputs(context, work, { live: true });
    setHost(host);

    try {
      const variables = this.snapshotOfResults(before);
      const files = [...read].map(([path, digest]) => ({ path, digest, isData: true }));
      for (const path of pathsAmong(dependencies.strings))
        if (!read.has(relative(".", path)))
          files.push({ path, digest: await digestOfPath(path), isData: false });
      await writeEntry(this.file, { files, variables, outputs });
    } catch (error) {
      // The results are there, and a long run is not to be failed for its cache.
      console.warn(`The cell ran, but is not cached. ${messageOf(error)}`);
    }
  }

  /** The variables that the cell has declared or assigned to. `before` has the earlier values of those that it reads. */
  private snapshotOfResults(before: Map<string, unknown>): unknown {
    const { scope } = this.context.evaluator;
    const names = new Set(this.outline.variables.keys());
    for (const [name, value] of before) {
      if (this.outline.definitions.has(name)) continue;
      if (!Object.is(scope.get(name), value)) names.add(name);
      else if (digestOf(snapshotOf(value).snapshot) !== this.dependencies.variables.get(name))
        throw new MagicError(`It changes ${name} in place. Declare ${name} in this cell.`);
    }
    const { snapshot, lost } = snapshotOf(
      Object.fromEntries([...names].map((name) => [name, scope.get(name)])),
    );
    if (lost.size === 0) return snapshot;
    const culprit = [...names].find((name) => snapshotOf(scope.get(name)).lost.size > 0);
    throw new MagicError(
      `${culprit} holds something that cannot be kept on disk (${[...lost][0]}). Make it in another cell, or keep only its tables.`,
    );
  }
}

export const cacheMagic: Magic = {
  name: "%%cache",
  usage: "[--refresh]",
  help: `Keeps the cell's variables and outputs in ${FOLDER}, and runs it again only when its code, or a variable or file that it reads, has changed. --refresh runs it in any case.`,
  code(call, invoke, site) {
    if (wordsOf(call.args, this, 0, 1).some((word) => word !== "--refresh"))
      throw new MagicError(`Write it as: %%cache ${this.usage}`);
    return `await ${invoke(bodyAsCell(call, site))};`;
  },
  async run({ args, values: [cell] }, context) {
    const cached = new CachedCell(cell as Typed, context);
    const entry = args === "" ? await readEntry(cached.file) : undefined;
    if (!entry) return cached.runAndKeep();
    // Marked as progress, which a report leaves out, so that it reads the same either way.
    context.screen.push({
      output_type: "display_data",
      data: { "text/plain": "Taken from the cache. %%cache --refresh runs the cell again." },
      metadata: { survlab: { progress: true } },
    });
    await cached.replay(entry);
  },
};
