import { statSync } from "node:fs";
import { createRequire, isBuiltin, register } from "node:module";
import { resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFile } from "../../lib/base/files.ts";
import { loaded } from "../../lib/base/host.ts";
import { didYouMean, quote } from "../../lib/base/text.ts";
import { CELL_IMPORT, SHARED_PACKAGES } from "./module-names.ts";

type Namespace = Record<string, unknown>;

let hooksRegistered = false;

/** When the local CommonJS files were last seen to have changed. */
const editTimes = new Map<string, number | undefined>();
const started = Date.now();

/** Node keeps a CommonJS module by its path. Once a local one is edited, all are forgotten, since the others may hold its exports. */
function forgetEditedCommonJs(): void {
  const { cache } = createRequire(import.meta.url);
  const local = Object.keys(cache).filter((path) => !path.includes(`${sep}node_modules${sep}`));
  const edited = local.filter((path) => {
    const time = statSync(path, { throwIfNoEntry: false })?.mtimeMs;
    const isEdited = editTimes.has(path)
      ? time !== editTimes.get(path)
      : time !== undefined && time > started;
    editTimes.set(path, time);
    return isEdited;
  });
  if (edited.length > 0) for (const path of local) delete cache[path];
}

/** `require`, as a script in the current folder has it. */
export function requireFromCell(specifier: string): unknown {
  forgetEditedCommonJs();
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
    forgetEditedCommonJs();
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
      if (name in module) return module[name];
      if (name in Object(commonJs)) return commonJs![name];
      throw new SyntaxError(
        `The module ${quote(specifier)} has no export ${quote(name)}.${didYouMean(name, Object.keys(module))}`,
      );
    });
  }
}
