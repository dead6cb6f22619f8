// {name} in a line of the shell. A value goes through the environment, so the shell never reads it as a command.
import { SurvlabError } from "../../lib/base/errors.ts";
import { quote } from "../../lib/base/text.ts";

/** A variable, or a member or item of one. */
const REFERENCE =
  /^\{(([\p{L}_$][\p{L}\d_$]*)(?:\.[\p{L}_$][\p{L}\d_$]*|\[\d+\]|\[[\p{L}_$][\p{L}\d_$]*\])*)\}/u;

interface Reference {
  start: number;
  end: number;
  expression: string;
  variable: string;
  inQuotes: boolean;
}

/** The braces that may name a variable. Those in single quotes, or after $ or a backslash, are the shell's. */
export function referencesIn(command: string, windows = process.platform === "win32"): Reference[] {
  const references: Reference[] = [];
  // The quotes and brackets that are open. Quoting starts anew inside $( ).
  const open: string[] = [];
  for (let at = 0; at < command.length; at++) {
    const char = command[at];
    const inside = open.at(-1);
    if (inside === "'") {
      if (char === "'") open.pop();
    } else if (char === "\\" && !windows) at++;
    else if (char === (inside === "(" ? ")" : inside)) open.pop();
    else if (char === '"' || char === "`" || (char === "'" && inside !== '"')) open.push(char);
    else if (char === "(" && (inside !== '"' || command[at - 1] === "$")) open.push(char);
    else if (char === "{" && command[at - 1] !== "$") {
      const [whole, expression, variable] = REFERENCE.exec(command.slice(at)) ?? [];
      if (whole)
        references.push({
          start: at,
          end: at + whole.length,
          expression,
          variable,
          inQuotes: inside === '"',
        });
    }
  }
  return references;
}

function textOf(value: unknown, expression: string, windows: boolean): string {
  if (!["string", "number", "bigint", "boolean"].includes(typeof value))
    throw new SurvlabError(
      `{${expression}} must be text, a number or a list of these, but is ${quote(value)}. To pass the braces to the shell, put them in single quotes.`,
    );
  // cmd.exe expands a variable before it reads the quotes around it.
  if ((windows ? /["\r\n\0]/ : /\0/).test(String(value)))
    throw new SurvlabError(
      `{${expression}} holds a character that the shell cannot take as text: ${quote(value)}.`,
    );
  return String(value);
}

/** The command with `values`, by expression, in place of their braces. A list gives a word for each item. */
export function withValues(
  command: string,
  values: Record<string, unknown>,
  windows = process.platform === "win32",
): { line: string; env: Record<string, string> } {
  const env: Record<string, string> = {};
  let line = "";
  let copied = 0;
  for (const { start, end, expression, inQuotes } of referencesIn(command, windows)) {
    // A function that happens to have the name, as in awk "{print}", was not meant.
    if (!Object.hasOwn(values, expression) || typeof values[expression] === "function") continue;
    const value = values[expression];
    const items = ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : [value].flat();
    const words = items.map((item) => {
      const name = `SURVLAB_VALUE_${Object.keys(env).length}`;
      env[name] = textOf(item, expression, windows);
      const word = windows ? `%${name}%` : `\${${name}}`;
      return inQuotes ? word : `"${word}"`;
    });
    line += command.slice(copied, start) + words.join(" ");
    copied = end;
  }
  return { line: line + command.slice(copied), env };
}
