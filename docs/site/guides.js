// The pages that are written by hand. They keep their places, so that the links between them hold.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { packageFile } from "../../dist/lib/base/files.js";
import { contents, filesIn, manualPages, proseOf } from "../../test/manual/links.js";
import { readBlocks, runPage } from "../../test/manual/runner.js";
import { cached, chartImage, codeBlock, paragraphs, writePage } from "./stage.js";

/** Where a file of the project is on the site. Source code is not there. */
function siteTarget(target) {
  if (/^([a-z]+:|#|\/)/.test(target)) return target;
  const renamed = target
    .replace(/README\.md/, "index.md")
    .replace(/LICENSE$/, "licence.md")
    .replace(/\.ipynb/, ".md");
  return /\.(md|png)(#|$)/.test(renamed) ? renamed : undefined;
}

/** The Markdown with its links pointing into the site. Code is passed over. */
export function withSiteLinks(markdown) {
  return markdown.replace(/^```[^]*?^```|\[([^[\]]*)\]\(([^\s)]+)\)/gm, (whole, text, target) => {
    if (target === undefined) return whole;
    return siteTarget(target) ? `[${text}](${siteTarget(target)})` : text;
  });
}

async function withCharts(file) {
  const markdown = proseOf(file);
  if (!readBlocks(markdown).some(({ chart }) => chart)) return markdown;
  const blocks = await cached(file, markdown, () => {
    console.log(`Drawing the charts of ${file}`);
    return runPage(markdown, file);
  });
  const lines = markdown.split("\n");
  for (const { chart, charts } of blocks.filter((block) => block.chart))
    lines[chart.line] = paragraphs(charts.map((svg) => chartImage(svg, "The chart of the code above")));
  return lines.join("\n");
}

/** Writes the pages, and gives their menu. */
export async function writeGuides({ referenceIndex }) {
  for (const file of manualPages()) {
    const markdown = withSiteLinks(await withCharts(file));
    writePage(
      siteTarget(file),
      markdown.replace("<!-- index -->", () => referenceIndex),
    );
  }
  for (const file of filesIn("docs", ".png")) writePage(file, readFileSync(packageFile(file)));
  writePage(siteTarget("LICENSE"), paragraphs("# Licence", codeBlock(proseOf("LICENSE"), "text")));
  return contents().map(({ task, pages }) => ({
    text: task,
    collapsed: false,
    items: pages.map(({ title, file }) => ({ text: title, link: posix.join("/", file) })),
  }));
}
