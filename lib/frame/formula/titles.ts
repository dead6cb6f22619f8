// Expressions and terms in a reader's words: relevel(size, ref = "<=20") is "Tumour size (mm)".
import { collectLabels, columnTitle, labelOfColumn, levelTitle, type Labels } from "../labels.ts";
import { operandsOf } from "./constants.ts";
import { columnsIn } from "./expression.ts";
import type { Frame } from "./frame.ts";
import { labelOf, parseExpression, type Node } from "./syntax.ts";
import type { Term } from "./terms/term.ts";

/** These say how a variable is coded, and not what it is. */
const CODINGS = [
  "I",
  "factor",
  "as.factor",
  "ordered",
  "relevel",
  "cut",
  "as.numeric",
  "as.integer",
  "strata",
];
const SIGNS = new Map([
  ["==", "="],
  ["!=", "≠"],
  [">=", "≥"],
  ["<=", "≤"],
  ["*", "×"],
  ["&", "and"],
  ["|", "or"],
  ["%in%", "in"],
]);

/** A part of a longer expression has no unit. */
function inWords(node: Node, labels: Labels | undefined, isWhole = false): string {
  const part = (own: Node): string => inWords(own, labels);
  if (node.kind === "name")
    return isWhole ? columnTitle(labels, node.name) : (labelOfColumn(labels, node.name).label ?? node.name);
  if (node.kind === "literal" && typeof node.value === "string") return node.value;
  if (node.kind === "group") return isWhole ? inWords(node.operand, labels, true) : `(${part(node.operand)})`;
  if (node.kind === "unary") return (node.operator === "!" ? "not " : node.operator) + part(node.operand);
  if (node.kind === "chain") {
    const [first, second] = node.operands;
    if (isWhole && node.operators.join() === "/" && first.kind === "name" && second.kind === "literal")
      return `${part(first)} (per ${[second.value, labelOfColumn(labels, first.name).unit].filter(Boolean).join(" ")})`;
    const signs = node.operators.map((sign) => (sign === "^" ? sign : ` ${SIGNS.get(sign) ?? sign} `));
    return node.operands.map((operand, k) => (signs[k - 1] ?? "") + part(operand)).join("");
  }
  if (node.kind !== "call") return labelOf(node);
  const operands = operandsOf(node);
  if (node.name === "strata") return operands.map((operand) => inWords(operand, labels, isWhole)).join(", ");
  if (CODINGS.includes(node.name)) return inWords(operands[0], labels, isWhole);
  return `${node.name === "c" ? "" : node.name}(${operands.map(part).join(", ")})`;
}

export function expressionTitle(expression: string, labels?: Labels): string {
  return inWords(parseExpression(expression), labels, true);
}

/** The same, with the labels of the frame's table. */
export function titleIn(frame: Frame, expression: string): string {
  const columns = columnsIn(parseExpression(expression));
  return expressionTitle(expression, collectLabels(columns.map((name) => [name, frame.column(name).words])));
}

/** What the kinds of term keep of the data that they read. */
export interface ReadingTerm extends Term {
  readonly expression?: string;
  readonly expressions?: readonly string[];
  readonly levels?: readonly string[];
  readonly contrasts?: unknown;
  readonly parts?: readonly Term[];
}

export interface TermTitles {
  readonly title: string;
  /** One for each of the term's columns. */
  readonly columns: readonly string[];
}

const TRENDS = ["linear", "quadratic", "cubic"];

export function termTitles(term: ReadingTerm, labels?: Labels): TermTitles {
  const { kind, names, expression, expressions, levels, parts } = term;
  if (kind === "interaction") {
    const own = parts!.map((part) => termTitles(part, labels));
    const columns = own
      .map((part) => part.columns)
      .reduce((fast, slow) => slow.flatMap((b) => fast.map((a) => `${a} × ${b}`)));
    return { title: own.map(({ title }) => title).join(" × "), columns };
  }
  if (kind === "ridge")
    return { title: term.label, columns: expressions!.map((own) => expressionTitle(own, labels)) };
  if (expression === undefined || term.timed) return { title: term.label, columns: names };
  const title = expressionTitle(expression, labels);
  if (kind === "number") return { title, columns: [title] };
  if (kind === "scale") return { title: `${title}, standardised`, columns: [`${title}, standardised`] };
  if (kind !== "factor") return { title, columns: names.map((_, j) => `${title}, curve term ${j + 1}`) };
  if (term.contrasts)
    return { title, columns: names.map((_, j) => `${title}, ${TRENDS[j] ?? `degree ${j + 1}`} trend`) };
  const shown = levels!.slice(-names.length);
  return {
    title,
    columns: shown.map((level) => (level === "TRUE" ? title : `${title}: ${levelTitle(level)}`)),
  };
}
