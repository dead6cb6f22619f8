// Builds the manual's site into output/site. The pages are first written as Markdown, which VitePress then renders.
import { execFileSync } from "node:child_process";
import { parseArgs } from "node:util";
import { packageFile } from "../../dist/lib/base/files.js";
import { drawExamples, writeGallery } from "./gallery.js";
import { writeGuides } from "./guides.js";
import { writeReference } from "./reference/pages.js";
import { clearPages, PAGES, writePage } from "./stage.js";
import { writeTutorials } from "./tutorials.js";

const SITE = packageFile("output/site");

const { values: flags } = parseArgs({
  options: { "skip-tutorials": { type: "boolean" }, serve: { type: "boolean" } },
});

execFileSync(process.execPath, [packageFile(".ci/install.js")], {
  cwd: packageFile("docs/site"),
  stdio: "inherit",
});

clearPages();
const drawn = await drawExamples();
const reference = writeReference(drawn);
const menus = {
  guides: await writeGuides({ referenceIndex: reference.index }),
  reference: reference.menu,
  tutorials: await writeTutorials({ skip: flags["skip-tutorials"] }),
};
writeGallery(drawn);

writePage(
  ".vitepress/config.js",
  `import { siteConfig } from "../../../config.js";\nexport default siteConfig(${JSON.stringify(menus)});`,
);
writePage(".vitepress/theme/index.js", 'export { default } from "../../../../theme/index.js";');
const { build } = await import("vitepress");
await build(PAGES, { outDir: SITE });
console.log(`Wrote the site ${SITE}`);

if (flags.serve) {
  const { preview } = await import("vite");
  const server = await preview({
    configFile: false,
    appType: "mpa",
    build: { outDir: SITE },
    preview: { host: "127.0.0.1" },
  });
  server.printUrls();
} else {
  console.log("To read it in a browser: npm run docs -- --serve");
  // An example may have left threads behind.
  process.exit(0);
}
