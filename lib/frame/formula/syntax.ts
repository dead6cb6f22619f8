// R's formula syntax, as a tree. Nothing here or after it runs the text as code.
import { SurvlabError } from "../../base/errors.ts";
import { formatCount, quote } from "../../base/text.ts";

/** Where a node stands in its text. */
export interface Span {
  readonly source: string;
  readonly from: number;
  readonly to: number;
}

export interface Argument {
  readonly name?: string;
  readonly value: Node;
}

export type CallNode = Span & {
  readonly kind: "call";
  readonly name: string;
  readonly args: readonly Argument[];
};

/** Operands joined from left to right by operators of one precedence, so that a long sum is no deep tree. */
export type ChainNode = Span & {
  readonly kind: "chain";
  readonly operators: string[];
  readonly operands: Node[];
};

export type Node =
  | CallNode
  | ChainNode
  | (Span & { readonly kind: "literal"; readonly value: number | string | boolean })
  | (Span & { readonly kind: "name" | "pattern"; readonly name: string })
  | (Span & { readonly kind: "unary"; readonly operator: string; readonly operand: Node })
  | (Span & { readonly kind: "group"; readonly operand: Node });

/** Fails with `message`, and under it the text with the mistake marked. */
export function failAt({ source, from, to }: Span, message: string): never {
  const start = Math.max(from - 40, 0);
  const end = Math.min(Math.max(from + 40, start + 80), source.length);
  const lead = start > 0 ? "…" : "";
  const excerpt =
    lead + source.slice(start, end).replace(/[\s\p{Cc}]/gu, " ") + (end < source.length ? "…" : "");
  const marks = " ".repeat(lead.length + from - start) + "^".repeat(Math.max(Math.min(to, end) - from, 1));
  throw new SurvlabError(`${message}\n  ${excerpt.toWellFormed()}\n  ${marks}`);
}

const [MAX_LENGTH, MAX_DEPTH] = [4_000_000, 50];

/** The operators of each precedence, loosest first. Prefix operators and `^` are placed by the constants below. */
const LEVELS = [/\|\|?/y, /&&?/y, /[<>=!]=|[<>]/y, /[-+]/y, /[*/]/y, /%(in|\/)?%/y, /:/y];
const COMPARISON = 2;

const NAME = /(?!\.\d)[\p{L}.][\p{L}\p{M}\p{N}._]*/uy;
const NUMBER = /(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?L?(?![\p{L}\p{N}._])/uy;
const QUOTED = /`(?:[^`\\]|\\.)*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/sy;
/** A whole argument that starts or ends with a star, which no product does. */
const PATTERN = /(\*[\p{L}\p{N}._*]*|[\p{L}\p{N}._][\p{L}\p{N}._*]*\*)(?=\s*[,)])/uy;
const LITERALS = new Map<string, number | boolean>([
  ["TRUE", true],
  ["FALSE", false],
  ["true", true],
  ["false", false],
  ["Inf", Infinity],
  ["NA", NaN],
]);

class Parser {
  private readonly source: string;
  private position = 0;
  private depth = 0;

  constructor(source: string) {
    if (source.length > MAX_LENGTH)
      throw new SurvlabError(
        `A formula may have ${formatCount(MAX_LENGTH)} characters. Use "." or a pattern for many columns.`,
      );
    this.source = source;
  }

  /** Skips spaces and comments, and gives the position of what follows. */
  private next(): number {
    const blank = /(?:\s+|#.*)/y;
    for (blank.lastIndex = this.position; blank.test(this.source);) this.position = blank.lastIndex;
    return this.position;
  }

  take(token: RegExp): string | undefined {
    token.lastIndex = this.next();
    const found = token.exec(this.source)?.[0];
    this.position += found?.length ?? 0;
    return found;
  }

  expect(token: RegExp, wanted: string): void {
    if (this.take(token) === undefined) this.unexpected(wanted);
  }

  private unexpected(wanted: string): never {
    const from = this.next();
    const found = this.take(/[\p{L}\p{N}._]+|./suy);
    const hint =
      found === undefined
        ? ""
        : /^[`"']/.test(found)
          ? " This quote is never closed."
          : found === "="
            ? " Compare with ==."
            : /^[\p{L}\p{N}_]/u.test(found)
              ? " A name with spaces or signs, or one that starts with a digit, goes in `back quotes`."
              : "";
    const what = found === undefined ? "the formula ends" : `found ${quote(found)}`;
    return failAt(this.span(from), `Expected ${wanted}, but ${what}.${hint}`);
  }

  private span(from: number, to = this.position): Span {
    return { source: this.source, from, to };
  }

  private nested(parse: () => Node): Node {
    if (++this.depth > MAX_DEPTH)
      failAt(this.span(this.position), `A formula may nest ${MAX_DEPTH} levels deep.`);
    const node = parse();
    this.depth--;
    return node;
  }

  expression(level = 0): Node {
    if (level === LEVELS.length) return this.prefixed();
    const operands = [this.expression(level + 1)];
    const operators: string[] = [];
    for (let operator; (operator = this.take(LEVELS[level])); operators.push(operator))
      operands.push(this.expression(level + 1));
    if (operators.length === 0) return operands[0];
    const span = this.span(operands[0].from, operands.at(-1)!.to);
    if (level === COMPARISON && operators.length > 1)
      failAt(span, "Comparisons cannot be chained. Join two with &.");
    return { kind: "chain", operators, operands, ...span };
  }

  private prefixed(): Node {
    const from = this.next();
    const operator = this.take(/[-+!]/y);
    if (operator) {
      const operand = this.nested(() => (operator === "!" ? this.expression(COMPARISON) : this.prefixed()));
      return { kind: "unary", operator, operand, ...this.span(from, operand.to) };
    }
    const base = this.primary();
    if (!this.take(/\^/y)) return base;
    const power = this.nested(() => this.prefixed());
    return { kind: "chain", operators: ["^"], operands: [base, power], ...this.span(from, power.to) };
  }

  private primary(): Node {
    const from = this.next();
    if (this.take(/\(/y)) {
      const operand = this.nested(() => this.expression());
      this.expect(/\)/y, 'an operator or ")"');
      return { kind: "group", operand, ...this.span(from) };
    }
    const number = this.take(NUMBER);
    if (number) return { kind: "literal", value: parseFloat(number), ...this.span(from) };
    const quoted = this.take(QUOTED);
    if (quoted) {
      const text = quoted.slice(1, -1).replace(/\\(.)/gs, "$1");
      return quoted[0] === "`"
        ? { kind: "name", name: text, ...this.span(from) }
        : { kind: "literal", value: text, ...this.span(from) };
    }
    const name = this.take(NAME) ?? this.unexpected('a column, a number or "("');
    const span = this.span(from);
    if (this.take(/\(/y)) return { kind: "call", name, args: this.args(), ...this.span(from) };
    return LITERALS.has(name)
      ? { kind: "literal", value: LITERALS.get(name)!, ...span }
      : { kind: "name", name, ...span };
  }

  private args(): Argument[] {
    const args: Argument[] = [];
    if (this.take(/\)/y)) return args;
    do {
      const name = this.take(/[\p{L}.][\p{L}\p{N}._]*\s*=(?!=)/uy)
        ?.slice(0, -1)
        .trim();
      const from = this.next();
      const pattern = this.take(PATTERN);
      const value: Node = pattern
        ? { kind: "pattern", name: pattern, ...this.span(from) }
        : this.nested(() => this.expression());
      args.push({ name, value });
    } while (this.take(/,/y));
    this.expect(/\)/y, '"," or ")"');
    return args;
  }
}

export function parseExpression(text: string): Node {
  const parser = new Parser(text);
  const node = parser.expression();
  parser.expect(/$/y, "an operator");
  return node;
}

/** `left ~ right`, where the left side may be absent. */
export function parseFormula(text: string): { left?: Node; right: Node } {
  const parser = new Parser(text);
  const left = parser.take(/~/y) ? undefined : parser.expression();
  if (left) parser.expect(/~/y, '"~" between the outcome and the terms');
  const right = parser.expression();
  parser.expect(/$/y, '"+" before another term');
  return { left, right };
}

/** A column's name as a formula writes it. */
export function nameInFormula(name: string): string {
  NAME.lastIndex = 0;
  return NAME.exec(name)?.[0] === name && !LITERALS.has(name)
    ? name
    : `\`${name.replace(/[`\\]/g, "\\$&")}\``;
}

/** The argument in which a call keeps what it took from the table of the fit, as in median(age, learned = 63). */
export const LEARNED = "learned";

/** The text of a node, spaced as R prints it. It parses back to the same tree. */
export function deparse(node: Node): string {
  return written(node);
}

function written(node: Node, hidden?: string): string {
  const write = (part: Node): string => written(part, hidden);
  switch (node.kind) {
    case "name":
      return nameInFormula(node.name);
    case "pattern":
      return node.name;
    case "literal":
      if (typeof node.value === "string") return `"${node.value.replace(/["\\]/g, "\\$&")}"`;
      return [...LITERALS].find(([, value]) => Object.is(value, node.value))?.[0] ?? String(node.value);
    case "group":
      return `(${write(node.operand)})`;
    case "unary":
      return node.operator + write(node.operand);
    case "call": {
      const shown = node.args.filter(({ name }) => name === undefined || name !== hidden);
      return `${node.name}(${shown.map(({ name, value }) => (name ? `${name} = ` : "") + write(value)).join(", ")})`;
    }
    case "chain": {
      const spaced = node.operators.map((operator) =>
        /^([/:^]|%\/?%)$/.test(operator) ? operator : ` ${operator} `,
      );
      return node.operands.map((operand, k) => (spaced[k - 1] ?? "") + write(operand)).join("");
    }
  }
}

/** What a result calls a node: as `deparse`, but a lone column keeps its own name, and learned values are left out. */
export function labelOf(node: Node): string {
  return node.kind === "name" ? node.name : written(node, LEARNED);
}
