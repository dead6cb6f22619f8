// TeX in a PDF. KaTeX has placed everything vertically in its HTML; this does what its style sheet leaves to a browser.
import { mathsFace, widthIn } from "../fonts.ts";
import { classesOf, isElement, styleOf, textContent } from "../markup.ts";
import type { MarkupElement, MarkupNode } from "../markup.ts";
import { renderTex } from "../tex.ts";
import type { Canvas } from "./canvas.ts";

/** Something on a baseline. */
export interface Box {
  width: number;
  ascent: number;
  descent: number;
  draw(canvas: Canvas, x: number, baseline: number): void;
}

/** A rule or a stretched sign takes the width of its stack, which is known only when it is drawn. */
interface Piece {
  width: number;
  draw(canvas: Canvas, x: number, baseline: number, room: number): void;
}

interface Style {
  size: number;
  font: string;
  /** Where the rows of a stack stand: 0 at the left, and 1 at the right. */
  side: number;
}

/** TeX's sizes, from \tiny to \Huge. */
const SCALES = [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.44, 1.728, 2.074, 2.488];

const FONTS = new Map(
  Object.entries({
    mathnormal: "Math-Italic",
    mathit: "Main-Italic",
    textit: "Main-Italic",
    mathrm: "Main-Regular",
    textrm: "Main-Regular",
    mathbf: "Main-Bold",
    textbf: "Main-Bold",
    boldsymbol: "Math-BoldItalic",
    amsrm: "AMS-Regular",
    mathbb: "AMS-Regular",
    mathcal: "Caligraphic-Regular",
    mathfrak: "Fraktur-Regular",
    mathscr: "Script-Regular",
    mathsf: "SansSerif-Regular",
    textsf: "SansSerif-Regular",
    mathtt: "Typewriter-Regular",
    texttt: "Typewriter-Regular",
    "small-op": "Size1-Regular",
    "large-op": "Size2-Regular",
    "delim-size1": "Size1-Regular",
    "delim-size4": "Size4-Regular",
  }),
);

const SIDES = new Map(
  Object.entries({
    mfrac: 0.5,
    "op-limits": 0.5,
    accent: 0.5,
    mover: 0.5,
    munder: 0.5,
    "x-arrow": 0.5,
    "col-align-c": 0.5,
    "col-align-r": 1,
    "col-align-l": 0,
    msupsub: 0,
    sqrt: 0,
  }),
);

/** Margins that the style sheet gives, in ems. */
const MARGINS = new Map(
  Object.entries({
    root: [0.278, -0.556],
    boxpad: [0.3, 0.3],
    "x-arrow-pad": [0.5, 0.5],
    nulldelimiter: [0.12, 0],
  }),
);

/** The part of its stack that each piece of a brace or a two-headed arrow covers. */
const SHARES = new Map(
  Object.entries({
    "brace-left": [0, 0.251],
    "brace-center": [0.25, 0.5],
    "brace-right": [0.749, 0.251],
    "halfarrow-left": [0, 0.502],
    "halfarrow-right": [0.498, 0.502],
  }),
);

const lookUp = <Value>(table: Map<string, Value>, classes: string[]): Value | undefined =>
  classes.map((name) => table.get(name)).findLast((value) => value !== undefined);

const ems = (element: MarkupElement, property: string): number =>
  parseFloat(styleOf(element, property) ?? "") || 0;

function styleWithin(classes: string[], outer: Style): Style {
  const numbered = (prefix: string): number =>
    Number(classes.find((name) => new RegExp(`^${prefix}\\d+$`).test(name))?.slice(prefix.length));
  const isResized = numbered("reset-size") > 0 && numbered("size") > 0;
  const isDelimiter = classes.includes("delimsizing") && numbered("size") > 0;
  return {
    size: isResized
      ? (outer.size * SCALES[numbered("size") - 1]) / SCALES[numbered("reset-size") - 1]
      : outer.size,
    font: isDelimiter ? `Size${numbered("size")}-Regular` : (lookUp(FONTS, classes) ?? outer.font),
    side: lookUp(SIDES, classes) ?? outer.side,
  };
}

function sideBySide(nodes: MarkupNode[], style: Style): Piece {
  const pieces = nodes.map((node) => pieceOf(node, style));
  return {
    width: pieces.reduce((sum, { width }) => sum + width, 0),
    draw(canvas, x, baseline, room) {
      for (const piece of pieces) {
        piece.draw(canvas, x, baseline, room);
        x += piece.width;
      }
    },
  };
}

/** Each row opens with a strut, whose height and the row's `top` give its baseline. */
function stack(list: MarkupElement, style: Style): Piece {
  const rows = list.children.filter(isElement).flatMap((row) => {
    const [strut, ...content] = row.children.filter(isElement);
    if (!strut) return [];
    const piece = sideBySide(content, style);
    const left = style.size * ems(row, "margin-left");
    const width = left + piece.width + style.size * ems(row, "margin-right");
    const fills = content.some((part) =>
      classesOf(part).some((name) => /line$|^(hide-tail|stretchy)$/.test(name)),
    );
    const side = fills || classesOf(row).includes("svg-align") ? 0 : style.side;
    return [{ piece, left, width, side, drop: style.size * (ems(row, "top") + ems(strut, "height")) }];
  });
  const width = Math.max(0, ...rows.map((row) => row.width));
  return {
    width,
    draw(canvas, x, baseline) {
      for (const row of rows)
        row.piece.draw(
          canvas,
          x + row.left + row.side * (width - row.width),
          baseline + row.drop,
          width - row.left,
        );
    },
  };
}

/** A root, brace, arrow or tall bracket. A very wide one is cut to the room that it has. */
function stretchedSign(svg: MarkupElement, { size }: Style): Piece {
  const { viewBox = "0 0 1 1", preserveAspectRatio = "none" } = svg.attribs;
  const [, , boxWidth, boxHeight] = viewBox.split(" ").map(Number);
  const height = size * parseFloat(svg.attribs.height);
  const isFixed = svg.attribs.width.endsWith("em") && parseFloat(svg.attribs.width) < 100;
  const width = isFixed ? size * parseFloat(svg.attribs.width) : 0;
  return {
    width,
    draw({ pdf }, x, baseline, room) {
      const shown = width || room;
      const scale = preserveAspectRatio.endsWith("slice") ? height / boxHeight : shown / boxWidth;
      const side = preserveAspectRatio.startsWith("xMax")
        ? 1
        : preserveAspectRatio.startsWith("xMid")
          ? 0.5
          : 0;
      pdf
        .save()
        .rect(x, baseline - height, shown, height)
        .clip();
      pdf
        .translate(x + side * (shown - scale * boxWidth), baseline - height)
        .scale(scale, height / boxHeight);
      for (const { attribs } of svg.children.filter(isElement))
        if (attribs.d) pdf.path(attribs.d).fill("black");
      pdf.restore();
    },
  };
}

function contentOf(element: MarkupElement, classes: string[], style: Style): Piece {
  const { size } = style;
  const height = size * ems(element, "height");
  if (element.name === "svg") return stretchedSign(element, style);
  if (classes.includes("vlist")) return stack(element, style);
  if (classes.some((name) => /^(frac-|overline-|underline-|h|hdash)line$/.test(name))) {
    const thickness = size * ems(element, "border-bottom-width");
    return { width: 0, draw: (canvas, x, y, room) => canvas.fill(x, y - thickness, room, thickness) };
  }
  if (classes.includes("vertical-separator")) {
    const top = height + size * ems(element, "vertical-align");
    return { width: 0, draw: (canvas, x, y) => canvas.fill(x, y - top, 0.04 * size, height) };
  }
  if (classes.includes("fbox"))
    return {
      width: 0,
      draw: ({ pdf }, x, y, room) =>
        void pdf
          .lineWidth(0.04 * size)
          .rect(x, y - height, room, height)
          .stroke("black"),
    };
  return sideBySide(element.children, style);
}

function pieceOf(node: MarkupNode, outer: Style): Piece {
  if (!isElement(node)) {
    const text = textContent(node).replaceAll("\u200b", "");
    const face = mathsFace(outer.font);
    return {
      width: outer.size * widthIn(text, face),
      draw: (canvas, x, baseline) => canvas.text(text, x, baseline, face, outer.size),
    };
  }
  const classes = classesOf(node);
  const style = styleWithin(classes, outer);
  const { size } = style;
  const content = contentOf(node, classes, style);
  const [before, after] = lookUp(MARGINS, classes) ?? [0, 0];
  const left = size * (before + ems(node, "margin-left") + ems(node, "padding-left"));
  const right = size * (after + ems(node, "margin-right"));
  const hasWidth = styleOf(node, "width")?.endsWith("em") === true;
  const inner = hasWidth ? size * ems(node, "width") : Math.max(content.width, size * ems(node, "min-width"));
  const overlap = ["rlap", "clap", "llap"].findIndex((name) => classes.includes(name));
  const takesNoRoom = overlap >= 0 || (classes.includes("accent-body") && !classes.includes("accent-full"));
  const shift = left + size * ems(node, "left") - (Math.max(overlap, 0) / 2) * inner;
  const [from, share] = lookUp(SHARES, classes) ?? [0, 1];
  return {
    width: takesNoRoom ? 0 : left + inner + right,
    draw(canvas, x, baseline, room) {
      if (styleOf(node, "color") === "transparent") return;
      content.draw(
        canvas,
        x + shift + from * room,
        baseline + size * ems(node, "top"),
        hasWidth ? inner : share * room,
      );
    },
  };
}

/** An equation in the pieces between which a line may break. Its number, if it has one, is the last. */
export function equationBoxes(tex: string, size: number, isDisplayed: boolean): Box[] {
  let [root] = renderTex(tex, "html", isDisplayed).filter(isElement);
  while (!classesOf(root).includes("katex-html")) [root] = root.children.filter(isElement);
  return root.children.filter(isElement).map((base) => {
    const piece = pieceOf(base, { size, font: "Main-Regular", side: 0 });
    const [strut = base] = base.children.filter(isElement);
    const descent = -size * ems(strut, "vertical-align");
    const gap = classesOf(base).includes("tag") ? 2 * size : 0;
    return {
      width: gap + piece.width,
      ascent: size * ems(strut, "height") - descent,
      descent,
      draw: (canvas, x, baseline) => piece.draw(canvas, x + gap, baseline, piece.width),
    };
  });
}
