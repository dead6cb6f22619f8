// Each tutorial is run with `survlab run`, and becomes a page that search can read.
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { numberOutputs } from "../../dist/kernel/report/captions.js";
import { LABEL, withoutOptions } from "../../dist/kernel/report/cell-options.js";
import { outputHtml } from "../../dist/kernel/report/html.js";
import { Markdown } from "../../dist/kernel/report/markdown.js";
import { readNotebook } from "../../dist/kernel/report/notebook-file.js";
import { isShownProse, shownOutputs } from "../../dist/kernel/report/tags.js";
import { packageFile } from "../../dist/lib/base/files.js";
import { escapeHtml } from "../../dist/lib/base/text.js";
import { filesIn, headingsOf, proseOf } from "../../test/manual/links.js";
import { withSiteLinks } from "./guides.js";
import { cached, codeBlock, paragraphs, storeImage, writePage } from "./stage.js";

const NO_DATA = "example data is not on this machine";

/** The cells with their outputs, or undefined if the tutorial's data cannot be had. It runs in a copy, since it may write files. */
async function execute(file) {
  console.log(`Running ${file}`);
  const folder = mkdtempSync(join(tmpdir(), "survlab-site-"));
  try {
    const copy = join(folder, basename(file));
    copyFileSync(packageFile(file), copy);
    const command = [packageFile("dist/kernel/cli/main.js"), "run", copy, "--out", copy, "--quiet"];
    const { status, stderr } = spawnSync(process.execPath, command, { encoding: "utf8" });
    if (status === 0) return (await readNotebook(copy)).cells;
    if (!stderr.includes(NO_DATA)) throw new Error(`${file} failed:\n${stderr}`);
    console.log(`  Its data cannot be had, so it is shown without outputs.`);
    return undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A notebook holds a chart as a spec and a PNG. The site shows the PNG, as a file of its own. */
function withPictureAsFile(output) {
  const png = output.data?.["image/png"];
  if (!png) return output;
  const path = storeImage(Buffer.from(png, "base64"), "png");
  const width = output.metadata["image/png"]?.width ?? "";
  const image = `<img src="${path}" width="${width}" alt="${escapeHtml(output.data["text/plain"] ?? "")}">`;
  return { ...output, data: { "text/html": image } };
}

/** The page's Markdown, and the HTML of its outputs. Those are kept apart, so that Vue does not take them for a template. */
function pageOf(cells) {
  const numbering = numberOutputs(cells);
  const markdown = new Markdown(packageFile("notebooks"), numbering.names);
  const reference = new RegExp(`\\[?@(${LABEL.source})\\]?`, "gu");
  const outputs = [];
  function outputPart(output) {
    const html = outputHtml(withPictureAsFile(output), markdown, numbering.outputs.get(output));
    outputs.push(html.replace(/<script\b[^]*?<\/script>/g, ""));
    return `<div class="notebook-output" v-html="outputs[${outputs.length - 1}]"></div>`;
  }
  const parts = cells.map((cell) => {
    if (isShownProse(cell))
      return withSiteLinks(cell.source).replace(
        reference,
        (whole, label) => numbering.names.get(label) ?? whole,
      );
    if (cell.cell_type !== "code") return [];
    return [codeBlock(withoutOptions(cell.source)), shownOutputs(cell).map(outputPart)];
  });
  return { text: paragraphs(parts), outputs };
}

/** Writes the pages, and gives their menu. With `skip`, only the tutorials that are in the cache have outputs. */
export async function writeTutorials({ skip }) {
  const menu = [];
  for (const file of filesIn("notebooks", ".ipynb")) {
    const name = basename(file, ".ipynb");
    const source = readFileSync(packageFile(file), "utf8");
    const executed = await cached(file, source, () => (skip ? undefined : execute(file)));
    const { text, outputs } = pageOf(executed ?? (await readNotebook(packageFile(file))).cells);
    const reason = skip ? "the site was built with `--skip-tutorials`" : "its data could not be downloaded";
    writePage(`public/${file}`, source);
    writePage(`notebooks/${name}.json`, JSON.stringify(outputs));
    writePage(
      `notebooks/${name}.md`,
      paragraphs(
        `<script setup>\nimport outputs from "./${name}.json";\n</script>`,
        !executed && `::: info\nThis tutorial is shown without its outputs, since ${reason}.\n:::`,
        text,
        "---",
        `To run this tutorial yourself, <a href="./${name}.ipynb" download>download its notebook</a>, or copy them all with \`npx survlab init\`.`,
      ),
    );
    const [title] = headingsOf(proseOf(file));
    menu.push({ text: `${parseInt(name)}. ${title.text}`, link: `/notebooks/${name}.md` });
  }
  return menu;
}
