import ts from "typescript";
import { packageFile } from "../../lib/base/files.ts";

/** The published declarations and `others`, as a strict program of a user sees them. */
export function publishedProgram(others = []) {
  const entry = packageFile("dist/lib/index.d.ts");
  const program = ts.createProgram([entry, ...others], {
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    strict: true,
    types: ["node"],
    paths: { survlab: [entry] },
  });
  const checker = program.getTypeChecker();
  const exported = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .map((symbol) => checker.getAliasedSymbol(symbol));
  return { program, checker, exported };
}

/** Types that only serve to derive public ones, or that are part of a model's record, which is outside the promise. */
const INTERNAL = /^(\w+Record|Definitions|Structure|MarkerScores)$/;

const isUnpromised = (node) =>
  node.name?.getText() === "record" ||
  (ts.isTypeReferenceNode(node) && INTERNAL.test(node.typeName.getText()));

/** The library's own types that the public signatures name, each with one place that names it. */
export function namedTypes({ checker, exported }) {
  const named = new Map();
  const visited = new Set();
  const symbolAt = (node) => {
    const symbol = checker.getSymbolAtLocation(node);
    return symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  };
  const isOwn = (symbol) =>
    symbol?.declarations?.[0].getSourceFile().fileName.includes("/dist/lib/") &&
    !(symbol.flags & ts.SymbolFlags.TypeParameter);
  function visitSymbol(symbol) {
    if (visited.has(symbol)) return;
    visited.add(symbol);
    const visit = (node) => {
      if (isUnpromised(node)) return;
      if (ts.isExpressionWithTypeArguments(node) && isOwn(symbolAt(node.expression)))
        return visitSymbol(symbolAt(node.expression));
      const name = ts.isTypeReferenceNode(node) ? node.typeName : ts.isImportTypeNode(node) && node.qualifier;
      const target = name && symbolAt(name);
      if (target && isOwn(target)) {
        if (!named.has(target)) named.set(target, `${symbol.name}.${node.parent.name?.getText() ?? ""}`);
        visitSymbol(target);
      }
      ts.forEachChild(node, visit);
    };
    symbol.declarations.forEach(visit);
  }
  exported.forEach(visitSymbol);
  return named;
}
