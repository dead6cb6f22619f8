// A printed table as HTML. Styles are inline, since front ends strip style sheets, and set no colour, to suit dark pages.
import { escapeHtml } from "../../base/text.ts";
import { printable } from "./printable.ts";
import type { TypesetTable } from "./typeset-table.ts";

const TABLE = "border-collapse:collapse;table-layout:auto;margin:0;font-variant-numeric:tabular-nums";
const CELL = "padding:0.2em 0.7em;max-width:none";
const HEAVY_RULE = "2px solid currentColor";
const LIGHT_RULE = "1px solid currentColor";

const textHtml = (text: string): string => escapeHtml(printable(text)).replaceAll("\n", "<br>");

/** Jupyter stripes the rows of a table unless they have a background. */
const rowHtml = (cells: string[]): string => `<tr style="background:none">${cells.join("")}</tr>`;

export function typesetHtml({ title, spanners, columns, rows, notes = [] }: TypesetTable): string {
  const above = spanners?.map(({ text, span }) => {
    const rule = text ? `border-bottom:${LIGHT_RULE};padding-bottom:0.2em` : "";
    return `<th colspan="${span}" scope="colgroup" style="${CELL};text-align:center;vertical-align:bottom"><div style="${rule}">${textHtml(text)}</div></th>`;
  });
  const headings = columns.map(
    ({ heading, align }) =>
      `<th scope="col" style="${CELL};text-align:${align};vertical-align:bottom;border-bottom:${LIGHT_RULE}">${textHtml(heading)}</th>`,
  );
  const body = rows.map(({ cells, indented }) =>
    rowHtml(
      columns.map(({ align }, j) => {
        const indent = indented && j === 0 ? ";padding-left:1.9em" : "";
        const wrap = align === "left" ? "" : ";white-space:nowrap";
        return `<td style="${CELL};text-align:${align};vertical-align:top${indent}${wrap}">${textHtml(cells[j])}</td>`;
      }),
    ),
  );
  return [
    '<div class="survlab-typeset" style="overflow-x:auto;margin:0.5em 0">',
    title ? `<p style="margin:0 0 0.4em"><strong>${textHtml(title)}</strong></p>` : "",
    `<table style="${TABLE};border-top:${HEAVY_RULE};border-bottom:${HEAVY_RULE}">`,
    `<thead>${above ? rowHtml(above) : ""}${rowHtml(headings)}</thead>`,
    `<tbody>\n${body.join("\n")}\n</tbody></table>`,
    ...notes.map((note) => `<p style="margin:0.3em 0 0;font-size:0.9em">${textHtml(note)}</p>`),
    "</div>",
  ].join("");
}

/** The table as a page of its own. */
export function typesetPage(table: TypesetTable): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>${escapeHtml(printable(table.title ?? "Table"))}</title>
</head>
<body style="font:11pt/1.4 Arial,Helvetica,sans-serif">
${typesetHtml(table)}
</body>
</html>
`;
}
