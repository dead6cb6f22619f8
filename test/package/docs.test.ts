import { readFileSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";

test("every public function has a doc comment with an example", () => {
  const entry = packageFile("dist/lib/index.d.ts");
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const functions = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .map((symbol) => checker.getAliasedSymbol(symbol))
    .filter(({ flags }) => flags & ts.SymbolFlags.Function);
  expect(functions.length).toBeGreaterThan(5);
  const bare = functions.filter(
    (symbol) => !symbol.getJsDocTags(checker).some(({ name }) => name === "example"),
  );
  expect(bare.map(({ name }) => name)).toEqual([]);
});

test("the lock file names no registry", () => {
  expect(readFileSync(packageFile("package-lock.json"), "utf8")).not.toContain('"resolved"');
});
