import { FONT_SIZE } from "./theme.ts";

// Advance widths of the characters from space to ~ in the theme's font, in thousandths of an em.
const REGULAR = [
  278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556, 556, 556,
  556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667, 611, 778, 722, 278,
  500, 667, 556, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667, 667, 611, 278, 278, 278, 469,
  556, 333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500, 222, 833, 556, 556, 556, 556, 333, 500,
  278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
];
const BOLD = [
  278, 333, 474, 556, 556, 889, 722, 238, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556, 556, 556,
  556, 556, 556, 556, 556, 333, 333, 584, 584, 584, 611, 975, 722, 722, 722, 722, 667, 611, 778, 722, 278,
  556, 722, 611, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667, 667, 611, 333, 278, 333, 584,
  556, 333, 556, 611, 556, 611, 556, 333, 611, 611, 278, 278, 556, 278, 889, 611, 611, 611, 611, 389, 556,
  333, 611, 556, 778, 556, 556, 500, 389, 280, 389, 584,
];

/** The width of a line of text in pixels. Without a canvas Vega would guess, and cut labels short. */
export function textWidth(text: string, size = FONT_SIZE, bold = false): number {
  let width = 0;
  for (const character of text.normalize("NFD").replace(/\p{M}/gu, "")) {
    const code = character.codePointAt(0)!;
    width += (bold ? BOLD : REGULAR)[code - 32] ?? (code >= 0x2e80 || character === "…" ? 1000 : 620);
  }
  return (width * size) / 1000;
}

/** The width of the widest of `texts`, in whole pixels. */
export function widestText(texts: readonly string[], size = FONT_SIZE): number {
  return Math.ceil(texts.reduce((widest, text) => Math.max(widest, textWidth(text, size)), 0));
}

/** Breaks `text` at spaces into lines no wider than `width`, as a title or subtitle takes them. */
export function wrapText(text: string, width: number, size = FONT_SIZE - 1): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    if (lines.length > 0 && textWidth(`${lines.at(-1)} ${word}`, size) <= width)
      lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
