// Splines in one covariate, parametrised as in R: ns(), bs(), rms's rcs() and survival's pspline().
import { is } from "../../../base/options.ts";
import { weightedQuantiles } from "../../../numeric/case-weights.ts";
import { identity, selectColumns, submatrix, type Dense } from "../../../numeric/dense.ts";
import { distinct, sorted } from "../../../numeric/sorting.ts";
import {
  basisAt,
  naturalSplines,
  restrictedCubicSplines,
  secondDifferences,
  type Basis,
} from "../../../numeric/splines.ts";
import { extent, indices, linearGrid, roundHalfEven } from "../../../numeric/vectors.ts";
import { asList, someNumbers } from "../constants.ts";
import { failAt, type CallNode } from "../syntax.ts";
import { curveKind } from "./curves.ts";

interface KnotSettings {
  df?: number;
  knots?: number | number[];
  "Boundary.knots"?: number[];
}

const boundaryRule = is.listOf(is.number());
const degreeRule = is.integer({ min: 1, max: 5 });
const knotRules = {
  df: is.integer({ min: 1, max: 100 }),
  knots: someNumbers,
  "Boundary.knots": boundaryRule,
};

const at = (basis: Basis, x: Float64Array): Dense => basisAt(basis, [x]);

/** The knots that are given, or else `count` at evenly spaced quantiles. */
function placeKnots(
  x: Float64Array,
  count: number,
  { knots, "Boundary.knots": boundary }: KnotSettings,
  call: CallNode,
  weights?: Float64Array,
): { inner: Float64Array; low: number; high: number } {
  const [low, high] = extent(boundary ?? x);
  const isInside = (_: number, i: number): boolean => x[i] >= low && x[i] <= high;
  const quantileAt = weightedQuantiles(x.filter(isInside), weights?.filter(isInside));
  const inner = sorted(
    knots === undefined ? indices(count).map((k) => quantileAt((k + 1) / (count + 1))) : asList(knots),
  );
  if (!(low < high) || !inner.every((knot, k) => knot > (inner[k - 1] ?? low) && knot < high))
    failAt(
      call,
      `The knots (${inner.join(", ")}) must differ and lie between ${low} and ${high}. Use a smaller df, or give the knots.`,
    );
  return { inner, low, high };
}

/** Leaving out the first B-spline leaves out the constant. */
function withoutFirst(knots: Float64Array, degree: number, keepsCurving: boolean): Basis {
  const size = knots.length - degree - 2;
  const transform = selectColumns(identity(size + 1), indices(size + 1).slice(1));
  return { shape: { type: "cubic", knots, degree, keepsCurving }, size, transform, penalties: [] };
}

export const naturalSplineKind = curveKind<KnotSettings, Basis>({
  rules: knotRules,
  learn(x, settings, call, weights) {
    const { inner, low, high } = placeKnots(x, (settings.df ?? 1) - 1, settings, call, weights);
    return naturalSplines(inner, [low, high]);
  },
  at,
});

export const bSplineKind = curveKind<KnotSettings & { degree?: number }, Basis>({
  rules: { ...knotRules, degree: degreeRule },
  learn(x, settings, call, weights) {
    const { degree = 3, df = degree } = settings;
    if (df < degree) failAt(call, `df must be at least the degree, ${degree}.`);
    const { inner, low, high } = placeKnots(x, df - degree, settings, call, weights);
    const end = (knot: number): number[] => new Array<number>(degree + 1).fill(knot);
    return withoutFirst(Float64Array.of(...end(low), ...inner, ...end(high)), degree, true);
  },
  at,
});

/** Harrell's (2015, section 2.4.6): quantiles that stay off the ends, and below 100 rows the fifth value from each end. */
function harrellKnots(x: Float64Array, count: number, weights?: Float64Array): Float64Array {
  const outer = count === 3 ? 0.1 : count <= 6 ? 0.05 : 0.025;
  const knots = linearGrid(outer, 1 - outer, count).map(weightedQuantiles(x, weights));
  if (x.length >= 100 || x.length < 10) return knots;
  const ascending = sorted(x);
  knots[0] = ascending[4];
  knots[count - 1] = ascending[x.length - 5];
  return knots;
}

export const restrictedSplineKind = curveKind<{ parms?: number | number[] }, Basis>({
  rules: { parms: is.either(is.integer({ min: 3, max: 20 }), is.listOf(is.number())) },
  learn(x, { parms = 5 }, call, weights) {
    const wanted = typeof parms === "number" ? harrellKnots(x, parms, weights) : parms;
    const knots = distinct(wanted);
    if (knots.length < Math.max(wanted.length, 3))
      failAt(
        call,
        `rcs() needs three or more knots that differ, but has ${wanted.join(", ")}. Ask for fewer, or give them, as in rcs(x, c(1, 2, 4)).`,
      );
    return restrictedCubicSplines(knots);
  },
  at,
  parts: ({ size }, _, label, title) => ({ names: indices(size).map((j) => label + title + "'".repeat(j)) }),
});

interface PSplineSettings {
  df?: number;
  theta?: number;
  nterm?: number;
  degree?: number;
  "Boundary.knots"?: number[];
}

/** Eilers and Marx's (1996), with R's knots and λ = theta / (1 - theta). With `df = 0` the model chooses λ. */
export const penalizedSplineKind = curveKind<PSplineSettings, Basis>({
  rules: {
    df: is.either(is.oneOf(0), is.number({ above: 1, max: 40 })),
    theta: is.number({ above: 0, below: 1 }),
    nterm: is.integer({ min: 3, max: 100 }),
    degree: degreeRule,
    "Boundary.knots": boundaryRule,
  },
  learn(x, settings, call) {
    const { df = 4, degree = 3, nterm = df === 0 ? 15 : roundHalfEven(2.5 * df) } = settings;
    const [low, high] = extent(settings["Boundary.knots"] ?? x);
    if (!(low < high)) failAt(call, "Boundary.knots must be two different values.");
    if (df > nterm && settings.theta === undefined) failAt(call, `nterm must be at least df, ${df}.`);
    const margin = (degree * (high - low)) / nterm;
    return withoutFirst(linearGrid(low - margin, high + margin, nterm + 2 * degree + 1), degree, false);
  },
  at,
  parts({ size }, { df = 4, theta }, _, title) {
    const matrices = [submatrix(secondDifferences(size + 1), indices(size + 1).slice(1))];
    return {
      names: indices(size).map((j) => `ps(${title})${j + 3}`),
      smooth: true,
      penalty:
        theta === undefined ? { matrices, df: df || undefined } : { matrices, lambda: [theta / (1 - theta)] },
    };
  },
});
