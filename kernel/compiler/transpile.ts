import type { SourceMapPayload } from "node:module";
import type TypeScript from "typescript";
import { diagnosticOf, type Diagnostic } from "./diagnostics.ts";
import { Hoister } from "./hoist.ts";
import { ts } from "./typescript.ts";

export { RUNTIME } from "./hoist.ts";

export interface TranspiledCell {
  /** The body of an async function; see `Hoister`. */
  body: string;
  map: SourceMapPayload;
  /** The shared variables that it assigns. */
  names: string[];
}

const common = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.ESNext,
  newLine: ts.NewLineKind.LineFeed,
};

export function syntaxErrors(source: string): Diagnostic[] {
  return parse(source).parseDiagnostics.map(diagnosticOf);
}

/** `source` must be free of syntax errors. */
export function transpileCell(source: string): TranspiledCell {
  let hoister: Hoister | undefined;
  const { outputText, sourceMapText } = ts.transpileModule(source, {
    fileName: "cell.ts",
    // An import that this cell does not use must stay, since a later cell may use it.
    compilerOptions: {
      ...common,
      moduleDetection: ts.ModuleDetectionKind.Force,
      verbatimModuleSyntax: true,
      sourceMap: true,
      removeComments: true,
    },
    transformers: { after: [(context) => (file) => (hoister = new Hoister(context)).cell(file)] },
  });
  return {
    body: outputText.replace(/\/\/# sourceMappingURL=\S*$/, ""),
    map: JSON.parse(sourceMapText!),
    names: [...(hoister?.names ?? [])],
  };
}

/** A local TypeScript module as JavaScript, with an inline source map. */
export function transpileModule(source: string, fileName: string): string {
  const { outputText, diagnostics = [] } = ts.transpileModule(source, {
    fileName,
    reportDiagnostics: true,
    compilerOptions: { ...common, inlineSourceMap: true },
  });
  const [error] = diagnostics.map(diagnosticOf);
  if (error) throw new SyntaxError(`${fileName}, line ${error.line}: ${error.message}`);
  return outputText;
}

export function parse(source: string): TypeScript.SourceFile & { parseDiagnostics: TypeScript.Diagnostic[] } {
  return ts.createSourceFile("cell.ts", source, ts.ScriptTarget.Latest, true) as never;
}

/** What has taken effect when a cell fails in the statement at `position`: earlier statements, and whatever is hoisted. */
export function completedPart(source: string, position: number): string {
  const hoisted = [
    ts.isImportDeclaration,
    ts.isFunctionDeclaration,
    ts.isInterfaceDeclaration,
    ts.isTypeAliasDeclaration,
  ];
  return parse(source)
    .statements.filter((statement) => statement.end <= position || hoisted.some((is) => is(statement)))
    .map((statement) => `${statement.getFullText()};`)
    .join("\n");
}

/** A cell that is only `{ a: 1 }` means an object, as at Node's prompt, and not a block. */
export function withObjectAsValue(source: string): string {
  if (!/^\s*\{[^]*\}\s*$/.test(source)) return source;
  const wrapped = `(${source})`;
  return parse(wrapped).parseDiagnostics.length === 0 ? wrapped : source;
}
