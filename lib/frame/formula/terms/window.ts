// Which points of a covariate's history count at a time, and with what weight.
import { gridWeights, type Integration } from "../../../numeric/quadrature.ts";
import { countAtMost } from "../../../numeric/sorting.ts";
import { indices, take, where } from "../../../numeric/vectors.ts";
import type { Functions } from "../scope.ts";
import type { Term } from "./term.ts";

export type Window =
  | { readonly type: "whole"; readonly integration: Integration }
  | { readonly type: "point"; readonly lag: number; readonly interpolation: "previous" | "nearest" }
  | {
      readonly type: "history";
      /** "s<=t", "s<t", a lag, or the name of the user's function. */
      readonly limits: string | number;
      readonly integration: Integration;
      readonly divide: "none" | "t" | "width";
    };

export interface Windowed extends Term {
  readonly grid: Float64Array;
  readonly window: Window;
}

/** So that 0.1 + 0.2 on a grid is not later than the time 0.3. */
export const slackAt = (time: number): number => 1e-12 * Math.abs(time);

/** Whether the history at s counts at time t. */
export function limitsOf(term: Windowed, functions: Functions): (s: number, t: number) => boolean {
  if (term.window.type !== "history") return () => true;
  const { limits } = term.window;
  if (limits === "s<t") return (s, t) => s < t - slackAt(t);
  if (limits === "s<=t") return (s, t) => s <= t + slackAt(t);
  if (typeof limits === "number") return (s, t) => s <= t + slackAt(t) && s >= t - limits - slackAt(t);
  return (s, t) => Boolean(functions[limits](s, t));
}

/** The positions in the grid that count at `time`, and their weights. */
export function windowAt(
  term: Windowed,
  functions: Functions,
  time: number,
): { inside: number[]; weights: Float64Array } {
  const { grid, window } = term;
  if (window.type === "whole")
    return { inside: indices(grid.length), weights: gridWeights(grid, window.integration) };
  if (window.type === "point") {
    const at = time - window.lag;
    const last = countAtMost(grid, at + slackAt(time)) - 1;
    if (last < 0) return { inside: [0], weights: Float64Array.of(NaN) };
    const ahead = window.interpolation === "nearest" && grid[last + 1] - at < at - grid[last];
    return { inside: [ahead ? last + 1 : last], weights: Float64Array.of(1) };
  }
  const counts = limitsOf(term, functions);
  const inside = where(grid.length, (j) => counts(grid[j], time));
  const points = take(grid, inside);
  const divisor = {
    none: 1,
    t: typeof window.limits === "number" ? Math.min(time, window.limits) : time,
    width: points[points.length - 1] - points[0],
  }[window.divide];
  return {
    inside,
    weights: gridWeights(points, window.integration).map((weight) => weight / (divisor || 1)),
  };
}
