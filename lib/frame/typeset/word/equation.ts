// TeX as Word's own equations (OMML), by way of KaTeX's MathML.
import { escapeHtml } from "../../../base/text.ts";
import { findElement, isElement, textContent, type MarkupElement } from "../markup.ts";
import { printable } from "../printable.ts";
import { renderTex } from "../tex.ts";
import { property, tag } from "./xml.ts";

const LARGE_OPERATOR = /^[∑∏∐∫∬∭∮⋃⋂⋁⋀⨁⨂]$/;

/** These end what a sum or an integral applies to. */
const ENDS_OPERAND = /^[=<>≤≥≈≠∝∼+−,;]$/;

const COMBINING_ACCENTS: Record<string, string> = {
  "^": "\u0302",
  "~": "\u0303",
  ˉ: "\u0305",
  "˙": "\u0307",
  "¨": "\u0308",
  ˇ: "\u030c",
  "˘": "\u0306",
  ˊ: "\u0301",
  ˋ: "\u0300",
};

const LETTER_STYLES: Record<string, string> = {
  normal: property("m:sty", "p"),
  bold: property("m:sty", "b"),
  "bold-italic": property("m:sty", "bi"),
  ...Object.fromEntries(
    ["double-struck", "script", "fraktur", "sans-serif", "monospace"].map((script) => [
      script,
      property("m:scr", script) + property("m:sty", "p"),
    ]),
  ),
};

const node = (name: string, ...content: string[]): string => tag(`m:${name}`, {}, ...content);
const childrenOf = (element: MarkupElement): MarkupElement[] => element.children.filter(isElement);

function run(text: string, properties = ""): string {
  // MathML marks the application of a function by a character that Word would show as a box.
  const shown = printable(text).replace(/[\u2061-\u2064]/g, "");
  if (!shown) return "";
  const font = tag("w:rFonts", { "w:ascii": "Cambria Math", "w:hAnsi": "Cambria Math" });
  return node(
    "r",
    properties && node("rPr", properties),
    tag("w:rPr", {}, font),
    tag("m:t", { "xml:space": "preserve" }, escapeHtml(shown)),
  );
}

/** A sum, product or integral with its limits, or undefined for anything else. */
function largeOperator(element: MarkupElement): ((operand: string) => string) | undefined {
  const hasLimits = /^m(sub|sup|subsup|under|over|underover)$/.test(element.name);
  const [base, ...limits] = hasLimits ? childrenOf(element) : [element];
  if (base.name !== "mo" || !LARGE_OPERATOR.test(textContent(base))) return undefined;
  const lower = /sub|under/.test(element.name) ? convert(limits[0]) : "";
  const upper = /sup|over/.test(element.name) ? convert(limits.at(-1)!) : "";
  const properties = node(
    "naryPr",
    property("m:chr", textContent(base)),
    property("m:limLoc", /under|over/.test(element.name) ? "undOvr" : "subSup"),
    property("m:subHide", lower ? 0 : 1),
    property("m:supHide", upper ? 0 : 1),
  );
  return (operand) => node("nary", properties, node("sub", lower), node("sup", upper), node("e", operand));
}

function delimited(open: string, close: string, content: string): string {
  return node("d", node("dPr", property("m:begChr", open), property("m:endChr", close)), node("e", content));
}

/** How an element changes the depth of brackets. */
function nesting(element: MarkupElement): number {
  const sign = textContent(/^msu/.test(element.name) ? childrenOf(element)[0] : element);
  return /^[([{]$/.test(sign) ? 1 : /^[)\]}]$/.test(sign) ? -1 : 0;
}

function operandEnd(elements: MarkupElement[], start: number): number {
  let depth = 0;
  for (let k = start; k < elements.length; k++) {
    depth += nesting(elements[k]);
    if (depth < 0 || (depth === 0 && k > start && ENDS_OPERAND.test(textContent(elements[k])))) return k;
  }
  return elements.length;
}

function sequence(elements: MarkupElement[]): string {
  let xml = "";
  for (let k = 0; k < elements.length; k++) {
    const operator = largeOperator(elements[k]);
    if (operator) {
      const end = operandEnd(elements, k + 1);
      xml += operator(sequence(elements.slice(k + 1, end)) || run("\u200b"));
      k = end - 1;
    } else xml += convert(elements[k]);
  }
  return xml;
}

function row(children: MarkupElement[]): string {
  const fence = (element?: MarkupElement): string =>
    element?.attribs.fence === "true" ? textContent(element).replace("∣", "|").replace("∥", "‖") : "";
  const open = fence(children[0]);
  const close = children.length > 1 ? fence(children.at(-1)) : "";
  if (!open && !close) return sequence(children);
  return delimited(open, close, sequence(children.slice(open ? 1 : 0, close ? -1 : undefined)));
}

function marked(base: string, mark: MarkupElement, isAbove: boolean, isAccent: boolean): string {
  const sign = textContent(mark);
  const position = property("m:pos", isAbove ? "top" : "bot");
  if (sign === "‾") return node("bar", node("barPr", position), node("e", base));
  if (/^[⏞⏟]$/.test(sign))
    return node("groupChr", node("groupChrPr", property("m:chr", sign), position), node("e", base));
  if (isAccent)
    return node("acc", node("accPr", property("m:chr", COMBINING_ACCENTS[sign] ?? sign)), node("e", base));
  return node(isAbove ? "limUpp" : "limLow", node("e", base), node("lim", convert(mark)));
}

function matrix(table: MarkupElement): string {
  const rows = childrenOf(table).map(childrenOf);
  // KaTeX sets an equation and its number as a row of the page's width.
  if (table.attribs.width === "100%")
    return rows[0]
      .map(convert)
      .filter(Boolean)
      .join(run("\u2003\u2003", node("nor")));
  const count = Math.max(...rows.map((cells) => cells.length));
  const sides = (table.attribs.columnalign ?? "center").split(" ");
  const columns = Array.from({ length: count }, (_, j) =>
    node("mc", node("mcPr", property("m:count", 1), property("m:mcJc", sides[j % sides.length]))),
  );
  const cell = (element?: MarkupElement): string => {
    // A relation that opens a cell needs something on its left.
    const opensWithSign = element && ENDS_OPERAND.test(textContent(element).slice(0, 1));
    const content = element ? convert(element) : "";
    return node("e", opensWithSign || !content ? run("\u200b") : "", content);
  };
  return node(
    "m",
    node("mPr", node("mcs", ...columns)),
    ...rows.map((cells) => node("mr", ...columns.map((_, j) => cell(cells[j])))),
  );
}

function convert(element: MarkupElement): string {
  const { name, attribs } = element;
  const children = childrenOf(element);
  const part = (role: string, k: number): string => node(role, convert(children[k]) || run("\u200b"));
  const text = textContent(element);
  switch (name) {
    case "mi":
      if (children.length > 0) return sequence(children);
      if (text.length > 1 && /^[a-z]+$/i.test(text)) return run(text, node("nor"));
      return run(text, LETTER_STYLES[attribs.mathvariant]);
    case "mn":
    case "mo":
      if (children.length > 0) return sequence(children);
      // As operators, the star of x^* and the odd brackets of (0, t] are errors to LibreOffice.
      return run(
        text,
        /^[∗⋆′∣()[\]{}]+$/.test(text) ? node("nor") : LETTER_STYLES[attribs.mathvariant ?? "normal"],
      );
    case "mtext":
      return run(text, node("nor"));
    case "mspace":
      return parseFloat(attribs.width) > 0
        ? run(parseFloat(attribs.width) >= 1 ? "\u2003" : "\u2009", node("nor"))
        : "";
    case "msub":
      return node("sSub", part("e", 0), part("sub", 1));
    case "msup":
      return node("sSup", part("e", 0), part("sup", 1));
    case "msubsup":
      return node("sSubSup", part("e", 0), part("sub", 1), part("sup", 2));
    case "mfrac": {
      const bar = parseFloat(attribs.linethickness) === 0 ? node("fPr", property("m:type", "noBar")) : "";
      return node("f", bar, part("num", 0), part("den", 1));
    }
    case "msqrt":
      return node("rad", node("radPr", property("m:degHide", 1)), node("deg"), node("e", sequence(children)));
    case "mroot":
      return node("rad", part("deg", 1), part("e", 0));
    case "mover":
      return marked(convert(children[0]), children[1], true, attribs.accent === "true");
    case "munder":
      return marked(convert(children[0]), children[1], false, false);
    case "munderover":
      return marked(marked(convert(children[0]), children[1], false, false), children[2], true, false);
    case "mtable":
      return matrix(element);
    case "menclose":
      return attribs.notation === "box"
        ? node("borderBox", node("e", sequence(children)))
        : sequence(children);
    case "mphantom":
      return node("phant", node("phantPr", property("m:show", 0)), node("e", sequence(children)));
    case "annotation":
      return "";
    default:
      return row(children);
  }
}

export function equationXml(tex: string, isDisplayed: boolean): string {
  const equation = node("oMath", convert(findElement(renderTex(tex, "mathml", isDisplayed), "math")!));
  return isDisplayed ? node("oMathPara", equation) : equation;
}
