// Expressions of columns. Each works row by row, so it means the same on new data; what learns from data is a term, or has its values written into its call.
import { is, type Rule } from "../../base/options.ts";
import { quote, quoteList } from "../../base/text.ts";
import { roundHalfEven } from "../../numeric/vectors.ts";
import { ARITHMETIC, asList, constantsOf, operandsOf, settingsOf, type Scalar } from "./constants.ts";
import { cutGroups, type CutSettings } from "./cut.ts";
import { summaries } from "./summaries.ts";
import { deparse, failAt, labelOf, type CallNode, type ChainNode, type Node } from "./syntax.ts";
import { asFactor, combinations, crossed, levelLabel, recode, type Variable } from "./variable.ts";

export interface Columns {
  readonly count: number;
  column(name: string): Variable;
}

interface RowFunction {
  /** How many unnamed arguments are data. Default 1. */
  operands?: number;
  /** The constants that may follow them, in order. */
  settings?: Record<string, Rule>;
  apply(operands: Variable[], settings: never, call: CallNode): Variable;
}

function numeric({ values, levels }: Variable, node: Node): Float64Array {
  return levels
    ? failAt(node, `Numbers are needed here, but this holds text (${quoteList(levels, 3)}).`)
    : values;
}

const rowWise = (apply: (value: number) => number): RowFunction => ({
  apply: ([x], _, call) => ({ values: numeric(x, call).map((value) => apply(value)) }),
});

const pairWise = (apply: (a: number, b: number) => number): RowFunction => ({
  operands: Infinity,
  apply: (all, _, call) => ({
    values: all.map((x) => numeric(x, call)).reduce((a, b) => a.map((value, i) => apply(value, b[i]))),
  }),
});

const constants: Rule = { expects: "constants", accepts: () => true };
const labelsOf = (given: Scalar | Scalar[]): string[] => asList(given).map(levelLabel);

function relabel(levels: string[], labels: Scalar | Scalar[] | undefined, call: CallNode): string[] {
  const named = labels === undefined ? levels : labelsOf(labels);
  if (named.length !== levels.length || new Set(named).size !== named.length)
    failAt(call, `${call.name}() needs a different label for each of its ${levels.length} levels.`);
  return named;
}

const factor: RowFunction = {
  settings: { levels: constants, labels: constants },
  apply([x], { levels, labels }: { levels?: Scalar[]; labels?: Scalar[] }, call) {
    if (levels === undefined)
      return labels === undefined ? asFactor(x) : failAt(call, "With labels, give the levels too.");
    const values = recode(x, labelsOf(levels)).map((code) => (code < 0 ? NaN : code));
    return { values, levels: relabel(labelsOf(levels), labels, call) };
  },
};

const cut: RowFunction = {
  settings: {
    breaks: constants,
    labels: constants,
    right: is.boolean,
    "include.lowest": is.boolean,
    learned: is.listOf(is.number()),
  },
  apply([x], settings: CutSettings & { labels?: Scalar[] }, call) {
    const { levels, codeOf } = cutGroups(call, settings);
    return { values: numeric(x, call).map(codeOf), levels: relabel(levels, settings.labels, call) };
  },
};

const round: RowFunction = {
  settings: { digits: is.integer({ min: -15, max: 15 }) },
  apply([x], { digits = 0 }: { digits?: number }, call) {
    // Tens and hundreds are exact as multipliers, and not as their inverses.
    const unit = 10 ** Math.max(-digits, 0);
    return {
      values: numeric(x, call).map((value) => unit * roundHalfEven(value / unit, Math.max(digits, 0))),
    };
  },
};

/** As in R, the first factor varies fastest. A combination that no row has is always dropped. */
const interaction: RowFunction = {
  operands: Infinity,
  settings: { sep: is.text, drop: is.boolean },
  apply(all, { sep = "." }: { sep?: string }, call) {
    const result = combinations(all.map(asFactor).reverse(), (slow, fast) => fast + sep + slow);
    if (new Set(result.levels).size < result.levels.length)
      failAt(call, 'Two combinations get the same label. Choose another separator, as in sep = "_".');
    return result;
  },
};

export const rowFunctions = new Map<string, RowFunction>(
  Object.entries<RowFunction>({
    I: { apply: ([x]) => x },
    log: {
      settings: { base: is.number({ above: 0 }) },
      apply: ([x], { base = Math.E }: { base?: number }, call) => ({
        values: numeric(x, call).map((value) => Math.log(value) / Math.log(base)),
      }),
    },
    ...Object.fromEntries(
      (["log2", "log10", "log1p", "exp", "sqrt", "abs", "sign", "floor", "sin", "cos"] as const).map(
        (name) => [name, rowWise(Math[name])],
      ),
    ),
    ceiling: rowWise(Math.ceil),
    round,
    "as.numeric": rowWise((value) => value),
    "as.integer": rowWise(Math.trunc),
    pmin: pairWise(Math.min),
    pmax: pairWise(Math.max),
    "is.na": {
      apply: ([x]) => ({ values: x.values.map((value) => Number(Number.isNaN(value))), logical: true }),
    },
    ifelse: {
      operands: 3,
      apply([test, yes, no], _, call) {
        const levels =
          (yes.levels ?? no.levels) && [...new Set([yes, no].flatMap((x) => asFactor(x).levels))].sort();
        const [a, b] = [yes, no].map((x) => (levels ? recode(x, levels) : x.values));
        const values = numeric(test, call).map((value, i) =>
          Number.isNaN(value) ? NaN : value ? a[i] : b[i],
        );
        return { values, levels, logical: yes.logical && no.logical };
      },
    },
    factor,
    "as.factor": factor,
    ordered: { ...factor, apply: (...given) => ({ ...factor.apply(...given), ordered: true }) },
    relevel: {
      settings: { ref: is.either(is.text, is.number(), is.boolean) },
      apply([x], { ref }: { ref?: Scalar }, call) {
        if (ref === undefined) failAt(call, 'relevel() needs the reference level, as in ref = "placebo".');
        const levels = [...new Set([levelLabel(ref), ...asFactor(x).levels])];
        return { values: recode(x, levels), levels, chosenReference: true };
      },
    },
    cut,
    interaction,
    strata: { operands: Infinity, apply: (all, _, call) => crossed(all, operandsOf(call).map(labelOf)) },
  }),
);

const TESTS = new Map<string, (a: number, b: number) => boolean>([
  ["==", (a, b) => a === b],
  ["!=", (a, b) => a !== b],
  ["<", (a, b) => a < b],
  ["<=", (a, b) => a <= b],
  [">", (a, b) => a > b],
  [">=", (a, b) => a >= b],
]);

function combine(operator: string, left: Variable, right: Variable, node: Node): Variable {
  const levels = /^[=!]=$/.test(operator) && (left.levels ?? right.levels);
  const [a, b] = [left, right].map((x) => (levels ? recode(x, levels) : numeric(x, node)));
  const [arithmetic, test] = [ARITHMETIC.get(operator), TESTS.get(operator)];
  if (arithmetic) return { values: a.map((value, i) => arithmetic(value, b[i])) };
  if (operator === ":") failAt(node, "Inside a function, multiply with * instead of :.");
  // As in R, one true side settles | and one false side settles &, even if the other is missing.
  const decisive = operator[0] === "|";
  const settles = (value: number): boolean => !test && !Number.isNaN(value) && (value !== 0) === decisive;
  const values = a.map((value, i) => {
    if (settles(value) || settles(b[i])) return Number(decisive);
    return Number.isNaN(value) || Number.isNaN(b[i]) ? NaN : Number(test ? test(value, b[i]) : !decisive);
  });
  return { values, logical: true };
}

function evaluateChain(node: ChainNode, columns: Columns): Variable {
  const step = (left: Variable, operator: string, k: number): Variable => {
    const operand = node.operands[k + 1];
    if (operator !== "%in%") return combine(operator, left, evaluate(operand, columns), node);
    return {
      values: recode(left, labelsOf(constantsOf(operand))).map((code) => Number(code >= 0)),
      logical: true,
    };
  };
  return node.operators.reduce(step, evaluate(node.operands[0], columns));
}

export function evaluate(node: Node, columns: Columns): Variable {
  switch (node.kind) {
    case "name":
      return columns.column(node.name);
    case "pattern":
      return failAt(
        node,
        `A pattern such as ${quote(node.name)} can stand only in a term that takes many columns, like ridge().`,
      );
    case "literal": {
      const { value } = node;
      const values = new Float64Array(columns.count);
      return typeof value === "string"
        ? { values, levels: [value] }
        : { values: values.fill(Number(value)), logical: typeof value === "boolean" };
    }
    case "group":
      return evaluate(node.operand, columns);
    case "unary": {
      const values = numeric(evaluate(node.operand, columns), node);
      if (node.operator !== "!")
        return { values: node.operator === "-" ? values.map((value) => -value) : values };
      return {
        values: values.map((value) => (Number.isNaN(value) ? NaN : Number(value === 0))),
        logical: true,
      };
    }
    case "chain":
      return evaluateChain(node, columns);
    case "call": {
      if (summaries.has(node.name)) {
        const [value, ...others] = constantsOf(node);
        if (others.length > 0) failAt(node, `${labelOf(node)} gives several values, and one is needed here.`);
        return { values: new Float64Array(columns.count).fill(Number(value)) };
      }
      const found = rowFunctions.get(node.name) ?? failAt(node, `${deparse(node)} cannot be computed.`);
      const { operands = 1, settings = {} } = found;
      const given = settingsOf(node, settings, Object.keys(settings), operands);
      return found.apply(
        dataOf(node).map((operand) => evaluate(operand, columns)),
        given as never,
        node,
      );
    }
  }
}

/** The parts of a node that are computed from columns, as opposed to its constants. */
export function dataOf(node: Node): Node[] {
  if (node.kind === "call") return operandsOf(node).slice(0, rowFunctions.get(node.name)?.operands ?? 1);
  if (node.kind === "chain") return node.operands.filter((_, k) => node.operators[k - 1] !== "%in%");
  return node.kind === "unary" || node.kind === "group" ? [node.operand] : [];
}

/** The columns that an expression reads. */
export function columnsIn(node: Node): string[] {
  return node.kind === "name" ? [node.name] : dataOf(node).flatMap(columnsIn);
}
