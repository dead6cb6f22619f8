// survPen's terms that are made of indicators: random effects, rd(), and a piecewise constant hazard, pwcst().
import { is, type Rules } from "../../../base/options.ts";
import { fromColumns, zeros } from "../../../numeric/dense.ts";
import { countBelow } from "../../../numeric/sorting.ts";
import { rowProducts } from "../../../numeric/splines.ts";
import { operandsOf, settingsOf } from "../constants.ts";
import { failAt } from "../syntax.ts";
import { stemOf } from "./hazard-splines.ts";
import { indicatorsOf, learnLevels } from "./ordinary.ts";
import { checkWidth, numbered, type Term, type TermKind } from "./term.ts";

interface RandomTerm extends Term {
  /** Numbers have no levels. */
  readonly parts: readonly { expression: string; levels?: readonly string[] }[];
}

/** A coefficient for each combination of the factors' levels, the first varying fastest, times the numbers; all shrunk alike. */
export const randomKind: TermKind<RandomTerm> = {
  plan(call, scope) {
    scope.requireHazardRate(call, "In a Cox model, use cluster() or strata().");
    settingsOf(call, {}, [], Infinity);
    const expressions = operandsOf(call).map((operand) => scope.expression(operand));
    const label = stemOf(call);
    return {
      needs: expressions,
      learn({ frame }): RandomTerm {
        const parts: RandomTerm["parts"] = expressions.map((expression) =>
          frame.value(expression).levels ? learnLevels(frame, expression) : { expression },
        );
        if (!parts.some(({ levels }) => levels))
          failAt(
            call,
            `rd() needs a factor that names the groups. If the numbers are codes, write factor(${expressions[0]}).`,
          );
        const count = parts.reduce((product, { levels }) => product * (levels?.length ?? 1), 1);
        checkWidth(count, label);
        const penalty = { matrices: [new Float64Array(count).fill(1)], names: [label] };
        return { kind: "rd", label, names: numbered(label, count, "."), penalty, parts };
      },
    };
  },

  builder:
    ({ parts }) =>
    (frame) =>
      parts
        .map(({ expression, levels }) =>
          levels ? indicatorsOf(frame, { expression, levels }) : fromColumns([frame.numbers(expression)]),
        )
        .reduce((fast, slow) => rowProducts(slow, fast)),
};

export interface PiecewiseTerm extends Term {
  readonly expression: string;
  readonly breaks: readonly number[];
}

const rules: Rules<{ breaks?: number[] }> = { breaks: is.listOf(is.number({ min: 0 })) };

/** An indicator for each interval of time, closed on the right. Past the breaks, the outer intervals go on. */
export const piecewiseKind: TermKind<PiecewiseTerm> = {
  plan(call, scope) {
    scope.requireHazardRate(call, "A Cox model leaves the baseline hazard unspecified.");
    const { breaks = [] } = settingsOf(call, rules, ["breaks"], 0);
    if (breaks.length < 2 || breaks.some((end, k) => end <= breaks[k - 1]))
      failAt(call, "pwcst() needs ascending breaks, as in pwcst(breaks = c(0, 1, 5)).");
    const expression = scope.time ?? failAt(call, "pwcst() needs Surv() on the left of the formula.");
    const names = breaks.slice(1).map((end, k) => `pwcst${k === 0 ? "[" : "("}${breaks[k]},${end}]`);
    return {
      needs: [expression],
      learn({ frame, everyLevel }): PiecewiseTerm {
        const time = frame.numbers(expression);
        const outside = time.findIndex((value) => value < breaks[0] || value > breaks.at(-1)!);
        if (outside >= 0)
          failAt(
            call,
            `The breaks must cover all times, but ${frame.rowLabel(outside)} has the time ${time[outside]}.`,
          );
        return { kind: "pwcst", label: "pwcst", names: names.slice(everyLevel ? 0 : 1), expression, breaks };
      },
    };
  },

  builder:
    ({ expression, breaks, names }) =>
    (frame) => {
      const x = zeros(frame.count, names.length);
      const [inner, skipped] = [breaks.slice(1, -1), breaks.length - 1 - names.length];
      frame.numbers(expression).forEach((time, i) => {
        const j = countBelow(inner, time) - skipped;
        if (j >= 0) x.data[j * x.rows + i] = Number.isNaN(time) ? NaN : 1;
      });
      return x;
    },
};
