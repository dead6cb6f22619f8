// Terms that add Σ_j w_j(t) X(s_j) β(s_j, t) to the linear predictor. They differ only in the window w and in what β depends on.
import { columnsOf, fromColumns, type Dense } from "../../../numeric/dense.ts";
import { product } from "../../../numeric/routines.ts";
import { distinct } from "../../../numeric/sorting.ts";
import { basisAt, type Basis } from "../../../numeric/splines.ts";
import { extent, take } from "../../../numeric/vectors.ts";
import type { Scope } from "../scope.ts";
import type { CallNode } from "../syntax.ts";
import { smoothBasis, smoothParts, type SmoothSettings } from "./smoothing.ts";
import type { Plan, TermKind } from "./term.ts";
import { limitsOf, windowAt, type Windowed } from "./window.ts";

export interface IntegralTerm extends Windowed {
  /** X at each point of the grid. */
  readonly expressions: readonly string[];
  /** What β depends on, with the range of each. */
  readonly axes: readonly { name: "s" | "t"; range: readonly number[] }[];
  /** Absent for a constant β. */
  readonly basis?: Basis;
}

export const integralKind: TermKind<IntegralTerm> = {
  builder(term, functions) {
    const { expressions, grid, axes, basis } = term;
    // By time: the points that count, and the matrix that turns their values into the term's columns.
    const known = new Map<number, { inside: number[]; loadings: Dense }>();
    const loadingsAt = (time: number): { inside: number[]; loadings: Dense } => {
      const { inside, weights } = windowAt(term, functions, time);
      const points = axes.map(({ name }) => (name === "s" ? take(grid, inside) : weights.map(() => time)));
      const shapes = basis ? columnsOf(basisAt(basis, points)) : [weights.map(() => 1)];
      return {
        inside,
        loadings: fromColumns(shapes.map((values) => values.map((value, j) => value * weights[j]))),
      };
    };
    return (frame) => {
      const time = term.timed ? frame.moment!.time : 0;
      if (!known.has(time)) known.set(time, loadingsAt(time));
      const { inside, loadings } = known.get(time)!;
      return product(
        fromColumns(
          inside.map((j) => frame.numbers(expressions[j])),
          frame.count,
        ),
        loadings,
      );
    };
  },
  effect(term, functions) {
    const { axes, basis } = term;
    if (!basis) return undefined;
    const counts = limitsOf(term, functions);
    return {
      axes: axes.map(({ name, range }) => ({
        name,
        range,
        title: name === "t" ? "Time t" : "Position s of the measurement",
      })),
      relative: false,
      basis: (points) => basisAt(basis, points),
      covers: ([s, t]) => axes.length < 2 || counts(s, t),
    };
  },
};

export function integralPlan(
  call: CallNode,
  settings: SmoothSettings,
  over: readonly ("s" | "t")[],
  given: Pick<IntegralTerm, "label" | "expressions" | "grid" | "window" | "functions" | "definedFrom">,
  scope: Scope,
): Plan<IntegralTerm> {
  const whole = given.window.type === "whole";
  const bare = {
    ...given,
    kind: "integral",
    names: [given.label],
    timed: !whole || over.includes("t"),
    axes: [],
  };
  return {
    // A history may have gaps outside a row's windows, as after its follow-up has ended.
    needs: whole ? given.expressions : [],
    learn({ eventTimes }) {
      if (over.length === 0) return bare;
      const times = bare.timed ? eventTimes().filter((time) => time >= (given.definedFrom ?? 0)) : [0];
      const pairs = Array.from(times).flatMap((t) =>
        windowAt(bare, scope.surroundings.functions ?? {}, t).inside.map((j) => ({ s: given.grid[j], t })),
      );
      const all = over.map((name) => Float64Array.from(pairs, (pair) => pair[name]));
      const basis = smoothBasis(call, settings, over, over.length === 1 ? all.map(distinct) : all);
      const axes = over.map((name, d) => ({ name, range: extent(all[d]) }));
      return { ...bare, ...smoothParts(call, settings, given.label, basis), axes, basis };
    },
  };
}
