import { readFileSync } from "node:fs";
import { packageFile } from "../../lib/base/files.ts";
import { escapeHtml, withoutPasswords } from "../../lib/base/text.ts";
import { manuscriptHtml } from "../../lib/display/bundles.ts";
import { PRINTED_MIME, type Printed } from "../../lib/display/printed.ts";
import type { Output } from "../execution/outputs.ts";
import { numberOutputs, type Numbered, type Numbering } from "./captions.ts";
import { withoutOptions } from "./cell-options.ts";
import { highlightedCell } from "./highlight.ts";
import { Markdown, mathsStyle, type Heading } from "./markdown.ts";
import type { Cell, Notebook } from "./notebook.ts";
import { outputToHtml } from "./output-html.ts";
import type { Provenance } from "./run.ts";
import { isHidden, isShownProse, shownOutputs } from "./tags.ts";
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

export const INCOMPLETE =
  "This report is incomplete: a cell failed or was stopped, and those after it did not run.";

export function codeHtml(cell: Cell, hideCode: boolean): string {
  const source = withoutOptions(cell.source);
  if (cell.cell_type !== "code" || hideCode || isHidden(cell, "input") || source.trim() === "") return "";
  return `<pre class="code"><code>${highlightedCell(withoutPasswords(source))}</code></pre>`;
}

export function outputHtml(output: Output, markdown: Markdown, numbered: Numbered | undefined): string {
  const plain = (): string => markdown.withImages(outputToHtml(output, (text) => markdown.render(text)));
  if (!numbered) return `<div class="output">${plain()}</div>`;
  const { number, text } = numbered;
  const printed = "data" in output ? (output.data[PRINTED_MIME] as Printed | undefined) : undefined;
  const table = printed?.isManuscript ? printed.tables[0] : undefined;
  // The caption takes the place of a table's own title.
  const content = table ? manuscriptHtml({ ...printed, tables: [{ ...table, title: undefined }] }) : plain();
  const words = text === undefined ? escapeHtml(table?.title ?? "") : markdown.renderLine(text);
  const caption = `<figcaption><strong>${number.kind}&nbsp;${number.value}${words && "."}</strong> ${words}</figcaption>`;
  const parts = number.kind === "Table" ? [caption, content] : [content, caption];
  return `<figure class="output numbered" id="${escapeHtml(number.anchor)}">${parts.join("")}</figure>`;
}

function cellHtml(cell: Cell, markdown: Markdown, hideCode: boolean, numbering: Numbering): string {
  if (isShownProse(cell)) return markdown.render(withoutPasswords(cell.source), cell.attachments);
  const code = codeHtml(cell, hideCode);
  const shown = shownOutputs(cell).map((output) =>
    outputHtml(output, markdown, numbering.outputs.get(output)),
  );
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

export function madeWith({ versions }: Provenance): string {
  const programs = Object.entries(versions).map((entry) => entry.join(" "));
  return `Made with ${programs.join(", ")}.`;
}

function footerHtml(provenance: Provenance): string {
  const rows = provenance.files.map(
    ({ path, sha256 }) => `<tr><td>${escapeHtml(path)}</td><td><code>${sha256}</code></td></tr>`,
  );
  const table = `<table><thead><tr><th>File read</th><th>SHA-256</th></tr></thead><tbody>${rows.join("\n")}</tbody></table>`;
  return `<footer><p>${escapeHtml(madeWith(provenance))}</p>${rows.length > 0 ? table : ""}</footer>`;
}

/** One self-contained page. */
export function reportHtml(
  { cells, metadata }: Notebook,
  { name, folder, hideCode, stopped }: ReportSettings,
): string {
  const numbering = numberOutputs(cells);
  const markdown = new Markdown(folder, numbering.names);
  const body = markdown.withHeadingLinks(
    cells.map((cell) => cellHtml(cell, markdown, hideCode, numbering)).join("\n"),
  );
  const title = markdown.title ?? name;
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
${stopped ? `<pre class="error">${INCOMPLETE}</pre>` : ""}
${body}
${footerHtml(metadata.survlab as Provenance)}
</main>
${body.includes('<figure class="chart">') ? vegaScripts() : ""}
</body>
</html>
`;
}
