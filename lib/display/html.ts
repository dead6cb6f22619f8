import { escapeHtml } from "../base/text.ts";
import type { Description } from "../frame/result.ts";
import { FAINT, tableHtml } from "./table-html.ts";

export function noteHtml(note: string): string {
  return `<p style="${FAINT}">${escapeHtml(note)}</p>`;
}

export function warningHtml(warning: string): string {
  return `<p style="border-left:3px solid #d55e00;padding-left:0.6em"><strong>Warning:</strong> ${escapeHtml(warning)}</p>`;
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
    ...warnings.map(warningHtml),
  ].join("\n");
}

/** Keeps Jupyter's MathJax away from dollar signs in names and cells. */
export function outputHtml(content: string): string {
  return `<div class="survlab tex2jax_ignore mathjax_ignore">${content}</div>`;
}
