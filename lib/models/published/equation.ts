// A paper's linear predictor: a sum of coefficients, each times a product of expressions and perhaps the indicator of a level.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote } from "../../base/text.ts";
import { dataOf, rowFunctions } from "../../frame/formula/expression.ts";
import type { Frame } from "../../frame/formula/frame.ts";
import { deparse, failAt, parseExpression, type Node } from "../../frame/formula/syntax.ts";
import { termKinds } from "../../frame/formula/terms/kinds.ts";
import { codesOf, type Levels } from "../../frame/formula/terms/ordinary.ts";
import type { Equation, EquationPart } from "../contract/equation.ts";

/** A number for each term, or for each level of a term that is a factor. */
export type ByTerm = Readonly<Record<string, number | Readonly<Record<string, number>>>>;

export interface EquationTerm {
  readonly name: string;
  /** The expressions whose product it is. */
  readonly numbers: readonly string[];
  /** It is 0 but for the level at `position`. */
  readonly factor?: Levels & { readonly position: number };
  readonly beta: number;
  readonly mean: number;
}

function checkFunctions(node: Node): void {
  if (node.kind === "call" && !rowFunctions.has(node.name))
    failAt(
      node,
      termKinds.has(node.name)
        ? `${node.name}() learns from data, which a published equation does not have. Write it out, as in "pmax(age - 50, 0)^3" or "(age - 60) / 10".`
        : `Formulas have no function ${quote(node.name)}.${didYouMean(node.name, rowFunctions.keys())}`,
    );
  dataOf(node).forEach(checkFunctions);
}

/** The sides of an interaction, or the one expression. */
function partsOf(term: string): string[] {
  const node = parseExpression(term);
  checkFunctions(node);
  return (node.kind === "chain" && node.operators[0] === ":" ? node.operands : [node]).map(deparse);
}

function checkMeans(coefficients: ByTerm, means: ByTerm): void {
  for (const [term, mean] of Object.entries(means)) {
    if (!Object.hasOwn(coefficients, term))
      throw new SurvlabError(
        `publishedModel: means has ${quote(term)}, which is no term of the coefficients.${didYouMean(term, Object.keys(coefficients))}`,
      );
    const beta = coefficients[term];
    const isAlike =
      typeof mean === "number" || typeof beta === "number"
        ? typeof mean === typeof beta
        : Object.keys(mean).every((level) => Object.hasOwn(beta, level));
    if (!isAlike)
      throw new SurvlabError(
        `publishedModel: the mean of ${quote(term)} must be like its coefficient: a number, or the share of each of the same levels.`,
      );
  }
}

export function readEquation(coefficients: ByTerm, means: ByTerm): EquationTerm[] {
  checkMeans(coefficients, means);
  return Object.entries(coefficients).flatMap(([term, beta]): EquationTerm[] => {
    const parts = partsOf(term);
    const mean = Object.hasOwn(means, term) ? means[term] : undefined;
    if (typeof beta === "number")
      return [{ name: term, numbers: parts, beta, mean: typeof mean === "number" ? mean : 0 }];
    const levels = Object.keys(beta);
    if (levels.length < 2)
      throw new SurvlabError(
        `publishedModel: ${quote(term)} needs a coefficient for every level, with 0 for the reference, as in { no: 0, yes: 0.4 }.`,
      );
    // JavaScript lists whole numbers first, whatever order they were written in.
    if (levels.every((level) => Number.isFinite(Number(level)))) levels.sort((a, b) => Number(a) - Number(b));
    const shares = new Map(Object.entries(mean ?? {}));
    return levels.map((level, position) => ({
      name: term + level,
      numbers: parts.slice(0, -1),
      factor: { expression: parts.at(-1)!, levels, position },
      beta: beta[level],
      mean: shares.get(level) ?? 0,
    }));
  });
}

function indicatorOf(frame: Frame, factor: NonNullable<EquationTerm["factor"]>): Float64Array {
  // Formulas spell the levels of a boolean as R does.
  const { logical } = frame.value(factor.expression);
  const levels = logical ? factor.levels.map((level) => level.toUpperCase()) : factor.levels;
  return codesOf(frame, { ...factor, levels }).map((code) =>
    Number.isNaN(code) ? NaN : Number(code === factor.position),
  );
}

export function writtenTerm({ beta, numbers, factor }: EquationTerm): Equation["terms"][number] {
  const parts: EquationPart[] = numbers.map((expression) => ({ expression }));
  if (!factor) return { beta, parts };
  const byLevel = factor.levels.flatMap((level, k) => {
    const spellings = /^(true|false)$/.test(level) ? [level, level.toUpperCase()] : [level];
    return spellings.map((spelling) => [spelling, Number(k === factor.position)] as const);
  });
  return { beta, parts: [...parts, { expression: factor.expression, byLevel }] };
}

/** NaN in a row that lacks a value, or has a level that the equation does not list. */
export function termValues(frame: Frame, { numbers, factor }: EquationTerm): Float64Array {
  return numbers
    .map((expression) => frame.numbers(expression))
    .reduce(
      (product, next) => product.map((value, i) => value * next[i]),
      factor ? indicatorOf(frame, factor) : new Float64Array(frame.count).fill(1),
    );
}
