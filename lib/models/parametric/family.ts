// What a parametric model asks of its distribution, and a row's share of the likelihood.

/**
 * A distribution of times with a linear predictor `eta` and some `ancillary` parameters. Those are unbounded, and of a size
 * near 1 whatever the unit of time.
 */
export interface Family {
  readonly label: string;
  /** Of the ancillary parameters. */
  readonly names: readonly string[];
  /** What exp(coefficient) is. With none, times may be negative and a coefficient is a difference of times. */
  readonly ratio?: "timeRatio" | "hazardRatio";
  logDensity(time: number, eta: number, ancillary: Float64Array): number;
  logSurvival(time: number, eta: number, ancillary: Float64Array): number;
  /** The intercept and the ancillary parameters to start from, given the mean and the spread of the times, or of their logs. */
  start(centre: number, spread: number): number[];
  /** Where there is a formula for them. */
  mean?(eta: number, ancillary: Float64Array): number;
  timeAt?(survival: number, eta: number, ancillary: Float64Array): number;
  addTerm?: AddTerm;
}

/**
 * Adds `weight` × the log of the chance of (lower, upper], or of the density if they are equal, to `out[0]`. If `out` is longer, it
 * adds the gradient in (eta, ancillary) after that, and then the Hessian. An open end is infinite.
 */
export type AddTerm = (
  out: Float64Array,
  weight: number,
  lower: number,
  upper: number,
  eta: number,
  ancillary: Float64Array,
) => void;

function logChance(
  family: Family,
  lower: number,
  upper: number,
  eta: number,
  ancillary: Float64Array,
): number {
  if (lower === upper) return family.logDensity(lower, eta, ancillary);
  const first = lower === -Infinity ? 0 : family.logSurvival(lower, eta, ancillary);
  if (upper === Infinity) return first;
  return first + Math.log(-Math.expm1(family.logSurvival(upper, eta, ancillary) - first));
}

const STEP = 2e-4;

/** The family's own, or one by central differences. */
export function termAdder(family: Family): AddTerm {
  if (family.addTerm) return family.addTerm;
  const size = family.names.length + 1;
  const point = new Float64Array(size);
  const [moved, bend] = [point.subarray(1), new Float64Array(size)];
  return (out, weight, lower, upper, eta, ancillary) => {
    const middle = logChance(family, lower, upper, eta, ancillary);
    out[0] += weight * middle;
    if (out.length === 1) return;
    const at = (step: number, a: number, b?: number): number => {
      point[0] = eta;
      moved.set(ancillary);
      point[a] += step;
      if (b !== undefined) point[b] += step;
      return logChance(family, lower, upper, point[0], moved);
    };
    for (let a = 0; a < size; a++) {
      const [up, down] = [at(STEP, a), at(-STEP, a)];
      out[1 + a] += (weight * (up - down)) / (2 * STEP);
      bend[a] = up + down - 2 * middle;
      for (let b = 0; b <= a; b++) {
        const both =
          a === b ? bend[a] : (at(STEP, a, b) + at(-STEP, a, b) - 2 * middle - bend[a] - bend[b]) / 2;
        out[1 + size * (1 + a) + b] += (weight * both) / STEP ** 2;
        if (a !== b) out[1 + size * (1 + b) + a] += (weight * both) / STEP ** 2;
      }
    }
  };
}
