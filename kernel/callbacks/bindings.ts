// Where the names in a piece of code are declared, from the syntax alone.
import type TypeScript from "typescript";
import { ts } from "../compiler/typescript.ts";
import type { Variable } from "./sites.ts";

type Node = TypeScript.Node;
type Binding = TypeScript.ParameterDeclaration | TypeScript.VariableDeclaration | TypeScript.BindingElement;

/** The identifiers that `root` reads as variables. */
export function referencesIn(root: Node): TypeScript.Identifier[] {
  const found: TypeScript.Identifier[] = [];
  const visit = (node: Node): void => {
    if (ts.isTypeNode(node)) return;
    const { name, propertyName } = (node.parent ?? {}) as Partial<TypeScript.BindingElement>;
    const isLabel =
      (name === node && !ts.isShorthandPropertyAssignment(node.parent)) || propertyName === node;
    if (ts.isIdentifier(node) && !isLabel) found.push(node);
    ts.forEachChild(node, visit);
  };
  visit(root);
  return found;
}

function declaredBy(scope: Node): readonly Binding[] {
  if (ts.isFunctionLike(scope)) return scope.parameters;
  if (ts.isBlock(scope) || ts.isCaseOrDefaultClause(scope))
    return scope.statements
      .filter(ts.isVariableStatement)
      .flatMap((each) => each.declarationList.declarations);
  const { initializer } = ts.isIterationStatement(scope, false) ? (scope as TypeScript.ForStatement) : {};
  return initializer && ts.isVariableDeclarationList(initializer) ? initializer.declarations : [];
}

function flattened(binding: Binding): Binding[] {
  if (ts.isIdentifier(binding.name)) return [binding];
  return [...binding.name.elements].filter(ts.isBindingElement).flatMap(flattened);
}

/** Undefined for a variable of the notebook, and for a global. */
export function bindingOf(reference: TypeScript.Identifier): { binding: Binding; scope: Node } | undefined {
  for (let scope = reference.parent; scope; scope = scope.parent) {
    const binding = declaredBy(scope)
      .flatMap(flattened)
      .find(({ name }) => name.getText() === reference.text);
    if (binding) return { binding, scope };
  }
  return undefined;
}

function depthOf(node: Node | undefined): number {
  return node ? Number(ts.isFunctionLike(node)) + depthOf(node.parent) : 0;
}

/** "ph.ecog" for `ecog` in `({ "ph.ecog": ecog }) => …`. */
function columnOf(binding: Binding, owner: TypeScript.SignatureDeclaration): string | undefined {
  if (!ts.isBindingElement(binding) || binding.parent !== owner.parameters[0].name) return undefined;
  const key = binding.propertyName ?? binding.name;
  const isPlain = !binding.initializer && !binding.dotDotDotToken;
  return isPlain && (ts.isIdentifier(key) || ts.isStringLiteral(key)) ? key.text : undefined;
}

/** The variables of enclosing functions that the arguments of `call` read. */
export function variablesOf(call: TypeScript.CallExpression): Variable[] {
  const variables = new Map<string, Variable>();
  for (const reference of call.arguments.flatMap(referencesIn)) {
    const { binding, scope } = bindingOf(reference) ?? {};
    if (!binding || !scope || scope.pos > call.pos || depthOf(scope) === 0) continue;
    variables.set(reference.text, {
      name: reference.text,
      depth: depthOf(scope),
      isLocal: !ts.isFunctionLike(scope) && !ts.isIterationStatement(scope, false),
      column: ts.isFunctionLike(scope) ? columnOf(binding, scope) : undefined,
    });
  }
  return [...variables.values()];
}
