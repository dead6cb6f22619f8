// A printed table as LaTeX, for \input. It needs the booktabs package, and longtable when it is longer than a page.
import { printable } from "./printable.ts";
import type { TypesetTable } from "./typeset-table.ts";

const MOST_ROWS_ON_A_PAGE = 45;

const SYMBOLS: Record<string, string> = {
  "\\": "\\textbackslash{}",
  "~": "\\textasciitilde{}",
  "^": "\\textasciicircum{}",
  "<": "\\textless{}",
  ">": "\\textgreater{}",
  "|": "\\textbar{}",
  // After the \\ that ends a row, these would be read as its options.
  "[": "{[}",
  "]": "{]}",
  "*": "{*}",
  "–": "--",
  "−": "$-$",
  "≤": "$\\leq$",
  "≥": "$\\geq$",
  "≠": "$\\neq$",
  "≈": "$\\approx$",
  "∞": "$\\infty$",
  "→": "$\\rightarrow$",
  α: "$\\alpha$",
  β: "$\\beta$",
  γ: "$\\gamma$",
  δ: "$\\delta$",
  θ: "$\\theta$",
  κ: "$\\kappa$",
  λ: "$\\lambda$",
  μ: "$\\mu$",
  ρ: "$\\rho$",
  σ: "$\\sigma$",
  τ: "$\\tau$",
  χ: "$\\chi$",
  Δ: "$\\Delta$",
};

function escaped(text: string): string {
  const characters = Array.from(printable(text).replaceAll("\n", " "), (character, k) => {
    if ("&%$#_{}".includes(character)) return `\\${character}`;
    // Two hyphens would join into a dash.
    return character === "-" && text[k + 1] === "-" ? "-{}" : (SYMBOLS[character] ?? character);
  });
  return characters.join("");
}

function stacked(text: string, align: string, anchor: "t" | "b"): string {
  const lines = printable(text).split("\n").map(escaped);
  if (lines.length === 1) return lines[0];
  return `\\begin{tabular}[${anchor}]{@{}${align[0]}@{}}${lines.join("\\\\")}\\end{tabular}`;
}

const row = (cells: string[]): string => `${cells.join(" & ")} \\\\`;

function spannerLines(spanners: NonNullable<TypesetTable["spanners"]>): string[] {
  let end = 0;
  const rules = spanners.map(({ text, span }) => {
    end += span;
    return text ? `\\cmidrule(lr){${end - span + 1}-${end}}` : "";
  });
  const cells = spanners.map(({ text, span }) => `\\multicolumn{${span}}{c}{${stacked(text, "c", "b")}}`);
  return [row(cells), rules.join("")];
}

export function typesetLatex({ title, spanners, columns, rows, notes = [] }: TypesetTable): string {
  const alignment = columns.map(({ align }) => align[0]).join("");
  const caption = title ? [`\\caption{${escaped(title)}}`] : [];
  const head = [
    "\\toprule",
    ...(spanners ? spannerLines(spanners) : []),
    row(columns.map(({ heading, align }) => stacked(heading, align, "b"))),
    "\\midrule",
  ];
  const body = rows.map(({ cells, indented }) =>
    row(
      columns.map(({ align }, j) => (indented && j === 0 ? "\\quad " : "") + stacked(cells[j], align, "t")),
    ),
  );
  const foot = notes.map((note) => `\\par\\smallskip{\\footnotesize\\raggedright ${escaped(note)}\\par}`);
  const lines =
    rows.length > MOST_ROWS_ON_A_PAGE
      ? [
          "% Needs \\usepackage{booktabs,longtable}",
          `\\begin{longtable}{${alignment}}`,
          ...caption.map((line) => `${line} \\\\`),
          ...[...head, "\\endfirsthead", ...head, "\\endhead"],
          ...body,
          "\\bottomrule",
          "\\end{longtable}",
          ...foot,
        ]
      : [
          "% Needs \\usepackage{booktabs}",
          "\\begin{table}",
          "\\centering",
          ...caption,
          `\\begin{tabular}{${alignment}}`,
          ...head,
          ...body,
          "\\bottomrule",
          "\\end{tabular}",
          ...foot,
          "\\end{table}",
        ];
  return `${lines.join("\n")}\n`;
}
