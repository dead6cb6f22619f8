import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";

const root = packageFile("lib");
const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith(".ts"));

function importsOf(file, pattern) {
  const found = readFileSync(join(root, file), "utf8").matchAll(pattern);
  return Array.from(found, ([, path]) => relative(root, join(root, dirname(file), path)));
}

/** The first cycle of a graph, as its nodes. */
function cycleIn(edges) {
  const done = new Set();
  const visit = (node, trail) => {
    if (trail.includes(node)) return [...trail.slice(trail.indexOf(node)), node];
    if (done.has(node)) return undefined;
    done.add(node);
    return (edges.get(node) ?? []).map((next) => visit(next, [...trail, node])).find(Boolean);
  };
  return [...edges.keys()].map((node) => visit(node, [])).find(Boolean);
}

test("no module loads itself through others", () => {
  const values = /^import (?!type )[^;]*? from "(\.[^"]*)";/gm;
  expect(cycleIn(new Map(files.map((file) => [file, importsOf(file, values)])))).toBeUndefined();
});

test("no folder of models depends on itself through others, even for a type", () => {
  const folderOf = (file) => /^models[\\/]([\w-]+)[\\/]/.exec(file)?.[1];
  const edges = new Map();
  for (const file of files.filter(folderOf)) {
    const others = importsOf(file, /from "(\.[^"]*)";/g)
      .map(folderOf)
      .filter((folder) => folder && folder !== folderOf(file));
    edges.set(folderOf(file), [...(edges.get(folderOf(file)) ?? []), ...others]);
  }
  expect(cycleIn(edges)).toBeUndefined();
});
