import { SurvlabError } from "../../lib/base/errors.ts";
import { didYouMean, quote } from "../../lib/base/text.ts";
import { namesDeclaredIn } from "../compiler/syntax.ts";
import type { Scope } from "../execution/scope.ts";
import { literal } from "../magics/magic.ts";
import type { Cell } from "./notebook.ts";

/** Fails unless the notebook's parameters cell declares every name. */
export function checkParameters(cell: Cell | undefined, parameters: Map<string, string>): void {
  if (parameters.size === 0) return;
  if (!cell)
    throw new SurvlabError(
      '--param needs a code cell with the tag "parameters", which declares the defaults.',
    );
  const declared = namesDeclaredIn(cell.source);
  const unknown = [...parameters.keys()].find((name) => !declared.has(name));
  if (unknown === undefined) return;
  throw new SurvlabError(
    `The notebook has no parameter ${quote(unknown)}.${didYouMean(unknown, declared)} Its parameters are ${[...declared].join(", ") || "none"}.`,
  );
}

/** The value as a literal of its default's type. It is only ever data. */
function valueCode(name: string, text: string, byDefault: unknown): string {
  if (typeof byDefault === "string") return literal(text);
  const isNumber = text.trim() !== "" && Number.isFinite(Number(text));
  let value: unknown;
  try {
    value = isNumber ? Number(text) : JSON.parse(text);
  } catch {
    value = text;
  }
  const kindOf = (each: unknown): string =>
    Array.isArray(each)
      ? "a JSON list"
      : ({ number: "a number", boolean: "true or false", object: "a JSON object" }[typeof each as string] ??
        "text");
  if (byDefault != null && kindOf(value) !== kindOf(byDefault))
    throw new SurvlabError(
      `The parameter ${name} must be ${kindOf(byDefault)}, as its default is, but got ${quote(text)}.`,
    );
  return JSON.stringify(value);
}

/** The cell that overrides the defaults, which have been run in `scope`. */
export function injectedCell(parameters: Map<string, string>, scope: Scope): Cell {
  const lines = [...parameters].map(([name, text]) => {
    const code = valueCode(name, text, scope.get(name));
    // Typed as `any`, since the notebook was written for its default's type, which may be narrower or wider than this value's.
    return `let ${name}: any = ${code};`;
  });
  return {
    cell_type: "code",
    source: lines.join("\n"),
    metadata: { tags: ["injected-parameters"] },
    outputs: [],
  };
}
