import { SurvlabError } from "../../base/errors.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { builderOf } from "../../frame/formula/terms/kinds.ts";
import type { ReadingTerm } from "../../frame/formula/titles.ts";
import { column } from "../../numeric/dense.ts";
import { indices } from "../../numeric/vectors.ts";
import type { Equation, EquationPart } from "../contract/equation.ts";
import type { CoxRecord } from "./record.ts";

/** For each column of a term, the parts whose product it is. */
function columnParts(term: ReadingTerm): EquationPart[][] {
  const { kind, expression, expressions, levels, parts } = term;
  if (parts)
    return parts.map(columnParts).reduce((fast, slow) => slow.flatMap((b) => fast.map((a) => [...a, ...b])));
  if (kind === "ridge") return expressions!.map((own) => [{ expression: own }]);
  if (expression === undefined)
    throw new SurvlabError(`The term ${term.label} cannot be written as an equation of single values.`);
  if (kind === "number") return [[{ expression }]];
  const build = builderOf({ ...term, expression: "x" } as ReadingTerm, {});
  return term.names.map((_, j) => {
    const curve = (values: Float64Array): Float64Array =>
      column(build(Frame.ofColumns([{ name: "x", values, levels }])), j);
    if (!levels) return [{ expression, curve }];
    const values = curve(Float64Array.from(indices(levels.length)));
    return [{ expression, byLevel: levels.map((level, k) => [level, values[k]] as const) }];
  });
}

export function coxEquation({ terms, beta, offsets, strata, frailty, groups }: CoxRecord): Equation {
  return {
    terms: [
      ...terms.flatMap(columnParts).map((parts, j) => ({ beta: beta[j], parts })),
      ...offsets.map((expression) => ({ beta: 1, parts: [{ expression }] })),
      ...(groups
        ? [
            {
              beta: 1,
              parts: [
                {
                  expression: `factor(${frailty!.expression})`,
                  byLevel: groups.levels.map((level, g) => [level, groups.b[g]] as const),
                },
              ],
            },
          ]
        : []),
    ],
    strata: strata?.expression,
  };
}
