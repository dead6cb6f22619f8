// The distributions of a shared frailty exp(b), as penalties on b (Therneau, Grambsch and Pankratz 2003).
import { logGamma } from "../../../numeric/distributions.ts";
import { sum } from "../../../numeric/vectors.ts";

/** A fit at one theta. With H the information plus penalty: */
export interface FrailtyState {
  readonly theta: number;
  /** By group. */
  readonly b: Float64Array;
  readonly events: Float64Array;
  /** The groups' part of the diagonal of H⁻¹. */
  variances(): Float64Array;
  /** log |θ H_bb|, plus the log determinant of what is left of H for the coefficients. */
  logDeterminant(): number;
}

export interface FrailtyLaw {
  /** Minus the log density of b, times theta and up to a constant, with its two derivatives. */
  cost(b: number): number;
  slope(b: number): number;
  curvature(b: number): number;
  /** Positive where theta should be larger, and 0 at its estimate. It is twice a slope in log theta. */
  score(state: FrailtyState): number;
  /** What turns the penalised partial likelihood into that of theta, with the frailties integrated out. */
  correction(state: FrailtyState): number;
}

/** ψ(x) - log x, which is small where its two parts are large. */
function digammaLessLog(x: number): number {
  if (x < 15) return digammaLessLog(x + 1) + Math.log1p(1 / x) - 1 / x;
  const r = 1 / (x * x);
  return -1 / (2 * x) - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)));
}

/** exp(b) has mean 1 and variance theta. The integral is exact. */
const gamma: FrailtyLaw = {
  cost: (b) => Math.expm1(b) - b,
  slope: Math.expm1,
  curvature: Math.exp,
  score({ theta, b, events }) {
    const shape = 1 / theta;
    const prior = digammaLessLog(shape);
    return 2 * shape * sum(events.map((d, g) => gamma.cost(b[g]) + prior - digammaLessLog(shape + d)));
  },
  correction({ theta, events }) {
    if (theta === 0) return 0;
    const shape = 1 / theta;
    const prior = logGamma(shape);
    return sum(
      events.map(
        (d) => d - shape * Math.log1p(d / shape) - d * Math.log(shape + d) + logGamma(shape + d) - prior,
      ),
    );
  },
};

/** b has variance theta, which is estimated by restricted likelihood (McGilchrist 1993), with Laplace's approximation. */
const gaussian: FrailtyLaw = {
  cost: (b) => (b * b) / 2,
  slope: (b) => b,
  curvature: () => 1,
  score: ({ theta, b, variances }) =>
    sum(variances().map((variance, g) => (b[g] ** 2 + variance) / theta - 1)),
  correction: ({ logDeterminant }) => -logDeterminant() / 2,
};

export const FRAILTY_LAWS = { gamma, gaussian };
