import type { SourceMapPayload } from "node:module";
import { instrumentCallbacks } from "../callbacks/instrument.ts";
import { diagnosticOf } from "./diagnostics.ts";
import { Hoister, withPlainUsing } from "./hoist.ts";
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
    transformers: {
      before: [instrumentCallbacks, () => withPlainUsing],
      after: [(context) => (file) => (hoister = new Hoister(context)).cell(file)],
    },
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
