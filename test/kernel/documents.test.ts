import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { brokenReferences, checkLabels } from "../../kernel/report/captions.ts";
import { htmlBlocks } from "../../kernel/report/html-blocks.ts";
import { expressionsIn, proseText, withValues } from "../../kernel/report/inline-values.ts";
import { Markdown } from "../../kernel/report/markdown.ts";
import { parsePercentFormat } from "../../kernel/report/percent-format.ts";
import { wordsOf } from "../../lib/frame/typeset/document.ts";
import { readPdf, readWord } from "../support/documents.ts";
import { runCells } from "../support/notebooks.ts";

const markdown = (source) => ({ cell_type: "markdown", source, metadata: {} });
const code = (source) => ({ cell_type: "code", source, metadata: {} });

test("a notebook becomes Word, PDF and HTML, with captions, references and values, and without code or ids", () => {
  const cells = [
    markdown(
      "# Trial\n\nSee @tbl-cox and [@fig-age], at [this page](https://example.org/).\n\n- $\\beta^2$\n\n## Results",
    ),
    `const lung = await datasets.lung();
     const people = aq.table({ id: ["PT_0001", "PT_0002"], age: [61.25, 70] });
     const model = coxph(lung, "Surv(time, status == 2) ~ age + sex");
     console.log("first", people.get("id", 0));
     display.markdown("**Shown** text");
     people`,
    { source: "//| label: tbl-hidden\naq.table({ secret: [1] })", metadata: { tags: ["remove-output"] } },
    '//| label: tbl-cox\n//| tbl-cap: "Ratios in `{ts} lung.numRows()` patients"\nregressionTable(model)',
    `//| label: fig-age\n//| fig-cap: Age of \`{ts} people.get("id", 1)\`
     new Chart({ data: people, mark: "bar", encoding: { y: { field: "id" }, x: { field: "age", type: "quantitative" } } })`,
    'logRank(lung, "Surv(time, status == 2) ~ sex")',
    markdown(
      'The ratio is `{ts} formatEstimate(model.coefficients.object(1))` for `{ts} people.get("id", 0)`.',
    ),
  ];
  const outs = ["docx", "pdf", "html"].flatMap((extension) => ["--out", `r.${extension}`]);
  const { status, stderr, folder, notebook } = runCells(cells, {
    args: [...outs, "--hide-code", "--hide-ids"],
  });
  expect([status, stderr]).toEqual([0, ""]);
  const word = readWord(readFileSync(`${folder}/r.docx`));
  const pdf = readPdf(readFileSync(`${folder}/r.pdf`));
  const html = readFileSync(`${folder}/r.html`, "utf8");
  const htmlText = html.slice(html.indexOf("<main>"), html.indexOf("</main>")).replace(/<[^>]*>/g, "");

  for (const text of [word.text, pdf.texts.join(""), htmlText.replace(/&nbsp;|\u00a0/g, " ")]) {
    for (const part of [
      "See Table 1 and Figure 1",
      "Table 1. Ratios in 228 patients",
      "Figure 1. Age of anon-b",
      "The ratio is 0.60 (0.43 to 0.83) for anon-a.",
      "first anon-a",
      "Shown text",
      "61.25",
      "Log-rank",
    ])
      expect(text).toContain(part);
    expect(text).not.toMatch(/PT_000|secret|datasets\.lung/);
  }
  expect(JSON.stringify([word.parts, notebook])).not.toMatch(/PT(_|&#95;)000/);

  expect([word.styled("Heading1"), word.styled("Heading2")]).toEqual([["Trial"], ["Results"]]);
  const fields = word.all("w:fldSimple").map(({ attribs }) => attribs["w:instr"].trim().split(" "));
  const bookmarks = word.all("w:bookmarkStart").map(({ attribs }) => attribs["w:name"]);
  expect(fields.map(([kind, name]) => (kind === "REF" ? bookmarks.includes(name) : name))).toEqual([
    true,
    true,
    "Table",
    "Figure",
  ]);
  expect(["w:numPr", "m:sSup", "w:drawing"].map((name) => word.all(name).length)).toEqual([1, 1, 2]);
  expect(word.parts["word/_rels/document.xml.rels"]).toContain("https://example.org/");
  for (const part of ["/Title (Results)", "/D (fig-age)", "(fig-age) [", "/URI (https://example.org/)"])
    expect(pdf.source).toContain(part);
  expect(pdf.source).not.toContain("/Subtype /Image");
  expect(html).toContain('id="tbl-cox"');
  expect(expressionsIn(notebook.cells[6].source.join(""))).toEqual(expressionsIn(cells[6].source));
});

test("a value that cannot be computed fails the run with its cell, and leaves no old figure", () => {
  const { status, stderr, notebook } = runCells([
    "const fit: any = { p: 0.5 }",
    markdown('`{ts} fit.p` and <span data-ts="fit.q">0.1</span>'),
    "console.log('later')",
  ]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/Cell 2 quotes a value that cannot be computed.\n.*fit.q gives undefined/);
  expect(notebook.cells[1].source).toEqual(['<span data-ts="fit.p">0.5</span> and `{ts} fit.q`']);
  expect(notebook.cells[2].outputs).toEqual([]);
});

test("a value is text, can be renewed, and is not sought in code", () => {
  const prose = '``a `{ts} no` b`` `{ts} f("$|") < 1`\n\n```\n`{ts} no`\n```\n<!-- `{ts} no` -->';
  expect(expressionsIn(prose)).toEqual(['f("$|") < 1']);
  const value = "<b>*x*</b> $a$ [y](z) \\ ` @fig-no https://example.org &amp;";
  const filled = withValues(prose, [value]);
  expect(withValues(filled, [])).toBe(prose);
  const [{ content }] = htmlBlocks(new Markdown(".").render(filled));
  expect(content.at(-1)).toEqual({ text: value });
});

test("numbers in prose are rounded", () => {
  const values = [228, 12345, 0.58123, -1.5, 0.6004, 1234.56, 0.000032, [1, 2, 3]];
  expect(values.map((value) => proseText(value, ""))).toEqual([
    "228",
    "12,345",
    "0.581",
    "−1.5",
    "0.600",
    "1235",
    "3.2 × 10⁻⁵",
    "1, 2 and 3",
  ]);
  for (const value of [NaN, null, {}]) expect(() => proseText(value, "x")).toThrow("{ts} x gives");
});

test("labels and references are checked", () => {
  const figure = code("//| label: fig-km\n1");
  expect(() => checkLabels([figure, markdown("@fig-kn")])).toThrow(
    'Cell 2 refers to @fig-kn, and no cell has that label. Did you mean "fig-km"?',
  );
  expect(() => checkLabels([figure, figure])).toThrow("Cell 1 and cell 2 both have the label");
  expect(() => checkLabels([code("//| fig-cap: a: b")])).toThrow("Cell 1: its //| options cannot be read");
  expect(() => checkLabels([code("//| fig.cap: a")])).toThrow('Did you mean "fig-cap"?');
  expect(() =>
    checkLabels([markdown("`@fig-a`, me@fig-b.org and \\@fig-c"), code("//| a | b |")]),
  ).not.toThrow();
  expect(brokenReferences([figure, markdown("@fig-km.")])[0]).toContain("shows no such figure");
  expect(parsePercentFormat("// %%\n//| label: fig-a\n// %%km a b\n// c").cells[0].source).toBe(
    "//| label: fig-a\n%%km a b\nc",
  );
});

test("HTML keeps its words and its table's grid, and says what it cannot print", () => {
  const [table, image] = htmlBlocks(
    '<script>x</script><table><tr><th colspan=2>A<tr><td rowspan=2>b<td>c<tr><td>d</table><img src="missing.png">',
  );
  const rows = [...table.head, ...table.rows.map(({ cells }) => cells)];
  expect(rows.map((cells) => cells.map(({ content }) => wordsOf(content)))).toEqual([
    ["A"],
    ["b", "c"],
    ["", "d"],
  ]);
  expect(wordsOf(image.content)).toContain("An image is left out: missing.png");
});
