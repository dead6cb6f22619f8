import { readFileSync } from "node:fs";
import * as aq from "arquero";
import { packageFile } from "../../lib/base/files.ts";
import * as library from "../../lib/index.ts";
import { MAGIC, type MagicRuntime } from "../magics/runtime.ts";
import type { Prelude } from "./evaluator.ts";
import type { CellHelpers } from "./helpers.ts";
import { requireFromCell } from "./modules.ts";

/** The library's values and types, each with the folder of lib/ that it comes from. */
export function libraryExports(): { name: string; folder: string }[] {
  const lists = readFileSync(packageFile("dist/lib/index.d.ts"), "utf8").matchAll(
    /^export (?:type )?\{([^}]*)\}(?: from "\.\/([\w-]+))?/gm,
  );
  return [...lists]
    .flatMap(([, list, folder]) =>
      list.split(",").map((item) => ({ name: item.trim().split(/\s+/).at(-1)!, folder })),
    )
    .filter(({ name }) => name !== "");
}

/** What every notebook starts with. The declarations stand for a hidden first cell, so that all of it is typed and completes. */
export function makePrelude(helpers: CellHelpers, magic: MagicRuntime): Prelude {
  const declarations = [
    `import { ${libraryExports()
      .map(({ name }) => name)
      .join(", ")} } from "survlab";`,
    `import * as aq from "arquero";`,
    `import { op } from "arquero";`,
    `import type { MagicRuntime as __Magic } from "survlab/dist/kernel/magics/runtime.js";`,
    `import { ${Object.keys(helpers).join(", ")} } from "survlab/dist/kernel/execution/helpers.js";`,
    `declare const ${MAGIC}: __Magic;`,
  ];
  return {
    values: { ...library, aq, op: aq.op, ...helpers, require: requireFromCell, [MAGIC]: magic },
    declarations: `${declarations.join("\n")}\n`,
  };
}
