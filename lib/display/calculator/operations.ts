// From a formula's expressions, and from smooth functions, to the operations of a calculator's page.
import { SurvlabError } from "../../base/errors.ts";
import { asList, constantsOf, settingsOf, type Scalar } from "../../frame/formula/constants.ts";
import { cutGroups, type CutSettings } from "../../frame/formula/cut.ts";
import { dataOf, evaluate, rowFunctions } from "../../frame/formula/expression.ts";
import { summaries } from "../../frame/formula/summaries.ts";
import type { CallNode, Node } from "../../frame/formula/syntax.ts";
import { levelLabel } from "../../frame/formula/variable.ts";
import { indices } from "../../numeric/vectors.ts";
import { compute, type CubicPiece, type Operation, type Value } from "./program.ts";

export const call = (name: string, ...of: Operation[]): Operation => ({ kind: "call", name, of });

/** JSON has no infinity and no NaN, so those are written as divisions. */
export function constant(value: Value): Operation {
  if (typeof value !== "number" || Number.isFinite(value)) return { kind: "constant", value };
  return call("/", constant(Math.sign(value) || 0), constant(0));
}

/** The functions that make a factor of the values that they are given. */
export const FACTOR_FUNCTIONS = ["factor", "as.factor", "ordered", "relevel", "strata", "interaction"];

interface Settings extends CutSettings {
  base?: number;
  levels?: Scalar[];
  labels?: Scalar[];
  digits?: number;
  sep?: string;
}

function cutOperation(node: CallNode, x: Operation, settings: Settings): Operation {
  const { right = true, "include.lowest": isClosed } = settings;
  const { edges } = cutGroups(node, settings);
  const isFlipped = (k: number): boolean => isClosed === true && k === (right ? 0 : edges.length - 1);
  const noRows = { count: 0, column: () => ({ values: new Float64Array(0) }) };
  const passed = Array.from(edges, (edge, k) => call(right !== isFlipped(k) ? ">" : ">=", x, constant(edge)));
  const values = evaluate(node, noRows).levels!.map((level, k) => [String(k + 1), level] as const);
  return { kind: "levels", of: call("+", ...passed), values };
}

function callOperation(node: CallNode): Operation {
  if (summaries.has(node.name)) return constant(constantsOf(node)[0]);
  const { operands = 1, settings: rules = {} } = rowFunctions.get(node.name)!;
  const settings = settingsOf(node, rules, Object.keys(rules), operands) as Settings;
  const of = dataOf(node).map(operationOf);
  if (node.name === "I") return of[0];
  if (node.name === "cut") return cutOperation(node, of[0], settings);
  if (node.name === "round") return call("round", of[0], constant(settings.digits ?? 0));
  if (node.name === "interaction")
    return call("paste", constant(settings.sep ?? "."), ...of.map((part) => call("label", part)));
  if (settings.base !== undefined) return call("/", call("log", ...of), constant(Math.log(settings.base)));
  if (!FACTOR_FUNCTIONS.includes(node.name)) return call(node.name, ...of);
  if (settings.levels === undefined) return call("label", ...of);
  const labels = asList(settings.labels ?? settings.levels).map(levelLabel);
  const values = asList(settings.levels).map((level, k) => [levelLabel(level), labels[k]] as const);
  return { kind: "levels", of: of[0], values };
}

export function operationOf(node: Node): Operation {
  switch (node.kind) {
    case "name":
    case "pattern":
      return { kind: "input", name: node.name };
    case "literal":
      return constant(node.value);
    case "group":
      return operationOf(node.operand);
    case "unary":
      return node.operator === "!"
        ? call("!", operationOf(node.operand))
        : call(node.operator, constant(0), operationOf(node.operand));
    case "call":
      return callOperation(node);
    case "chain":
      return node.operators.reduce((left: Operation, operator, k): Operation => {
        const right = node.operands[k + 1];
        if (operator !== "%in%") return call(operator.replace(/^([&|])\1$/, "$1"), left, operationOf(right));
        const values = constantsOf(right).map((level) => [levelLabel(level), true] as const);
        return { kind: "levels", of: left, values, otherwise: false };
      }, operationOf(node.operands[0]));
  }
}

/** On the scale of the log hazard. */
const CURVE_TOLERANCE = 1e-7;
const MAX_HALVINGS = 60;
const MAX_PIECES = 2000;
/** The four points that fix a cubic, and the three between them that test it. */
const POINTS = 7;

/** `curve` of `of`, as cubics on halves of halves of the range. Their ends do not depend on knots, which are patients' values. */
export function curveOperation(
  of: Operation,
  curve: (x: Float64Array) => Float64Array,
  range: readonly number[],
): Operation {
  const pieces: CubicPiece[] = [];
  let open = [range];
  for (let halvings = 0; open.length > 0; halvings++) {
    if (pieces.length + open.length > MAX_PIECES)
      throw new SurvlabError(
        "riskCalculator cannot follow an effect of this model over the range of its input. Narrow the range with inputs.",
      );
    const x = open.flatMap(([from, to]) =>
      indices(POINTS).map((k) => (k === POINTS - 1 ? to : from + ((to - from) * k) / (POINTS - 1))),
    );
    const y = curve(Float64Array.from(x));
    open = open.flatMap(([from, to], p) => {
      const first = p * POINTS;
      const piece = { from, to, values: [0, 2, 4, 6].map((k) => y[first + k]) };
      const errorAt = (k: number): number =>
        Number(compute({ kind: "curve", of: constant(x[first + k]), pieces: [piece] }, {})) - y[first + k];
      if ([1, 3, 5].every((k) => Math.abs(errorAt(k)) <= CURVE_TOLERANCE)) {
        pieces.push(piece);
        return [];
      }
      // Where a jump leaves no piece, the page gives no prediction.
      const middle = (from + to) / 2;
      return halvings < MAX_HALVINGS && middle > from && middle < to
        ? [
            [from, middle],
            [middle, to],
          ]
        : [];
    });
  }
  return { kind: "curve", of, pieces };
}
