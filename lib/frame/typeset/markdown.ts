// A printed table as a pipe table of Markdown.
import { printable } from "./printable.ts";
import type { TypesetTable } from "./typeset-table.ts";

/** Markdown that shows this text as it is, on one line. */
export function escapeMarkdown(text: string): string {
  return printable(text)
    .replaceAll("\n", " ")
    .trim()
    .replace(/[\\`*_[\]<>|&$~^@#]|:(?=\/\/)|^[-+=:]|(?<=^\d+)[.)](?= |$)/g, "\\$&");
}

const RULES = { left: ":--", right: "--:", center: ":-:" };

const row = (cells: string[]): string => `| ${cells.join(" | ")} |`;

export function typesetMarkdown({ title, spanners = [], columns, rows, notes = [] }: TypesetTable): string {
  // Markdown has one row of headings, so each takes the words of its spanner.
  const above = spanners.flatMap(({ text, span }) => new Array<string>(span).fill(text));
  const lines = [
    row(columns.map(({ heading }, j) => escapeMarkdown([above[j], heading].filter(Boolean).join(": ")))),
    row(columns.map(({ align }) => RULES[align])),
    ...rows.map(({ cells, indented }) =>
      row(cells.map((cell, j) => (indented && j === 0 ? "&emsp;" : "") + escapeMarkdown(cell))),
    ),
  ];
  const caption = title ? [`**${escapeMarkdown(title)}**`] : [];
  return `${[...caption, lines.join("\n"), ...notes.map(escapeMarkdown)].join("\n\n")}\n`;
}
