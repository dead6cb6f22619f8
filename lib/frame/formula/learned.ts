// median(age) and cut(age, 3) depend on all the rows. They are computed once, when the formula is read, and the values are
// written into the call. Terms keep that text, so new rows and saved models get the values of the fit.
import { extent, observed } from "../../numeric/vectors.ts";
import type { Table } from "../table.ts";
import { operandsOf, settingsOf } from "./constants.ts";
import { Frame } from "./frame.ts";
import { Scope } from "./scope.ts";
import { summaries, type SummarySettings } from "./summaries.ts";
import { failAt, labelOf, LEARNED, type CallNode, type Node } from "./syntax.ts";

function observedValues(call: CallNode, table: Table): Float64Array {
  const operand = operandsOf(call)[0] ?? failAt(call, `${call.name}() needs a column to work on.`);
  const expression = new Scope(table, {}, []).expression(operand);
  return observed(Frame.ofTable(table, "the table").numbers(expression));
}

/** Whether cut() is given a number of groups in place of their breaks. */
function cutsEvenly(call: CallNode): boolean {
  const breaks = call.args.find(({ name }) => name === "breaks")?.value ?? operandsOf(call).at(1);
  return call.name === "cut" && breaks?.kind === "literal";
}

function learn(call: CallNode, table: Table): CallNode {
  const summary = summaries.get(call.name);
  if ((!summary && !cutsEvenly(call)) || call.args.some(({ name }) => name === LEARNED)) return call;
  const positional = Object.keys(summary?.settings ?? {}).filter((name) => name !== "na.rm");
  const values = observedValues(call, table);
  const learned = summary
    ? summary.of(values, settingsOf<SummarySettings>(call, summary.settings as never, positional))
    : extent(values);
  if (values.length === 0 || !learned.every(Number.isFinite))
    failAt(call, `The table has too few values to compute ${labelOf(call)}.`);
  const { source, from, to } = call;
  const literals = learned.map((value): Node => ({ kind: "literal", value, source, from, to }));
  const list: Node = { ...call, name: "c", args: literals.map((value) => ({ value })) };
  return {
    ...call,
    args: [...call.args, { name: LEARNED, value: literals.length > 1 ? list : literals[0] }],
  };
}

/** The same tree, in which each call that depends on all the rows holds what it found in `table`. */
export function withLearnedValues(node: Node, table: Table): Node {
  const visit = (part: Node): Node => withLearnedValues(part, table);
  switch (node.kind) {
    case "call":
      return learn(
        { ...node, args: node.args.map(({ name, value }) => ({ name, value: visit(value) })) },
        table,
      );
    case "chain":
      return { ...node, operands: node.operands.map(visit) };
    case "group":
    case "unary":
      return { ...node, operand: visit(node.operand) };
    default:
      return node;
  }
}
