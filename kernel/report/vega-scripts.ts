import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../lib/base/files.ts";
import { dependencyFolder } from "../versions.ts";

/** The scripts that turn a report's static charts into interactive ones, inline so that it needs no network. */
export function vegaScripts(): string {
  const bundles = ["vega", "vega-lite", "vega-embed"].map((name) =>
    join(dependencyFolder(name), "build", `${name}.min.js`),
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
