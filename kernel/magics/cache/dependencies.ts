// What a cached cell's results rest on, besides its text.
import { createHash } from "node:crypto";
import { createReadStream, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { pathOf, type MagicContext } from "../magic.ts";
import { outlineOf, type Outline } from "../../compiler/outline.ts";
import { digestOf, snapshotOf } from "./snapshot.ts";

export interface Dependencies {
  /** The digest of each variable that the cell reads, itself or through a function. */
  variables: Map<string, string>;
  /** The statements that made those of them that are more than data. */
  statements: string[];
  /** Text that may name a file, which finds those that are read without survlab. */
  strings: Set<string>;
}

/** The latest statement in the notebook's history that declared `name`. */
function statementDeclaring(name: string, { history }: MagicContext): string | undefined {
  for (const { input } of history.entries.toReversed()) {
    if (!input.includes(name)) continue;
    const { variables, definitions } = outlineOf(input.replace(/^\s*%.*/gm, ""));
    const statement = variables.get(name) ?? definitions.get(name);
    if (statement) return statement;
  }
  return undefined;
}

export function dependenciesOf(cell: Outline, context: MagicContext): Dependencies {
  const { scope, ownNames } = context.evaluator;
  const found: Dependencies = { variables: new Map(), statements: [], strings: new Set() };
  const follow = ({ reads, strings }: Outline): void => {
    for (const text of strings) found.strings.add(text);
    for (const name of reads) {
      if (!ownNames.has(name) || found.variables.has(name)) continue;
      const value = scope.get(name);
      const { snapshot, lost } = snapshotOf(value);
      found.variables.set(name, digestOf(snapshot));
      const isPlain = Array.isArray(value) || value?.constructor === Object;
      for (const item of isPlain ? Object.values(value as object) : [value])
        if (typeof item === "string") found.strings.add(item);
      if (lost.size === 0) continue;
      // What a function has closed over cannot be seen, but the statement that made it can.
      const statement = statementDeclaring(name, context);
      if (statement) found.statements.push(statement);
      if (statement) follow(outlineOf(statement));
      if (typeof value === "function") follow(outlineOf(`(${value})`));
    }
  };
  follow(cell);
  return found;
}

function statOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    // Text that is too long for a path, or cannot be one.
    return undefined;
  }
}

/** Those of the strings that name a file or a folder. The folders around the notebook change with every run, and are left out. */
export function pathsAmong(strings: Iterable<string>): string[] {
  return Array.from(strings, pathOf).filter((path) => !/^[./\\]*$/.test(path) && statOf(path));
}

/** A file's SHA-256. For a folder it is that of its files' names, sizes and times. */
export async function digestOfPath(path: string): Promise<string> {
  const stats = statOf(path);
  const hash = createHash("sha256");
  try {
    if (stats?.isFile()) await pipeline(createReadStream(path), hash, { end: false });
    else if (!stats?.isDirectory()) return "absent";
    else
      for (const name of readdirSync(path).sort()) {
        const entry = statOf(join(path, name));
        hash.update(JSON.stringify([name, entry?.isFile() && [entry.size, entry.mtimeMs]]));
      }
  } catch {
    return "unreadable";
  }
  return hash.digest("hex");
}
