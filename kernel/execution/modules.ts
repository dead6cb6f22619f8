import { createRequire, isBuiltin, register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFile } from "../../lib/base/files.ts";
import { CELL_IMPORT, SHARED_PACKAGES } from "./module-names.ts";

type Namespace = Record<string, unknown>;

let hooksRegistered = false;

/** Loads what cells import, as a script in the current folder would, and falls back on the kernel's own packages. */
export class Modules {
  /** Changes when a local source file has been edited; see `Checker.localVersion`. */
  version = "";

  /** As `import.meta` of a file in the current folder. */
  get meta(): { url: string; dirname: string; filename: string } {
    const filename = resolve("cell.ts");
    return { url: pathToFileURL(filename).href, dirname: process.cwd(), filename };
  }

  readonly require = (specifier: string): unknown =>
    createRequire(SHARED_PACKAGES.includes(specifier) ? import.meta.url : this.meta.url)(specifier);

  async import(specifier: string, options?: ImportCallOptions): Promise<Namespace> {
    if (isBuiltin(specifier) || SHARED_PACKAGES.includes(specifier)) return import(specifier);
    if (!hooksRegistered) {
      // Only now: the hooks start a thread, and slow every later import a little.
      register(pathToFileURL(packageFile("dist/kernel/execution/module-hooks.js")));
      process.setSourceMapsEnabled(true);
      hooksRegistered = true;
    }
    return import(
      CELL_IMPORT + encodeURIComponent(JSON.stringify([specifier, `${this.meta.url}?${this.version}`])),
      options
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
