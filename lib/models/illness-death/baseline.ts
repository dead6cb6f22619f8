// The four baselines. Each is linear in some basis: of the log hazard (piecewise, B-spline), or of the log cumulative hazard
// against log time (Weibull, Royston-Parmar). Only the Weibull's weights are not its parameters: the second is exp(log α).
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { fromColumns, zeros, type Dense } from "../../numeric/dense.ts";
import { crossTimes, times, weightedGram } from "../../numeric/routines.ts";
import { countBelow, distinct } from "../../numeric/sorting.ts";
import { basisAt, bSplines, naturalSplines, slopesAt, type Basis } from "../../numeric/splines.ts";
import { extent, indices, linearGrid } from "../../numeric/vectors.ts";
import type { BaselineKind } from "./options.ts";

export interface TransitionBaseline {
  readonly kind: BaselineKind;
  /** On the time scale. */
  readonly knots: Float64Array;
  readonly size: number;
  readonly splines?: Basis;
}

/** How many more parameters than knots, and the fewest parameters. */
const SHAPES = { piecewise: [0, 1], bspline: [2, 4], "royston-parmar": [0, 2] };

export const isCumulative = ({ kind }: TransitionBaseline): boolean =>
  kind === "weibull" || kind === "royston-parmar";

function defaultKnots(
  kind: BaselineKind,
  count: number,
  eventQuantile: (probability: number) => number,
  lastTime: number,
): number[] {
  const inner = (parts: number): number[] => indices(parts - 1).map((k) => eventQuantile((k + 1) / parts));
  if (kind === "piecewise") return [0, ...inner(count)];
  return kind === "bspline"
    ? [0, ...inner(count - 1), lastTime]
    : [eventQuantile(0), ...inner(count - 1), eventQuantile(1)];
}

export function learnBaseline(
  kind: BaselineKind,
  {
    label,
    eventQuantile,
    lastTime,
  }: { label: string; eventQuantile: (probability: number) => number; lastTime: number },
  size = kind === "bspline" ? 5 : 4,
  given?: readonly number[],
): TransitionBaseline {
  if (kind === "weibull") return WEIBULL;
  const [extra, fewest] = SHAPES[kind];
  const fail = (fault: string): never => {
    throw new SurvlabError(`The ${kind} baseline of ${quote(label)} ${fault}`);
  };
  if ((given ? given.length + extra : size) < fewest)
    fail(`needs a baselineSize of at least ${fewest}, which is ${fewest - extra} knots.`);
  const knots = Float64Array.from(given ?? defaultKnots(kind, size - extra, eventQuantile, lastTime));
  if (knots.some((knot, k) => knot <= knots[k - 1]))
    fail(
      `has the knots ${knots.join(", ")}, which must ascend. Use a smaller baselineSize, or give other knots.`,
    );
  if ((knots[0] === 0) === (kind === "royston-parmar"))
    fail(knots[0] === 0 ? "needs knots above 0." : "needs 0 as its first knot.");
  const logs = knots.map(Math.log);
  const splines =
    kind === "piecewise"
      ? undefined
      : kind === "bspline"
        ? bSplines(knots)
        : naturalSplines(logs.subarray(1, -1), extent(logs), true);
  return { kind, knots, size: knots.length + extra, splines };
}

/** A B-spline hazard stays constant past its last knot. An event on a knot belongs to the interval that ends there. */
export function baselineBasis({ kind, knots, size, splines }: TransitionBaseline, time: Float64Array): Dense {
  if (kind === "weibull") return fromColumns([time.map(() => 1), time.map(Math.log)]);
  if (splines)
    return basisAt(splines, [time.map(kind === "bspline" ? (at) => Math.min(at, knots.at(-1)!) : Math.log)]);
  const x = zeros(time.length, size);
  time.forEach((at, i) => (x.data[Math.max(countBelow(knots, at) - 1, 0) * x.rows + i] = 1));
  return x;
}

/** The derivative in log time of a cumulative baseline's basis. */
export function slopeBasisOf({ splines }: TransitionBaseline, time: Float64Array): Dense {
  return splines
    ? slopesAt(splines, time.map(Math.log))
    : fromColumns([time.map(() => 0), time.map(() => 1)]);
}

/** The weights of the basis. */
export function basisCoefficients({ kind }: TransitionBaseline, parameters: Float64Array): Float64Array {
  return kind === "weibull" ? Float64Array.of(parameters[0], Math.exp(parameters[1])) : parameters;
}

export function hazardOf(
  baseline: TransitionBaseline,
  parameters: Float64Array,
  time: Float64Array,
): Float64Array {
  const weights = basisCoefficients(baseline, parameters);
  const positive = time.map((at) => Math.max(at, 1e-300));
  const level = times(baselineBasis(baseline, positive), weights);
  if (!isCumulative(baseline)) return level.map(Math.exp);
  return times(slopeBasisOf(baseline, positive), weights).map(
    (slope, i) => slope * Math.exp(level[i] - Math.log(positive[i])),
  );
}

export const WEIBULL: TransitionBaseline = { kind: "weibull", knots: new Float64Array(), size: 2 };

/** The parameters of a cumulative baseline that is this Weibull's: a straight line in log time. */
export function likeWeibull(
  baseline: TransitionBaseline,
  [logKappa, logAlpha]: Iterable<number>,
): Float64Array {
  if (baseline.kind === "weibull") return Float64Array.of(logKappa, logAlpha);
  const x = baselineBasis(baseline, baseline.knots);
  const line = baseline.knots.map((knot) => logKappa + Math.exp(logAlpha) * Math.log(knot));
  return new ScaledCholesky(weightedGram(x)).solve(crossTimes(x, line));
}

/** The parameters of the constant hazard exp(`logRate`). They are linear in `logRate`. */
export function constantHazard(baseline: TransitionBaseline, logRate: number): Float64Array {
  return isCumulative(baseline)
    ? likeWeibull(baseline, [logRate, 0])
    : new Float64Array(baseline.size).fill(logRate);
}

/** Cuts between which three Gauss-Legendre nodes integrate a B-spline hazard to about ten digits. */
export function cutsOf({ kind, knots }: TransitionBaseline): Float64Array {
  if (kind !== "bspline") return knots;
  return distinct(
    Array.from(knots.subarray(1)).flatMap((end, k) => Array.from(linearGrid(knots[k], end, 33))),
  );
}

export function parameterNames({ kind, size }: TransitionBaseline): string[] {
  return kind === "weibull" ? ["logKappa", "logAlpha"] : indices(size).map((k) => `phi${k + 1}`);
}
