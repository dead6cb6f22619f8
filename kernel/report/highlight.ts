import { createRequire } from "node:module";
import type { HLJSApi } from "highlight.js";
import { escapeHtml } from "../../lib/base/text.ts";

const require = createRequire(import.meta.url);
const highlighter = require("highlight.js/lib/core") as HLJSApi;
for (const language of ["typescript", "javascript", "bash", "yaml", "json", "xml", "markdown", "r"]) {
  highlighter.registerLanguage(language, require(`highlight.js/lib/languages/${language}`));
}

export function highlighted(code: string, language: string): string {
  return highlighter.getLanguage(language)
    ? highlighter.highlight(code, { language, ignoreIllegals: true }).value
    : escapeHtml(code);
}

const BODY_LANGUAGES = new Map(
  Object.entries({
    time: "ts",
    cache: "ts",
    capture: "ts",
    bash: "bash",
    html: "xml",
    markdown: "markdown",
    vegalite: "yaml",
    fit: "yaml",
    tune: "yaml",
    cox: "r",
    km: "r",
  }),
);

/** A code cell; the body of a cell magic is in that magic's language. */
export function highlightedCell(source: string): string {
  const [header, name] = /^\s*%%(\w+).*\n?/.exec(source) ?? [];
  if (!header) return highlighted(source, "ts");
  return `<span class="hljs-meta">${escapeHtml(header)}</span>${highlighted(source.slice(header.length), BODY_LANGUAGES.get(name) ?? "")}`;
}
