// f(x, t): an effect that is smooth in a covariate and changes smoothly with time, as a tensor product of two bases.
import { countAtMost, countBelow, distinct } from "../../../numeric/sorting.ts";
import { basisAt, summingToZero, tensorProduct, type Basis } from "../../../numeric/splines.ts";
import { extent } from "../../../numeric/vectors.ts";
import { asList, operandsOf } from "../constants.ts";
import type { Scope } from "../scope.ts";
import { failAt, labelOf, type CallNode } from "../syntax.ts";
import type { CurveTerm } from "./curves.ts";
import { MAX_SURFACE_FUNCTIONS, smoothBasis, smoothParts, type SmoothSettings } from "./smoothing.ts";
import type { Plan, TermKind } from "./term.ts";

interface SurfaceTerm extends CurveTerm {
  readonly timeRange: readonly number[];
  readonly basis: Basis;
  readonly support?: Support;
}

/** At each event time, the extremes of the covariate among the rows that are still followed. */
interface Support {
  readonly times: Float64Array;
  readonly lowest: Float64Array;
  readonly highest: Float64Array;
}

function learnSupport(x: Float64Array, followUp: Float64Array, times: Float64Array): Support {
  const lowest = times.map(() => Infinity);
  const highest = times.map(() => -Infinity);
  const widen = (k: number, low: number, high: number): void => {
    lowest[k] = Math.min(lowest[k], low);
    highest[k] = Math.max(highest[k], high);
  };
  x.forEach((value, i) => {
    const last = countAtMost(times, followUp[i]) - 1;
    if (last >= 0) widen(last, value, value);
  });
  for (let k = times.length - 1; k > 0; k--) widen(k - 1, lowest[k], highest[k]);
  return { times, lowest, highest };
}

function isSupported({ times, lowest, highest }: Support, [x, t]: readonly number[]): boolean {
  const k = Math.min(countBelow(times, t), times.length - 1);
  return x >= lowest[k] && x <= highest[k];
}

export const surfaceKind: TermKind<SurfaceTerm> = {
  builder:
    ({ expression, basis }) =>
    (frame) =>
      basisAt(basis, [frame.numbers(expression), new Float64Array(frame.count).fill(frame.moment!.time)]),
  effect: ({ title, range, timeRange, basis, support }) => ({
    axes: [
      { name: "x", title, range },
      { name: "t", title: "Time t", range: timeRange },
    ],
    // The basis itself is centred at every time.
    relative: false,
    basis: (points) => basisAt(basis, points),
    // Where nobody is left, the surface is an extrapolation that would dwarf the rest.
    covers: (point) => !support || isSupported(support, point),
  }),
};

export function surfacePlan(
  call: CallNode,
  settings: SmoothSettings,
  label: string,
  expression: string,
  scope: Scope,
): Plan<SurfaceTerm> {
  const { bs = "ps", k = 5, range, trange } = settings;
  const [xSize, timeSize = xSize] = asList(k);
  if (xSize * timeSize > MAX_SURFACE_FUNCTIONS) failAt(call, "A surface may have 1,000 functions. Lower k.");
  return {
    needs: [expression],
    learn({ frame, eventTimes }) {
      const x = frame.numbers(expression);
      const times = eventTimes();
      // A function of time alone belongs to the baseline hazard, so f sums to 0 over the rows at every time.
      const inX = summingToZero(smoothBasis(call, { bs, k: xSize, range }, ["x"], [distinct(x)]), [x]);
      const inTime = smoothBasis(call, { bs, k: timeSize, trange }, ["t"], [times]);
      const basis = tensorProduct([inX, inTime]);
      return {
        kind: "surface",
        label,
        timed: true,
        ...smoothParts(call, settings, label, basis),
        expression,
        title: labelOf(operandsOf(call)[0]),
        range: extent(x),
        timeRange: extent(times),
        basis,
        support: scope.time === undefined ? undefined : learnSupport(x, frame.numbers(scope.time), times),
      };
    },
  };
}
