// A formula that compares a column with a value which it never has makes a constant, and so a flat curve or a lost level.
import { quote } from "../../base/text.ts";
import { censoredCodeRemarks, censoringFlagWarnings, nearMiss, suggestCode } from "../status-codes.ts";
import { joinRemarks, type Remarks } from "../table.ts";
import { constantsOf, operandsOf, type Scalar } from "./constants.ts";
import { dataOf } from "./expression.ts";
import type { Formula } from "./formula.ts";
import type { Frame } from "./frame.ts";
import { deparse, labelOf, parseExpression, type Node } from "./syntax.ts";
import { asFactor, levelLabel } from "./variable.ts";

/** Data that is held against constants. */
interface Comparison {
  readonly data: Node;
  readonly values: readonly Scalar[];
  /** The comparison is true for the other values. */
  readonly negated?: boolean;
}

function comparisonAt(node: Node): Comparison | undefined {
  if (node.kind === "group") return comparisonAt(node.operand);
  if (node.kind === "call" && ["factor", "as.factor", "ordered"].includes(node.name)) {
    const [data, second] = operandsOf(node);
    const levels = node.args.find(({ name }) => name === "levels")?.value ?? second;
    return levels && { data, values: constantsOf(levels) };
  }
  if (node.kind !== "chain" || node.operators.length > 1) return undefined;
  const [operator] = node.operators;
  const [left, right] = node.operands;
  if (operator === "%in%") return { data: left, values: constantsOf(right) };
  if (operator !== "==" && operator !== "!=") return undefined;
  const [constant, data] = left.kind === "literal" ? [left, right] : [right, left];
  return constant.kind === "literal"
    ? { data, values: [constant.value], negated: operator === "!=" }
    : undefined;
}

function comparisonsIn(node: Node): Comparison[] {
  const own = node.kind === "group" ? undefined : comparisonAt(node);
  return [...(own ? [own] : []), ...dataOf(node).flatMap(comparisonsIn)];
}

/** How many rows have each value, by its label. Booleans are counted as 0 and 1. */
function tally(frame: Frame, data: Node): Map<string, number> {
  const { values, levels } = asFactor({ ...frame.value(deparse(data)), logical: false });
  const counts = levels.map(() => 0);
  for (const code of values) if (!Number.isNaN(code)) counts[code]++;
  return new Map(levels.map((level, code) => [level, counts[code]]));
}

const labelsOf = (values: readonly Scalar[]): string[] =>
  values.map((value) => levelLabel(typeof value === "boolean" ? Number(value) : value));

function comparisonWarnings(frame: Frame, { data, values }: Comparison): string[] {
  const present = [...tally(frame, data).keys()];
  const wanted = labelsOf(values);
  const name = quote(labelOf(data));
  const absent = values.filter((_, k) => !present.includes(wanted[k]));
  // A range of numbers may well be wider than the data.
  const doubtful =
    absent.length === values.length ? absent : absent.filter((value) => typeof value === "string");
  if (doubtful.length > 0)
    return doubtful.map(
      (value) =>
        `${name} is never ${quote(value)}, so no row matches that value.${suggestCode(String(value), present)}`,
    );
  const near = nearMiss(wanted, present);
  if (near === undefined) return [];
  return [
    `${name} also has ${quote(near)}, which does not match ${quote(values[0])} for its spelling alone. Correct those cells, or list both with %in%.`,
  ];
}

/** Doubts about the values that a formula names, and about the coding of its event. `frame` has all the rows of the table. */
export function valueRemarks({ expressions, response }: Formula, frame: Frame): Remarks {
  const warnings = expressions.flatMap(comparisonsIn).flatMap((own) => comparisonWarnings(frame, own));
  if (response?.event === undefined) return { notes: [], warnings };
  const event = parseExpression(response.event);
  if (event.kind === "name")
    return joinRemarks(
      { warnings },
      { warnings: censoringFlagWarnings(event.name, `Surv(…, ${response.event} == 0)`) },
    );
  const comparison = comparisonAt(event);
  if (!comparison || warnings.length > 0) return { notes: [], warnings };
  const { data, values, negated } = comparison;
  return censoredCodeRemarks(
    labelOf(data),
    tally(frame, data),
    labelsOf(values),
    negated ? "an event" : "censored",
  );
}
