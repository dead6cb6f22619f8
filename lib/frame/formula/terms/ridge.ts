import { is, type Rules } from "../../../base/options.ts";
import { fromColumns } from "../../../numeric/dense.ts";
import { isConstant, variance } from "../../../numeric/vectors.ts";
import { settingsOf } from "../constants.ts";
import { failAt, labelOf, parseExpression } from "../syntax.ts";
import { checkWidth, type Term, type TermKind } from "./term.ts";

interface RidgeTerm extends Term {
  readonly expressions: readonly string[];
}

const rules: Rules<{ theta?: number; df?: number; scale?: boolean }> = {
  theta: is.number({ min: 0 }),
  df: is.number({ above: 0 }),
  scale: is.boolean,
};

/** Columns whose coefficients are shrunk together, by θ Σ variance × β² / 2. */
export const ridgeKind: TermKind<RidgeTerm> = {
  plan(call, scope, label) {
    const { theta, df, scale = true } = settingsOf(call, rules, [], Infinity);
    const expressions = scope.expressions(call);
    checkWidth(expressions.length, label);
    if (theta !== undefined && df !== undefined) failAt(call, "Give ridge() either theta or df, not both.");
    if (df !== undefined && df >= expressions.length)
      failAt(call, `df must be below the number of columns, ${expressions.length}.`);
    return {
      needs: expressions,
      learn: ({ frame }): RidgeTerm => ({
        kind: "ridge",
        label,
        names: expressions.map((expression) => `ridge(${labelOf(parseExpression(expression))})`),
        penalty: {
          matrices: [
            Float64Array.from(expressions, (expression) =>
              scale ? varianceOf(frame.numbers(expression)) : 1,
            ),
          ],
          ...(theta === undefined ? { df: df ?? expressions.length / 2 } : { lambda: [theta] }),
        },
        expressions,
      }),
    };
  },
  builder:
    ({ expressions }) =>
    (frame) =>
      fromColumns(expressions.map((expression) => frame.numbers(expression))),
};

/** Exactly 0 for a constant column, which is then reported as such. */
function varianceOf(values: Float64Array): number {
  return isConstant(values) ? 0 : variance(values);
}
