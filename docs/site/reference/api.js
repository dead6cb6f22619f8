// Reads the public API from the published declarations, which lack whatever is marked `@internal`.
// It shares the kernel's help, which works out mapped types. TypeDoc does not, and so shows no option of `fitModel`.
import { describeMember, isPublic } from "../../../dist/kernel/compiler/explain.js";
import { ts } from "../../../dist/kernel/compiler/typescript.js";
import { packageFile } from "../../../dist/lib/base/files.js";

const LIBRARY = packageFile("dist/lib/index.d.ts");
const HELPERS = packageFile("dist/kernel/execution/helpers.d.ts");

const program = ts.createProgram([LIBRARY, HELPERS], {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  strict: true,
  types: ["node"],
});
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

/**
 * @typedef {object} Member An option, or a property or method of a result.
 * @property {string} name
 * @property {string} declaration
 * @property {string} documentation
 * @property {string[]} examples
 * @property {boolean} isMethod
 * @property {string} [owner] The class or interface that declares it.
 */

function commentOf(symbol) {
  // Where two types of an intersection describe one option, the first is the more specific.
  const isMerged = symbol.flags & ts.SymbolFlags.Property && symbol.declarations.length > 1;
  const described = isMerged ? symbol.declarations.find(({ jsDoc }) => jsDoc)?.symbol : undefined;
  const tags = symbol.getJsDocTags(checker).filter(({ name }) => name === "example");
  return {
    documentation: ts.displayPartsToString((described ?? symbol).getDocumentationComment(checker)),
    examples: tags.map(({ text }) => ts.displayPartsToString(text)),
  };
}

const isHelper = ({ declarations }) => declarations?.[0].getSourceFile() === program.getSourceFile(HELPERS);

function alternatives(type) {
  const known = checker.getNonNullableType(checker.getBaseConstraintOfType(type) ?? type);
  return known.isUnion() ? known.types : [known];
}

/** @returns {Member[]} The members of any of the types, each once. */
function membersOf(...types) {
  const members = types
    .flatMap(alternatives)
    .flatMap((type) => type.getProperties())
    .filter((symbol) => isPublic(symbol) || isHelper(symbol))
    .map((symbol) => ({
      ...commentOf(symbol),
      // The question mark already says that it may be undefined.
      declaration: describeMember(symbol, checker).declaration.replace(/^([\w.]+\?:.*) \| undefined$/, "$1"),
      name: symbol.name,
      isMethod:
        checker.getTypeOfSymbol(symbol).getCallSignatures().length > 0 &&
        !(symbol.flags & ts.SymbolFlags.Optional),
      owner: symbol.declarations[0].parent.name?.text,
    }));
  return [...new Map(members.map((member) => [`${member.name} ${member.documentation}`, member])).values()];
}

/** A declaration as it is written, without its keywords. */
function sourceOf(declaration) {
  return printer
    .printNode(ts.EmitHint.Unspecified, declaration, declaration.getSourceFile())
    .replace(/^(export )?(declare )?(function )?|;$/g, "")
    .replace(/import\("[^"]*"\)\./g, "")
    .replace(/\s+/g, " ");
}

/** The names that `method` may have in these options. */
function methodsIn(options) {
  const method = options.getProperty("method");
  return method ? alternatives(checker.getTypeOfSymbol(method)).map(({ value }) => value) : [];
}

function describeFunction(symbol) {
  const signatures = checker.getTypeOfSymbol(symbol).getCallSignatures();
  const options = signatures
    .flatMap(({ parameters }) => parameters.filter(({ name }) => /options$/i.test(name)))
    .flatMap((parameter) => alternatives(checker.getTypeOfSymbol(parameter)));
  const results = signatures.map((signature) => checker.getAwaitedType(signature.getReturnType()));
  return {
    signatures: signatures.map(({ declaration }) => sourceOf(declaration)),
    options: membersOf(...options),
    takesMethod: options.some((type) => methodsIn(type).includes("coxEN")),
    resultNames: [...new Set(results.flatMap(alternatives).map((type) => type.symbol?.name))],
    members: membersOf(checker.getTypeOfSymbol(symbol)),
    result: membersOf(...results),
  };
}

function describeType(symbol) {
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const [declaration] = symbol.declarations;
  const isAlias = ts.isTypeAliasDeclaration(declaration);
  const isChoice = type.isUnion() && type.types.every((each) => each.isLiteral());
  const choices = () => type.types.map((each) => checker.typeToString(each)).join(" | ");
  return {
    definition: isAlias && (isChoice ? choices() : sourceOf(declaration.type)),
    // A union's members are under its own types.
    members: checker.getBaseConstraintOfType(type)?.isUnion() || type.isUnion() ? [] : membersOf(type),
  };
}

function kindOf({ flags }) {
  if (flags & ts.SymbolFlags.Class) return "class";
  return flags & ts.SymbolFlags.Value ? "function" : "type";
}

const exported = [LIBRARY, HELPERS]
  .flatMap((file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))))
  .filter(({ name }) => name !== "CellHelpers")
  .map((own) => ({
    name: own.name,
    symbol: own.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(own) : own,
  }));

/** Every public function, class and type, with the file that declares it. */
export const entries = exported
  .map(({ name, symbol }) => ({
    name,
    declaredName: symbol.name,
    kind: kindOf(symbol),
    file: symbol.declarations[0].getSourceFile().fileName.replace(/^.*\/dist\/(lib\/)?/, ""),
    ...commentOf(symbol),
    ...(kindOf(symbol) === "function" ? describeFunction(symbol) : describeType(symbol)),
  }))
  .sort((a, b) => a.name.localeCompare(b.name, "en"));

const fitOptions = checker.getDeclaredTypeOfSymbol(exported.find(({ name }) => name === "FitOptions").symbol);

/** The options of each method of `fitModel`, by its name. */
export const methodOptions = new Map(
  alternatives(fitOptions).map((type) => [
    methodsIn(type)[0],
    membersOf(type).filter(({ name }) => name !== "method"),
  ]),
);
