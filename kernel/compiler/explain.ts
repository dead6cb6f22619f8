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

/** The values that `method` may have, in quotes. */
function methodsOf(options: TypeScript.Type, checker: Checker): string[] {
  const method = options.getProperty("method");
  const choices = method ? alternatives(checker.getTypeOfSymbol(method), checker) : [];
  return choices.filter((choice) => choice.isStringLiteral()).map(({ value }) => `"${value}"`);
}

/** Options are told apart by their `method`, and results by their class. */
function variantsOf(types: TypeScript.Type[], checker: Checker): Variant[] {
  return [...new Set(types.flatMap((type) => alternatives(type, checker)))].map((type) => {
    const methods = methodsOf(type, checker);
    return { type, label: methods.length === 1 ? methods[0] : (type.symbol?.name ?? "") };
  });
}

export function isPublic({ name, declarations = [] }: TypeScript.Symbol): boolean {
  return (
    !/^(__|#)/.test(name) &&
    declarations.some(
      (declaration) =>
        isLibraryFile(declaration.getSourceFile()) &&
        !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier),
    )
  );
}

export function describeMember(member: TypeScript.Symbol, checker: Checker): Member {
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
      const member = describeMember(property, checker);
      const key = `${property.name} ${member.documentation}`;
      if (!found.has(key)) found.set(key, { member, labels: new Set() });
      found.get(key)!.labels.add(label);
      allLabels.add(label);
    }
  const sections = new Map<string, Member[]>();
  for (const { member, labels } of [...found.values()].toSorted((a, b) => b.labels.size - a.labels.size)) {
    const others = [...allLabels].filter((label) => !labels.has(label));
    const scope =
      others.length < labels.size ? `except for ${others.join(", ")}` : `for ${[...labels].join(", ")}`;
    const heading = others.length === 0 ? title : `${title}, ${scope}`;
    sections.set(heading, [...(sections.get(heading) ?? []), member]);
  }
  return [...sections].map(([title, members]) => ({ title, members }));
}

function optionSections(
  types: TypeScript.Type[],
  checker: Checker,
  call?: TypeScript.CallLikeExpression,
): Section[] {
  const variants = variantsOf(types, checker);
  const methods = [...new Set(variants.flatMap(({ type }) => methodsOf(type, checker)))];
  if (variants.length < 2 || methods.length < 2) return sectionsOf("Options", variants, checker);

  const typed = `"${/\bmethod\s*:\s*["']([^"']*)/.exec(call?.getText() ?? "")?.[1]}"`;
  const resolved = call && methods.includes(typed) ? checker.getResolvedSignature(call) : undefined;
  const chosen = variantsOf(optionTypes(resolved ? [resolved] : [], checker), checker).filter(
    ({ label }) => label === typed,
  );
  if (chosen.length > 0) return sectionsOf(`Options of ${typed}`, chosen, checker, "method");

  const documentation = "Each has options of its own. Shift-Tab lists them in a call that names the method.";
  const choice = {
    title: "Methods",
    members: [{ declaration: `method: ${methods.join(" | ")}`, documentation }],
  };
  if (variants.every(({ label }) => methods.includes(label)))
    return [choice, ...sectionsOf("Options", variants, checker, "method")];
  // A generic signature does not say which options go with which method, so only the common ones are listed.
  // They are matched by name, since a method may describe one, such as `folds`, in its own words.
  const members = variants[0].type
    .getProperties()
    .filter((option) => isPublic(option) && option.name !== "method")
    .filter(({ name }) => variants.every(({ type }) => type.getProperty(name)))
    .map((option) => describeMember(option, checker));
  return [choice, { title: "Options", members }];
}

function optionTypes(signatures: readonly TypeScript.Signature[], checker: Checker): TypeScript.Type[] {
  return signatures
    .flatMap(({ parameters }) => parameters.filter(({ name }) => /options$/i.test(name)))
    .map((parameter) => checker.getTypeOfSymbol(parameter));
}

/** The options and the result of a function, or the members of anything else. `call` is where the function is called. */
export function outline(
  symbol: TypeScript.Symbol,
  checker: Checker,
  call?: TypeScript.CallLikeExpression,
): Section[] {
  const isType = symbol.flags & ts.SymbolFlags.Type;
  const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
  const signatures = type.getCallSignatures();
  if (signatures.length === 0) return sectionsOf("Members", variantsOf([type], checker), checker);
  const options = optionTypes(signatures, checker);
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
