// The algebra of a formula's right side (Wilkinson and Rogers 1973), as R reads it.
import { formatCount } from "../../base/text.ts";
import { isDot } from "./scope.ts";
import { deparse, failAt, type ChainNode, type Node } from "./syntax.ts";

/** A term, as the ascending positions of its variables. */
type Product = readonly number[];

const [MAX_TERMS, MAX_PRODUCTS] = [200_000, 10_000];

export interface Expansion {
  /** Each term's variables in order of first mention. Main effects come first, then pairs, and so on. */
  readonly terms: readonly (readonly Node[])[];
  readonly intercept: boolean;
  /** Those mentioned, also if they were then removed. */
  readonly variables: readonly Node[];
}

function unique(products: readonly Product[]): Product[] {
  return [...new Map(products.map((product) => [product.join(), product])).values()];
}

function interact(left: readonly Product[], right: readonly Product[], node: Node): Product[] {
  if (left.length * right.length > MAX_PRODUCTS)
    failAt(node, `This makes more than ${formatCount(MAX_PRODUCTS)} interactions.`);
  return unique(left.flatMap((a) => right.map((b) => [...new Set([...a, ...b])].sort((i, j) => i - j))));
}

/** `dot` gives the columns that "." stands for. */
export function expand(right: Node, dot: () => string[]): Expansion {
  const variables: Node[] = [];
  const positions = new Map<string, number>();
  let intercept = true;

  function variable(node: Node): Product {
    const key = deparse(node);
    if (!positions.has(key)) positions.set(key, variables.push(node) - 1);
    return [positions.get(key)!];
  }

  function sum({ operators, operands }: ChainNode, adding: boolean): Product[] {
    const kept = new Map<string, Product>();
    operands.forEach((operand, k) => {
      const plus = operators[k - 1] !== "-";
      for (const product of termsOf(operand, plus === adding)) {
        if (plus) kept.set(product.join(), product);
        else kept.delete(product.join());
      }
      if (kept.size > MAX_TERMS) failAt(operand, `A formula may have ${formatCount(MAX_TERMS)} terms.`);
    });
    return [...kept.values()];
  }

  function power(node: ChainNode): Product[] {
    const [base, exponent] = [termsOf(node.operands[0]), node.operands[1]];
    const degree = exponent.kind === "literal" ? Number(exponent.value) : NaN;
    if (!Number.isInteger(degree) || degree < 1 || base.length < 2)
      failAt(node, `Here ^ crosses terms, as in (a + b + c)^2. For a power, write I(${deparse(node)}).`);
    let products = base;
    for (let k = 1; k < Math.min(degree, base.length); k++) products = interact(base, products, node);
    return products;
  }

  function chain(node: ChainNode, adding: boolean): Product[] {
    const [first] = node.operators;
    if (first === "+" || first === "-") return sum(node, adding);
    if (first === "^") return power(node);
    if (!["*", "/", ":"].includes(first)) return [variable(node)];
    const sides = node.operands.map((operand) => {
      const side = termsOf(operand);
      return side.length > 0 ? side : failAt(node, `For arithmetic, write I(${deparse(node)}).`);
    });
    return sides.reduce((left, side, k) => {
      const operator = node.operators[k - 1];
      const products = interact(operator === "/" ? [left.flat()] : left, side, node);
      return operator === ":" ? products : unique([...left, ...(operator === "*" ? side : []), ...products]);
    });
  }

  function termsOf(node: Node, adding = true): Product[] {
    if (isDot(node)) return dot().map((name) => variable({ ...node, kind: "name", name }));
    if (node.kind === "group") return termsOf(node.operand, adding);
    if (node.kind === "chain") return chain(node, adding);
    if (node.kind === "unary" && node.operator !== "!") {
      const terms = termsOf(node.operand, adding === (node.operator === "+"));
      return node.operator === "+" ? terms : [];
    }
    if (node.kind !== "literal") return [variable(node)];
    if (node.value !== 0 && node.value !== 1)
      failAt(
        node,
        `A constant is no term. If it is the name of a column, write \`${node.value}\`, in back quotes.`,
      );
    intercept = (node.value === 1) === adding;
    return [];
  }

  const products = termsOf(right).sort((a, b) => a.length - b.length);
  return { terms: products.map((product) => product.map((k) => variables[k])), intercept, variables };
}
