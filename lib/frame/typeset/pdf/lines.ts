// Breaks text into lines, by Unicode's rules.
import { LineBreaker } from "linebreak";
import { COLORS, type Inline, type Text } from "../document.ts";
import { textFace, widthIn } from "../fonts.ts";
import { equationBoxes, type Box } from "./equation.ts";

/** KaTeX's fonts look smaller than Arimo at the same size. */
export const MATHS_SCALE = 1.12;

const RIGHT_TO_LEFT = /[\p{Script=Arabic}\p{Script=Hebrew}]/u;

export interface LineStyle {
  size: number;
  /** The distance between baselines, in ems. */
  leading: number;
  color?: string;
}

/** A stretch that is not broken unless it is longer than a line. */
interface Word {
  parts: (Text | Box)[];
  endsLine: boolean;
}

const isText = (part: Text | Box): part is Text => "text" in part;

function textBox(part: Text, { size, color }: LineStyle): Box {
  const { text, script, link, struck } = part;
  const face = textFace(part);
  const own = script ? 0.7 * size : size;
  const rise = size * (script === "superscript" ? 0.35 : script === "subscript" ? -0.15 : 0);
  const width = own * widthIn(text, face);
  return {
    width,
    ascent: 0,
    descent: 0,
    draw(canvas, x, baseline) {
      canvas.text(text, x, baseline - rise, face, own, part.color ?? (link ? COLORS.link : color));
      if (struck) canvas.fill(x, baseline - 0.3 * size, width, 0.05 * size);
      const area = [x, baseline - 0.85 * size, width, 1.1 * size] as const;
      if (link?.startsWith("#")) canvas.pdf.goTo(...area, encodeURIComponent(link.slice(1)));
      else if (link) canvas.pdf.link(...area, link);
    },
  };
}

export function inRow(boxes: Box[], ascent = 0, descent = 0): Box {
  return {
    width: boxes.reduce((sum, { width }) => sum + width, 0),
    ascent: Math.max(ascent, ...boxes.map((box) => box.ascent)),
    descent: Math.max(descent, ...boxes.map((box) => box.descent)),
    draw(canvas, x, baseline) {
      for (const box of boxes) {
        box.draw(canvas, x, baseline);
        x += box.width;
      }
    },
  };
}

function wordsIn(content: readonly Inline[], size: number): Word[] {
  // To the rules, an equation is a letter.
  const whole = content.map((inline) => ("tex" in inline ? "x" : inline.text)).join("");
  const breaker = new LineBreaker(whole);
  const breaks = new Set<number>();
  for (let next = breaker.nextBreak(); next; next = breaker.nextBreak()) breaks.add(next.position);

  const words: Word[] = [{ parts: [], endsLine: false }];
  const startWord = (): number => words.push({ parts: [], endsLine: false });
  let at = 0;
  for (const inline of content) {
    if ("tex" in inline) {
      equationBoxes(inline.tex, MATHS_SCALE * size, false).forEach((box, k) => {
        if (k > 0) startWord();
        words.at(-1)!.parts.push(box);
      });
      if (breaks.has(++at)) startWord();
      continue;
    }
    let start = 0;
    for (let end = 1; end <= inline.text.length; end++) {
      const isBreak = breaks.has(at + end);
      if (!isBreak && end < inline.text.length) continue;
      const text = inline.text.slice(start, end);
      words.at(-1)!.parts.push({ ...inline, text: text.replace("\n", "") });
      words.at(-1)!.endsLine = text.endsWith("\n");
      if (isBreak) startWord();
      start = end;
    }
    at += inline.text.length;
  }
  return words.filter(({ parts }) => parts.length > 0);
}

function withoutTrailingSpace(parts: Word["parts"]): Word["parts"] {
  const last = parts.at(-1);
  return last && isText(last) ? parts.with(-1, { ...last, text: last.text.trimEnd() }) : parts;
}

/** Joins neighbours of one style, so that a reader of the PDF finds whole phrases. The font reverses a right-to-left run. */
function joinedRuns(parts: Word["parts"]): Word["parts"] {
  const styleKey = (part: Text): string => JSON.stringify({ ...part, text: RIGHT_TO_LEFT.test(part.text) });
  const runs: Word["parts"] = [];
  for (const part of parts) {
    const last = runs.at(-1);
    if (last && isText(last) && isText(part) && styleKey(last) === styleKey(part))
      runs[runs.length - 1] = { ...last, text: last.text + part.text };
    else runs.push(part);
  }
  return runs.flatMap((run): Word["parts"] => {
    if (!isText(run) || !RIGHT_TO_LEFT.test(run.text)) return [run];
    // Words and figures are placed one by one, since a space or a digit may be in another font.
    const [, words, rest] = /^(.*?)([\s\p{P}]*)$/su.exec(run.text)!;
    return [...words.split(/(\s+|\d+)/).reverse(), rest].map((text) => ({ ...run, text }));
  });
}

/** There is always at least one line. */
export function breakLines(content: readonly Inline[], room: number, style: LineStyle): Box[] {
  const { size, leading } = style;
  const boxOf = (part: Text | Box): Box => (isText(part) ? textBox(part, style) : part);
  const widthOf = (parts: Word["parts"]): number => parts.reduce((sum, part) => sum + boxOf(part).width, 0);
  const inLetters = ({ parts, endsLine }: Word): Word[] =>
    parts
      .flatMap((part): Word["parts"] =>
        isText(part) ? Array.from(part.text, (text) => ({ ...part, text })) : [part],
      )
      .map((part, k, all) => ({ parts: [part], endsLine: endsLine && k === all.length - 1 }));
  const words = wordsIn(content, size).flatMap((word) =>
    widthOf(withoutTrailingSpace(word.parts)) > room ? inLetters(word) : word,
  );

  const lines: Word["parts"][] = [[]];
  let used = 0;
  for (const { parts, endsLine } of words) {
    if (used > 0 && used + widthOf(withoutTrailingSpace(parts)) > room + 0.01) {
      lines.push([]);
      used = 0;
    }
    lines.at(-1)!.push(...parts);
    used = endsLine ? 0 : used + widthOf(parts);
    if (endsLine) lines.push([]);
  }
  const ascent = size * (leading / 2 + 0.33);
  return lines.map((parts) =>
    inRow(joinedRuns(withoutTrailingSpace(parts)).map(boxOf), ascent, size * leading - ascent),
  );
}
