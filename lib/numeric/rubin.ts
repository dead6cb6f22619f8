// Rubin's rules: one estimate, variance and test from the analyses of several imputed data sets.
import { plus, plusMatrix, traceOfProduct } from "./algebra.ts";
import { ScaledCholesky } from "./decompositions.ts";
import { fromColumns, submatrix, transpose, zeros, type Dense } from "./dense.ts";
import { chiSquaredTail, criticalT, criticalZ, fisherTail } from "./distributions.ts";
import { weightedGram } from "./routines.ts";
import { mean, take, variance, type Numbers } from "./vectors.ts";

export interface PooledEstimate {
  readonly estimate: number;
  readonly se: number;
  readonly df: number;
  /** The relative increase in variance that the missing data cause. */
  readonly riv: number;
  /** Their share of the total variance. */
  readonly lambda: number;
  /** The fraction of missing information, which is lambda adjusted for a finite number of imputations. */
  readonly fmi: number;
}

/** Keeps the degrees of freedom finite when the imputations agree. It is the floor that mice has. */
const LEAST_LAMBDA = 1e-4;
/** Beyond so many degrees of freedom, t and F are their limits. */
const LARGE_DF = 1e7;

const adjustedDf = (completeDf: number): number => completeDf * (1 - 2 / (completeDf + 3));

/** The degrees of freedom are those of Barnard and Rubin (1999). `completeDf` are those without missing data, and may be infinite. */
export function poolEstimate(estimates: Numbers, variances: Numbers, completeDf: number): PooledEstimate {
  const m = estimates.length;
  const within = mean(variances);
  const added = (1 + 1 / m) * variance(estimates);
  const riv = added === 0 ? 0 : added / within;
  const lambda = added === 0 ? 0 : added / (within + added);
  const floored = Math.max(lambda, LEAST_LAMBDA);
  const observedDf = completeDf === Infinity ? Infinity : adjustedDf(completeDf) * (1 - floored);
  const df = 1 / (floored ** 2 / (m - 1) + 1 / observedDf);
  const fmi = (riv + 2 / (df + 3)) / (riv + 1);
  return { estimate: mean(estimates), se: Math.sqrt(within + added), df, riv, lambda, fmi };
}

/** Half the width of the interval. */
export function marginOf({ se, df }: PooledEstimate, level: number): number {
  if (!(se > 0)) return se;
  if (!(df > 0)) return Infinity;
  return se * (df > LARGE_DF ? criticalZ(level) : criticalT(level, df));
}

/** The p-value of an F statistic. */
export function pooledP(f: number, df: number, denominatorDf: number): number {
  return denominatorDf > LARGE_DF ? chiSquaredTail(f * df, df) : fisherTail(f, df, denominatorDf);
}

export interface PooledVector {
  readonly imputations: number;
  readonly estimate: Float64Array;
  /** The mean of the variance matrices. */
  readonly within: Dense;
  /** The variance between the imputations, times 1 + 1/m. The total is the sum of the two. */
  readonly added: Dense;
}

export function poolVectors(estimates: readonly Float64Array[], variances: readonly Dense[]): PooledVector {
  const m = estimates.length;
  const estimate = estimates[0].map((_, j) => mean(estimates.map((own) => own[j])));
  const deviations = transpose(fromColumns(estimates.map((own) => plus(own, estimate, -1))));
  const none = zeros(estimate.length, estimate.length);
  return {
    imputations: m,
    estimate,
    within: variances.reduce((total, own) => plusMatrix(total, own, 1 / m), none),
    added: weightedGram(deviations, new Float64Array(m).fill((1 + 1 / m) / (m - 1))),
  };
}

export interface PooledTest {
  readonly f: number;
  readonly df: number;
  readonly denominatorDf: number;
  readonly riv: number;
  readonly p: number;
}

/** Reiter's (2007) degrees of freedom for small samples, and where those do not exist, those of Li, Raghunathan and Rubin (1991). */
function waldDf(size: number, imputations: number, riv: number, completeDf: number): number {
  const t = size * (imputations - 1);
  const most = completeDf === Infinity ? Infinity : adjustedDf(completeDf);
  if (t <= 4) return Math.min((t * (1 + 1 / size) * (1 + 1 / riv) ** 2) / 2, most);
  const a = (riv * t) / (t - 2);
  const c1 = most - 2 * (1 + a);
  const c2 = most - 4 * (1 + a);
  if (most === Infinity || c2 <= 0) return Math.min(4 + (t - 4) * (1 + 1 / a) ** 2, most);
  const series =
    c1 / ((1 + a) ** 2 * c2) +
    (8 * c1) / ((1 + a) * c2 ** 2) +
    4 / ((1 + a) * c2) +
    4 / (c1 * c2) +
    (16 * c1) / c2 ** 3 +
    8 / c2 ** 2;
  return 4 + 1 / (1 / c2 + (a ** 2 * series) / (t - 4));
}

/** The Wald test D1, that the estimates at these positions are all 0. Under a penalty, `df` is less than their number. */
export function pooledWaldTest(
  pooled: PooledVector,
  positions: Numbers,
  completeDf: number,
  df: number,
): PooledTest {
  const within = new ScaledCholesky(submatrix(pooled.within, positions));
  const riv = traceOfProduct(submatrix(pooled.added, positions), within.inverse()) / positions.length;
  const f = within.quadraticForm(take(pooled.estimate, positions)) / (df * (1 + riv));
  const denominatorDf = waldDf(positions.length, pooled.imputations, riv, completeDf);
  return { f, df, denominatorDf, riv, p: pooledP(f, df, denominatorDf) };
}
