// A table as HTML: a static preview, its rows as JSON, and the script that sorts, pages and searches them.
import { readFileSync } from "node:fs";
import { packageFile } from "../base/files.ts";
import { escapeHtml } from "../base/text.ts";
import { defaultExtent, describeCut, describeSize, previewOf, wholeExtent } from "../frame/preview.ts";
import type { Extent, Preview } from "../frame/preview.ts";
import type { Table } from "../frame/table.ts";

// Styles are inline, since front ends strip style sheets from outputs. They set no colour, so they suit dark pages too.
export const FAINT = "opacity:0.7;font-size:0.9em";

/** The most that an output holds for paging, so that notebooks stay small. */
const HELD = { rows: 1000, columns: 50, cells: 10_000, characters: 200_000 };

let controls: string | undefined;

function controlsScript(): string {
  controls ??= readFileSync(packageFile("lib/display/table-controls.js"), "utf8")
    .replace(/^\s*(\/\/.*|\/\*.*\*\/)$/gm, "")
    .replace(/\s*\n\s*/g, " ");
  return `<script>${controls}</script>`;
}

/** The part of a table that its output holds, which is never less than what is `shown`. */
function heldPreview(table: Table, shown: Extent): Preview {
  const columns = Math.max(Math.min(table.numCols(), HELD.columns), shown.columns);
  const most = Math.min(table.numRows(), HELD.rows, Math.floor(HELD.cells / columns));
  const preview = previewOf(table, { rows: Math.max(most, shown.rows), columns });
  let rows = 0;
  let characters = 0;
  while (rows < preview.rows && (rows < shown.rows || characters < HELD.characters)) {
    for (const { cells } of preview.columns) characters += cells[rows].length;
    rows++;
  }
  return { ...preview, rows };
}

function staticHtml(columns: Preview["columns"], rows: number, typed: boolean): string {
  const cellsHtml = (tag: string, text: (column: (typeof columns)[number]) => string, style = ""): string =>
    columns
      .map((column) => {
        const align = column.type === "number" ? "right" : "left";
        return `<${tag} style="text-align:${align}${style}">${escapeHtml(text(column))}</${tag}>`;
      })
      .join("");
  const names = `<tr>${cellsHtml("th", ({ name }) => name)}</tr>`;
  const types = typed
    ? `<tr class="survlab-detail">${cellsHtml("th", ({ type }) => type, `;font-weight:normal;${FAINT}`)}</tr>`
    : "";
  const body = Array.from({ length: rows }, (_, i) => `<tr>${cellsHtml("td", ({ cells }) => cells[i])}</tr>`);
  const style = "table-layout:auto;margin-left:0;white-space:nowrap;font-variant-numeric:tabular-nums";
  return `<div style="overflow-x:auto"><table style="${style}"><thead>${names}${types}</thead><tbody>\n${body.join("\n")}\n</tbody></table></div>`;
}

/** The rows that the static table leaves out come as JSON. Without it, the script reads the static table. */
function heldHtml(table: Table, { columns, rows }: Preview): string {
  const cut = describeCut(table, { rows, columns: columns.length });
  const json = JSON.stringify({
    columns: columns.map(({ name }) => name),
    types: columns.map(({ type }) => type),
    rows: Array.from({ length: rows }, (_, i) => columns.map(({ cells }) => cells[i])),
    size: describeSize(table) + (cut && `; only the first ${cut} are here to sort and search`),
  });
  return `<script type="application/json">${json.replaceAll("<", "\\u003c")}</script>`;
}

/** `typed` adds the columns' types and always gives the size. Without `whole`, the size of the HTML is bounded. */
export function tableHtml(table: Table, { typed = false, whole = false, caption = "" } = {}): string {
  const shown = whole ? wholeExtent(table) : defaultExtent(table);
  const isCut = describeCut(table, shown) !== "";
  const held = heldPreview(table, shown);
  const size = escapeHtml(describeSize(table, shown));
  const parts = [staticHtml(held.columns.slice(0, shown.columns), shown.rows, typed)];
  if (isCut)
    parts.push(`<p style="${FAINT}">${size}. display.table(table) shows all.</p>`, heldHtml(table, held));
  else if (typed) parts.push(`<p class="survlab-detail" style="${FAINT}">${size}</p>`);
  return [
    caption && `<p>${escapeHtml(caption)}</p>`,
    `<div class="survlab-table">${parts.join("")}</div>`,
    isCut || shown.rows > 1 ? controlsScript() : "",
  ].join("");
}
