import * as aq from "arquero";
import * as library from "../../lib/index.ts";
import { readFileSync } from "node:fs";
import { packageFile } from "../../lib/base/files.ts";

/** What every notebook starts with, besides the kernel's own helpers. */
export const preludeValues: Record<string, unknown> = { ...library, aq, op: aq.op };

/** Its types, as the declarations of a hidden first cell. `helpers` are members of `CellHelpers`. */
export function preludeDeclarations(helpers: string[]): string {
  const exported = readFileSync(packageFile("dist/lib/index.d.ts"), "utf8").matchAll(
    /^export (?:type )?\{([^}]*)\}/gm,
  );
  const names = [...exported]
    .flatMap(([, list]) => list.split(",").map((item) => item.trim().split(/\s+/).at(-1)!))
    .filter(Boolean);
  return [
    `import { ${names.join(", ")} } from "survlab";`,
    `import * as aq from "arquero";`,
    `import { op } from "arquero";`,
    ...helpers.map(
      (name) =>
        `declare const ${name}: import("survlab/dist/kernel/execution/helpers.js").CellHelpers["${name}"];`,
    ),
    "",
  ].join("\n");
}
