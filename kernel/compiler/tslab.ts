// Runs tslab's converter on stock TypeScript. tslab asks for a fork of TypeScript 5.0, which silently loses the types of
// current declaration files, so it is handed a stand-in with the fork's additions. This is the only file that touches
// tslab or TypeScript's internals; both packages are pinned exactly, and test/kernel covers each hook.
import { createRequire, Module } from "node:module";
import type TypeScript from "typescript";
import { libraryType, outline, type Help } from "./explain.ts";
import { ProgramBuilder, type Workplace } from "./program.ts";
import { ts } from "./typescript.ts";

export interface Converter {
  convert(declarations: string, source: string): { declOutput: string };
  complete(
    declarations: string,
    source: string,
    position: number,
  ): { start: number; end: number; candidates: string[]; original?: TypeScript.CompletionInfo };
  inspect(declarations: string, source: string, position: number): Help | undefined;
}

/** The converter puts one line of its own before a cell. */
export const CELL_PREFIX = `export {};${ts.sys.newLine}`;

/** What TypeScript exports without declaring it. */
interface Internals {
  nullTransformationContext: TypeScript.TransformationContext;
  bindSourceFile(file: TypeScript.SourceFile, options: TypeScript.CompilerOptions): void;
  findPrecedingToken(position: number, file: TypeScript.SourceFile): TypeScript.Node | undefined;
  getTouchingPropertyName(file: TypeScript.SourceFile, position: number): TypeScript.Node;
  Completions: { getCompletionsAtPosition(...args: unknown[]): TypeScript.CompletionInfo | undefined };
  SymbolDisplay: {
    getSymbolDisplayPartsDocumentationAndSymbolKind(
      ...args: unknown[]
    ): Pick<TypeScript.QuickInfo, "displayParts" | "documentation" | "tags">;
  };
}

const internals = ts as unknown as Internals;

/** The parts of the converter's file system through which it announces new text. */
interface ConverterSystem {
  readFile(file: string): string;
  watchFile(file: string, changed: () => void): unknown;
  setTimeout(rebuild: () => void): unknown;
}

interface WatchHost {
  files: [declarations: string, cell: string];
  system: ConverterSystem;
  afterProgramCreate?(builder: object): void;
}

/** The program that the converter last asked for. Its hook for help is not handed one. */
let latest: TypeScript.Program;

/** Stands in for TypeScript's watch mode, which would poll hundreds of files and check every program twice. */
function watch(host: WatchHost): object {
  const [declarations, cell] = host.files;
  const builder = new ProgramBuilder(declarations, cell, host.system.readFile, client.workplace);
  const rebuild = (): void => {
    let built: TypeScript.Program | undefined;
    const getProgram = (): TypeScript.Program => (latest = built ??= builder.build());
    host.afterProgramCreate!({
      getProgram,
      getSourceFile(name: string) {
        const file = getProgram().getSourceFile(name)!;
        internals.bindSourceFile(file, getProgram().getCompilerOptions());
        return file;
      },
      // Local modules are compiled when they load, so the converter has only the cell's declarations to emit.
      getAllDependencies: () => [cell],
      emit(
        file: TypeScript.SourceFile,
        write: (name: string, text: string) => void,
        _: unknown,
        __: unknown,
        transformers: TypeScript.CustomTransformers,
      ) {
        let text = "";
        const emit = getProgram().emit as (...args: unknown[]) => unknown;
        // The last argument forces the output: a type that cannot be written down becomes `any`, not an error.
        if (declaresNames(file))
          emit(file, (_: string, written: string) => (text = written), undefined, true, transformers, true);
        write("outDir/__tslab__.d.ts", text);
      },
    });
  };
  // The converter reports the cell, then the declarations, then runs the timer.
  host.system.watchFile(cell, () => undefined);
  host.system.watchFile(declarations, () => host.system.setTimeout(rebuild));
  rebuild();
  return { close: () => undefined };
}

function declaresNames(file: TypeScript.SourceFile): boolean {
  return (file as unknown as { locals: Map<string, unknown> }).locals.size > 0;
}

function helpAt(
  file: TypeScript.SourceFile,
  checker: TypeScript.TypeChecker,
  _: unknown,
  position: number,
): Help | undefined {
  const touched = internals.getTouchingPropertyName(file, position);
  const token = ts.isIdentifier(touched)
    ? touched
    : (internals.findPrecedingToken(position, file) ?? touched);
  // Inside the brackets of a call, the help is that of the function.
  const around = ts.findAncestor(token, ts.isCallOrNewExpression);
  const call = around?.expression;
  const node =
    ts.isIdentifier(token) || !call ? token : ts.isPropertyAccessExpression(call) ? call.name : call;
  const literal =
    ts.isObjectLiteralExpression(node.parent?.parent ?? node) &&
    (node.parent as TypeScript.PropertyAssignment).name === node;
  const expected = literal
    ? checker.getContextualType(node.parent.parent as TypeScript.Expression)
    : undefined;
  const option = (expected?.isUnion() ? expected.types : [expected])
    .map((type) => type?.getProperty(node.getText()))
    .find(Boolean);
  let symbol = option ?? (ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined);
  if (symbol && symbol.flags & ts.SymbolFlags.Alias) symbol = checker.getAliasedSymbol(symbol);
  const type = symbol?.declarations?.length ? undefined : libraryType(latest, node.getText());
  symbol = type ?? symbol;
  if (!symbol?.declarations?.length) return undefined;
  const {
    displayParts,
    documentation,
    tags = [],
  } = internals.SymbolDisplay.getSymbolDisplayPartsDocumentationAndSymbolKind(
    checker,
    symbol,
    file,
    file,
    (type && ts.getNameOfDeclaration(symbol.declarations[0])) ?? node,
  );
  // An overload has no comment of its own, and shares that of the first.
  const [text, allTags] = documentation?.length
    ? [documentation, tags]
    : [symbol.getDocumentationComment(checker), symbol.getJsDocTags(checker)];
  return {
    signature: ts.displayPartsToString(displayParts),
    documentation: ts.displayPartsToString(text),
    tags: allTags.map(({ name, text }) => ({ name, text: ts.displayPartsToString(text) })),
    sections: outline(symbol, checker, call && call.end === node.end ? around : undefined),
  };
}

/** The converter passes an empty host, which fails inside an import. */
function completionsAt(
  _: unknown,
  program: TypeScript.Program,
  ...rest: unknown[]
): TypeScript.CompletionInfo | undefined {
  const host = {
    ...ts.sys,
    useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
    getCompilationSettings: () => program.getCompilerOptions(),
  };
  return internals.Completions.getCompletionsAtPosition(host, program, ...rest);
}

/** Whom a converter works for. */
export interface Client {
  workplace: Workplace;
  /** Told of each cell that is checked. The converter itself is shown no errors, so that it always carries declarations on. */
  checked(program: TypeScript.Program, cell: TypeScript.SourceFile): void;
}

/** The stand-in is one module for all converters, so it is told whose call it is serving. */
let client: Client;

function loadConverterModule(): { createConverter(): Converter } {
  const require = createRequire(import.meta.url);
  const converterFile = require.resolve("tslab/dist/converter.js");
  const fork = new Module(createRequire(converterFile).resolve("@tslab/typescript-for-tslab"));
  fork.loaded = true;
  fork.exports = {
    ...ts,
    __esModule: true,
    sys: { ...ts.sys, getCurrentDirectory: () => process.cwd() },
    getDefaultTypeRoots: () => [],
    getNullTransformationContext: () => internals.nullTransformationContext,
    getQuickInfoAtPosition: helpAt,
    getPreEmitDiagnosticsOfFiles: (program: TypeScript.Program, [cell]: TypeScript.SourceFile[]) => (
      client.checked(program, cell),
      []
    ),
    Completions: { getCompletionsAtPositionForTslab: completionsAt },
    createWatchCompilerHost: (files: WatchHost["files"], _: unknown, system: ConverterSystem): WatchHost => ({
      files,
      system,
    }),
    createWatchProgram: watch,
    // The code that runs comes from transpile.ts, which gives variables a notebook's scoping.
    transpileModule: () => ({ outputText: "" }),
  };
  require.cache[fork.id] = fork;
  return require(converterFile);
}

let converterModule: ReturnType<typeof loadConverterModule> | undefined;

export function createConverter(owner: Client): Converter {
  client = owner;
  const converter = (converterModule ??= loadConverterModule()).createConverter();
  return {
    ...converter,
    convert(declarations, source) {
      client = owner;
      return converter.convert(declarations, source);
    },
  };
}
