import { statSync } from "node:fs";
import { dirname, join, posix, resolve } from "node:path";
import type TypeScript from "typescript";
import { packageFile } from "../../lib/base/files.ts";
import { dependencyFolder } from "../versions.ts";
import { loosened, standardLibraries } from "./environment.ts";
import { ts } from "./typescript.ts";

function compilerOptions(): TypeScript.CompilerOptions {
  const [arquero, matrix] = ["arquero", "ml-matrix"].map(dependencyFolder);
  return {
    target: ts.ScriptTarget.ES2023,
    lib: standardLibraries(),
    module: ts.ModuleKind.Preserve,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    types: ["node"],
    typeRoots: [dirname(dependencyFolder("@types/node"))],
    // Cells get the kernel's own copies. The * entries let a variable's declaration name a type that a package does not export.
    paths: {
      survlab: [packageFile("dist/lib/index.d.ts")],
      "survlab/*": [packageFile("*")],
      arquero: [join(arquero, "dist/types/index.d.ts")],
      "arquero/*": [join(arquero, "*")],
      "ml-matrix": [join(matrix, "matrix.d.ts")],
    },
    strict: false,
    declaration: true,
    emitDeclarationOnly: true,
    allowImportingTsExtensions: true,
    allowJs: true,
    resolveJsonModule: true,
    skipLibCheck: true,
    noUncheckedSideEffectImports: false,
    newLine: ts.NewLineKind.LineFeed,
  };
}

/** What the program needs to know of the notebook, and tells it. */
export interface Workplace {
  /** Where the cell's relative imports start. */
  folder: string;
  /** Counts the times that a local source file was found changed. */
  edits: number;
  /** Whether doc comments are parsed. They are a quarter of the work of the first cell, and only help reads them. */
  withDocs: boolean;
}

/** Builds the program for each new cell, parsing again only what has changed. */
export class ProgramBuilder {
  private readonly options = compilerOptions();
  private readonly host = ts.createCompilerHost(this.options);
  private readonly parsed = new Map<
    string,
    { version: unknown; withDocs: boolean; file: TypeScript.SourceFile }
  >();
  /** What the cells' imports last resolved to, so that earlier declarations keep their types after a change of folder. */
  private readonly cellImports = new Map<string, TypeScript.ResolvedModuleWithFailedLookupLocations>();
  private readonly installedModules = ts.createModuleResolutionCache(
    process.cwd(),
    (name) => name,
    this.options,
  );
  private readonly declarationsFile: string;
  private readonly cellFile: string;
  private readonly workplace: Workplace;
  private program?: TypeScript.Program;

  /** The two files exist only in memory: `read` gives their current text. */
  constructor(
    declarationsFile: string,
    cellFile: string,
    read: (file: string) => string,
    workplace: Workplace,
  ) {
    this.workplace = workplace;
    this.declarationsFile = declarationsFile;
    this.cellFile = cellFile;
    const isVirtual = (name: string): boolean => name === cellFile || name === declarationsFile;
    this.host.getSourceFile = (name, settings) => {
      // The converter rewrites the syntax trees of its own two files, so those are never reused.
      if (isVirtual(name)) return ts.createSourceFile(name, read(name), settings);
      const version = isInstalled(name) || statSync(name, { throwIfNoEntry: false })?.mtimeMs;
      const known = this.parsed.get(name);
      const { withDocs } = workplace;
      if (known && known.version === version && known.withDocs === withDocs) return known.file;
      if (known && known.version !== version) workplace.edits++;
      const text = ts.sys.readFile(name);
      if (text === undefined) return undefined;
      // In JavaScript the comments hold the types, and this mode still reads those.
      const jsDocParsingMode = withDocs ? ts.JSDocParsingMode.ParseAll : ts.JSDocParsingMode.ParseForTypeInfo;
      const options = typeof settings === "object" ? settings : { languageVersion: settings };
      const file = ts.createSourceFile(name, loosened(name, text), { ...options, jsDocParsingMode });
      this.parsed.set(name, { version, withDocs, file });
      return file;
    };
    // Without it, every cell reads the package.json of every declaration file again.
    this.host.getModuleResolutionCache = () => this.installedModules;
    this.host.resolveModuleNameLiterals = (literals, from, _, options, file) =>
      literals.map((literal) =>
        this.resolve(literal.text, from, ts.getModeForUsageLocation(file, literal, options)),
      );
  }

  build(): TypeScript.Program {
    const { options, host, program: oldProgram } = this;
    return (this.program = ts.createProgram({
      rootNames: [this.declarationsFile, this.cellFile],
      options,
      host,
      oldProgram,
    }));
  }

  private resolve(
    name: string,
    from: string,
    mode: TypeScript.ResolutionMode,
  ): TypeScript.ResolvedModuleWithFailedLookupLocations {
    const lookUp = (file: string): TypeScript.ResolvedModuleWithFailedLookupLocations =>
      ts.resolveModuleName(
        name,
        file,
        this.options,
        this.host,
        isInstalled(file) ? this.installedModules : undefined,
        undefined,
        mode,
      );
    if (from === this.declarationsFile)
      return this.cellImports.get(name) ?? this.remember(name, lookUp(from));
    // The library's declarations name each other exactly, so their thousands of imports need no search of the disk.
    if (from.startsWith(ownFiles) && /^\.\.?\/.*\.[jt]s$/.test(name)) {
      const resolvedFileName = posix.join(posix.dirname(from), name.replace(/\.[jt]s$/, ".d.ts"));
      return {
        resolvedModule: {
          resolvedFileName,
          extension: ts.Extension.Dts,
          resolvedUsingTsExtension: name.endsWith(".ts"),
        },
      };
    }
    if (isInstalled(from)) return lookUp(from);
    const kernel = packageFile("dist", "kernel", "cell.ts");
    if (name.startsWith("node:") || name in this.options.paths!) return lookUp(kernel);
    const own = lookUp(from === this.cellFile ? resolve(this.workplace.folder, "cell.ts") : from);
    const found = own.resolvedModule || name.startsWith(".") ? own : lookUp(kernel);
    return from === this.cellFile ? this.remember(name, found) : found;
  }

  private remember<Found extends TypeScript.ResolvedModuleWithFailedLookupLocations>(
    name: string,
    found: Found,
  ): Found {
    if (found.resolvedModule) this.cellImports.set(name, found);
    return found;
  }
}

const ownFiles = packageFile("dist").replaceAll("\\", "/");

/** Files that do not change while a kernel runs. */
function isInstalled(file: string): boolean {
  return file.includes("/node_modules/") || file.replaceAll("\\", "/").startsWith(ownFiles);
}
