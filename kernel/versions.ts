import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { packageVersion } from "../lib/base/files.ts";

/** The folder of one of our dependencies. It is found as Node would find it, since installs hoist packages to different depths. */
export function dependencyFolder(name: string): string {
  const folders = createRequire(import.meta.url)
    .resolve.paths(name)!
    .map((folder) => join(folder, name));
  const found = folders.find((folder) => existsSync(join(folder, "package.json")));
  if (!found) throw new Error(`The package ${name} is not installed. Install survlab again.`);
  return found;
}

/** What a result may depend on. */
export function versions(): Record<string, string> {
  const dependencies = ["typescript", "arquero", "ml-matrix", "vega-lite", "vega"].map((name) => [
    name,
    JSON.parse(readFileSync(join(dependencyFolder(name), "package.json"), "utf8")).version,
  ]);
  return { survlab: packageVersion(), node: process.versions.node, ...Object.fromEntries(dependencies) };
}
