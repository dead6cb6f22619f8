// Turns magics into TypeScript, line for line, so that every line keeps its number.
import { didYouMean } from "../../lib/base/text.ts";
import { namesDeclaredIn, statementLevelAfter } from "../compiler/syntax.ts";
import { CompileError, type Typed } from "../execution/traceback.ts";
import { literal, MagicError, type Magic, type MagicCall, type MagicSite } from "./magic.ts";
import { MAGIC } from "./runtime.ts";
import { findMagic, magics } from "./table.ts";

const KEYWORDS = [
  "await",
  "delete",
  "false",
  "function",
  "import",
  "new",
  "null",
  "super",
  "this",
  "true",
  "typeof",
  "void",
];

/** `!COMMAND` or `NAME = !COMMAND`. Its groups are what is assigned to, the command and the command's first word. */
const SHELL_LINE =
  /^\s*(?:((?:(?:const|let|var)\s+)?[\p{L}_$][\p{L}\d$_]*)\s*=\s*)?!\s*(([\p{L}_$][\p{L}\d$_]*)?.*)$/su;

function codeOf(magic: Magic, call: MagicCall, site: MagicSite): string {
  const invoke = (...values: string[]): string =>
    `${MAGIC}.run(${[...[magic.name, call.args, magic.keepsBody ? "" : call.body].map(literal), ...values].join(", ")})`;
  return magic.code?.(call, invoke, site) ?? `await ${invoke()};`;
}

function known(name: string): Magic {
  const magic = findMagic(name);
  if (magic) return magic;
  const twin = findMagic(name.startsWith("%%") ? name.slice(1) : `%${name}`);
  const hint = twin
    ? ` Did you mean ${twin.name}?`
    : didYouMean(
        name,
        magics.map((each) => each.name),
      );
  throw new MagicError(`There is no magic ${name}.${hint} %lsmagic lists them all.`);
}

/** The magic that a line stands for where a statement may start, or undefined where it is plain code. */
function magicOnLine(
  line: string,
  isLast: boolean,
  isDeclared: (name: string) => boolean,
): { name: string; args: string; target?: string } | undefined {
  const [, before, after] =
    /^\s*(?:\?\s*([%\p{L}$_][%\p{L}\d$_.]*)|([%\p{L}$_][%\p{L}\d$_.]*)\?\??)\s*$/u.exec(line) ?? [];
  // With lines after it, `ready?` may begin a conditional.
  if (isLast && (before ?? after)) return { name: "%help", args: before ?? after };
  const [, name, args] = /^\s*(%%?[A-Za-z]\w*)(?:\s+(.*))?$/s.exec(line) ?? [];
  if (name)
    return findMagic(name) || !isDeclared(name.slice(1)) ? { name, args: args?.trim() ?? "" } : undefined;
  const [, target, command, word] = SHELL_LINE.exec(line) ?? [];
  if (!command) return undefined;
  // `const absent = !later.has(x)` is code, though what it names is not declared yet.
  if (target && word && (/^[.([?]/.test(command.slice(word.length)) || /(?<!\\);\s*$/.test(command)))
    return undefined;
  const isShell = word
    ? !isDeclared(word) && !(word in globalThis) && !KEYWORDS.includes(word)
    : /^(\.{1,2}|~)\//.test(command) || (/^\/\w/.test(command) && !/\/\w*\.(test|exec)\(/.test(command));
  return isShell ? { name: "!", args: command, target } : undefined;
}

/**
 * The cell as TypeScript. It is in several pieces where a magic changes what later lines mean;
 * they are to be run in turn, and each has its lines where the cell has them.
 */
export function expandMagics(cell: Typed, isVariable: (name: string) => boolean): string[] {
  const lines = cell.source.split("\n");
  const pieces: string[] = [];
  let code: string[] = [];
  const endPiece = (): void => {
    if (code.some((line) => line.trim() !== "")) pieces.push(code.join("\n"));
    code = code.map(() => "");
  };
  const lastLine = lines.findLastIndex((line) => line.trim() !== "");
  let cellMagicAllowed = true;

  for (const [k, line] of lines.entries()) {
    const isDeclared = (name: string): boolean =>
      isVariable(name) ||
      namesDeclaredIn([...pieces, ...code].join("\n")).has(name) ||
      new RegExp(`\\bfunction\\s+${name.replaceAll("$", "\\$")}\\b`).test(cell.source);
    const found = /^\s*[%!?]|\?\s*$|=\s*!/.test(line)
      ? magicOnLine(line, k === lastLine, isDeclared)
      : undefined;
    const level = found && statementLevelAfter(code.join("\n"));
    // Inside a block, the name after `= !` may be declared further down.
    const isNegation =
      found?.target && level === "nested" && namesDeclaredIn(cell.source).has(found.args.split(/\s/)[0]);
    if (!found || !level || isNegation) {
      code.push(line);
      cellMagicAllowed &&= /^\s*(\/\/.*)?$/.test(line);
      continue;
    }
    try {
      const magic = known(found.name);
      const takesBody = magic.name.startsWith("%%");
      if (takesBody && !cellMagicAllowed)
        throw new MagicError(`${magic.name} must be the first line of its cell.`);
      const isBarrier = magic.barrier && level === "top";
      if (isBarrier) endPiece();
      const call = { args: found.args, body: takesBody ? lines.slice(k + 1).join("\n") : "" };
      // At the top, `files = !ls` declares its variable, as it does in IPython.
      const isBare = found.target !== undefined && !/\s/.test(found.target);
      const target =
        isBare && (level === "top" || !isDeclared(found.target!)) ? `let ${found.target}` : found.target;
      code.push(codeOf(magic, call, { cell, line: k + 1, isDeclared, target }));
      if (isBarrier) endPiece();
      if (takesBody && !magic.keepsBody) break;
      cellMagicAllowed &&= takesBody;
    } catch (error) {
      if (!(error instanceof MagicError)) throw error;
      throw new CompileError("MagicError", cell, [{ message: error.message, line: k + 1 + error.line }]);
    }
  }
  endPiece();
  return pieces;
}

/** For completion and help: the cell with its magics as spaces. On the cursor's line the arguments stay, since they may be code. */
export function blankMagics(source: string, position: number): string {
  return source.replace(/^[ \t]*%%?[A-Za-z].*/gm, (line, start: number) => {
    const blanked =
      position >= start && position <= start + line.length ? /^\s*\S+/.exec(line)![0].length : line.length;
    return " ".repeat(blanked) + line.slice(blanked);
  });
}
