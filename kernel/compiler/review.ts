// Decides what becomes of each complaint of the type checker. A notebook is no program: its cells run one at a time,
// its data has no declared shape, and the library explains a bad argument better than the compiler can.
import { createRequire, isBuiltin } from "node:module";
import type TypeScript from "typescript";
import { rFunctionHint } from "../../lib/base/r-hints.ts";
import { isLibraryFile } from "./environment.ts";
import { nodeAt } from "./syntax.ts";
import { ts } from "./typescript.ts";

export type Verdict =
  /** The code is right as it stands. */
  | { kind: "allowed" }
  /** The cell must not run. A `certain` error would also happen at run time. */
  | { kind: "error"; message: string; certain?: boolean }
  /** The library checks this argument when it is called. */
  | { kind: "leftToLibrary"; message: string }
  /** A function names a variable that a later cell may declare. */
  | { kind: "laterVariable"; name: string }
  /** The cell reads a variable of an earlier cell, and then declares it again. */
  | { kind: "earlierVariable"; name: string; shorthand: boolean };

interface Complaint {
  node: TypeScript.Node;
  diagnostic: TypeScript.Diagnostic;
  message: string;
  checker: TypeScript.TypeChecker;
}

const ALLOWED: Verdict = { kind: "allowed" };
const MAX_MESSAGE_LINES = 4;

/** The call that `node` is the callee of, or a literal part of an argument of. */
function callAround(node: TypeScript.Node): TypeScript.CallExpression | TypeScript.NewExpression | undefined {
  return ts.findAncestor(node, (each) =>
    ts.isFunctionLike(each) || ts.isStatement(each) ? "quit" : ts.isCallOrNewExpression(each),
  ) as TypeScript.CallExpression | undefined;
}

function callsLibrary(call: TypeScript.Node | undefined, checker: TypeScript.TypeChecker): boolean {
  if (!call || !ts.isCallExpression(call)) return false;
  const type = checker.getTypeAtLocation(call.expression);
  return (type.isUnion() ? type.types : [type])
    .flatMap((each) => each.getCallSignatures())
    .some(({ declaration }) => declaration && isLibraryFile(declaration.getSourceFile()));
}

function badArgument({ node, message, checker }: Complaint): Verdict | undefined {
  // An argument that is itself a call is at fault in the call around it.
  const call = callAround(node.parent);
  if (callsLibrary(call, checker)) return { kind: "leftToLibrary", message };
  // Text that went through a variable has lost its literal type, and may well be one of the choices.
  const isWidened = /(?:Type|type) 'string' is not assignable to (?:parameter of )?type '"[^\n]*$/.test(
    message,
  );
  return call && isWidened ? ALLOWED : undefined;
}

/** The library notices an argument that is missing, but not one too many. */
function argumentCount({ node, message, checker }: Complaint): Verdict | undefined {
  const [, least, given] = /^Expected (\d+).* got (\d+)/.exec(message) ?? [];
  const isShort = Number(given) < Number(least);
  return isShort && callsLibrary(callAround(node), checker) ? { kind: "leftToLibrary", message } : undefined;
}

function unknownName({ node, message }: Complaint): Verdict {
  const name = node.getText();
  if (name in globalThis) return ALLOWED;
  // R's names may have dots, as cox.zph has.
  let callee = node;
  while (ts.isPropertyAccessExpression(callee.parent)) callee = callee.parent;
  const isCalled = ts.isCallExpression(callee.parent) && callee.parent.expression === callee;
  const hint = isCalled ? rFunctionHint(callee.getText()) : "";
  if (hint)
    return { kind: "error", message: `Cannot find name '${callee.getText()}'.${hint}`, certain: true };
  const isKeptForLater = ts.findAncestor(node, (each) => ts.isFunctionLike(each) && !callAround(each.parent));
  if (isKeptForLater && ts.isIdentifier(node) && !ts.isPartOfTypeNode(node))
    return { kind: "laterVariable", name };
  return { kind: "error", message: message.replace(/ Do you need to [^]*/, ""), certain: true };
}

/** How to get the package that `specifier` names. Nothing for a path. */
export function installHint(specifier: string): string {
  if (specifier.startsWith("node:")) return ` Node ${process.versions.node} has no such module.`;
  const [, prefix, name] = /^(npm:)?((?:@[\w.-]+\/)?\w[\w.-]*)(?:[/@]|$)/.exec(specifier) ?? [];
  if (!name) return "";
  return ` Install it with %npm install ${name}${prefix ? ', and import it without "npm:"' : ""}.`;
}

function unknownModule(complaint: Complaint): Verdict {
  if (!ts.isStringLiteralLike(complaint.node)) return unknownName(complaint);
  const specifier = complaint.node.text;
  if (isBuiltin(specifier)) return ALLOWED;
  return {
    kind: "error",
    message: `Cannot find module '${specifier}'.${installHint(specifier)}`,
    certain: true,
  };
}

/** The running Node may be newer than its declarations. */
function unknownExport({ node }: Complaint): Verdict | undefined {
  const specifier = ts.findAncestor(node, ts.isImportDeclaration)?.moduleSpecifier;
  if (!specifier || !ts.isStringLiteral(specifier) || !isBuiltin(specifier.text)) return undefined;
  return node.getText() in createRequire(import.meta.url)(specifier.text) ? ALLOWED : undefined;
}

function unknownMember({ node, checker }: Complaint): Verdict | undefined {
  const { parent } = node;
  const owner = ts.isPropertyAccessExpression(parent) ? parent.expression : parent.parent;
  const type = checker.getTypeAtLocation(owner);
  const hasNoShape = ["{}", "object", "unknown"].includes(checker.typeToString(type));
  // Which model a call gives is not known when its method comes from a variable.
  const mayHaveIt = type.isUnion() && type.types.some((each) => each.getProperty(node.getText()));
  return hasNoShape || mayHaveIt ? ALLOWED : undefined;
}

function newerMember({ node }: Complaint): Verdict {
  return {
    kind: "error",
    message: `Node ${process.versions.node} has no ${node.getText()} here. It needs a newer Node.`,
  };
}

/** A constant such as a parameter has its value as its type, but the next run may give it another. */
function comparison({ node, checker }: Complaint): Verdict | undefined {
  const sides = ts.isCaseClause(node.parent)
    ? [node.parent.parent.parent.expression, node]
    : ts.isBinaryExpression(node)
      ? [node.left, node.right]
      : [];
  const types = sides.map((side) => checker.getTypeAtLocation(side));
  const kinds = new Set(types.map((type) => checker.getBaseTypeOfLiteralType(type)));
  return kinds.size === 1 && !types.some((type) => type.isUnion()) ? ALLOWED : undefined;
}

/** True and false count as 1 and 0, as they do in R. */
function arithmetic({ node, checker }: Complaint): Verdict | undefined {
  const { NumberLike, BooleanLike, Any } = ts.TypeFlags;
  const isCountable = (each: TypeScript.Node): boolean =>
    (checker.getTypeAtLocation(each).flags & (NumberLike | BooleanLike | Any)) !== 0;
  const operands = ts.isBinaryExpression(node) ? [node.left, node.right] : [node];
  return operands.every(isCountable) ? ALLOWED : undefined;
}

function declarationOf({ node, checker }: Complaint): TypeScript.Declaration | undefined {
  const symbol = ts.isShorthandPropertyAssignment(node.parent)
    ? checker.getShorthandAssignmentValueSymbol(node.parent)
    : checker.getSymbolAtLocation(node);
  return symbol?.valueDeclaration;
}

/** A constant holds for its own cell. A later one may replace it, as it may declare it again. */
function assignedConstant(complaint: Complaint): Verdict | undefined {
  return declarationOf(complaint)?.getSourceFile() === complaint.diagnostic.file ? undefined : ALLOWED;
}

function usedBeforeDeclared(complaint: Complaint): Verdict | undefined {
  const { node, checker } = complaint;
  const cell = node.getSourceFile();
  const name = node.getText();
  const list = ts.findAncestor(declarationOf(complaint), ts.isVariableDeclarationList);
  const isShared = list && ts.isVariableStatement(list.parent) && list.parent.parent === cell;
  // The converter makes the earlier cells' declarations the parent of the cell.
  if (!isShared || !checker.resolveName(name, cell.parent, ts.SymbolFlags.Value, true)) return undefined;
  return { kind: "earlierVariable", name, shorthand: ts.isShorthandPropertyAssignment(node.parent) };
}

/** By TypeScript's error codes. A reviewer that gives nothing lets the complaint stand. */
const REVIEWERS: [codes: number[], reviewer: (complaint: Complaint) => Verdict | undefined][] = [
  [[2322, 2345, 2353, 2559, 2560, 2561, 2739, 2740, 2741, 2769, 2820, 4104], badArgument],
  [[2554], argumentCount],
  [[2304, 2552, 2583, 2584, 18004], unknownName],
  [[2307, 2580, 2591, 2792], unknownModule],
  [[2305, 2724], unknownExport],
  [[2339, 2551], unknownMember],
  [[2550], newerMember],
  [[2367, 2678], comparison],
  [[2362, 2363, 2365], arithmetic],
  [[2588], assignedConstant],
  [[2448], usedBeforeDeclared],
  // The converter exports every name of a cell, which clashes with an `export` that the user wrote.
  [[2323], () => ALLOWED],
];

export function review(diagnostic: TypeScript.Diagnostic, checker: TypeScript.TypeChecker): Verdict {
  const { file, start = 0, length = 0, code, messageText } = diagnostic;
  const message = ts.flattenDiagnosticMessageText(messageText, "\n");
  const [, reviewer] = REVIEWERS.find(([codes]) => codes.includes(code)) ?? [];
  const node = file && ts.findAncestor(nodeAt(file, start), ({ end }) => end >= start + length);
  const verdict = node && reviewer?.({ node, diagnostic, message, checker });
  return verdict ?? { kind: "error", message: message.split("\n").slice(0, MAX_MESSAGE_LINES).join("\n") };
}
