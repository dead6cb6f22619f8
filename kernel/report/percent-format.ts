// Scripts whose cells start with `// %%`, as Jupytext and VS Code write them.
import { SurvlabError } from "../../lib/base/errors.ts";
import type { Cell, Notebook } from "./notebook.ts";

/** `// %%bash` is a magic in a comment, so a marker's %% stands alone. */
const MARKER = /^\s*\/\/\s*%%(?:\s+(.*))?$/;

function tagsOf(options: string, line: number): string[] | undefined {
  const list = /\btags\s*=\s*(\[[^\]]*\]|\S*)/.exec(options)?.[1];
  if (list !== undefined && !list.startsWith("["))
    throw new SurvlabError(`in line ${line}, write the tags as tags=["parameters"]`);
  return list?.match(/[^[\],\s"']+/g) ?? undefined;
}

const uncommented = (line: string): string => line.replace(/^\s*\/\/ ?/, "");

/** Magics are kept in comments, so that the file stays valid TypeScript. */
function codeOf(lines: string[]): string[] {
  if (lines[0]?.startsWith("//|")) return [lines[0], ...codeOf(lines.slice(1))];
  if (/^\s*\/\/ ?%%(?:time|cache|capture)\b/.test(lines[0] ?? ""))
    return [uncommented(lines[0]), ...codeOf(lines.slice(1))];
  if (/^\s*\/\/ ?%%[a-z]/.test(lines[0] ?? "")) return lines.map(uncommented);
  return lines.map((line) => (/^\/\/ ?%%?[a-z]+( |$)/.test(line) ? uncommented(line) : line));
}

/** Jupytext writes a cell magic such as %%bash as language="bash" on the marker, and its body in comments. */
function magicOf(options: string): string | undefined {
  const language = /\blanguage\s*=\s*"([^"]+)"/.exec(options)?.[1];
  if (language === undefined || /^(typescript|javascript|ts|js)$/i.test(language)) return undefined;
  const args = /\bmagic_args\s*=\s*"((?:[^"\\]|\\.)*)"/.exec(options)?.[1] ?? "";
  return `%%${language} ${args.replace(/\\(.)/g, "$1")}`.trim();
}

export function parsePercentFormat(text: string): Notebook {
  // Jupytext's header holds only metadata.
  const lines = text
    .replace(/\r\n?/g, "\n")
    .replace(/^\/\/ ---\n(\/\/.*\n)*?\/\/ ---$/m, (header, _, at) =>
      at === 0 ? header.replace(/.+/g, "") : header,
    )
    .split("\n");
  const starts = [-1, ...lines.flatMap((line, k) => (MARKER.test(line) ? [k] : []))];
  const cells = starts.flatMap((start, n): Cell[] => {
    const options = MARKER.exec(lines[start] ?? "")?.[1] ?? "";
    const body = lines.slice(start + 1, starts[n + 1]);
    const first = body.findIndex((line) => line.trim() !== "");
    if (first < 0) return [];
    const cell_type = /\[(markdown|md)\]/.test(options)
      ? "markdown"
      : /\[raw\]/.test(options)
        ? "raw"
        : "code";
    const magic = cell_type === "code" ? magicOf(options) : undefined;
    const content =
      cell_type === "code" && !magic ? codeOf(body.slice(first)) : body.slice(first).map(uncommented);
    if (magic) content.unshift(magic);
    const tags = tagsOf(options, start + 1);
    return [
      {
        cell_type,
        source: content.join("\n").trimEnd(),
        metadata: tags ? { tags } : {},
        firstLine: start + first + (magic ? 1 : 2),
      },
    ];
  });
  return { cells, metadata: {}, nbformat: 4, nbformat_minor: 5 };
}
