import { readFileSync } from "node:fs";
import { packageFile } from "../../lib/base/files.ts";
import { escapeHtml, withoutPasswords } from "../../lib/base/text.ts";
import type { Output } from "../execution/outputs.ts";
import { highlightedCell } from "./highlight.ts";
import { Markdown, mathsStyle, type Heading } from "./markdown.ts";
import type { Cell, Notebook } from "./notebook.ts";
import { outputToHtml } from "./output-html.ts";
import { isProgressBar } from "./recorder.ts";
import type { Provenance } from "./run.ts";
import { hasTag, isHidden } from "./tags.ts";
import { vegaScripts } from "./vega-scripts.ts";

export interface ReportSettings {
  /** The title, where the notebook has no heading. */
  name: string;
  /** Where the notebook lies. */
  folder: string;
  hideCode: boolean;
  /** Whether an error kept later cells from running. */
  stopped: boolean;
}

/** Jupyter draws JSON as a tree. A report shows it as text, unless the bundle has text of its own. */
function withJsonAsText(output: Output): Output {
  if (!("data" in output) || output.data["application/json"] === undefined || output.data["text/plain"])
    return output;
  const text = JSON.stringify(output.data["application/json"], null, 2);
  return { ...output, data: { ...output.data, "text/plain": text } };
}

function cellHtml(cell: Cell, markdown: Markdown, hideCode: boolean): string {
  const { cell_type, source, attachments, outputs = [] } = cell;
  if (cell_type !== "code")
    return cell_type === "markdown" && !hasTag(cell, "remove-cell", "hide-cell")
      ? markdown.render(withoutPasswords(source), attachments)
      : "";
  const code =
    hideCode || isHidden(cell, "input") || source.trim() === ""
      ? ""
      : `<pre class="code"><code>${highlightedCell(withoutPasswords(source))}</code></pre>`;
  // An error that was not expected is never hidden.
  const shown = outputs
    .filter(
      (output) =>
        (output.output_type === "error" && !hasTag(cell, "raises-exception")) ||
        !(isHidden(cell, "output") || isProgressBar(output)),
    )
    .map((output) => outputToHtml(withJsonAsText(output), (text) => markdown.render(text)))
    .map((html) => `<div class="output">${markdown.withImages(html)}</div>`);
  return code || shown.length > 0 ? `<section class="cell">${code}${shown.join("\n")}</section>` : "";
}

function contentsHtml(headings: Heading[]): string {
  const items = headings
    .filter(({ level }) => level <= 3)
    .map(
      ({ level, id, text }) =>
        `<li class="level-${level}"><a href="#${escapeHtml(id)}">${escapeHtml(text)}</a></li>`,
    );
  return items.length > 0
    ? `<nav aria-label="Contents"><p>Contents</p><ul>${items.join("\n")}</ul></nav>`
    : "";
}

function footerHtml({ versions, files }: Provenance): string {
  const made = Object.entries(versions)
    .map((entry) => entry.join(" "))
    .join(", ");
  const rows = files.map(
    ({ path, sha256 }) => `<tr><td>${escapeHtml(path)}</td><td><code>${sha256}</code></td></tr>`,
  );
  const table = `<table><thead><tr><th>File read</th><th>SHA-256</th></tr></thead><tbody>${rows.join("\n")}</tbody></table>`;
  return `<footer><p>Made with ${escapeHtml(made)}.</p>${rows.length > 0 ? table : ""}</footer>`;
}

/** One self-contained page. */
export function reportHtml(
  { cells, metadata }: Notebook,
  { name, folder, hideCode, stopped }: ReportSettings,
): string {
  const markdown = new Markdown(folder);
  const body = markdown.withHeadingLinks(cells.map((cell) => cellHtml(cell, markdown, hideCode)).join("\n"));
  const title = markdown.headings.find(({ level }) => level === 1)?.text ?? name;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeHtml(title)}</title>
<style>${readFileSync(packageFile("kernel/assets/report.css"), "utf8")}${body.includes('class="katex') ? mathsStyle() : ""}</style>
</head>
<body>
${contentsHtml(markdown.headings)}
<main>
${stopped ? '<pre class="error">This report is incomplete: a cell failed or was stopped, and those after it did not run.</pre>' : ""}
${body}
${footerHtml(metadata.survlab as Provenance)}
</main>
${body.includes('<figure class="chart">') ? vegaScripts() : ""}
</body>
</html>
`;
}
