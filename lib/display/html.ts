import { escapeHtml } from "../base/text.ts";
import { previewOf } from "../frame/preview.ts";
import type { Description } from "../frame/result.ts";
import type { Table } from "../frame/table.ts";

// Styles are inline, since front ends strip style sheets from outputs. They set no colour, so they suit dark pages too.
const FAINT = "opacity:0.7;font-size:0.9em";

/** A bounded preview; `typed` adds the columns' types and always gives the size. */
export function tableHtml(table: Table, { typed = false, caption = "" } = {}): string {
  const { columns, rows, size, complete } = previewOf(table);
  const line = (tag: string, text: (column: (typeof columns)[number]) => string, style = ""): string => {
    const cells = columns.map(
      (column) =>
        `<${tag} style="text-align:${column.type === "number" ? "right" : "left"};white-space:nowrap${style}">${escapeHtml(text(column))}</${tag}>`,
    );
    return `<tr>${cells.join("")}</tr>`;
  };
  const head =
    line("th", ({ name }) => name) +
    (typed ? line("th", ({ type }) => type, `;font-weight:normal;${FAINT}`) : "");
  const body = Array.from({ length: rows }, (_, i) => line("td", ({ cells }) => cells[i])).join("\n");
  return [
    caption && `<p>${escapeHtml(caption)}</p>`,
    `<div style="overflow-x:auto"><table style="table-layout:auto;margin-left:0"><thead>${head}</thead><tbody>\n${body}\n</tbody></table></div>`,
    typed || !complete ? `<p style="${FAINT}">${escapeHtml(size)}</p>` : "",
  ].join("");
}

export function noteHtml(note: string): string {
  return `<p style="${FAINT}">${escapeHtml(note)}</p>`;
}

export function descriptionHtml({
  title,
  facts = [],
  tables = [],
  notes = [],
  warnings = [],
}: Description): string {
  const figures = facts
    .map(([label, value]) => `<span style="white-space:nowrap">${escapeHtml(`${label}: ${value}`)}</span>`)
    .join(" · ");
  return [
    `<p><strong>${escapeHtml(title)}</strong>${figures && `<br>${figures}`}</p>`,
    ...tables.map(({ table, caption }) => tableHtml(table, { caption })),
    ...notes.map(noteHtml),
    ...warnings.map(
      (warning) =>
        `<p style="border-left:3px solid #d55e00;padding-left:0.6em"><strong>Warning:</strong> ${escapeHtml(warning)}</p>`,
    ),
  ].join("\n");
}

/** Keeps Jupyter's MathJax away from dollar signs in names and cells. */
export function outputHtml(content: string): string {
  return `<div class="survlab tex2jax_ignore mathjax_ignore">${content}</div>`;
}
