// survPen's smooth terms: smf(), tensor() and tint(), on cubic regression splines.
import { is, type Rules } from "../../../base/options.ts";
import { plural } from "../../../base/text.ts";
import { diagonalMatrix, fromColumns, identity, kronecker, type Dense } from "../../../numeric/dense.ts";
import { distinct, quantile } from "../../../numeric/sorting.ts";
import {
  basisAt,
  cubicRegressionSplines,
  rowProducts,
  summingToZero,
  tensorProduct,
  type Basis,
} from "../../../numeric/splines.ts";
import { indices } from "../../../numeric/vectors.ts";
import { asList, constantsOf, operandsOf, settingsOf } from "../constants.ts";
import { failAt, labelOf, type CallNode, type Node } from "../syntax.ts";
import { indicatorsOf, learnLevels } from "./ordinary.ts";
import { checkWidth, numbered, type Penalty, type Term, type TermKind } from "./term.ts";

export interface HazardSplineTerm extends Term {
  readonly expressions: readonly string[];
  /** For each expression. */
  readonly knots: readonly Float64Array[];
  readonly basis: Basis;
  /** A number that multiplies the basis, or a factor with a copy of the basis for each of its last `copies.length` levels. */
  readonly by?: { readonly expression: string; readonly levels?: readonly string[] };
  /** The label of each copy. */
  readonly copies: readonly string[];
}

const size = is.integer({ min: 3, max: 200 });
const rules: Rules<{ df?: number | number[]; "same.rho"?: boolean; by?: never; knots?: never }> = {
  df: is.either(size, is.listOf(size)),
  "same.rho": is.boolean,
  by: is.text,
  knots: is.listOf(is.number()),
};

/** The knots of each margin, from c(…) or list(c(…), c(…)). */
function givenKnots(node: Node, margins: number): Float64Array[] {
  const lists = node.kind === "call" && node.name === "list" ? node.args.map(({ value }) => value) : [node];
  if (lists.length !== margins)
    failAt(node, "Give knots for each variable, as in list(c(0, 1, 5), c(40, 60, 80)).");
  return lists.map((list) => {
    const values = constantsOf(list).map(Number);
    const knots = distinct(values);
    if (!values.every(Number.isFinite) || knots.length < Math.max(values.length, 3) || knots.length > 200)
      failAt(list, "A spline needs from 3 to 200 knots, all different numbers.");
    return knots;
  });
}

/** Evenly spread among the distinct values. */
function defaultKnots(x: Float64Array, count: number, node: Node): Float64Array {
  const values = distinct(x);
  if (values.length < 3)
    failAt(
      node,
      `This has only ${plural(values.length, "distinct value")}, too few for a spline. Make it an ordinary term, or the by of another.`,
    );
  return Float64Array.from(indices(count), (k) => quantile(values, k / (count - 1)));
}

function basisOf(
  kind: string,
  knots: readonly Float64Array[],
  x: readonly Float64Array[],
  byNumber: boolean,
  weights?: Float64Array,
): Basis {
  const margins = knots.map(cubicRegressionSplines);
  const combined = (parts: Basis[]): Basis => (parts.length === 1 ? parts[0] : tensorProduct(parts));
  if (kind === "tint") return combined(margins.map((margin, d) => summingToZero(margin, [x[d]], weights)));
  // Times a number, the constant is that number's main effect, so it stays.
  return byNumber ? combined(margins) : summingToZero(combined(margins), x, weights);
}

/** One for each margin and copy, the copies varying fastest; or, if `shared`, one for each margin. */
function penaltyOf({ penalties }: Basis, copies: readonly string[], shared: string | undefined): Penalty {
  const choices: [string, Dense][] = shared
    ? [[shared, identity(copies.length)]]
    : copies.map((copy, c) => [copy, diagonalMatrix(copies.map((_, other) => Number(other === c)))]);
  return {
    matrices: penalties.flatMap((penalty) => choices.map(([, choice]) => kronecker(choice, penalty))),
    names: penalties.flatMap((_, d) => choices.map(([name]) => numbered(name, penalties.length, ".")[d])),
  };
}

/** The call's name and variables, as survPen prints them. */
export const stemOf = (call: CallNode): string => `${call.name}(${operandsOf(call).map(labelOf).join(",")})`;

export const hazardSplineKind: TermKind<HazardSplineTerm> = {
  plan(call, scope) {
    scope.requireHazardRate(call, "In a Cox model, use p(x, linear = FALSE) or ns(x, df = 3).");
    const [byNode, knotsNode] = ["by", "knots"].map(
      (slot) => call.args.find(({ name }) => name === slot)?.value,
    );
    const args = call.args.filter(({ name }) => name !== "by" && name !== "knots");
    const settings = settingsOf({ ...call, args }, rules, [], Infinity);
    const operands = operandsOf(call);
    if (call.name === "smf" && operands.length > 1)
      failAt(call, "smf() takes one variable. For several, use tensor() or tint().");
    const sizes = asList(settings.df ?? (call.name === "smf" ? 10 : 5));
    if (sizes.length !== 1 && sizes.length !== operands.length)
      failAt(call, "Give one df, or one for each variable.");
    const given = knotsNode && givenKnots(knotsNode, operands.length);
    const expressions = operands.map((operand) => scope.expression(operand));
    const by = byNode && scope.expression(byNode);
    const label = stemOf(call) + (byNode ? `:${labelOf(byNode)}` : "");
    return {
      needs: by === undefined ? expressions : [...expressions, by],
      learn({ frame, weights }): HazardSplineTerm {
        const x = expressions.map((expression) => frame.numbers(expression));
        const knots = given ?? x.map((values, d) => defaultKnots(values, sizes[d] ?? sizes[0], operands[d]));
        const variable = by === undefined ? undefined : frame.value(by);
        const levels = variable?.levels && learnLevels(frame, by!).levels;
        const copies = levels
          ?.slice(variable!.ordered && levels.length > 1 ? 1 : 0)
          .map((level) => label + level) ?? [label];
        checkWidth(
          knots.reduce((count, { length }) => count * length, copies.length),
          label,
        );
        const basis = basisOf(call.name, knots, x, by !== undefined && !levels, weights);
        return {
          kind: call.name,
          label,
          names: copies.flatMap((copy) => numbered(copy, basis.size, ".")),
          smooth: true,
          penalty: penaltyOf(basis, copies, settings["same.rho"] ? label : undefined),
          ...{ expressions, knots, basis, copies },
          by: by === undefined ? undefined : { expression: by, levels },
        };
      },
    };
  },

  builder:
    ({ expressions, basis, by, copies }) =>
    (frame) => {
      const own = basisAt(
        basis,
        expressions.map((expression) => frame.numbers(expression)),
      );
      if (!by) return own;
      const { expression, levels } = by;
      const factors = levels
        ? indicatorsOf(frame, { expression, levels }, copies.length)
        : fromColumns([frame.numbers(expression)]);
      return rowProducts(factors, own);
    },
};
