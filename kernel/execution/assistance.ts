// Completion and help at the cursor. Positions are offsets in UTF-16 units.
import { builtinModules } from "node:module";
import { isRecord } from "../../lib/base/options.ts";
import type { MimeBundle } from "../../lib/display/bundles.ts";
import { Result } from "../../lib/frame/result.ts";
import { isTable } from "../../lib/frame/table.ts";
import { isVariableName, stringStartAt } from "../compiler/syntax.ts";
import { blankMagics } from "../magics/expand.ts";
import { completePath } from "../magics/magic.ts";
import { findMagic, magics } from "../magics/table.ts";
import type { Evaluator } from "./evaluator.ts";
import { helpBundle, magicHelp } from "./help.ts";
import { SHARED_PACKAGES } from "./module-names.ts";

export interface Completion {
  start: number;
  end: number;
  matches: string[];
  /** What a match is, in the words by which JupyterLab picks an icon. */
  kindOf(match: string): string;
}

const MAX_MATCHES = 500;

/** TypeScript's kinds that JupyterLab knows by another name. */
const KINDS: Record<string, string> = {
  const: "instance",
  let: "instance",
  var: "instance",
  parameter: "param",
  method: "function",
  getter: "property",
  alias: "module",
};

/** A member, read without running the user's code: only the getters of the library's results are called. */
function memberOf(value: unknown, name: string): unknown {
  if (!isRecord(value)) return undefined;
  if (!(value instanceof Result)) return Object.getOwnPropertyDescriptor(value, name)?.value;
  try {
    return value[name];
  } catch {
    // A result refuses a member that it cannot have, and then there is nothing to offer.
    return undefined;
  }
}

/** The value of `train.X`. */
function peek({ scope }: Evaluator, path: string): unknown {
  const [root, ...members] = path.split(".");
  return members.reduce(memberOf, scope.get(root));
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

function offer(kind: string, candidates: string[], source: string, start: number, end: number): Completion {
  const typed = source.slice(start, end).toLowerCase();
  return {
    start,
    end,
    kindOf: () => kind,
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
      "magic",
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
  return candidates && offer("value", candidates, source, position - word.length, position);
}

/** What an import can name: local files, Node's modules, and the packages of the working folder and of the kernel. */
function moduleNames(typed: string): string[] {
  if (/^[./]/.test(typed)) return completePath({ word: typed });
  const installed = completePath({ word: `node_modules/${typed}` })
    .map((path) => path.slice("node_modules/".length))
    .filter((name) => !name.startsWith("."))
    .map((name) => (/^@[^/]*\/$/.test(name) ? name : name.replace(/\/$/, "")));
  const builtIn = builtinModules.filter((name) => !name.startsWith("_"));
  return [...SHARED_PACKAGES, ...installed, ...builtIn.map((name) => name.replace(/^(node:)?/, "node:"))];
}

/** Inside quotes that open at `start`: a module, one of an option's choices, a column or a file. */
function completeText(evaluator: Evaluator, code: string, start: number, position: number): Completion {
  const lead = code.slice(0, start - 1);
  const typed = code.slice(start, position);
  if (/(?:\bfrom|\bimport|(?<!\.)\b(?:import|require)\s*\()\s*$/.test(lead.slice(-100)))
    return offer("module", moduleNames(typed), code, start, position);
  const { candidates } = evaluator.complete(code, position);
  if (candidates.length > 0) return offer("value", candidates, code, start, position);
  const files = (): Completion => offer("path", completePath({ word: typed }), code, start, position);
  if (/\b(?:read|load|write|save)\w*\([^(){}]*$/.test(lead.slice(-200))) return files();
  // In a formula, a name starts after the last operator.
  const nameStart = /[~(]/.test(typed) ? start + typed.search(/[^\s~+*:(),]*$/) : start;
  const columns = offer(
    "property",
    columnsNamedIn(evaluator, code.slice(0, position)),
    code,
    nameStart,
    position,
  );
  return columns.matches.length > 0 || typed === "" ? columns : files();
}

/** After `d.` in a callback. A column such as ph.ecog needs brackets, which then replace the dot too. */
function completeColumn(evaluator: Evaluator, before: string): Completion | undefined {
  const [, row, typed] = /([\p{L}$_][\p{L}\d$_]*)\.([\p{L}\d$_.]*)$/u.exec(before.slice(-200)) ?? [];
  const isRow = row && new RegExp(`(?<![\\w$])${row.replaceAll("$", "\\$")}\\b[^=]*(?:=>| of )`).test(before);
  if (!isRow) return undefined;
  const end = before.length;
  const found = offer("property", columnsNamedIn(evaluator, before), before, end - typed.length, end);
  if (found.matches.every(isVariableName)) return found;
  const matches = found.matches.map((name) =>
    isVariableName(name) ? `.${name}` : `[${JSON.stringify(name)}]`,
  );
  return { ...found, start: found.start - 1, matches };
}

export function complete(evaluator: Evaluator, source: string, position: number): Completion {
  const ofMagic = completeMagic(evaluator, source, position);
  if (ofMagic) return ofMagic;
  const code = blankMagics(source, position);
  const stringStart = stringStartAt(code, position);
  if (stringStart !== undefined) return completeText(evaluator, code, stringStart, position);
  const { start, end, candidates, kinds } = evaluator.complete(code, position);
  const column = candidates.length === 0 ? completeColumn(evaluator, code.slice(0, position)) : undefined;
  const kindOf = (name: string): string => {
    const kind = kinds.get(name) ?? "text";
    // The compiler calls whatever is imported an alias, and the library is imported.
    if (kind === "alias" && typeof evaluator.scope.get(name) === "function") return "function";
    return KINDS[kind] ?? kind;
  };
  const matches = candidates.filter((name) => !name.startsWith("__")).slice(0, MAX_MATCHES);
  return column ?? { start, end, matches, kindOf };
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
