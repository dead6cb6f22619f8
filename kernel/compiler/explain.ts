// Reads the options of a function and the members of its result from the library's types and doc comments.
import type TypeScript from "typescript";
import { truncate } from "../../lib/base/text.ts";
import { isLibraryFile } from "./environment.ts";
import { ts } from "./typescript.ts";

type Checker = TypeScript.TypeChecker;

export interface Member {
  /** The name with its type, such as `ties?: "efron" | "breslow"`. */
  declaration: string;
  documentation: string;
}

export interface Section {
  title: string;
  members: Member[];
}

export interface Help {
  signature: string;
  documentation: string;
  tags: { name: string; text: string }[];
  sections: Section[];
}

/** One of the types of a union, under the name by which a user chooses it. */
interface Variant {
  label: string;
  type: TypeScript.Type;
}

const MAX_TYPE_LENGTH = 160;

/** A type that the library declares, whether it exports it or only names it in a signature. */
export function libraryType(program: TypeScript.Program, name: string): TypeScript.Symbol | undefined {
  const checker = program.getTypeChecker();
  return program
    .getSourceFiles()
    .filter(isLibraryFile)
    .map((file) => checker.resolveName(name, file, ts.SymbolFlags.Type, true))
    .find((symbol) => symbol && !(symbol.flags & ts.SymbolFlags.Alias));
}

function alternatives(type: TypeScript.Type, checker: Checker): TypeScript.Type[] {
  const known = checker.getBaseConstraintOfType(type) ?? type;
  return known.isUnion() ? known.types : [known];
}

/** Options are told apart by their `method`, and results by their class. */
function variantsOf(types: TypeScript.Type[], checker: Checker): Variant[] {
  return [...new Set(types.flatMap((type) => alternatives(type, checker)))].map((type) => {
    const method = type.getProperty("method");
    const choices = method ? alternatives(checker.getTypeOfSymbol(method), checker) : [];
    const isChosen = choices.length === 1 && choices[0].isStringLiteral();
    return { type, label: isChosen ? checker.typeToString(choices[0]) : (type.symbol?.name ?? "") };
  });
}

function isPublic({ name, declarations = [] }: TypeScript.Symbol): boolean {
  return (
    !/^(__|#)/.test(name) &&
    declarations.some(
      (declaration) =>
        isLibraryFile(declaration.getSourceFile()) &&
        !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier),
    )
  );
}

function describe(member: TypeScript.Symbol, checker: Checker): Member {
  const type = checker.getTypeOfSymbol(member);
  const [signature] = member.flags & ts.SymbolFlags.Method ? type.getCallSignatures() : [];
  const optional = member.flags & ts.SymbolFlags.Optional ? "?" : "";
  // An alias would hide the choices.
  const isChoice = type.isUnion() && type.types.every((each) => each.isLiteral());
  const flags = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
  const shown = signature
    ? checker.signatureToString(signature, undefined, flags)
    : `${optional}: ${checker.typeToString(type, undefined, flags | (isChoice ? ts.TypeFormatFlags.InTypeAlias : 0))}`;
  const named = shown.replaceAll("ColumnTable", "Table");
  return {
    declaration: member.name + (isChoice ? named : truncate(named, MAX_TYPE_LENGTH)),
    documentation: ts.displayPartsToString(member.getDocumentationComment(checker)).replace(/\s+/g, " "),
  };
}

/** Each member once: first those that all variants have, then the others under the variants that have them. */
function sectionsOf(title: string, variants: Variant[], checker: Checker, omitted?: string): Section[] {
  const found = new Map<string, { member: Member; labels: Set<string> }>();
  const allLabels = new Set<string>();
  for (const { label, type } of variants)
    for (const property of type.getProperties().filter((each) => isPublic(each) && each.name !== omitted)) {
      const member = describe(property, checker);
      const key = `${property.name} ${member.documentation}`;
      if (!found.has(key)) found.set(key, { member, labels: new Set() });
      found.get(key)!.labels.add(label);
      allLabels.add(label);
    }
  const sections = new Map<string, Member[]>();
  for (const { member, labels } of [...found.values()].toSorted((a, b) => b.labels.size - a.labels.size)) {
    const heading = labels.size === allLabels.size ? title : `${title}, for ${[...labels].join(", ")}`;
    sections.set(heading, [...(sections.get(heading) ?? []), member]);
  }
  return [...sections].map(([title, members]) => ({ title, members }));
}

function optionSections(types: TypeScript.Type[], checker: Checker, call?: TypeScript.Node): Section[] {
  const variants = variantsOf(types, checker);
  const methods = [...new Set(variants.map(({ label }) => label))].filter((label) => label.startsWith('"'));
  if (methods.length < 2) return sectionsOf("Options", variants, checker);
  const typed = `"${/\bmethod\s*:\s*["']([^"']*)/.exec(call?.getText() ?? "")?.[1]}"`;
  const chosen = variants.filter(({ label }) => label === typed);
  if (chosen.length > 0) return sectionsOf(`Options of ${typed}`, chosen, checker, "method");
  const documentation = "In a call that names its method, Shift-Tab lists the options of that one alone.";
  return [
    { title: "Methods", members: [{ declaration: `method: ${methods.join(" | ")}`, documentation }] },
    ...sectionsOf("Options", variants, checker, "method"),
  ];
}

/** The options and the result of a function, or the members of anything else. `call` is where the function is called. */
export function outline(symbol: TypeScript.Symbol, checker: Checker, call?: TypeScript.Node): Section[] {
  const isType = symbol.flags & ts.SymbolFlags.Type;
  const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
  const signatures = type.getCallSignatures();
  if (signatures.length === 0) return sectionsOf("Members", variantsOf([type], checker), checker);
  const options = signatures
    .flatMap(({ parameters }) => parameters.filter(({ name }) => /options$/i.test(name)))
    .map((parameter) => checker.getTypeOfSymbol(parameter));
  const results = signatures.map((signature) => {
    const result = signature.getReturnType();
    const isPromise = result.symbol?.name === "Promise";
    return isPromise ? checker.getTypeArguments(result as TypeScript.TypeReference)[0] : result;
  });
  const resultVariants = variantsOf(results, checker).map(({ type }) => ({
    type,
    label: type.symbol?.name ?? "",
  }));
  return [...optionSections(options, checker, call), ...sectionsOf("The result", resultVariants, checker)];
}
