// The examples in the doc comments. The tests run them all, and the site draws those of the charts.
import { readdirSync, readFileSync } from "node:fs";
import ts from "typescript";
import { packageFile } from "../../dist/lib/base/files.js";
import { readBlocks, runBlocks } from "./runner.js";

/**
 * @typedef {object} Example
 * @property {string} name The declaration that it documents.
 * @property {string} place Its file and line.
 * @property {string} code
 * @property {string} [before] The example of its class, which it continues.
 */

/** How an example that cannot run in a test begins. */
const NEEDS = /^\/\/ Needs /;

const exampleTags = (node) =>
  (node.jsDoc ?? []).flatMap(({ tags = [] }) => tags.filter(({ tagName }) => tagName.text === "example"));

/** @returns {Example[]} */
function examplesIn(file) {
  const text = readFileSync(packageFile(file), "utf8");
  if (!text.includes("@example")) return [];
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  const examples = [];
  function visit(node) {
    const [classTag] = node.parent && ts.isClassDeclaration(node.parent) ? exampleTags(node.parent) : [];
    for (const tag of exampleTags(node))
      examples.push({
        name: (node.declarationList?.declarations[0] ?? node).name.getText(),
        place: `${file}:${source.getLineAndCharacterOfPosition(tag.pos).line + 1}`,
        code: ts.getTextOfJSDocComment(tag.comment),
        before: classTag && ts.getTextOfJSDocComment(classTag.comment),
      });
    ts.forEachChild(node, visit);
  }
  visit(source);
  return examples;
}

/** @returns {Example[]} */
export function readExamples() {
  return ["lib", "kernel"]
    .flatMap((folder) =>
      readdirSync(packageFile(folder), { recursive: true }).map((name) => `${folder}/${name}`),
    )
    .filter((file) => file.endsWith(".ts"))
    .sort()
    .flatMap(examplesIn);
}

/** A function keeps an example's variables from the next example. One that is never called is still type-checked. */
function blockOf({ code, before = "" }) {
  const work = `async () => {\n${before}\n{\n${code}\n}\n}`;
  return { code: NEEDS.test(code) ? `void (${work});` : `await (${work})();` };
}

/**
 * Runs each example after the cell of docs/reference.md, and gives it its `charts`, and its `problem` if it has one.
 * @param {Example[]} examples
 */
export async function runExamples(examples) {
  const [names] = readBlocks(readFileSync(packageFile("docs/reference.md"), "utf8"));
  const results = [];
  // The runner stops at a problem, so the examples after it start again.
  while (results.length < examples.length) {
    const left = examples.slice(results.length);
    const [start, ...ran] = await runBlocks([names, ...left.map(blockOf)]);
    if (start.problem) throw new Error(`docs/reference.md: ${start.problem}`);
    results.push(...ran.map(({ charts, problem }, k) => ({ ...left[k], charts, problem })));
  }
  return results;
}
