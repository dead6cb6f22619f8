import { createHash } from "node:crypto";
import { stripVTControlCharacters } from "node:util";
import { escapeHtml } from "../../lib/base/text.ts";
import { VEGA_LITE_MIME } from "../../lib/charts/chart.ts";
import type { MimeBundle } from "../../lib/display/bundles.ts";
import type { Output } from "../execution/outputs.ts";
import { joined } from "./notebook.ts";

function preformatted(text: string, style: string): string {
  // A carriage return starts its line again, as progress counters expect.
  const shown = stripVTControlCharacters(text)
    .replace(/\r+\n/g, "\n")
    .replace(/^[^\n]*\r(?=[^\n])/gm, "");
  return `<pre class="${style}">${escapeHtml(shown.trimEnd())}</pre>`;
}

/** Vega numbers gradients and clips from 0 in every chart, so on one page they would be taken for each other's. */
function withOwnIds(svg: string): string {
  const mark = createHash("sha256").update(svg).digest("hex").slice(0, 8);
  return svg.replace(/( id="|="url\(#)(?=gradient_|clip)/g, `$1static-${mark}-`);
}

function bundleHtml(data: MimeBundle, markdown: (text: string) => string): string {
  const text = (mime: string): string => joined(data[mime] ?? "");
  if (data[VEGA_LITE_MIME]) {
    // The inlined Vega-Lite is version 6, which draws version 5 specs but warns of their $schema.
    const spec = JSON.stringify({ ...data[VEGA_LITE_MIME], $schema: undefined }).replaceAll("<", "\\u003c");
    return `<figure class="chart"><div class="static">${withOwnIds(text("image/svg+xml"))}</div><script type="application/json">${spec}</script></figure>`;
  }
  if (data["text/html"]) return text("text/html");
  if (data["text/markdown"]) return markdown(text("text/markdown"));
  if (data["text/latex"]) return markdown(text("text/latex"));
  const image = ["image/svg+xml", "image/png", "image/jpeg", "image/gif"].find((mime) => data[mime]);
  if (!image) return preformatted(text("text/plain"), "text");
  const base64 = image === "image/svg+xml" ? Buffer.from(text(image)).toString("base64") : text(image);
  return `<img src="data:${image};base64,${escapeHtml(base64)}" alt="${escapeHtml(text("text/plain"))}">`;
}

/** Jupyter draws JSON as a tree. A report shows it as text, unless the bundle has text of its own. */
function withJsonAsText(data: MimeBundle): MimeBundle {
  if (data["application/json"] === undefined || data["text/plain"]) return data;
  return { ...data, "text/plain": JSON.stringify(data["application/json"], null, 2) };
}

export function outputToHtml(output: Output, markdown: (text: string) => string): string {
  if (output.output_type === "stream") return preformatted(output.text, output.name);
  if (output.output_type === "error") return preformatted(output.traceback.join("\n"), "error");
  return "data" in output ? bundleHtml(withJsonAsText(output.data), markdown) : "";
}
