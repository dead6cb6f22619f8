// Questions about a cell's text that need only the parser.
import type TypeScript from "typescript";
import { diagnosticOf, type Diagnostic } from "./diagnostics.ts";
import { ts } from "./typescript.ts";

function parse(source: string): TypeScript.SourceFile & { parseDiagnostics: TypeScript.Diagnostic[] } {
  return ts.createSourceFile("cell.ts", source, ts.ScriptTarget.Latest, true) as never;
}

/** The innermost node that covers `position`. */
export function nodeAt(node: TypeScript.Node, position: number): TypeScript.Node {
  const child = ts.forEachChild(node, (each) =>
    each.getStart() <= position && position < each.end ? each : undefined,
  );
  return child ? nodeAt(child, position) : node;
}

export function syntaxErrors(source: string): Diagnostic[] {
  return parse(source).parseDiagnostics.map(diagnosticOf);
}

/** What has taken effect when a cell fails in the statement at `position`: earlier statements, and whatever is hoisted. */
export function completedPart(source: string, position: number): string {
  const hoisted = [
    ts.isImportDeclaration,
    ts.isFunctionDeclaration,
    ts.isInterfaceDeclaration,
    ts.isTypeAliasDeclaration,
  ];
  return parse(source)
    .statements.filter((statement) => statement.end <= position || hoisted.some((is) => is(statement)))
    .map((statement) => `${statement.getFullText()};`)
    .join("\n");
}

/** A cell that is only `{ a: 1 }` means an object, as at Node's prompt, and not a block. */
export function withObjectAsValue(source: string): string {
  if (!/^\s*\{[^]*\}\s*$/.test(source)) return source;
  const wrapped = `(${source})`;
  return syntaxErrors(wrapped).length === 0 ? wrapped : source;
}

/** Whether a statement can start on the line after `before`, and at what level. In a string, comment or open expression none can. */
export function statementLevelAfter(before: string): "top" | "nested" | undefined {
  const node = nodeAt(parse(`${before}\nplaceholder;`), before.length + 1);
  if (!ts.isIdentifier(node) || !ts.isExpressionStatement(node.parent)) return undefined;
  return ts.isSourceFile(node.parent.parent) ? "top" : "nested";
}

/** Every name that `source` declares, at any depth. */
export function namesDeclaredIn(source: string): Set<string> {
  const names = new Set<string>();
  const declaring = [
    ts.isVariableDeclaration,
    ts.isBindingElement,
    ts.isParameter,
    ts.isFunctionDeclaration,
    ts.isClassDeclaration,
    ts.isEnumDeclaration,
    ts.isImportSpecifier,
    ts.isImportClause,
    ts.isNamespaceImport,
  ];
  const visit = (node: TypeScript.Node): void => {
    const { name } = node as TypeScript.NamedDeclaration;
    if (name && ts.isIdentifier(name) && declaring.some((is) => is(node))) names.add(name.text);
    ts.forEachChild(node, visit);
  };
  visit(parse(source));
  return names;
}

export function isVariableName(text: string): boolean {
  return (
    /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(text) &&
    text !== "await" &&
    syntaxErrors(`const ${text} = 0`).length === 0
  );
}

/** One line of code without its trailing comment and, where it is a single expression, that. */
export function lineOfCode(line: string): { statements: string; expression?: string } {
  const { statements } = parse(line);
  const [first] = statements;
  const expression =
    statements.length === 1 && ts.isExpressionStatement(first) ? first.expression.getText() : undefined;
  return { statements: line.slice(0, statements.at(-1)?.end ?? 0), expression };
}

/** Where the text of the quoted string around `position` starts, if it is in one. */
export function stringStartAt(source: string, position: number): number | undefined {
  const node = nodeAt(parse(source), position - 1);
  if (!ts.isStringLiteralLike(node)) return undefined;
  return position < node.end || node.isUnterminated ? node.getStart() + 1 : undefined;
}

/** An open template literal, or an open comment. */
const UNTERMINATED = [1160, 1010];

/** For a console: whether Enter should run the code, or ask for another line. */
export function completeness(
  source: string,
): { status: "complete" | "invalid" } | { status: "incomplete"; indent: string } {
  const [error] = parse(source).parseDiagnostics;
  if (!error) return { status: "complete" };
  const atEnd = error.start! >= source.trimEnd().length || UNTERMINATED.includes(error.code);
  // Two empty lines are the way out of a construct that will never close.
  if (!atEnd || /\n\s*\n\s*\n\s*$/.test(source)) return { status: "invalid" };
  const last = source.slice(source.lastIndexOf("\n") + 1);
  return { status: "incomplete", indent: /^\s*/.exec(last)![0] + (/[{[(]\s*$/.test(last) ? "  " : "") };
}
