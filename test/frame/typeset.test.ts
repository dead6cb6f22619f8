import { readFileSync } from "node:fs";
import * as aq from "arquero";
import { DomUtils, parseDocument } from "htmlparser2";
import MarkdownIt from "markdown-it";
import { expect, onTestFinished, test, vi } from "vitest";
import { formatEstimate, formatPValue } from "../../lib/base/prose.ts";
import { bundlesOf } from "../../lib/display/bundles.ts";
import { PRINTED_MIME, printedTable } from "../../lib/display/printed.ts";
import { columnLabels } from "../../lib/frame/table.ts";
import { PAGE } from "../../lib/frame/typeset/document.ts";
import { ManuscriptTable } from "../../lib/frame/typeset/manuscript-table.ts";
import { writePdf } from "../../lib/frame/typeset/pdf/write.ts";
import { equationXml } from "../../lib/frame/typeset/word/equation.ts";
import { writeTable } from "../../lib/frame/write/write-table.ts";
import { readPdf, readWord } from "../support/documents.ts";
import { scratchFolder } from "../support/programs.ts";

const HOSTILE = [
  "<b>x</b>",
  "a & b",
  "a_b_ *c*",
  "5% $x$",
  "\\input{f}",
  "a|b",
  "=1+1",
  "[x](y)",
  "Ελλάδα Привет",
];

const manuscript = new ManuscriptTable(
  aq.table({}),
  {
    title: "Risk & <i>time</i>",
    spanners: [
      { text: "", span: 1 },
      { text: "Adjusted", span: 2 },
    ],
    columns: [
      { heading: "Name", align: "left" },
      { heading: "Ratio\n(95% CI)", align: "center" },
      { heading: "p", align: "right" },
    ],
    rows: [...HOSTILE, "bell\u0007\u0000end"].map((name, i) => ({
      cells: [name, "−1.45", "<0.001"],
      indented: i === 1,
    })),
    notes: ["# 100% _sure_"],
  },
  ["Few events."],
);
const NAMES = [...HOSTILE, "bell  end"];

async function saved(extension, table = manuscript) {
  const file = `${scratchFolder()}/table.${extension}`;
  await (table instanceof ManuscriptTable ? table.save(file) : writeTable(table, file));
  return readFileSync(file);
}

function firstCells(html) {
  const rows = DomUtils.getElementsByTagName(
    "tr",
    DomUtils.getElementsByTagName("tbody", parseDocument(html)),
  );
  return rows.map((row) => DomUtils.textContent(DomUtils.getElementsByTagName("td", row)[0]).trim());
}

test("names and values stay text in HTML and Markdown", async () => {
  const html = String(await saved("html"));
  expect(firstCells(html)).toEqual(NAMES);
  expect(html).not.toMatch(/<[bi]>|Few events/);
  const rendered = new MarkdownIt({ html: true }).render(String(await saved("md")));
  expect(firstCells(rendered)).toEqual(NAMES);
  expect(rendered).toContain("Adjusted: Ratio (95% CI)");
  expect(rendered).toContain("<p># 100% _sure_</p>");
});

test("LaTeX has booktabs' rules, and no name is a command", async () => {
  const tex = String(await saved("tex"));
  for (const part of [
    "\\multicolumn{2}{c}{Adjusted} \\\\\n\\cmidrule(lr){2-3}",
    "\\quad a \\& b & $-$1.45 & \\textless{}0.001 \\\\",
    "a\\_b\\_ {*}c{*}",
    "5\\% \\$x\\$",
    "\\textbackslash{}input\\{f\\}",
    "a\\textbar{}b",
    "\n{[}x{]}(y)",
    "\\# 100\\% \\_sure\\_",
  ])
    expect(tex).toContain(part);
  expect(String(await saved("tex", aq.table({ i: Array.from({ length: 60 }, (_, i) => i) })))).toContain(
    "\\endhead",
  );
});

test("Word gets an editable table whose head repeats, and PDF gets its text", async () => {
  const word = readWord(await saved("docx"));
  expect(word.tables[0].map(([first]) => first)).toEqual(["", "Name", ...NAMES]);
  expect(word.all("w:tblHeader")).toHaveLength(2);
  expect(word.xml).toContain('<w:gridSpan w:val="2"/>');
  expect(word.styled("TableCaption")).toEqual(["Risk & <i>time</i>"]);
  expect(readPdf(await saved("pdf")).texts).toEqual(
    expect.arrayContaining([...NAMES, "Adjusted", "# 100% _sure_"]),
  );
  for (const extension of ["docx", "pdf"])
    expect((await saved(extension)).equals(await saved(extension))).toBe(true);
  await expect(saved("xlsx")).rejects.toThrow("must end in one of .docx, .pdf, .html, .tex, .md");
});

test("a PDF warns of characters that no font has", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  // The code point is not assigned.
  const table = aq.table({ name: ["患者", "\u{50000}"] });
  await saved("pdf", table);
  expect(warn.mock.calls[0][0]).toMatch(/no installed font has .*\u{50000}/u);
  expect(readWord(await saved("docx", table)).tables[0][1]).toEqual(["患者"]);
});

test("a manuscript's table shows itself whole, with its warnings and its data", async () => {
  const [bundle] = await bundlesOf(manuscript);
  expect(firstCells(bundle["text/html"])).toEqual(NAMES);
  expect(bundle["text/html"]).toContain("Few events.");
  expect(bundle["text/html"]).not.toContain("<script");
  expect(bundle[PRINTED_MIME].tables).toEqual([manuscript.typeset]);
});

test("a plain table is printed with its labels, and with fixed decimals in a column", async () => {
  const table = aq.table({ age: [61.5, -2, null], code: [123456, 7, 8], p: [0.00001, 0.0312, 0.5] });
  columnLabels.set(table.column("age"), { label: "Age", unit: "years" });
  expect(readWord(await saved("docx", table)).tables[0]).toEqual([
    ["Age (years)", "code", "p"],
    ["61.5", "123456", "<0.001"],
    ["−2.0", "7", "0.031"],
    ["–", "8", "0.50"],
  ]);
  const long = aq.table({ i: Array.from({ length: 300 }, (_, i) => i) });
  expect(printedTable(long).notes).toEqual(["300 rows × 1 column; the first 20 rows are shown."]);
  expect(printedTable(long, true).rows).toHaveLength(300);
});

test.for([
  [8, 90, false],
  [16, 50, true],
  [70, 5, false],
])("a table of %i columns and %i rows loses no cell", async ([columns, rows, isTurned]) => {
  const cells = Array.from({ length: columns }, (_, j) =>
    Array.from({ length: rows }, (_, i) => `r${i}c${j}`),
  );
  const table = aq.table(Object.fromEntries(cells.map((column, j) => [`name${j}xx`, column])));
  const { pages, texts } = readPdf(await saved("pdf", table));
  const word = readWord(await saved("docx", table));
  for (const found of [new Set(texts), new Set(word.tables.flat(2))])
    expect(cells.flat().filter((cell) => !found.has(cell))).toEqual([]);
  expect(word.xml.includes("landscape")).toBe(isTurned);
  pages.forEach(({ width, height, runs, texts }, k) => {
    expect([width > height, texts[0], texts.includes("name0xx")]).toEqual([isTurned, String(k + 1), true]);
    expect(runs.slice(1).filter(({ x, y }) => x > width - PAGE.margin || y < PAGE.margin)).toEqual([]);
  });
});

test("a cell that is taller than a page is printed to its end", async () => {
  const { pages, texts } = readPdf(await saved("pdf", aq.table({ text: [`${"word ".repeat(1800)}last`] })));
  expect(pages).toHaveLength(2);
  expect(texts.join(" ").match(/word|last/g)).toHaveLength(1801);
});

test("an equation has Word's structure, and in a PDF its parts stand where TeX puts them", async () => {
  const tex = String.raw`\sum_{i}^{n} \frac{a}{bbb} = \sqrt{x}`;
  expect(
    equationXml(tex, true)
      .replace(/<m:r>.*?preserve">(.*?)<\/m:t><\/m:r>|<m:(\w+Pr)>.*?<\/m:\2>/g, "$1")
      .replaceAll("m:", ""),
  ).toBe(
    "<oMathPara><oMath><nary><sub>i</sub><sup>n</sup><e><f><num>a</num><den>bbb</den></f></e></nary>=<rad><deg/><e>x</e></rad></oMath></oMathPara>",
  );
  const { runs } = readPdf(await writePdf({ title: "", blocks: [{ kind: "equation", tex }] })).pages[0];
  const [a, b, i, n, x] = ["a", "b", "i", "n", "x"].map((letter) =>
    runs.find(({ text }) => text.startsWith(letter)),
  );
  expect([a.y > x.y, x.y > b.y, n.y > x.y, x.y > i.y, a.x > b.x, b.x > n.x]).not.toContain(false);
});

test("TeX that cannot be read is printed as it was typed", async () => {
  const tex = String.raw`\nope{x}^_%`;
  expect(equationXml(tex, false).replace(/<[^>]*>/g, "")).toBe(tex);
  expect(
    readPdf(await writePdf({ title: "", blocks: [{ kind: "equation", tex }] })).texts.join(""),
  ).toContain(tex);
});

test("figures for prose", () => {
  expect([0.0004, 0.0312, 0.5].map((p) => formatPValue(p).replaceAll("\u00a0", " "))).toEqual([
    "p < 0.001",
    "p = 0.031",
    "p = 0.50",
  ]);
  expect(formatEstimate({ hazardRatio: 1.4512, lower: 1.1, upper: 1.9249 })).toBe("1.45 (1.10 to 1.92)");
  expect(formatEstimate({ survival: 0.634, lower: 0.58, upper: 0.69 }, { percent: true })).toBe(
    "63% (58% to 69%)",
  );
  expect(formatEstimate({ median: 270, lower: 212, upper: null }, { decimals: 0 })).toBe(
    "270 (212 to not reached)",
  );
  expect(() => formatEstimate({ coef: 1 })).toThrow("needs a row with the numbers lower, upper");
  expect(() => formatPValue(undefined)).toThrow("formatPValue");
});
