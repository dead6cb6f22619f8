// Node's module hooks for what cells import. They run on Node's loader thread; modules.ts registers them.
import { readFileSync, statSync } from "node:fs";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import { SHARED_PACKAGES, CELL_IMPORT } from "./module-names.ts";

const isLocal = (url = ""): boolean =>
  url.startsWith("file:") &&
  !url.includes("/node_modules/") &&
  !url.startsWith(new URL("../..", import.meta.url).href);

/** The files that a relative import may mean, as TypeScript reads it. */
function localFile(specifier: string, parent: string): URL | undefined {
  const spellings = ["", ".ts", ".mts", ".js", ".mjs", ".cjs", "/index.ts", "/index.js"].map(
    (ending) => specifier + ending,
  );
  return [...spellings, specifier.replace(/\.(m?)js$/, ".$1ts")]
    .map((spelling) => new URL(spelling, parent))
    .find((url) => statSync(url, { throwIfNoEntry: false })?.isFile());
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  let { parentURL } = context;
  if (specifier.startsWith(CELL_IMPORT))
    [specifier, parentURL] = JSON.parse(decodeURIComponent(specifier.slice(CELL_IMPORT.length)));
  else if (!isLocal(parentURL)) return next(specifier, context);

  const fromKernel = (): ReturnType<ResolveHook> =>
    next(specifier, { ...context, parentURL: import.meta.url });
  if (SHARED_PACKAGES.includes(specifier)) return fromKernel();
  if (!/^(\.{0,2}\/|file:)/.test(specifier)) {
    try {
      return await next(specifier, { ...context, parentURL });
    } catch (error) {
      return Promise.resolve(fromKernel()).catch(() => Promise.reject(error));
    }
  }
  const resolved = await next(localFile(specifier, parentURL!)?.href ?? specifier, { ...context, parentURL });
  // Node keeps a module by its URL for good. The query changes when a local file has been edited, so that it loads again.
  const url = isLocal(resolved.url) ? resolved.url + new URL(parentURL!).search : resolved.url;
  return { ...resolved, url, ...(resolved.url.endsWith(".json") && { importAttributes: { type: "json" } }) };
};

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith("file:") || !/\.m?ts$/.test(new URL(url).pathname)) return next(url, context);
  const { transpileModule } = await import("../compiler/transpile.ts");
  const path = fileURLToPath(url);
  return { format: "module", source: transpileModule(readFileSync(path, "utf8"), path), shortCircuit: true };
};
