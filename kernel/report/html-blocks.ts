// Reads HTML into the blocks of a document. Markdown comes this way too, so that it means the same in every format.
import { COLORS, wordsOf } from "../../lib/frame/typeset/document.ts";
import type {
  Alignment,
  Block,
  Cell,
  Inline,
  TableBlock,
  Text,
  TextStyle,
} from "../../lib/frame/typeset/document.ts";
import {
  classesOf,
  findElement,
  isElement,
  parseMarkup,
  styleOf,
  textContent,
} from "../../lib/frame/typeset/markup.ts";
import type { MarkupElement, MarkupNode } from "../../lib/frame/typeset/markup.ts";
import { printable } from "../../lib/frame/typeset/printable.ts";
import { pictureOf } from "./pictures.ts";

const UNPRINTED = /^(script|style|head|title|template|button|select|input|textarea)$/;
const CONTAINERS =
  /^(p|div|section|article|aside|header|footer|main|figure|figcaption|details|summary|center|dl|dt|dd|li|tr)$/;

const TAG_STYLES: [RegExp, TextStyle][] = [
  [/^(b|strong|dt|summary)$/, { bold: true }],
  [/^(i|em|cite|var)$/, { italic: true }],
  [/^(code|kbd|samp|tt)$/, { code: true }],
  [/^(s|del|strike)$/, { struck: true }],
  [/^sub$/, { script: "subscript" }],
  [/^sup$/, { script: "superscript" }],
];

/** The colours of report.css. */
const CODE_COLORS: [RegExp, string][] = [
  [/^hljs-(keyword|literal|name)\b/, "A626A4"],
  [/^hljs-(string|regexp)\b/, "0A6B3D"],
  [/^hljs-(number|built_in)\b/, "9A4A00"],
  [/^hljs-(title|section|meta)\b/, "0550AE"],
  [/^hljs-comment\b/, COLORS.muted],
];

function styleWithin({ name, attribs }: MarkupElement, outer: TextStyle): TextStyle {
  const color = CODE_COLORS.find(([pattern]) => pattern.test(attribs.class ?? ""))?.[1];
  // A relative link leads nowhere once the file has been sent.
  const isLink = name === "a" && /^(https?:\/\/|mailto:|#.)/i.test(attribs.href ?? "");
  const link =
    isLink && printable(attribs.href.startsWith("#") ? attribs.href : attribs.href.replaceAll(" ", "%20"));
  return {
    ...outer,
    ...TAG_STYLES.find(([pattern]) => pattern.test(name))?.[1],
    ...(color && { color }),
    ...(link && { link }),
  };
}

function preformatted(nodes: MarkupNode[], style: TextStyle): Text[] {
  return nodes.flatMap((node) =>
    isElement(node)
      ? preformatted(node.children, styleWithin(node, style))
      : { ...style, text: printable(textContent(node).replaceAll("\t", "    ")) },
  );
}

/** Without the spaces that HTML does not show. */
function trimmed(content: Inline[]): Inline[] {
  const kept: Inline[] = [];
  for (const inline of content) {
    const last = kept.at(-1);
    const followsSpace = !last || ("text" in last && /[ \n]$/.test(last.text));
    if ("tex" in inline) kept.push(inline);
    else if (!followsSpace || /[^ ]/.test(inline.text))
      kept.push(followsSpace ? { ...inline, text: inline.text.replace(/^ /, "") } : inline);
  }
  return withoutEnding(kept);
}

function withoutEnding<Part extends Inline>(content: Part[]): Part[] {
  const last = content.at(-1);
  if (!last || !("text" in last)) return content;
  const text = last.text.replace(/[ \n]+$/, "");
  return text ? content.with(-1, { ...last, text }) : withoutEnding(content.slice(0, -1));
}

/** Blocks as the lines of one paragraph, for a cell, heading or caption. */
export function flattened(blocks: Block[]): Inline[] {
  const lines = blocks.map((block): Inline[] => {
    if ("content" in block) return block.content;
    if (block.kind === "equation") return [{ tex: block.tex }];
    if (block.kind === "list") return flattened(block.items.flat());
    if (block.kind === "quote") return flattened(block.blocks);
    if (block.kind === "figure") return [{ text: `[Image: ${printable(block.picture.description)}]` }];
    if (block.kind === "rule") return [];
    const cells = [...block.head.flat(), ...block.rows.flatMap((row) => row.cells)];
    return cells.flatMap(({ content }) => [...content, { text: " " }]);
  });
  return lines.flatMap((line, k) => (k > 0 ? [{ text: "\n" }, ...line] : line));
}

const childrenNamed = (element: MarkupElement, name: RegExp): MarkupElement[] =>
  element.children.filter(isElement).filter((child) => name.test(child.name));

function tableOf(table: MarkupElement): TableBlock[] {
  const rows = childrenNamed(table, /^(thead|tbody|tfoot|tr)$/)
    .flatMap((part) => (part.name === "tr" ? part : childrenNamed(part, /^tr$/)))
    .map((row) => childrenNamed(row, /^t[hd]$/));
  const spanOf = (value?: string): number => Math.min(Math.max(parseInt(value ?? "") || 1, 1), 1000);
  const align: Alignment[] = [];
  // A cell that spans rows leaves empty ones below it. This holds the row at which each column is free again.
  const freeFrom: number[] = [];
  const grid = rows.map((elements, i) => {
    const cells: Cell[] = [];
    let column = 0;
    for (const element of elements) {
      for (; freeFrom[column] > i; column++) cells.push({ content: [], span: 1 });
      const span = spanOf(element.attribs.colspan);
      const side = styleOf(element, "text-align") ?? element.attribs.align;
      if (span === 1 && (side === "right" || side === "center")) align[column] = side;
      cells.push({ content: flattened(blocksIn(element.children, {})), span });
      for (const end = column + span; column < end; column++)
        freeFrom[column] = i + spanOf(element.attribs.rowspan);
    }
    return { cells, filled: column };
  });
  if (freeFrom.length === 0) return [];
  const whole = grid.map(({ cells, filled }) => [
    ...cells,
    ...Array.from({ length: freeFrom.length - filled }, () => ({ content: [], span: 1 })),
  ]);
  const firstOfBody = rows.findIndex((cells) => cells.some(({ name }) => name === "td"));
  const headRows = firstOfBody < 0 ? 1 : firstOfBody;
  const [caption] = childrenNamed(table, /^caption$/);
  return [
    {
      kind: "table",
      caption: caption && { content: flattened(blocksIn(caption.children, { bold: true })) },
      align: Array.from(freeFrom, (_, j) => align[j] ?? "left"),
      head: whole.slice(0, headRows),
      rows: whole.slice(headRows).map((cells) => ({ cells })),
      notes: [],
    },
  ];
}

function imageOf(element: MarkupElement): Block {
  const { src = "", alt = "" } = element.attribs;
  const base64 = /^data:[^,]*;base64,(.*)$/s.exec(src)?.[1];
  const picture = base64 && pictureOf(Buffer.from(base64, "base64"), alt);
  if (!picture) {
    const name = alt || (src.startsWith("data:") ? "" : src);
    const text = `[An image is left out${name && `: ${name}`}. Only local PNG, JPEG, GIF and SVG images are printed.]`;
    return { kind: "paragraph", style: "note", content: [{ text: printable(text) }] };
  }
  const pixels = /^[\d.]+(?=(px)?$)/.exec(styleOf(element, "width") ?? element.attribs.width ?? "")?.[0];
  const scale = (0.75 * Number(pixels)) / picture.width || 1;
  return {
    kind: "figure",
    picture: { ...picture, width: scale * picture.width, height: scale * picture.height },
  };
}

const texOf = (element: MarkupElement): string => textContent(findElement([element], "annotation") ?? []);

/** The blocks that an element is, or undefined for one that is part of a line. */
function blocksOf(element: MarkupElement, style: TextStyle, html: string): Block[] | undefined {
  const { name, attribs, children } = element;
  const within = (parent = element): Block[] => blocksIn(parent.children, style, html);
  if (classesOf(element).includes("katex-display")) return [{ kind: "equation", tex: texOf(element) }];
  if (/^h[1-6]$/.test(name))
    return [{ kind: "heading", level: Number(name[1]), anchor: attribs.id, content: flattened(within()) }];
  switch (name) {
    case "ul":
    case "ol": {
      const start = name === "ol" ? Number(/^\d+$/.exec(attribs.start ?? "")?.[0] ?? 1) : undefined;
      return [{ kind: "list", start, items: childrenNamed(element, /^li$/).map((item) => within(item)) }];
    }
    case "blockquote":
      return [{ kind: "quote", blocks: within() }];
    case "pre": {
      const isError = classesOf(element).some((each) => each === "error" || each === "stderr");
      const look = findElement(children, "code") ? "source" : isError ? "error" : "output";
      const content = withoutEnding(preformatted(children, {}).map(({ code, ...text }) => text));
      return content.length > 0 ? [{ kind: "code", style: look, content }] : [];
    }
    case "hr":
      return [{ kind: "rule" }];
    case "table":
      return tableOf(element);
    case "img":
      return [imageOf(element)];
    case "svg": {
      const source = html.slice(element.startIndex!, element.endIndex! + 1);
      const named = source.replace(/<svg(?![^>]*\sxmlns=)/, '<svg xmlns="http://www.w3.org/2000/svg"');
      const picture = pictureOf(Buffer.from(named), "");
      return picture ? [{ kind: "figure", picture }] : [];
    }
    default:
      return CONTAINERS.test(name) ? within() : undefined;
  }
}

/** `html` is the text that the nodes were read from, for an SVG among them. */
function blocksIn(nodes: MarkupNode[], outer: TextStyle, html = ""): Block[] {
  const blocks: Block[] = [];
  let line: Inline[] = [];
  const endParagraph = (): void => {
    const content = trimmed(line);
    if (wordsOf(content)) blocks.push({ kind: "paragraph", style: "body", content });
    line = [];
  };
  const visit = (node: MarkupNode, style: TextStyle): void => {
    if (!isElement(node))
      return void line.push({ ...style, text: printable(textContent(node).replace(/[ \t\r\n]+/g, " ")) });
    if (UNPRINTED.test(node.name) || "hidden" in node.attribs || styleOf(node, "display") === "none") return;
    if (node.name === "br") return void line.push({ text: "\n" });
    if (classesOf(node).includes("katex")) return void line.push({ tex: texOf(node) });
    const inner = styleWithin(node, style);
    const own = blocksOf(node, inner, html);
    if (!own) return node.children.forEach((child) => visit(child, inner));
    endParagraph();
    blocks.push(...own);
  };
  for (const node of nodes) visit(node, outer);
  endParagraph();
  return blocks;
}

export function htmlBlocks(html: string): Block[] {
  return blocksIn(parseMarkup(html), {}, html);
}
