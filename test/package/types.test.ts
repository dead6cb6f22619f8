import ts from "typescript";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { namedTypes, publishedProgram } from "../support/public-types.ts";

const calls = packageFile("test/package/calls.ts");
const published = publishedProgram([calls]);
const { program, exported } = published;

const errorsIn = (file) =>
  program.getSemanticDiagnostics(file).map(({ start, messageText }) => {
    const { line } = file.getLineAndCharacterOfPosition(start);
    return `${file.fileName}:${line + 1} ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
  });

test("right calls compile, and wrong ones do not", () => {
  expect(errorsIn(program.getSourceFile(calls))).toEqual([]);
});

test("the published declarations name nothing that was stripped as internal", () => {
  const files = program.getSourceFiles().filter(({ fileName }) => fileName.includes("/dist/lib/"));
  expect(files.length).toBeGreaterThan(50);
  expect(files.flatMap(errorsIn)).toEqual([]);
});

test("every type that a public signature names is exported", () => {
  const missing = [...namedTypes(published)].filter(([symbol]) => !exported.includes(symbol));
  expect(missing.map(([{ name }, place]) => `${name}, in ${place}`)).toEqual([]);
});
