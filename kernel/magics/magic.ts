import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { SurvlabError } from "../../lib/base/errors.ts";
import { quote } from "../../lib/base/text.ts";
import { isVariableName } from "../compiler/syntax.ts";
import type { Evaluator } from "../execution/evaluator.ts";
import type { Screen } from "../execution/screen.ts";
import type { Typed } from "../execution/traceback.ts";
import type { History } from "../jupyter/history.ts";
import { MAGIC } from "./runtime.ts";

/** What a handler may do to the notebook. */
export interface MagicContext {
  readonly evaluator: Evaluator;
  readonly screen: Screen;
  readonly history: History;
  /** The cell as TypeScript, in the pieces that run in turn. */
  expand(cell: Typed): string[];
  runCell(cell: Typed, folder?: string): Promise<unknown>;
  whenCellEnds(finish: () => void): void;
}

export interface MagicCall {
  /** The rest of the magic's line. */
  args: string;
  /** For a cell magic, the rest of the cell. */
  body: string;
}

/** Where a magic stands. */
export interface MagicSite {
  cell: Typed;
  /** From 1. */
  line: number;
  isDeclared(name: string): boolean;
  /** What comes before the = in `const files = !ls`. */
  target?: string;
}

/** A magic stands for one line of TypeScript, which is checked and run like any other. */
export interface Magic {
  /** With its % or %%. */
  name: string;
  usage: string;
  help: string;
  /** That line. By default it awaits `run`; `invoke` writes such a call, with more values for it. */
  code?(call: MagicCall, invoke: (...values: string[]) => string, site: MagicSite): string;
  run?(call: MagicCall & { values: unknown[] }, context: MagicContext): unknown;
  /** It changes what later lines mean, so they are compiled only after it has run. */
  barrier?: boolean;
  /** The body is TypeScript, and stays. */
  keepsBody?: boolean;
  /** What may stand for the `word` before the cursor; undefined to complete as code. */
  complete?(at: { source: string; line: string; word: string; columns(): string[] }): string[] | undefined;
}

/** A magic was written wrongly. `line` counts from 0 at the magic's own line. */
export class MagicError extends SurvlabError {
  override name = "MagicError";
  readonly line: number;

  constructor(message: string, line = 0) {
    super(message);
    this.line = line;
  }
}

export const LIBRARY = `${MAGIC}.library`;

/** Text as a literal that stays on one line. */
export const literal = (text: string): string =>
  JSON.stringify(text).replace(/[\u2028\u2029]/g, (end) => `\\u${end.charCodeAt(0).toString(16)}`);

/** Splits at spaces outside quotes and brackets, and checks the number of words against the usage. */
export function wordsOf(
  args: string,
  { name, usage }: Pick<Magic, "name" | "usage">,
  least: number,
  most = least,
): string[] {
  const words = [""];
  let depth = 0;
  for (const [token] of args.matchAll(/"[^"]*"|'[^']*'|\s+|./g)) {
    depth += Number("([{".includes(token)) - Number(")]}".includes(token));
    if (depth <= 0 && token.trim() === "") words.push("");
    else words[words.length - 1] += token;
  }
  const found = words.filter(Boolean);
  if (found.length < least || found.length > most)
    throw new MagicError(`Write it as: ${`${name} ${usage}`.trim()}`);
  return found;
}

/** A path as typed: quotes are optional, and ~ is the home folder. */
export function pathOf(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/, "$2")
    .replace(/^~(?=$|[\\/])/, homedir());
}

export function declaration(name: string, value: string): string {
  if (!isVariableName(name)) throw new MagicError(`${quote(name)} cannot be the name of a variable.`);
  return `let ${name} = ${value};`;
}

/** Declares the variable `name`, and shows it. */
export function declaring(name: string, value: string): string {
  return `${declaration(name, value)} ${name};`;
}

/** Code for a cell magic's body as a cell of its own, whose lines keep their numbers. */
export function bodyAsCell({ body }: MagicCall, { cell, line }: MagicSite): string {
  return `{ label: ${literal(cell.label)}, source: ${literal("\n".repeat(line) + body)} }`;
}

export function completePath({ word }: { word: string }): string[] {
  const folder = word.slice(0, word.lastIndexOf("/") + 1);
  try {
    return readdirSync(pathOf(folder) || ".", { withFileTypes: true }).map(
      (entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""),
    );
  } catch {
    return [];
  }
}
