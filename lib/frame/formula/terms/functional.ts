// The terms of pcox (Gellar, Colantuoni, Needham and Crainiceanu 2014): p(), bf(), cf() and hf().
import { is, type Rules } from "../../../base/options.ts";
import { plural } from "../../../base/text.ts";
import type { Integration } from "../../../numeric/quadrature.ts";
import { distinct } from "../../../numeric/sorting.ts";
import { summingToZero } from "../../../numeric/splines.ts";
import { extent, linearGrid } from "../../../numeric/vectors.ts";
import { asList, operandsOf, settingsOf, someNumbers } from "../constants.ts";
import type { Scope } from "../scope.ts";
import { failAt, labelOf, type CallNode } from "../syntax.ts";
import { integralKind, integralPlan, type IntegralTerm } from "./integral.ts";
import { variablePlan } from "./ordinary.ts";
import { refuseSmoothing, smoothBasis, smoothParts, smoothRules, type SmoothSettings } from "./smoothing.ts";
import { naturalSplineKind } from "./splines.ts";
import { surfacePlan } from "./surface.ts";
import type { TermKind } from "./term.ts";
import { slackAt, type Window } from "./window.ts";

/** `p(x, linear = FALSE)` is f(x), `p(x, tv = TRUE)` is x β(t), and with both settings it is f(x, t). */
export const scalarKind: TermKind = {
  // Learned, f(x) is a basis in one covariate, like ns().
  ...naturalSplineKind,
  plan(call, scope, label) {
    const rules: Rules<SmoothSettings & { linear?: boolean; tv?: boolean }> = {
      ...smoothRules,
      linear: is.boolean,
      tv: is.boolean,
    };
    const { linear = true, tv = false, ...settings } = settingsOf(call, rules);
    const [operand] = operandsOf(call);
    const expression = scope.expression(operand);
    if (tv && !linear) return surfacePlan(call, settings, label, expression, scope);
    if (tv) {
      const window: Window = { type: "whole", integration: "riemann" };
      return integralPlan(
        call,
        settings,
        ["t"],
        { label, expressions: [expression], grid: Float64Array.of(0), window },
        scope,
      );
    }
    if (linear) {
      refuseSmoothing(call, settings, "linear = FALSE or tv = TRUE");
      return variablePlan(expression, labelOf(operand));
    }
    return {
      needs: [expression],
      learn({ frame }) {
        const x = frame.numbers(expression);
        const state = summingToZero(smoothBasis(call, settings, ["x"], [distinct(x)]), [x]);
        return {
          kind: "p",
          label,
          ...smoothParts(call, settings, label, state),
          expression,
          title: labelOf(operand),
          range: extent(x),
          state,
        };
      },
    };
  },
};

interface HistorySettings extends SmoothSettings {
  sind?: number | number[];
}

const historyRules: Rules<HistorySettings> = { ...smoothRules, sind: someNumbers };

export const integrationRule = is.oneOf("trapezoidal", "simpson", "riemann");
export const divideRule = is.oneOf("none", "t", "width");
export const interpolationRule = is.oneOf("previous", "nearest");

/** The columns of a history and where they were measured: at `sind`, or else evenly from 1 to their number, or over `ends`. */
function historyOf(
  call: CallNode,
  scope: Scope,
  { sind }: HistorySettings,
  ends?: [number, number],
): Pick<IntegralTerm, "expressions" | "grid"> {
  const expressions = scope.expressions(call);
  const count = expressions.length;
  const grid =
    sind === undefined ? linearGrid(...(ends ?? [1, count]), count) : Float64Array.from(asList(sind));
  if (grid.length !== count)
    failAt(
      call,
      `sind has ${plural(grid.length, "value")} for ${plural(count, "column")}. Give one for each.`,
    );
  if (grid.some((value, j) => value <= grid[j - 1])) failAt(call, "sind must increase.");
  return { expressions, grid };
}

/** `bf(X)` is ∫ X(s) β(s) ds, for a function that is known at the start. */
export const baselineKind: TermKind<IntegralTerm> = {
  ...integralKind,
  plan(call, scope, label) {
    const rules: Rules<HistorySettings & { integration?: Integration }> = {
      ...historyRules,
      integration: integrationRule,
    };
    const { integration = scope.surroundings.integration ?? "trapezoidal", ...settings } = settingsOf(
      call,
      rules,
      [],
      Infinity,
    );
    const history = historyOf(call, scope, settings, [0, 1]);
    return integralPlan(
      call,
      settings,
      ["s"],
      { label, ...history, window: { type: "whole", integration } },
      scope,
    );
  },
};

/** `cf(X)` is β X(t - lag), or β(t) X(t - lag). */
export const concurrentKind: TermKind<IntegralTerm> = {
  ...integralKind,
  plan(call, scope, label) {
    const rules: Rules<
      HistorySettings & { lag?: number; tv?: boolean; interpolation?: "previous" | "nearest" }
    > = {
      ...historyRules,
      lag: is.number({ min: 0 }),
      tv: is.boolean,
      interpolation: interpolationRule,
    };
    const given = settingsOf(call, rules, [], Infinity);
    const {
      lag = 0,
      tv = false,
      interpolation = scope.surroundings.interpolation ?? "previous",
      ...settings
    } = given;
    if (!tv) refuseSmoothing(call, settings, "tv = TRUE");
    const history = historyOf(call, scope, settings);
    const first = history.grid[0] + lag;
    const window: Window = { type: "point", lag, interpolation };
    return integralPlan(
      call,
      settings,
      tv ? ["t"] : [],
      { label, ...history, window, definedFrom: first - slackAt(first) / 2 },
      scope,
    );
  },
};

/** `hf(X)` is ∫ X(s) β(s, t) ds over the window at t, or the same with β(s). */
export const historicalKind: TermKind<IntegralTerm> = {
  ...integralKind,
  plan(call, scope, label) {
    type History = Partial<Omit<Extract<Window, { type: "history" }>, "type">>;
    const rules: Rules<HistorySettings & History & { tv?: boolean }> = {
      ...historyRules,
      limits: is.either(is.text, is.number({ above: 0 })),
      integration: integrationRule,
      divide: divideRule,
      tv: is.boolean,
    };
    const { surroundings } = scope;
    const settings = settingsOf(call, rules, [], Infinity);
    const {
      tv = true,
      integration = surroundings.integration ?? "trapezoidal",
      divide = surroundings.divide ?? "none",
    } = settings;
    const limits =
      typeof settings.limits === "string" ? settings.limits.replaceAll(" ", "") : (settings.limits ?? "s<=t");
    const named = typeof limits === "string" && limits !== "s<=t" && limits !== "s<t";
    if (named && /[<>=]/.test(limits))
      failAt(call, 'limits must be "s<=t", "s<t", a lag, or the name of a function.');
    const functions = named
      ? [scope.requireFunction(limits, call, `{ functions: { ${limits}: (s, t) => s <= t } }`)]
      : [];
    const window: Window = { type: "history", limits, integration, divide };
    return integralPlan(
      call,
      settings,
      tv ? ["s", "t"] : ["s"],
      { label, ...historyOf(call, scope, settings), window, functions },
      scope,
    );
  },
};
