import { createRequire, isBuiltin, register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFile } from "../../lib/base/files.ts";
import { loaded } from "../../lib/base/host.ts";
import { CELL_IMPORT, SHARED_PACKAGES } from "./module-names.ts";

type Namespace = Record<string, unknown>;

let hooksRegistered = false;

/** `require`, as a script in the current folder has it. */
export function requireFromCell(specifier: string): unknown {
  return createRequire(SHARED_PACKAGES.includes(specifier) ? import.meta.url : resolve("cell.ts"))(specifier);
}

/** Loads what a cell imports as a script in `folder` would, and falls back on the kernel's own packages. */
export class Modules {
  /** The cell's `import.meta`. */
  readonly meta: { url: string; dirname: string; filename: string };
  private readonly edits: number;

  /** `edits` changes when a local source file has, so that local modules load again. */
  constructor(folder: string, edits: number) {
    const filename = resolve(folder, "cell.ts");
    this.meta = { url: pathToFileURL(filename).href, dirname: resolve(folder), filename };
    this.edits = edits;
  }

  import(specifier: string, options?: ImportCallOptions): Promise<Namespace> {
    if (isBuiltin(specifier) || SHARED_PACKAGES.includes(specifier)) return import(specifier);
    if (!hooksRegistered) {
      // Only now: the hooks start a thread, and slow every later import a little.
      register(pathToFileURL(packageFile("dist/kernel/execution/module-hooks.js")));
      process.setSourceMapsEnabled(true);
      hooksRegistered = true;
    }
    return loaded(
      import(
        CELL_IMPORT +
          encodeURIComponent(JSON.stringify([String(specifier), `${this.meta.url}?${this.edits}`])),
        options
      ),
    );
  }

  /** The exports called `names`, where "*" is the whole module. Node cannot list all the names of a CommonJS module, so those are looked up. */
  async importNames(specifier: string, names: string[]): Promise<unknown[]> {
    const module = await this.import(specifier);
    const commonJs = module.default as Namespace | undefined;
    return names.map((name) => {
      if (name === "*") return module;
      if (name === "default" && commonJs?.__esModule && "default" in commonJs) return commonJs.default;
      return name in module ? module[name] : commonJs?.[name];
    });
  }
}
