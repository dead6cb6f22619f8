import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { packageFile } from "../../lib/base/files.ts";

/** The scripts that turn a report's static charts into interactive ones, inline so that it needs no network. */
export function vegaScripts(): string {
  const { resolve } = createRequire(import.meta.url);
  // The browser bundles are not among the packages' exports; they lie in build/, beside the entry point.
  const bundles = ["vega", "vega-lite", "vega-embed"].map((name) =>
    join(dirname(resolve(name)), `${name}.min.js`),
  );
  return [...bundles, packageFile("kernel/assets/report.js")]
    .map((file) =>
      readFileSync(file, "utf8")
        .replace(/^\/\/# sourceMappingURL=.*$/m, "")
        .replace(/<(\/script|!--)/gi, "\\x3c$1"),
    )
    .map((code) => `<script>${code}</script>`)
    .join("\n");
}
