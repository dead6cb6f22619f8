// Rewrites a cell so that its top-level declarations become assignments to variables that all cells share.
// Other identifiers stay as typed, so that a function's source can still be read or sent elsewhere.
import type TypeScript from "typescript";
import { ts } from "./typescript.ts";

type Node = TypeScript.Node;
type Statement = TypeScript.Statement;
type Expression = TypeScript.Expression;

/** The parameter through which a running cell reaches the kernel. */
export const RUNTIME = "__cell";

const { factory } = ts;
const runtime = (member: string): Expression =>
  factory.createPropertyAccessExpression(factory.createIdentifier(RUNTIME), member);

/** Keeps the position of `original` for the source map. */
function from<Made extends Node>(original: Node, made: Made): Made {
  return ts.setSourceMapRange(ts.setTextRange(made, original), ts.getSourceMapRange(original));
}

function isUsing(statement: Statement): statement is TypeScript.VariableStatement {
  return ts.isVariableStatement(statement) && Boolean(statement.declarationList.flags & ts.NodeFlags.Using);
}

/** Makes a top-level `using` a constant that the kernel disposes of. TypeScript would move the rest of the cell into a block. */
export function withPlainUsing(file: TypeScript.SourceFile): TypeScript.SourceFile {
  const statements = file.statements.map((statement) => {
    if (!isUsing(statement)) return statement;
    const declarations = statement.declarationList.declarations.map(({ name, initializer }) => {
      const value = factory.createCallExpression(runtime("using"), undefined, initializer && [initializer]);
      return factory.createVariableDeclaration(name, undefined, undefined, value);
    });
    const list = factory.createVariableDeclarationList(declarations, ts.NodeFlags.Const);
    return factory.updateVariableStatement(statement, statement.modifiers, list);
  });
  return factory.updateSourceFile(file, statements);
}

export class Hoister {
  /** The shared variables that the cell assigns. */
  readonly names = new Set<string>();
  private readonly context: TypeScript.TransformationContext;

  constructor(context: TypeScript.TransformationContext) {
    this.context = context;
  }

  /**
   * The body of an async function: imports, then functions, then the rest. Before each statement it records its
   * offset as `position`, and it returns the value of a final expression.
   */
  cell(file: TypeScript.SourceFile): TypeScript.SourceFile {
    const original = ts.getOriginalNode(file) as TypeScript.SourceFile;
    const lastTyped = original.statements.findLast((statement) => !ts.isEmptyStatement(statement));
    const rank = (statement: Statement): number =>
      ts.isImportDeclaration(statement) ? 0 : ts.isFunctionDeclaration(statement) ? 1 : 2;
    const statements = file.statements
      .toSorted((a, b) => rank(a) - rank(b))
      .flatMap((statement) => {
        const typed = ts.getOriginalNode(statement);
        const visited = this.throughKernel(statement) as Statement;
        const isValue =
          typed === lastTyped && ts.isExpressionStatement(typed) && ts.isExpressionStatement(visited);
        const rewritten = isValue
          ? [from(statement, factory.createReturnStatement(visited.expression))]
          : this.topLevel(visited);
        if (typed.pos < 0 || rank(statement) === 1) return rewritten;
        const position = factory.createNumericLiteral(typed.getStart(original));
        return [
          factory.createExpressionStatement(
            factory.createAssignment(runtime(rank(statement) === 0 ? "importing" : "position"), position),
          ),
          ...rewritten,
        ];
      });
    if (!original.statements.some(isUsing)) return factory.updateSourceFile(file, statements);
    const dispose = factory.createAwaitExpression(
      factory.createCallExpression(runtime("dispose"), undefined, []),
    );
    const last = factory.createBlock([factory.createExpressionStatement(dispose)]);
    return factory.updateSourceFile(file, [
      factory.createTryStatement(factory.createBlock(statements, true), undefined, last),
    ]);
  }

  private topLevel(statement: Statement): Statement[] {
    const assign = (name: TypeScript.Identifier, value: Expression): Statement[] => [
      from(statement, factory.createExpressionStatement(factory.createAssignment(this.target(name), value))),
    ];
    if (ts.isImportDeclaration(statement)) return [this.importStatement(statement)];
    if (ts.isExportDeclaration(statement)) return [];
    if (ts.isExportAssignment(statement))
      return [from(statement, factory.createExpressionStatement(statement.expression))];
    if (ts.isFunctionDeclaration(statement)) {
      const { name, asteriskToken, parameters, body, modifiers } = statement;
      const async = modifiers?.filter(
        (modifier): modifier is TypeScript.AsyncKeyword => modifier.kind === ts.SyntaxKind.AsyncKeyword,
      );
      return name && body
        ? assign(
            name,
            from(
              statement,
              factory.createFunctionExpression(
                async,
                asteriskToken,
                undefined,
                undefined,
                parameters,
                undefined,
                body,
              ),
            ),
          )
        : [];
    }
    if (ts.isClassDeclaration(statement)) {
      const { name, heritageClauses, members } = statement;
      return name
        ? assign(
            name,
            from(
              statement,
              factory.createClassExpression(undefined, name, undefined, heritageClauses, members),
            ),
          )
        : [];
    }
    if (ts.isVariableStatement(statement)) {
      return [
        from(statement, factory.createExpressionStatement(this.assignments(statement.declarationList, true))),
      ];
    }
    return [this.nestedVars(statement) as Statement];
  }

  private importStatement(statement: TypeScript.ImportDeclaration): Statement {
    const { importClause, moduleSpecifier } = statement;
    const bindings = importClause?.namedBindings;
    // Each variable with the export that it takes; "*" is the whole module.
    const wanted: [TypeScript.Identifier, string][] = importClause?.name
      ? [[importClause.name, "default"]]
      : [];
    if (bindings && ts.isNamespaceImport(bindings)) wanted.push([bindings.name, "*"]);
    else
      for (const { name, propertyName } of bindings?.elements ?? [])
        wanted.push([name, (propertyName ?? name).text]);
    const exports = factory.createArrayLiteralExpression(
      wanted.map(([, name]) => factory.createStringLiteral(name)),
    );
    const values = this.throughKernel(
      factory.createAwaitExpression(
        factory.createCallExpression(runtime("importNames"), undefined, [moduleSpecifier, exports]),
      ),
    ) as Expression;
    const targets = factory.createArrayLiteralExpression(wanted.map(([name]) => this.target(name)));
    return from(statement, factory.createExpressionStatement(factory.createAssignment(targets, values)));
  }

  /** Sends through the kernel what it must know of: imports, and every wait, so that an interrupted cell does not wake up. */
  private readonly throughKernel = (node: Node): Node => {
    if (ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword) return runtime("meta");
    const visited = ts.visitEachChild(node, this.throughKernel, this.context);
    const call = (member: string, ...args: Expression[]): Expression =>
      from(node, factory.createCallExpression(runtime(member), undefined, args));
    if (ts.isAwaitExpression(visited))
      return factory.updateAwaitExpression(visited, call("wait", visited.expression));
    if (ts.isForOfStatement(visited) && visited.awaitModifier) {
      const { awaitModifier, initializer, expression, statement } = visited;
      return factory.updateForOfStatement(
        visited,
        awaitModifier,
        initializer,
        call("waitEach", expression),
        statement,
      );
    }
    const isImport = ts.isCallExpression(visited) && visited.expression.kind === ts.SyntaxKind.ImportKeyword;
    return isImport ? call("import", ...visited.arguments) : visited;
  };

  /** A `var` in a block or a loop belongs to the cell's top level. */
  private readonly nestedVars = (node: Node): Node => {
    const isVar = (list: Node | undefined): list is TypeScript.VariableDeclarationList =>
      list !== undefined && ts.isVariableDeclarationList(list) && !(list.flags & ts.NodeFlags.BlockScoped);
    if (ts.isExpression(node) || ts.isFunctionLike(node) || ts.isClassLike(node)) return node;
    if (ts.isVariableStatement(node)) {
      return isVar(node.declarationList)
        ? from(node, factory.createExpressionStatement(this.assignments(node.declarationList, false)))
        : node;
    }
    const eachOf = ts.isForInStatement(node) || ts.isForOfStatement(node);
    const visit = (child: Node): Node =>
      !isVar(child)
        ? this.nestedVars(child)
        : eachOf
          ? this.target(child.declarations[0].name)
          : this.assignments(child, false);
    return ts.visitEachChild(node, visit, this.context);
  };

  /** With `reset`, a declaration with no value clears what an earlier cell left in the variable. */
  private assignments({ declarations }: TypeScript.VariableDeclarationList, reset: boolean): Expression {
    const parts = declarations.map((declaration) => {
      const target = this.target(declaration.name);
      const value = declaration.initializer ?? (reset ? factory.createVoidZero() : undefined);
      return value ? from(declaration, factory.createAssignment(target, value)) : target;
    });
    return factory.createParenthesizedExpression(
      parts.reduce((left, right) => factory.createComma(left, right)),
    );
  }

  /** A binding name or pattern as the left side of an assignment. */
  private target(name: TypeScript.BindingName): Expression {
    if (ts.isIdentifier(name)) {
      this.names.add(name.text);
      return name;
    }
    const withDefault = ({ name, initializer }: TypeScript.BindingElement): Expression =>
      initializer ? factory.createAssignment(this.target(name), initializer) : this.target(name);
    if (ts.isArrayBindingPattern(name)) {
      return factory.createArrayLiteralExpression(
        name.elements.map((element) =>
          ts.isOmittedExpression(element)
            ? element
            : element.dotDotDotToken
              ? factory.createSpreadElement(this.target(element.name))
              : withDefault(element),
        ),
      );
    }
    return factory.createObjectLiteralExpression(
      name.elements.map((element) =>
        element.dotDotDotToken
          ? factory.createSpreadAssignment(this.target(element.name))
          : factory.createPropertyAssignment(
              element.propertyName ?? (element.name as TypeScript.Identifier).text,
              withDefault(element),
            ),
      ),
    );
  }
}
