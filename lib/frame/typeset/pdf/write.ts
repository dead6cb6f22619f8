// A document as a PDF file: its strips dealt onto numbered pages.
import { COLORS, PAGE, SIZES, TEXT_WIDTH, type Document } from "../document.ts";
import { textFace, widthIn } from "../fonts.ts";
import { Canvas } from "./canvas.ts";
import { stripsOf, type Strip } from "./strips.ts";

const gapBetween = (above: Strip | undefined, below: Strip): number =>
  above ? Math.max(above.after ?? 0, below.before ?? 0) : 0;

/** The strips in groups that belong on one page. */
function unbrokenGroups(strips: Strip[]): Strip[][] {
  const groups: Strip[][] = [];
  strips.forEach((strip, k) => {
    if (strips[k - 1]?.keepsWithNext) groups.at(-1)!.push(strip);
    else groups.push([strip]);
  });
  return groups;
}

class Pages {
  private readonly canvas: Canvas;
  private count = 0;
  private isLandscape = false;
  private y = 0;
  private bottom = 0;
  /** The last strip on this page. */
  private last?: Strip;
  /** The bookmarks of the headings that are still open, outermost first. */
  private outline: { level: number; item: PDFKit.PDFOutline }[] = [];

  constructor(canvas: Canvas) {
    this.canvas = canvas;
  }

  turn(isLandscape: boolean): void {
    const [width, height] = isLandscape ? [PAGE.height, PAGE.width] : [PAGE.width, PAGE.height];
    this.canvas.addPage(width, height);
    const number = String(++this.count);
    const left = (width - SIZES.note * widthIn(number, textFace({}))) / 2;
    this.canvas.text(number, left, height - PAGE.margin / 2, textFace({}), SIZES.note, COLORS.muted);
    this.isLandscape = isLandscape;
    this.y = PAGE.margin;
    this.bottom = height - PAGE.margin;
    this.last = undefined;
  }

  add(group: Strip[]): void {
    const isLandscape = group.some((strip) => strip.isLandscape);
    const height = group.reduce(
      (sum, strip, k) => sum + gapBetween(group[k - 1] ?? this.last, strip) + strip.height,
      0,
    );
    const lack = this.y + height - this.bottom;
    const at = group.findIndex((strip) => strip.shorter);
    const shorter = lack > 0 && this.last && !this.isLandscape && group[at]?.shorter!(lack + 1);
    if (shorter) return this.add(group.with(at, shorter));
    const fitsOnlyNextPage = lack > 0 && PAGE.margin + height <= this.bottom;
    if (this.count === 0 || isLandscape !== this.isLandscape || fitsOnlyNextPage) this.turn(isLandscape);
    for (const strip of group) {
      if (this.last && this.y + gapBetween(this.last, strip) + strip.height > this.bottom)
        this.turn(isLandscape);
      if (!this.last) for (const part of strip.head ?? []) this.place(part);
      this.place(strip);
    }
  }

  private place(strip: Strip): void {
    const { pdf } = this.canvas;
    const { anchor, bookmark } = strip;
    this.y += gapBetween(this.last, strip);
    if (anchor)
      pdf.addNamedDestination(encodeURIComponent(anchor), "XYZ", PAGE.margin, this.y, null as never);
    if (bookmark) {
      this.outline = this.outline.filter(({ level }) => level < bookmark.level);
      const item = (this.outline.at(-1)?.item ?? pdf.outline).addItem(bookmark.title, { expanded: true });
      this.outline.push({ level: bookmark.level, item });
    }
    strip.draw(this.canvas, PAGE.margin, this.y);
    this.y += strip.height;
    this.last = strip;
  }
}

export async function writePdf({ title, blocks }: Document): Promise<Uint8Array> {
  const canvas = new Canvas(title);
  const pages = new Pages(canvas);
  for (const group of unbrokenGroups(await stripsOf(blocks, TEXT_WIDTH))) pages.add(group);
  return canvas.finish();
}
