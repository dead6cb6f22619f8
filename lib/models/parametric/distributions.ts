// The distributions of survreg, by name.

import { chiSquaredTail, logGamma } from "../../numeric/distributions.ts";
import type { Family } from "./family.ts";
import { extremeValue, locationScale, LOG_ROOT_TWO_PI, logistic, normal } from "./location-scale.ts";

export const DISTRIBUTIONS = [
  "weibull",
  "exponential",
  "lognormal",
  "loglogistic",
  "gaussian",
  "logistic",
  "gompertz",
  "gengamma",
  "spline",
] as const;

/** `"gengamma"` is the generalised gamma distribution, and `"spline"` the model of Royston and Parmar. */
export type Distribution = (typeof DISTRIBUTIONS)[number];

/** The hazard is exp(eta + shape × time / span). */
function gompertz(span: number): Family {
  const cumulative = (time: number, eta: number, shape: number): number => {
    const growth = (shape * time) / span;
    return Math.exp(eta) * time * (growth === 0 ? 1 : Math.expm1(growth) / growth);
  };
  return {
    label: "Gompertz",
    names: ["shape × last time"],
    ratio: "hazardRatio",
    logDensity: (time, eta, ancillary) =>
      eta + (ancillary[0] * time) / span - cumulative(time, eta, ancillary[0]),
    logSurvival: (time, eta, ancillary) => -cumulative(time, eta, ancillary[0]),
    start: (centre) => [-centre - 0.5, 0],
  };
}

/** Below this Q the gamma function's argument is so large that the cube root of Wilson and Hilferty is the more exact. */
const SMALL_Q = 0.01;

/** Prentice (1974). Q = 1 is the Weibull distribution, and Q = 0 the lognormal. */
const generalisedGamma: Family = {
  label: "Generalised gamma",
  names: ["Log(scale)", "Q"],
  ratio: "timeRatio",
  logDensity(time, eta, [logScale, q]) {
    const w = (Math.log(time) - eta) / Math.exp(logScale);
    const [u, shape] = [q * w, q ** -2];
    // These two would be lost in rounding near Q = 0, where their series take over.
    const excess =
      Math.abs(u) < 1e-3 ? (w * w * (1 + (u / 3) * (1 + u / 4))) / 2 : (Math.expm1(u) - u) * shape;
    const stirling =
      shape > 100
        ? q ** 2 / 12 - q ** 6 / 360 + q ** 10 / 1260
        : logGamma(shape) - (shape - 0.5) * Math.log(shape) + shape - LOG_ROOT_TWO_PI;
    return -LOG_ROOT_TWO_PI - stirling - excess - logScale - Math.log(time);
  },
  logSurvival(time, eta, [logScale, q]) {
    const w = (Math.log(time) - eta) / Math.exp(logScale);
    if (Math.abs(q) < SMALL_Q)
      return normal.logSurvival(q === 0 ? w : (3 * Math.expm1((q * w) / 3)) / q + q / 3);
    const gamma = Math.exp(q * w) / q ** 2;
    const above = gamma === Infinity ? 0 : chiSquaredTail(2 * gamma, 2 / q ** 2);
    return q > 0 ? Math.log(above) : Math.log1p(-above);
  },
  start: (centre, spread) => [centre, Math.log(1.5 * spread), 0.5],
  mean(eta, [logScale, q]) {
    const [scale, shape] = [Math.exp(logScale), q ** -2];
    if (Math.abs(q) < 1e-4) return Math.exp(eta) * normal.moment(scale);
    if (scale * q <= -1) return Infinity;
    return Math.exp(eta - (scale / q) * Math.log(shape) + logGamma(shape + scale / q) - logGamma(shape));
  },
};

/** The log of the cumulative hazard is eta plus a natural spline of the log time, which is scaled to run from 0 to 1 over the `knots`. */
function roystonParmar(knots: readonly number[]): Family {
  const [first, span] = [knots[0], knots.at(-1)! - knots[0]];
  const inner = knots.slice(1, -1).map((knot) => (knot - first) / span);
  /** With `power` 3 the curve, and with 2 a third of its slope, both without the linear part. */
  const bent = (x: number, ancillary: Float64Array, power: number): number => {
    const past = (knot: number): number => Math.max(x - knot, 0) ** power;
    return inner.reduce(
      (total, knot, k) => total + ancillary[k + 1] * (past(knot) - (1 - knot) * past(0) - knot * past(1)),
      0,
    );
  };
  const position = (time: number): number => (Math.log(time) - first) / span;
  const logCumulative = (x: number, eta: number, ancillary: Float64Array): number =>
    eta + ancillary[0] * x + bent(x, ancillary, 3);
  return {
    label: "Royston-Parmar spline",
    names: knots.slice(1).map((_, k) => `gamma${k + 1}`),
    ratio: "hazardRatio",
    logDensity(time, eta, ancillary) {
      const x = position(time);
      const logHazard = logCumulative(x, eta, ancillary);
      return (
        logHazard - Math.exp(logHazard) + Math.log((ancillary[0] + 3 * bent(x, ancillary, 2)) / (span * time))
      );
    },
    logSurvival: (time, eta, ancillary) =>
      time === 0 ? 0 : -Math.exp(logCumulative(position(time), eta, ancillary)),
    start: (centre) => [first - centre - 0.5, span, ...inner.map(() => 0)],
  };
}

/** What a family takes from the training times. */
export interface FamilyChoice {
  readonly distribution: Distribution;
  readonly lastTime: number;
  /** Of a spline, in log time, with both ends. */
  readonly knots?: readonly number[];
}

export function familyOf({ distribution, lastTime, knots }: FamilyChoice): Family {
  switch (distribution) {
    case "weibull":
      return locationScale("Weibull", extremeValue);
    case "exponential":
      return locationScale("Exponential", extremeValue, { hasScale: false });
    case "lognormal":
      return locationScale("Lognormal", normal);
    case "loglogistic":
      return locationScale("Log-logistic", logistic);
    case "gaussian":
      return locationScale("Gaussian", normal, { logged: false });
    case "logistic":
      return locationScale("Logistic", logistic, { logged: false });
    case "gompertz":
      return gompertz(lastTime);
    case "gengamma":
      return generalisedGamma;
    case "spline":
      return roystonParmar(knots!);
  }
}
