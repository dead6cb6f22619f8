// Completion and help at the cursor. Positions are offsets in UTF-16 units.
import { isRecord } from "../../lib/base/options.ts";
import type { MimeBundle } from "../../lib/display/bundles.ts";
import { isTable } from "../../lib/frame/table.ts";
import { isVariableName, stringStartAt } from "../compiler/syntax.ts";
import { blankMagics } from "../magics/expand.ts";
import { findMagic, magics } from "../magics/table.ts";
import type { Evaluator } from "./evaluator.ts";
import { helpBundle, magicHelp } from "./help.ts";

export interface Completion {
  start: number;
  end: number;
  matches: string[];
}

const MAX_MATCHES = 500;

/** The value of `train.X`, read without calling a getter. */
function peek({ scope }: Evaluator, path: string): unknown {
  const [root, ...members] = path.split(".");
  return members.reduce(
    (value, name) => (isRecord(value) ? Object.getOwnPropertyDescriptor(value, name)?.value : undefined),
    scope.get(root),
  );
}

/** The columns of the tables that the text names, the nearest to its end first. */
function columnsNamedIn(evaluator: Evaluator, text: string): string[] {
  const paths = (text.match(/[\p{L}$_][\p{L}\d$_.]*/gu) ?? [])
    .reverse()
    .flatMap((path) => path.split(".").map((_, k, parts) => parts.slice(0, k + 1).join(".")));
  return [...new Set(paths)]
    .map((path) => peek(evaluator, path))
    .filter(isTable)
    .flatMap((table) => table.columnNames());
}

function offer(candidates: string[], source: string, start: number, end: number): Completion {
  const typed = source.slice(start, end).toLowerCase();
  return {
    start,
    end,
    matches: [...new Set(candidates)]
      .filter((name) => name.toLowerCase().startsWith(typed))
      .slice(0, MAX_MATCHES),
  };
}

function completeMagic(evaluator: Evaluator, source: string, position: number): Completion | undefined {
  const lineStart = source.lastIndexOf("\n", position - 1) + 1;
  const line = source.slice(lineStart, position);
  const name = /^\s*(?:%help\s+)?(%%?\w*)$/.exec(line)?.[1];
  if (name)
    return offer(
      magics
        .map((magic) => magic.name)
        .filter((each) => lineStart === 0 || !each.startsWith("%%") || line.includes("%help")),
      source,
      position - name.length,
      position,
    );
  const header = /^\s*(%%\w+).*\n/.exec(source.slice(0, position)) ?? /^\s*(%\w+)\s/.exec(line);
  const magic = header && findMagic(header[1]);
  const word = /[^\s:~+*(),"']*$/.exec(line)![0];
  const candidates = magic?.complete?.({
    source,
    line,
    word,
    columns: () => columnsNamedIn(evaluator, header![0]),
  });
  return candidates && offer(candidates, source, position - word.length, position);
}

export function complete(evaluator: Evaluator, source: string, position: number): Completion {
  const ofMagic = completeMagic(evaluator, source, position);
  if (ofMagic) return ofMagic;
  const code = blankMagics(source, position);
  const { start, end, candidates } = evaluator.complete(code, position);
  const before = code.slice(0, position);
  const stringStart = stringStartAt(code, position);
  if (stringStart !== undefined) {
    if (candidates.length > 0) return offer(candidates, source, stringStart, position);
    // In a formula, a name starts after the last operator.
    const inFormula = /[~(]/.test(before.slice(stringStart));
    return offer(
      columnsNamedIn(evaluator, before),
      source,
      inFormula ? before.search(/[^\s~+*:(),]*$/) : stringStart,
      position,
    );
  }
  const [, row, typed = ""] = /([\p{L}$_][\p{L}\d$_]*)\.([\p{L}\d$_]*)$/u.exec(before.slice(-200)) ?? [];
  const isRow =
    row !== undefined &&
    candidates.length === 0 &&
    new RegExp(`(?<![\\w$])${row.replaceAll("$", "\\$")}\\b[^=]*=>`).test(before);
  if (isRow)
    return offer(
      columnsNamedIn(evaluator, before).filter(isVariableName),
      source,
      position - typed.length,
      position,
    );
  return { start, end, matches: candidates.filter((name) => !name.startsWith("__")).slice(0, MAX_MATCHES) };
}

/** The type, doc comment and example of what is at the cursor, or of the function whose call it is in. */
export function helpAt(evaluator: Evaluator, source: string, position: number): MimeBundle | undefined {
  const lineStart = source.lastIndexOf("\n", position - 1) + 1;
  const [header, name] = /^\s*(%%?\w+)/.exec(source.slice(lineStart)) ?? [];
  const magic = header && position <= lineStart + header.length ? findMagic(name) : undefined;
  if (magic) return magicHelp(magic);
  const help = evaluator.inspect(blankMagics(source, position), position);
  return help && helpBundle(help);
}
