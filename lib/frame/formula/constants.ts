// The settings of a call in a formula, such as df = 3 or sind = seq(0, 1, length.out = 21).
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount } from "../../base/text.ts";
import { indices, linearGrid } from "../../numeric/vectors.ts";
import { summaries } from "./summaries.ts";
import { failAt, LEARNED, type CallNode, type Node } from "./syntax.ts";

export type Scalar = number | string | boolean;

export const ARITHMETIC = new Map<string, (a: number, b: number) => number>([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["^", (a, b) => a ** b],
  ["%%", (a, b) => a - b * Math.floor(a / b)],
  ["%/%", (a, b) => Math.floor(a / b)],
]);

const MAX_SEQUENCE = 100_000;

/** R has no scalars, so a setting that takes several values arrives as one when there is one. */
export function asList<Item>(value: Item | readonly Item[]): readonly Item[] {
  return Array.isArray(value) ? value : [value as Item];
}

export const someNumbers = is.either(is.number(), is.listOf(is.number()));

/** The values of a constant. A bare word is text. */
export function constantsOf(node: Node): Scalar[] {
  const numbers = (part: Node): number[] =>
    constantsOf(part).map((value) =>
      typeof value === "number" ? value : failAt(part, "A number is needed here."),
    );
  if (node.kind === "literal") return [node.value];
  if (node.kind === "name") return [node.name === "T" ? true : node.name === "F" ? false : node.name];
  if (node.kind === "group") return constantsOf(node.operand);
  if (node.kind === "unary" && node.operator !== "!")
    return numbers(node.operand).map((value) => (node.operator === "-" ? -value : value));
  if (node.kind === "call" && node.name === "c") return node.args.flatMap(({ value }) => constantsOf(value));
  if (node.kind === "call" && summaries.has(node.name)) {
    const learned = node.args.find(({ name }) => name === LEARNED);
    if (learned) return numbers(learned.value);
    failAt(node, `There are no fitted rows for ${node.name}() to work on. Write its value instead.`);
  }
  if (node.kind === "call" && node.name === "seq")
    return sequence(node, settingsOf(node, sequenceRules, ["from", "to", "by"], 0));
  if (
    node.kind === "chain" &&
    node.operators.every((operator) => operator === ":" || ARITHMETIC.has(operator))
  ) {
    return node.operands.map(numbers).reduce((a, b, k) => {
      const apply = ARITHMETIC.get(node.operators[k - 1]);
      if (!apply) return sequence(node, { from: a[0], to: b[0] });
      if (a.length !== 1 && b.length !== 1)
        failAt(node, "One side of this operator must be a single number.");
      return a.length === 1 ? b.map((value) => apply(a[0], value)) : a.map((value) => apply(value, b[0]));
    });
  }
  return failAt(
    node,
    'A constant is needed here, such as 3, "text", TRUE, c(1, 2), 0:20 or seq(0, 1, by = 0.1).',
  );
}

interface Sequence {
  from?: number;
  to?: number;
  by?: number;
  "length.out"?: number;
}

const sequenceRules: Rules<Sequence> = {
  from: is.number(),
  to: is.number(),
  by: is.number(),
  "length.out": is.integer({ min: 2, max: MAX_SEQUENCE }),
};

function sequence(node: Node, { from, to, by, "length.out": length }: Sequence): number[] {
  if (from === undefined || to === undefined) return failAt(node, "A sequence needs its two ends.");
  if (length) return Array.from(linearGrid(from, to, length));
  const step = by ?? (to < from ? -1 : 1);
  const count = Math.floor((to - from) / step + 1e-10) + 1;
  if (!(count >= 1 && count <= MAX_SEQUENCE))
    failAt(node, `A sequence must have from 1 to ${formatCount(MAX_SEQUENCE)} values.`);
  return indices(count).map((k) => from + k * step);
}

/** The unnamed arguments of a call. */
export function operandsOf({ args }: CallNode): Node[] {
  return args.filter(({ name }) => name === undefined).map(({ value }) => value);
}

/** Checks and reads a call's named arguments. Its first `operands` unnamed ones are data, and any others take the `positional` names. */
export function settingsOf<Settings extends object>(
  call: CallNode,
  rules: Rules<Settings>,
  positional: readonly string[] = [],
  operands = 1,
): Settings {
  const settings = new Map<string, unknown>();
  let unnamed = 0;
  for (const { name: given, value } of call.args) {
    if (given === undefined && unnamed++ < operands) continue;
    const name =
      given ??
      positional[unnamed - operands - 1] ??
      failAt(value, `${call.name}() has too many unnamed arguments.`);
    if (settings.has(name)) failAt(value, `${call.name}() is given ${name} twice.`);
    const values = constantsOf(value);
    settings.set(name, values.length === 1 ? values[0] : values);
    try {
      checkOptions(`${call.name}()`, { [name]: settings.get(name) } as Settings, rules);
    } catch (error) {
      if (error instanceof SurvlabError) failAt(value, error.message);
      throw error;
    }
  }
  if (unnamed < Math.min(operands, 1) || (Number.isFinite(operands) && unnamed < operands))
    failAt(call, `${call.name}() needs ${operands === 3 ? "three arguments" : "a column to work on"}.`);
  return Object.fromEntries(settings) as Settings;
}
