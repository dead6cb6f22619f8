// arquero's own dialect has three things that JavaScript lacks: a table's params as bare names, op's functions without
// "op.", and a Math.random that aq.seed governs. A callback written in it goes to arquero as it was typed.
import { op } from "arquero";
import type TypeScript from "typescript";
import { RUNTIME } from "../compiler/hoist.ts";
import { ts } from "../compiler/typescript.ts";
import { bindingOf, referencesIn } from "./bindings.ts";
import { fieldCount } from "./sites.ts";

const NAMESPACES = ["op", "aq", "Math", "undefined", "NaN", "Infinity"];

function parse(source: string): TypeScript.SourceFile {
  return ts.createSourceFile("callback.js", `(${source})`, ts.ScriptTarget.Latest, true);
}

/** The text of `node` without the marks of instrument.ts. */
function unmarked(node: TypeScript.Node): string {
  if (ts.isConditionalExpression(node) && node.condition.getText().startsWith(`typeof ${RUNTIME} `))
    return unmarked(node.whenFalse);
  const parts = node.getChildren();
  return parts.length > 0 ? parts.map(unmarked).join("") : node.getFullText();
}

/** arquero would take `list.includes(x)` for `op.includes(x)`. */
function callsMethod(source: string): boolean {
  return /(?<!\bop|\bMath)\.\s*[\w$]+\s*\(/.test(source);
}

/** An aggregate in a function that no cell compiled, such as one from a module. Only arquero can run it. */
function hasUnmarkedAggregate(source: string): boolean {
  const called = Array.from(source.matchAll(/\bop\.(\w+)\(/g), ([, name]) => name);
  return (
    !source.includes(RUNTIME) && called.some((name) => fieldCount(name) !== undefined) && !callsMethod(source)
  );
}

/** The source to give arquero, if the callback is in its dialect. `undeclared` is a name that running it failed to find. */
export function dialectSource(callback: object, params: object, undeclared?: string): string | undefined {
  const marked = String(callback);
  if (hasUnmarkedAggregate(marked)) return marked;
  const isRandom = marked.includes("Math.random(");
  if (undeclared === undefined && !isRandom && Object.keys(params).length === 0) return undefined;
  const source = unmarked(parse(marked));
  if (callsMethod(source)) return undefined;
  if (undeclared !== undefined)
    return [params, op, Math].some((names) => Object.hasOwn(names, undeclared)) ? source : undefined;
  const outer = referencesIn(parse(source)).filter(
    (name) => !bindingOf(name) && !NAMESPACES.includes(name.text),
  );
  const usesDialect = isRandom || outer.length > 0;
  const isExpression = !/\?\.|\bnew\b|\bfor\b|=>[^]*=>/.test(source);
  return usesDialect && isExpression && outer.every(({ text }) => Object.hasOwn(params, text))
    ? source
    : undefined;
}
