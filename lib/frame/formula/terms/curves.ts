// Functions of one covariate that are learned from its values: poly(), scale() and what splines.ts builds on.
import { is, type Rules } from "../../../base/options.ts";
import { fromColumns, type Dense } from "../../../numeric/dense.ts";
import { distinct } from "../../../numeric/sorting.ts";
import { extent, indices, mean, standardDeviation, sum } from "../../../numeric/vectors.ts";
import { operandsOf, settingsOf } from "../constants.ts";
import { failAt, labelOf, type CallNode } from "../syntax.ts";
import { numbered, type Term, type TermKind } from "./term.ts";

export interface CurveTerm extends Term {
  readonly expression: string;
  /** Of the covariate, for the axis of a chart. */
  readonly title: string;
  readonly range: readonly number[];
}

/** A kind whose columns are functions of one covariate. `learn` gives its own state, and `at` its columns. */
export function curveKind<Settings extends object, State>(definition: {
  rules: Rules<Settings>;
  learn(x: Float64Array, settings: Settings, call: CallNode, weights?: Float64Array): State;
  at(state: State, x: Float64Array): Dense;
  /** What the term has besides numbered columns. `title` names the covariate. */
  parts?(
    state: State,
    settings: Settings,
    label: string,
    title: string,
  ): Pick<Term, "names" | "smooth" | "penalty">;
}): TermKind<CurveTerm & { state: State }> {
  const { rules, learn, at, parts } = definition;
  return {
    plan(call, scope) {
      const settings = settingsOf(call, rules, Object.keys(rules).slice(0, 1));
      const [operand] = operandsOf(call);
      const [expression, label] = [scope.expression(operand), labelOf(call)];
      return {
        needs: [expression],
        learn({ frame, weights }) {
          const x = frame.numbers(expression);
          const range = extent(x);
          if (range[0] === range[1])
            failAt(operand, `This is ${range[0]} in every fitted row. Leave the term out.`);
          const state = learn(x, settings, call, weights);
          const names = numbered(label, at(state, x.subarray(0, 1)).columns);
          const title = labelOf(operand);
          const own = parts?.(state, settings, label, title);
          return { kind: call.name, label, names, ...own, expression, title, range, state };
        },
      };
    },
    builder: (term) => (frame) => at(term.state, frame.numbers(term.expression)),
    effect: ({ title, range, state }) => ({
      axes: [{ name: "x", title, range }],
      relative: true,
      basis: ([x]) => at(state, x),
    }),
  };
}

/** The three-term recurrence of polynomials: p[k + 1] = ((x - shift) p[k] - back p[k - 1]) / scale. */
interface Recurrence {
  readonly first: number;
  readonly steps: { shift: number; back: number; scale: number }[];
}

/** Of degree 0 and up. */
function polynomials({ first, steps }: Recurrence, x: Float64Array): Float64Array[] {
  const all = [x.map(() => first)];
  steps.forEach(({ shift, back, scale }, k) =>
    all.push(x.map((value, i) => ((value - shift) * all[k][i] - back * (all[k - 1]?.[i] ?? 0)) / scale)),
  );
  return all;
}

export function orthonormalPolynomials(x: Float64Array, degree: number): Recurrence {
  const state: Recurrence = { first: 1 / Math.sqrt(x.length), steps: [] };
  for (let k = 0; k < degree; k++) {
    const shift = sum(polynomials(state, x)[k].map((value, i) => x[i] * value ** 2));
    state.steps.push({ shift, back: state.steps[k - 1]?.scale ?? 0, scale: 1 });
    state.steps[k].scale = Math.sqrt(sum(polynomials(state, x)[k + 1].map((value) => value ** 2)));
  }
  return state;
}

export const polynomialsAt = (state: Recurrence, x: Float64Array): Dense =>
  fromColumns(polynomials(state, x).slice(1));

/** Orthonormal over the fitted rows unless `raw`. */
export const polynomialKind = curveKind<{ degree?: number; raw?: boolean }, Recurrence>({
  rules: { degree: is.integer({ min: 1, max: 20 }), raw: is.boolean },
  learn(x, { degree = 1, raw }, call) {
    if (raw) return { first: 1, steps: indices(degree).map(() => ({ shift: 0, back: 0, scale: 1 })) };
    if (distinct(x).length <= degree) failAt(call, "The degree must be below the number of distinct values.");
    return orthonormalPolynomials(x, degree);
  },
  at: polynomialsAt,
});

export const scaleKind: TermKind = {
  ...curveKind<{ center?: boolean; scale?: boolean }, Recurrence>({
    rules: { center: is.boolean, scale: is.boolean },
    learn(x, { center = true, scale = true }) {
      // Without centring, R divides by the root mean square.
      const spread = center
        ? standardDeviation(x)
        : Math.sqrt(sum(x.map((value) => value ** 2)) / (x.length - 1));
      return { first: 1, steps: [{ shift: center ? mean(x) : 0, back: 0, scale: scale ? spread : 1 }] };
    },
    at: polynomialsAt,
  }),
  effect: undefined,
};
