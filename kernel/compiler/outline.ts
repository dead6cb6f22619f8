// What a piece of code takes from the notebook and leaves in it, by its syntax alone.
import type TypeScript from "typescript";
import { ts } from "./typescript.ts";

export interface Outline {
  /** The names that it uses and does not declare, or uses in their own declaration. */
  reads: Set<string>;
  /** Its strings, which may name files. */
  strings: Set<string>;
  /** The variables that hold data, each with the statement that declares it. */
  variables: Map<string, string>;
  /** Likewise for its imports, functions and classes. */
  definitions: Map<string, string>;
}

function namesIn(name: TypeScript.BindingName): string[] {
  if (ts.isIdentifier(name)) return [name.text];
  return name.elements.flatMap((element) => (ts.isBindingElement(element) ? namesIn(element.name) : []));
}

/** The names that this statement, or part of one, adds to the scope around it. */
function declaredBy(node: TypeScript.Node): string[] {
  if (ts.isVariableDeclaration(node) || ts.isParameter(node)) return namesIn(node.name);
  if (ts.isVariableStatement(node)) return declaredBy(node.declarationList);
  if (ts.isVariableDeclarationList(node)) return node.declarations.flatMap(declaredBy);
  if (ts.isFunctionDeclaration(node) || ts.isClassDeclaration(node) || ts.isEnumDeclaration(node))
    return node.name ? [node.name.text] : [];
  if (!ts.isImportDeclaration(node) || !node.importClause) return [];
  const { name, namedBindings: bindings } = node.importClause;
  const named = bindings && (ts.isNamespaceImport(bindings) ? [bindings] : bindings.elements);
  return [...(name ? [name.text] : []), ...(named ?? []).map((each) => each.name.text)];
}

function isDefinition(statement: TypeScript.Statement): boolean {
  if (!ts.isVariableStatement(statement)) return true;
  return statement.declarationList.declarations.every(({ initializer }) => ts.isFunctionLike(initializer));
}

/** Whether the identifier stands for a variable, and does not name a member or a new declaration. */
function isReference(node: TypeScript.Identifier): boolean {
  const parent = node.parent as TypeScript.Node & { name?: unknown; propertyName?: unknown };
  return ts.isShorthandPropertyAssignment(parent) || (parent.name !== node && parent.propertyName !== node);
}

export function outlineOf(code: string): Outline {
  const file = ts.createSourceFile("cell.ts", code, ts.ScriptTarget.Latest, true);
  const outline: Outline = {
    reads: new Set(),
    strings: new Set(),
    variables: new Map(),
    definitions: new Map(),
  };
  const visit = (node: TypeScript.Node, bound: readonly string[]): void => {
    if (ts.isStringLiteralLike(node)) outline.strings.add(node.text);
    if (ts.isIdentifier(node) && isReference(node) && !bound.includes(node.text))
      outline.reads.add(node.text);
    const inner = [...bound];
    const opensScope =
      ts.isBlock(node) ||
      ts.isFunctionLike(node) ||
      ts.isCatchClause(node) ||
      ts.isIterationStatement(node, false);
    if (opensScope) ts.forEachChild(node, (child) => void inner.push(...declaredBy(child)));
    ts.forEachChild(node, (child) => visit(child, inner));
  };

  const bound = file.statements.filter(isDefinition).flatMap(declaredBy);
  for (const statement of file.statements) {
    const parts = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [statement];
    for (const part of parts) {
      visit(part, bound);
      bound.push(...declaredBy(part));
    }
    const declared = isDefinition(statement) ? outline.definitions : outline.variables;
    for (const name of declaredBy(statement)) declared.set(name, statement.getText());
  }
  return outline;
}
