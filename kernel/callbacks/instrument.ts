// Marks two things in a cell's functions, in case one runs as a table's callback: aggregates, which need the whole column,
// and comparisons, which may meet a missing value. A mark is `(in a callback ? marked : original)`, so elsewhere it changes nothing.
import type TypeScript from "typescript";
import { RUNTIME } from "../compiler/hoist.ts";
import { ts } from "../compiler/typescript.ts";
import { variablesOf } from "./bindings.ts";
import { fieldCount, sites } from "./sites.ts";
import { VERB_NAMES } from "./verbs.ts";

type Node = TypeScript.Node;
type Expression = TypeScript.Expression;

const { factory, SyntaxKind: Kind } = ts;
const ORDERINGS = [
  Kind.LessThanToken,
  Kind.LessThanEqualsToken,
  Kind.GreaterThanToken,
  Kind.GreaterThanEqualsToken,
];
const EQUALITIES = [Kind.EqualsEqualsToken, Kind.EqualsEqualsEqualsToken];
const INEQUALITIES = [Kind.ExclamationEqualsToken, Kind.ExclamationEqualsEqualsToken];
const ARITHMETIC = [
  Kind.PlusToken,
  Kind.MinusToken,
  Kind.AsteriskToken,
  Kind.SlashToken,
  Kind.PercentToken,
  Kind.AsteriskAsteriskToken,
];
const LOGICAL = [Kind.AmpersandAmpersandToken, Kind.BarBarToken];

const member = (object: Expression, name: string): Expression =>
  factory.createPropertyAccessExpression(object, name);
const runtime = (): Expression => factory.createIdentifier(RUNTIME);
const hook = (name: string, ...args: Expression[]): Expression =>
  factory.createCallExpression(member(member(runtime(), "callbacks"), name), undefined, args);
const flag = (value: boolean): Expression => (value ? factory.createTrue() : factory.createFalse());

function arrow(names: readonly string[], body: Expression): Expression {
  const parameters = names.map((name) => factory.createParameterDeclaration(undefined, undefined, name));
  return factory.createArrowFunction(undefined, undefined, parameters, undefined, undefined, body);
}

/** The test of `typeof` keeps a function whole when its source is sent elsewhere, as to a worker. */
function mark(original: Expression, marked: Expression, ...conditions: Expression[]): Expression {
  const test = [
    factory.createStrictEquality(
      factory.createTypeOfExpression(runtime()),
      factory.createStringLiteral("object"),
    ),
    hook("isRunning"),
    ...conditions,
  ].reduce<Expression | undefined>(
    (all, next) => (all ? factory.createLogicalAnd(all, next) : next),
    undefined,
  )!;
  return factory.createParenthesizedExpression(
    factory.createConditionalExpression(
      test,
      undefined,
      ts.setSourceMapRange(marked, original),
      undefined,
      original,
    ),
  );
}

function unwrapped(node: Expression): Expression {
  const isWrapper =
    ts.isParenthesizedExpression(node) || ts.isAsExpression(node) || ts.isNonNullExpression(node);
  return isWrapper ? unwrapped(node.expression) : node;
}

/** A variable or a chain of its properties, which can be read twice without harm. */
function isPlainRead(given: Expression): boolean {
  const node = unwrapped(given);
  if (ts.isPropertyAccessExpression(node)) return isPlainRead(node.expression);
  if (!ts.isElementAccessExpression(node)) return ts.isIdentifier(node);
  const key = node.argumentExpression;
  return isPlainRead(node.expression) && (ts.isLiteralExpression(key) || isPlainRead(key));
}

/** The reads whose being missing would spoil this number. One behind `??` or a function of the user's is taken care of. */
function readsOf(given: Expression): Expression[] {
  const node = unwrapped(given);
  if (ts.isBinaryExpression(node) && ARITHMETIC.includes(node.operatorToken.kind))
    return [node.left, node.right].flatMap(readsOf);
  if (ts.isPrefixUnaryExpression(node) && [Kind.PlusToken, Kind.MinusToken].includes(node.operator))
    return readsOf(node.operand);
  if (
    ts.isCallExpression(node) &&
    /^(Math\.\w+|op\.(abs|log\w*|sqrt|exp|round)|Number)$/.test(node.expression.getText())
  )
    return node.arguments.flatMap(readsOf);
  return isPlainRead(node) ? [node] : [];
}

/** The value of this comparison that helps a row through a filter; undefined in a condition, where either may. */
function passingValue(node: Node): boolean | undefined {
  const { parent } = node;
  if (ts.isParenthesizedExpression(parent)) return passingValue(parent);
  if (ts.isBinaryExpression(parent) && LOGICAL.includes(parent.operatorToken.kind))
    return passingValue(parent);
  if (ts.isPrefixUnaryExpression(parent) && parent.operator === Kind.ExclamationToken) {
    const outer = passingValue(parent);
    return outer === undefined ? undefined : !outer;
  }
  const isCondition =
    ts.isIfStatement(parent) || (ts.isConditionalExpression(parent) && parent.condition === node);
  return isCondition ? undefined : true;
}

function markComparison(
  node: TypeScript.BinaryExpression,
  visited: () => Expression,
): Expression | undefined {
  const { kind } = node.operatorToken;
  const isOrdering = ORDERINGS.includes(kind);
  if (!isOrdering && !EQUALITIES.includes(kind) && !INEQUALITIES.includes(kind)) return undefined;
  const passing = passingValue(node);
  const sides = [node.left, node.right];
  const testsForMissing = sides.some((side) => /^(null|undefined|NaN)$/.test(side.getText()));
  if (!isOrdering && (testsForMissing || passing !== INEQUALITIES.includes(kind))) return undefined;
  const reads = sides.flatMap(readsOf);
  if (reads.length === 0) return undefined;
  const expected = passing === undefined ? factory.createVoidZero() : flag(passing);
  const comparison = visited();
  return mark(comparison, hook("compared", comparison, expected, flag(isOrdering), ...reads));
}

/** The name called, for `mean(…)`, `op.mean(…)` and `aq.op.mean(…)`. */
function calledName({ expression: callee }: TypeScript.CallExpression): string | undefined {
  if (ts.isIdentifier(callee)) return callee.text;
  const isNamespaced =
    ts.isPropertyAccessExpression(callee) && /^(?!Math\.)[\w$]+(\.op)?\.\w+$/.test(callee.getText());
  return isNamespaced ? callee.name.text : undefined;
}

/** As in `rollup({ n: op.count() })`, where the call describes a column and is no part of a callback. */
function isGivenToVerb({ parent }: Node): boolean {
  if (ts.isPropertyAssignment(parent)) return isGivenToVerb(parent.parent);
  if (!ts.isCallExpression(parent) || !ts.isPropertyAccessExpression(parent.expression)) return false;
  return [...VERB_NAMES, "rolling", "agg"].includes(parent.expression.name.text);
}

function markOperation(node: TypeScript.CallExpression, visited: () => Expression): Expression | undefined {
  const name = calledName(node);
  if (name === undefined || fieldCount(name) === undefined) return undefined;
  const owner = ts.findAncestor(node, ts.isFunctionLike) as TypeScript.FunctionLikeDeclaration;
  const canPause = owner.asteriskToken || ts.getCombinedModifierFlags(owner) & ts.ModifierFlags.Async;
  if (canPause || isGivenToVerb(node) || node.arguments.some(ts.isSpreadElement)) return undefined;
  const variables = variablesOf(node);
  const names = variables.map((variable) => variable.name);
  const call = visited() as TypeScript.CallExpression;
  const readers = call.arguments.map((argument) => arrow(names, argument));
  const marked = hook(
    "operation",
    factory.createNumericLiteral(sites.push({ text: node.getText(), variables }) - 1),
    factory.createStringLiteral(name),
    factory.createArrayLiteralExpression(names.map(factory.createIdentifier)),
    factory.createArrayLiteralExpression(readers),
  );
  return mark(call, marked, hook("isOperation", factory.createStringLiteral(name), node.expression));
}

export const instrumentCallbacks: TypeScript.TransformerFactory<TypeScript.SourceFile> = (context) => {
  const visit = (node: Node): Node => {
    const visited = (): Expression => ts.visitEachChild(node, visit, context) as Expression;
    // aq.agg takes a callback and goes round the table's methods.
    if (
      ts.isCallExpression(node) &&
      calledName(node) === "agg" &&
      /^(aq\.)?agg$/.test(node.expression.getText())
    ) {
      const args = node.arguments.map((argument) => visit(argument) as Expression);
      return factory.updateCallExpression(node, hook("translated", node.expression), undefined, args);
    }
    const canBeMarked = ts.isBinaryExpression(node) || ts.isCallExpression(node);
    if (!canBeMarked || !ts.findAncestor(node, ts.isFunctionLike)) return visited();
    return (
      (ts.isCallExpression(node) ? markOperation(node, visited) : markComparison(node, visited)) ?? visited()
    );
  };
  return (file) => ts.visitEachChild(file, visit, context);
};
