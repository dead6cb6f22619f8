import { findRoot } from "./roots.ts";

const LOG_SQRT_2PI = 0.5 * Math.log(2 * Math.PI);

/** log Γ(x) for x > 0: Stirling's series, after the recurrence has moved x past 15. */
export function logGamma(x: number): number {
  let shift = 1;
  for (; x < 15; x++) shift *= x;
  const r = 1 / (x * x);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + LOG_SQRT_2PI + series - Math.log(shift);
}

/** b₀ + a₁/(b₁ + a₂/(b₂ + …)), by Lentz's method. */
export function continuedFraction(a: (k: number) => number, b: (k: number) => number): number {
  const nonZero = (value: number): number => value || 1e-300;
  let value = nonZero(b(0));
  let [c, d] = [value, 0];
  for (let k = 1; k < 100_000; k++) {
    d = 1 / nonZero(b(k) + a(k) * d);
    c = nonZero(b(k) + a(k) / c);
    value *= c * d;
    if (Math.abs(c * d - 1) < 4e-16) break;
  }
  return value;
}

/** The regularised upper incomplete gamma function Q(shape, x), accurate far into the tail (DLMF 8.7.1, 8.9.2). */
function upperGamma(shape: number, x: number): number {
  if (Number.isNaN(x) || !(shape > 0)) return NaN;
  if (x <= 0 || x === Infinity) return Number(x <= 0);
  const front = Math.exp(shape * Math.log(x) - x - logGamma(shape));
  if (x > shape + 1) {
    return (
      front /
      continuedFraction(
        (k) => k * (shape - k),
        (k) => x + 2 * k + 1 - shape,
      )
    );
  }
  let series = 0;
  for (let k = 1, term = 1 / shape; term > 1e-17 * series; term *= x / (shape + k++)) series += term;
  return 1 - front * series;
}

/** P(χ² > statistic). */
export function chiSquaredTail(statistic: number, df: number): number {
  return upperGamma(df / 2, statistic / 2);
}

/** The two-sided p-value of a standard normal statistic. */
export function twoSidedP(z: number): number {
  return chiSquaredTail(z * z, 1);
}

export function normalDensity(z: number): number {
  return Math.exp(-0.5 * z * z - LOG_SQRT_2PI);
}

export function normalCdf(z: number): number {
  const tail = twoSidedP(z) / 2;
  return z < 0 ? tail : 1 - tail;
}

/** Φ⁻¹(p): Abramowitz and Stegun 26.2.22 as a start, then Halley's iteration to full precision. */
export function normalQuantile(p: number): number {
  if (!(p > 0 && p < 1)) return p === 0 ? -Infinity : p === 1 ? Infinity : NaN;
  if (p >= 0.5) return p === 0.5 ? 0 : -normalQuantile(1 - p);
  const t = Math.sqrt(-2 * Math.log(p));
  let z = (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)) - t;
  for (let step = 0; step < 3; step++) {
    const error = (normalCdf(z) - p) / normalDensity(z);
    z -= error / (1 + (z * error) / 2);
  }
  return z;
}

/** The z for which ±z holds a share `level` of the standard normal distribution. */
export function criticalZ(level: number): number {
  return -normalQuantile((1 - level) / 2);
}

/** The regularised incomplete beta function Iₓ(a, b) (DLMF 8.17.22). */
function incompleteBeta(x: number, a: number, b: number): number {
  if (!(x > 0 && x < 1)) return Number.isNaN(x) ? NaN : Number(x >= 1);
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  const logFront = a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b);
  const numerator = (k: number): number => {
    const m = Math.floor(k / 2);
    return (x * (k % 2 === 0 ? m * (b - m) : -(a + m) * (a + b + m))) / ((a + k - 1) * (a + k));
  };
  return Math.exp(logFront) / (a * continuedFraction(numerator, () => 1));
}

/** The t for which ±t holds a share `level` of Student's distribution. */
export function criticalT(level: number, df: number): number {
  const excess = (t: number): number => fisherTail(t * t, 1, df) - (1 - level);
  let above = 2;
  while (excess(above) > 0) above *= 2;
  return findRoot(excess, 0, above, 1e-13);
}

/** P(F > statistic). With t² and 1 degree of freedom above, it is the two-sided p-value of Student's t. */
export function fisherTail(statistic: number, dfAbove: number, dfBelow: number): number {
  return incompleteBeta(dfBelow / (dfBelow + dfAbove * statistic), dfBelow / 2, dfAbove / 2);
}
