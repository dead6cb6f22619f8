import { normalCdf, normalDensity } from "../../numeric/distributions.ts";

/** A kernel that smooths the ROC curve. */
export interface CurveKernel {
  cdf(x: number): number;
  /** 2 ∫ x K(x) cdf(x) dx, rounded as R's cenROC has it. */
  readonly rho: number;
  readonly variance: number;
}

const [REACH, STEPS] = [8.5, 128];
let table: { value: Float64Array; slope: Float64Array } | undefined;

/** Φ to within 1e-11, by cubic Hermite interpolation: a bootstrap asks for it millions of times. */
function tabulatedNormalCdf(x: number): number {
  if (Math.abs(x) >= REACH) return Number(x > 0);
  if (!table) {
    const nodes = new Float64Array(2 * REACH * STEPS + 2).map((_, k) => k / STEPS - REACH);
    table = { value: nodes.map(normalCdf), slope: nodes.map((node) => normalDensity(node) / STEPS) };
  }
  const { value, slope } = table;
  const k = Math.floor((x + REACH) * STEPS);
  const s = (x + REACH) * STEPS - k;
  const rise = value[k + 1] - value[k];
  return value[k] + s * (rise + (1 - s) * ((1 - s) * (slope[k] - rise) - s * (slope[k + 1] - rise)));
}

/** The distribution function that is ½ + x × `odd`(x²) on (-1, 1). */
const compact =
  (odd: (square: number) => number) =>
  (x: number): number =>
    Math.abs(x) >= 1 ? Number(x > 0) : 0.5 + x * odd(x * x);

export const CURVE_KERNELS = {
  normal: { cdf: tabulatedNormalCdf, rho: 0.56418, variance: 1 },
  epanechnikov: { cdf: compact((q) => (3 - q) / 4), rho: 0.25714, variance: 1 / 5 },
  biweight: { cdf: compact((q) => (15 - q * (10 - 3 * q)) / 16), rho: 0.21646, variance: 1 / 7 },
  triweight: {
    cdf: compact((q) => (35 - q * (35 - q * (21 - 5 * q))) / 32),
    rho: 0.190366,
    variance: 1 / 9,
  },
} satisfies Record<string, CurveKernel>;
