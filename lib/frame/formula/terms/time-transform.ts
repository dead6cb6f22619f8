import { SurvlabError } from "../../../base/errors.ts";
import { is, type Rules } from "../../../base/options.ts";
import { plural, quote } from "../../../base/text.ts";
import { zeros } from "../../../numeric/dense.ts";
import { indices } from "../../../numeric/vectors.ts";
import { settingsOf } from "../constants.ts";
import type { Frame } from "../frame.ts";
import { cellsOfVariable } from "../variable.ts";
import { numbered, type Term, type TermKind } from "./term.ts";

interface TransformTerm extends Term {
  readonly expressions: readonly string[];
  readonly functions: readonly [string];
}

const rules: Rules<{ fun?: string }> = { fun: is.text };

/** What the user's function gets for each row: a cell, or a list of them; null if any is missing. */
function inputsOf(frame: Frame, expressions: readonly string[]): unknown[] {
  const columns = expressions.map((expression) => cellsOfVariable(frame.value(expression)));
  if (columns.length === 1) return columns[0];
  return indices(frame.count).map((i) =>
    columns.some((cells) => cells[i] === null) ? null : columns.map((cells) => cells[i]),
  );
}

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || value instanceof Float64Array;

/** Columns that the user's function computes from a covariate and the time. */
export const timeTransformKind: TermKind<TransformTerm> = {
  plan(call, scope, label) {
    const { fun = "tt" } = settingsOf(call, rules, [], Infinity);
    const given = `${fun}: (x, t) => x * Math.log(t)`;
    scope.requireFunction(fun, call, fun === "tt" ? `{ ${given} }` : `{ functions: { ${given} } }`);
    const expressions = scope.expressions(call);
    return {
      needs: expressions,
      learn({ frame, eventTimes }): TransformTerm {
        const inputs = inputsOf(frame, expressions);
        const sample = scope.surroundings.functions![fun](inputs[0], eventTimes()[0], inputs);
        const names = numbered(label, isList(sample) ? sample.length || 1 : 1);
        return { kind: "tt", label, names, timed: true, functions: [fun], expressions };
      },
    };
  },

  builder(term, functions) {
    const transform = functions[term.functions[0]];
    return (frame) => {
      const { time, wholeRiskSet } = frame.moment!;
      if (transform.length > 2 && !wholeRiskSet)
        throw new SurvlabError(
          `The function of ${term.label} looks at everyone at risk, so it cannot predict for other rows.`,
        );
      const inputs = inputsOf(frame, term.expressions);
      const x = zeros(frame.count, term.names.length);
      for (let i = 0; i < x.rows; i++) {
        const result = inputs[i] === null ? undefined : transform(inputs[i], time, inputs);
        for (let j = 0; j < x.columns; j++) {
          const value = isList(result)
            ? result.length === x.columns
              ? result[j]
              : undefined
            : x.columns === 1
              ? result
              : undefined;
          if (inputs[i] !== null && !Number.isFinite(value) && typeof value !== "boolean") {
            throw new SurvlabError(
              `The function of ${term.label} must give ${plural(x.columns, "finite number")}, but gave ${quote(result)} for ${quote(inputs[i])} at time ${time}, in ${frame.rowLabel(i)}.`,
            );
          }
          x.data[j * x.rows + i] = Number(value);
        }
      }
      return x;
    };
  },
};
