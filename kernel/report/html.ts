import { readFileSync } from "node:fs";
import MarkdownIt from "markdown-it";
import { packageFile } from "../../lib/base/files.ts";
import { escapeHtml } from "../../lib/base/text.ts";
import type { Cell, Notebook } from "./notebook.ts";
import { outputToHtml } from "./output-html.ts";
import { vegaScripts } from "./vega-scripts.ts";

/** One self-contained page. */
export function reportHtml({ cells }: Notebook, name: string): string {
  const parser = new MarkdownIt({ html: true, linkify: true });
  const markdown = (text: string): string => parser.render(text);
  const cellHtml = ({ cell_type, source, outputs = [] }: Cell): string => {
    if (cell_type !== "code") return cell_type === "markdown" ? markdown(source) : "";
    const shown = outputs.map((output) => `<div class="output">${outputToHtml(output, markdown)}</div>`);
    return `<section class="cell"><pre class="code"><code>${escapeHtml(source)}</code></pre>${shown.join("\n")}</section>`;
  };
  const body = cells.map(cellHtml).join("\n");
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeHtml(name)}</title>
<style>${readFileSync(packageFile("kernel/assets/report.css"), "utf8")}</style>
</head>
<body>
<main>${body}</main>
${body.includes('<figure class="chart">') ? vegaScripts() : ""}
</body>
</html>
`;
}
