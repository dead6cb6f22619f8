import type TypeScript from "typescript";
import { ts } from "./typescript.ts";

/** The variable that `d.name.first` or `d["name"]` starts from. */
function rootOf(node: TypeScript.Expression): TypeScript.Expression {
  return ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node)
    ? rootOf(node.expression)
    : node;
}

/** Whether this function is an argument of a table's verb, or a value in an object that is. */
function isVerbCallback(callback: TypeScript.Node, checker: TypeScript.TypeChecker): boolean {
  const call = ts.isPropertyAssignment(callback.parent) ? callback.parent.parent.parent : callback.parent;
  const declared = ts.isCallExpression(call) ? checker.getResolvedSignature(call)?.declaration : undefined;
  return /\/arquero\/.*\/ColumnTable\.d\.ts$/.test(declared?.getSourceFile().fileName ?? "");
}

/**
 * arquero reads `d.name.includes("a")` in a callback as `op.includes("a")`, and gives a wrong table with no error.
 * This finds such calls.
 */
export function methodCallsOnCells(
  cell: TypeScript.SourceFile,
  checker: TypeScript.TypeChecker,
): TypeScript.Diagnostic[] {
  const found: TypeScript.Diagnostic[] = [];
  const visit = (node: TypeScript.Node): void => {
    if (ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression)) {
      const callback = ts.findAncestor(node, ts.isFunctionLike);
      const row = callback?.parameters[0]?.name.getText();
      if (callback && rootOf(node.expression).getText() === row && isVerbCallback(callback, checker)) {
        const messageText = `An arquero callback cannot call a method of a cell. Use an op function, or wrap the callback: aq.escape(${callback.getText()}).`;
        found.push({
          file: cell,
          start: node.getStart(),
          length: node.getWidth(),
          messageText,
          category: ts.DiagnosticCategory.Error,
          code: 0,
        });
      }
    }
    ts.forEachChild(node, visit);
  };
  visit(cell);
  return found;
}
