// An executed notebook as the document that Word and PDF print.
import { withoutPasswords } from "../../lib/base/text.ts";
import { VEGA_LITE_MIME } from "../../lib/charts/chart.ts";
import { PRINTED_MIME, type Printed } from "../../lib/display/printed.ts";
import { tableBlock, textOf, wordsOf } from "../../lib/frame/typeset/document.ts";
import type { Block, Document, Inline, ParagraphStyle } from "../../lib/frame/typeset/document.ts";
import { printable } from "../../lib/frame/typeset/printable.ts";
import type { Output } from "../execution/outputs.ts";
import { numberOutputs, type Numbered } from "./captions.ts";
import { flattened, htmlBlocks } from "./html-blocks.ts";
import { codeHtml, INCOMPLETE, madeWith, type ReportSettings } from "./html.ts";
import { Markdown } from "./markdown.ts";
import { joined, type Notebook } from "./notebook.ts";
import { outputToHtml } from "./output-html.ts";
import { svgPicture } from "./pictures.ts";
import type { Provenance } from "./run.ts";
import { isShownProse, shownOutputs } from "./tags.ts";

const paragraph = (style: ParagraphStyle, content: Inline[]): Block => ({
  kind: "paragraph",
  style,
  content,
});

function printedBlocks({ title, facts = [], tables, notes = [], warnings = [] }: Printed): Block[] {
  const figures = facts.map(([label, value]) => `${label}: ${value}`).join(" · ");
  const printed = tables.filter(({ columns }) => columns.length > 0).map(tableBlock);
  // Under the last table, the notes stay on its page.
  printed.at(-1)?.notes.push(...notes.map(printable));
  return [
    ...(title ? [paragraph("label", textOf(title))] : []),
    ...(figures ? [paragraph("facts", textOf(figures))] : []),
    ...printed,
    ...(printed.length > 0 ? [] : notes).map((note) => paragraph("note", textOf(note))),
    ...warnings.map((warning) =>
      paragraph("warning", [...textOf("Warning: ", { bold: true }), ...textOf(warning)]),
    ),
  ];
}

/** What has a printed form of its own. Anything else is read from its HTML. */
function ownBlocks(output: Output): Block[] | undefined {
  if (!("data" in output)) return undefined;
  const { data } = output;
  if (data[PRINTED_MIME]) return printedBlocks(data[PRINTED_MIME] as Printed);
  if (!data[VEGA_LITE_MIME]) return undefined;
  const description = joined(data["text/plain"] ?? "Chart");
  const picture = svgPicture(joined(data["image/svg+xml"] ?? ""), description);
  return [
    picture ? { kind: "figure", picture } : paragraph("note", textOf(`[${description}. It was not drawn.]`)),
  ];
}

/** The caption goes to the first figure or table. A table's caption stands above the summary that it belongs to. */
function withCaption(blocks: Block[], { number }: Numbered, content: Inline[] | undefined): Block[] {
  const at = blocks.findIndex(({ kind }) => kind === number.kind.toLowerCase());
  const block = blocks[at];
  if (block?.kind !== "figure" && block?.kind !== "table") return blocks;
  const own = block.caption?.content.map((inline) => ({ ...inline, bold: false }));
  const [title] = blocks;
  const hasTitle = title.kind === "paragraph" && title.style === "label";
  const caption = { number, content: content ?? own ?? (hasTitle ? title.content : []) };
  if (block.kind === "figure" || !hasTitle) return blocks.with(at, { ...block, caption });
  // The caption takes the place of the summary's title, and its facts become the table's first note.
  const facts = blocks
    .slice(1, at)
    .flatMap((each) => (each.kind === "paragraph" ? [wordsOf(each.content)] : []));
  return [{ ...block, caption, notes: [...facts, ...block.notes] }, ...blocks.slice(at + 1)];
}

function provenanceBlocks(provenance: Provenance): Block[] {
  const lines = [
    madeWith(provenance),
    ...provenance.files.map(({ path, sha256 }) => `${path}: SHA-256 ${sha256}`),
  ];
  return [{ kind: "rule" }, ...lines.map((line) => paragraph("note", textOf(line)))];
}

export function reportDocument({ cells, metadata }: Notebook, settings: ReportSettings): Document {
  const { outputs, names } = numberOutputs(cells);
  const markdown = new Markdown(settings.folder, names);
  // A link may lead forward, so all prose is rendered before any is read.
  const prose = cells.map((cell) =>
    isShownProse(cell) ? markdown.render(withoutPasswords(cell.source), cell.attachments) : "",
  );
  const read = (html: string): Block[] => htmlBlocks(markdown.withHeadingLinks(html));
  const outputBlocks = (output: Output): Block[] => {
    const blocks =
      ownBlocks(output) ?? read(markdown.withImages(outputToHtml(output, (text) => markdown.render(text))));
    const numbered = outputs.get(output);
    if (!numbered) return blocks;
    const { text } = numbered;
    return withCaption(
      blocks,
      numbered,
      text === undefined ? undefined : flattened(read(markdown.renderLine(text))),
    );
  };
  const blocks = cells.flatMap((cell, k) => [
    ...read(prose[k] + codeHtml(cell, settings.hideCode)),
    ...shownOutputs(cell).flatMap(outputBlocks),
  ]);
  return {
    title: markdown.title ?? settings.name,
    blocks: [
      ...(settings.stopped ? [paragraph("warning", textOf(INCOMPLETE))] : []),
      ...blocks,
      ...provenanceBlocks(metadata.survlab as Provenance),
    ],
  };
}
