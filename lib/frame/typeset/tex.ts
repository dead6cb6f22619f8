import katex from "katex";
import { parseMarkup, type MarkupNode } from "./markup.ts";
import { printable } from "./printable.ts";

const TEXT_COMMANDS: Record<string, string> = {
  "\\": "\\textbackslash{}",
  "^": "\\textasciicircum{}",
  "~": "\\textasciitilde{}",
};

/** KaTeX's markup for an equation. TeX that it cannot read is shown as it was typed. */
export function renderTex(tex: string, output: "html" | "mathml", displayMode: boolean): MarkupNode[] {
  const render = (source: string): MarkupNode[] =>
    parseMarkup(katex.renderToString(source, { output, displayMode, strict: false }), { isXml: true });
  try {
    return render(tex);
  } catch (error) {
    if (!(error instanceof katex.ParseError)) throw error;
    const literal = printable(tex)
      .replace(/[\\^~{}$&#_%]/g, (sign) => TEXT_COMMANDS[sign] ?? `\\${sign}`)
      .replace(/[^\n -~\p{L}]/gu, "?");
    return render(`\\texttt{${literal}}`);
  }
}
