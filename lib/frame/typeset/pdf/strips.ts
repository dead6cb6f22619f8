// Lays blocks out as horizontal strips, between which a page may end.
import { COLORS, INDENT, keepsWithNext, printedSize, SIZES, styled, TEXT_HEIGHT } from "../document.ts";
import { textOf, wordsOf } from "../document.ts";
import type { Block, Caption, Cell, Inline, ParagraphStyle, Picture, TableBlock } from "../document.ts";
import { CELL_PADDING, fitTable, LEVEL_INDENT, placed } from "../fit-table.ts";
import { textFace } from "../fonts.ts";
import type { Canvas } from "./canvas.ts";
import { equationBoxes } from "./equation.ts";
import { breakLines, inRow, MATHS_SCALE, type LineStyle } from "./lines.ts";

export interface Strip {
  height: number;
  /** The space that it wants above and below. Neighbours share the larger. */
  before?: number;
  after?: number;
  keepsWithNext?: boolean;
  isLandscape?: boolean;
  /** A table's head, to repeat if this strip opens a page. */
  head?: Strip[];
  anchor?: string;
  bookmark?: { level: number; title: string };
  /** The strip with less height, if it can give up so much. */
  shorter?(by: number): Strip | undefined;
  draw(canvas: Canvas, x: number, top: number): void;
}

type TextSetting = LineStyle & { before: number; after: number; keeps?: boolean };

const PARAGRAPHS: Record<ParagraphStyle, TextSetting> = {
  body: { size: SIZES.body, leading: 1.4, before: 6, after: 6 },
  label: { size: SIZES.caption, leading: 1.3, before: 10, after: 1, keeps: true },
  facts: { size: SIZES.caption, leading: 1.3, before: 1, after: 4, keeps: true },
  note: { size: SIZES.note, leading: 1.3, before: 3, after: 0, color: COLORS.muted },
  warning: { size: SIZES.caption, leading: 1.3, before: 5, after: 5 },
};

/** A figure may shrink by this share, rather than leave a large gap at the foot of a page. */
const MOST_SHRINKAGE = 0.15;

const SIDES = { left: 0, center: 0.5, right: 1 };

function withEnds(strips: Strip[], first: Partial<Strip>, last: Partial<Strip> = {}): Strip[] {
  return strips.map((strip, k) => ({
    ...strip,
    ...(k === 0 && first),
    ...(k === strips.length - 1 && last),
  }));
}

/** No line of a paragraph is left alone on a page. */
function textStrips(content: Inline[], room: number, setting: TextSetting): Strip[] {
  const strips = breakLines(content, room, setting).map((line, k, { length }): Strip => ({
    height: line.ascent + line.descent,
    keepsWithNext: setting.keeps || (length > 1 && (k === 0 || k === length - 2)),
    draw: (canvas, x, top) => line.draw(canvas, x, top + line.ascent),
  }));
  return withEnds(strips, { before: setting.before }, { after: setting.after });
}

/** The strips moved to the right, over whatever `decorate` draws. */
function indented(
  strips: Strip[],
  by: number,
  decorate?: (strip: Strip, k: number) => Strip["draw"],
): Strip[] {
  return strips.map((strip, k) => ({
    ...strip,
    head: strip.head && indented(strip.head, by),
    shorter: undefined,
    draw(canvas, x, top) {
      decorate?.(strip, k)(canvas, x, top);
      strip.draw(canvas, x + by, top);
    },
  }));
}

function withBar(strips: Strip[], by: number, color: string): Strip[] {
  return indented(
    strips,
    by,
    ({ height }) =>
      (canvas, x, top) =>
        canvas.fill(x, top, 1.5, height, color),
  );
}

function codeStrips({ style, content }: Extract<Block, { kind: "code" }>, room: number): Strip[] {
  const inset = style === "output" ? 0 : 6;
  const setting = { size: SIZES.code, leading: 1.3, before: 0, after: 0 };
  const lines = textStrips(styled(content, { code: true }), room - 2 * inset, setting);
  const spaced = (strips: Strip[]): Strip[] => withEnds(strips, { before: 6 }, { after: 6 });
  if (style === "output") return spaced(lines);
  if (style === "error") return spaced(withBar(lines, inset, COLORS.warning));
  const edge: Strip = { height: 4, draw: () => undefined };
  const padded = [{ ...edge, keepsWithNext: true }, ...withEnds(lines, {}, { keepsWithNext: true }), edge];
  // The shades overlap upwards, below the last line's letters, or a viewer would show seams between them.
  return spaced(
    indented(
      padded,
      inset,
      ({ height }) =>
        (canvas, x, top) =>
          canvas.fill(x, top - 0.4, room, height + 0.4, COLORS.panel),
    ),
  );
}

/** An equation that is too long is set smaller. */
function equationStrip(tex: string, room: number): Strip {
  const size = MATHS_SCALE * SIZES.body;
  const natural = inRow(equationBoxes(tex, size, true));
  const box =
    natural.width <= room ? natural : inRow(equationBoxes(tex, (size * room) / natural.width, true));
  return {
    height: box.ascent + box.descent,
    before: 9,
    after: 9,
    draw: (canvas, x, top) => box.draw(canvas, x + (room - box.width) / 2, top + box.ascent),
  };
}

function captionStrips({ number, content }: Caption, room: number, isAbove: boolean): Strip[] {
  const name = number
    ? textOf(`${number.kind} ${number.value}${content.length > 0 ? ". " : ""}`, { bold: true })
    : [];
  const setting = { size: SIZES.caption, leading: 1.3, before: isAbove ? 12 : 4, after: isAbove ? 4 : 12 };
  return textStrips([...name, ...content], room, { ...setting, keeps: isAbove });
}

async function figureStrips(picture: Picture, caption: Caption | undefined, room: number): Promise<Strip[]> {
  const { width, height } = printedSize(picture, room);
  const source = picture.svg ?? Buffer.from((await picture.raster()).bytes);
  const figure = (scale: number): Strip => ({
    height: scale * height,
    before: 10,
    after: caption ? 4 : 10,
    keepsWithNext: caption !== undefined,
    anchor: caption?.number?.anchor,
    shorter: (by) => (by <= MOST_SHRINKAGE * height ? figure(1 - by / height) : undefined),
    draw(canvas, x, top) {
      const left = x + (room - scale * width) / 2;
      if (typeof source === "string") canvas.svg(source, left, top, scale * width, scale * height);
      else canvas.pdf.image(source, left, top, { width: scale * width, height: scale * height });
    },
  });
  return [figure(1), ...(caption ? captionStrips(caption, room, false) : [])];
}

function tableStrips(table: TableBlock, widths: number[], size: number, room: number): Strip[] {
  const { caption, align, head, rows, notes } = table;
  const edge = (column: number): number => widths.slice(0, column).reduce((sum, width) => sum + width, 0);
  const padding = CELL_PADDING * size;
  const rule = (thickness: number, spans = [[0, edge(widths.length)]]): Strip => ({
    height: thickness + 3,
    keepsWithNext: true,
    draw: (canvas, x, top) =>
      spans.forEach(([from, to]) => canvas.fill(x + from, top + 1.5, to - from, thickness)),
  });

  /** A strip for each line, so that even a row taller than a page is printed whole. */
  const rowStrips = (cells: Cell[], role: "spanners" | "headings" | "body", isIndented = false): Strip[] => {
    const set = placed(cells).map(({ content, column, span }) => {
      const left = edge(column) + padding + (isIndented && column === 0 ? LEVEL_INDENT * size : 0);
      const width = edge(column + span) - padding - left;
      const lines = breakLines(styled(content, { bold: role !== "body" }), width, { size, leading: 1.2 });
      const isCentred = role === "spanners" || (role === "headings" && span > 1);
      return { lines, left, width, side: SIDES[isCentred ? "center" : align[column]] };
    });
    const count = Math.max(...set.map(({ lines }) => lines.length));
    return Array.from({ length: count }, (_, k): Strip => {
      // Headings stand on the rule below them.
      const shown = set.flatMap(({ lines, left, width, side }) => {
        const line = lines[role === "body" ? k : k - count + lines.length];
        return line ? [{ line, x: left + side * (width - line.width) }] : [];
      });
      const ascent = Math.max(...shown.map(({ line }) => line.ascent)) + (k === 0 ? 1.5 : 0);
      return {
        height: ascent + Math.max(...shown.map(({ line }) => line.descent)) + (k === count - 1 ? 1.5 : 0),
        keepsWithNext: true,
        draw: (canvas, x, top) => shown.forEach((cell) => cell.line.draw(canvas, x + cell.x, top + ascent)),
      };
    });
  };

  const headStrips = head.flatMap((cells, i) => {
    if (i === head.length - 1) return [...rowStrips(cells, "headings"), rule(0.5)];
    const spans = placed(cells)
      .filter(({ content }) => wordsOf(content))
      .map(({ column, span }) => [edge(column) + padding, edge(column + span) - padding]);
    return [...rowStrips(cells, "spanners"), rule(0.5, spans)];
  });
  const top = [rule(1), ...headStrips];
  const body = rows.flatMap(({ cells, indented }, i) =>
    withEnds(
      rowStrips(cells, "body", indented),
      {},
      { keepsWithNext: i === rows.length - 1 || keepsWithNext(table, i) },
    ),
  );
  const strips = [
    ...(caption ? captionStrips(caption, room, true) : []),
    ...top,
    ...body.map((strip) => ({ ...strip, head: top })),
    { ...rule(1), keepsWithNext: notes.length > 0 },
    ...notes.flatMap((note) => textStrips(textOf(note), room, { ...PARAGRAPHS.note, before: 2 })),
  ];
  return withEnds(strips, { before: caption ? 12 : 4, anchor: caption?.number?.anchor }, { after: 8 });
}

async function listStrips(
  { start, items }: Extract<Block, { kind: "list" }>,
  room: number,
  depth: number,
): Promise<Strip[]> {
  const strips: Strip[] = [];
  for (const [i, item] of items.entries()) {
    const marker = start === undefined ? "•–"[depth % 2] : `${start + i}.`;
    const baseline = SIZES.body * (PARAGRAPHS.body.leading / 2 + 0.33);
    const content = withEnds(await stripsOf(item, room - INDENT, depth + 1), { before: 2 }, { after: 2 });
    strips.push(
      ...indented(content, INDENT, (_, k) => (canvas, x, top) => {
        if (k === 0) canvas.text(marker, x + 2, top + baseline, textFace({}), SIZES.body);
      }),
    );
  }
  return strips;
}

async function blockStrips(block: Block, room: number, depth: number): Promise<Strip[]> {
  switch (block.kind) {
    case "heading": {
      const { level, anchor, content } = block;
      const setting = {
        size: SIZES.headings[level - 1],
        leading: 1.2,
        before: level < 3 ? 18 : 12,
        after: 6,
        keeps: true,
      };
      const strips = textStrips(styled(content, { bold: true }), room, setting);
      return withEnds(strips, { anchor, bookmark: { level, title: wordsOf(content) } });
    }
    case "paragraph": {
      const { style, content } = block;
      if (style === "warning")
        return withBar(textStrips(content, room - 8, PARAGRAPHS.warning), 8, COLORS.warning);
      return textStrips(styled(content, { bold: style === "label" }), room, PARAGRAPHS[style]);
    }
    case "code":
      return codeStrips(block, room);
    case "equation":
      return [equationStrip(block.tex, room)];
    case "rule":
      return [
        {
          height: 1,
          before: 9,
          after: 9,
          draw: (canvas, x, top) => canvas.fill(x, top, room, 0.5, COLORS.line),
        },
      ];
    case "quote":
      return withBar(await stripsOf(block.blocks, room - INDENT, depth + 1), INDENT, COLORS.line);
    case "list":
      return listStrips(block, room, depth);
    case "figure":
      return figureStrips(block.picture, block.caption, room);
    case "table": {
      const { size, isLandscape, parts } = fitTable(block, room, depth === 0);
      return parts
        .flatMap(({ table, widths }) => tableStrips(table, widths, size, isLandscape ? TEXT_HEIGHT : room))
        .map((strip) => ({ ...strip, isLandscape }));
    }
  }
}

export async function stripsOf(blocks: Block[], room: number, depth = 0): Promise<Strip[]> {
  const strips: Strip[][] = [];
  for (const block of blocks) strips.push(await blockStrips(block, room, depth));
  return strips.flat();
}
