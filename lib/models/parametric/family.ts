// What a parametric model asks of its distribution, and each row's share of the likelihood.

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
  termAdder?(spans: Spans): AddTerms;
}

/** Each event is known to lie in (lower, upper], where an open end is infinite and equal ends are an exact time. */
export interface Spans {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly weights: Float64Array;
  /** By row, which ancillary parameters are its own. */
  readonly strata: Int32Array;
}

/** By row, the weighted log-likelihood and its derivatives in (eta, ancillary). */
export interface RowTerms {
  readonly value: Float64Array;
  readonly gradient: readonly Float64Array[];
  /** The negative Hessian, at [a][b] for b up to a. */
  readonly information: readonly (readonly Float64Array[])[];
}

/** Adds the log of each span's chance, or of its density, to `out`. `ancillaries` has an entry for each stratum. */
export type AddTerms = (out: RowTerms, eta: Float64Array, ancillaries: readonly Float64Array[]) => void;

export function logChance(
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
export function termAdder(family: Family, spans: Spans): AddTerms {
  if (family.termAdder) return family.termAdder(spans);
  const { lower, upper, weights, strata } = spans;
  const size = family.names.length + 1;
  const point = new Float64Array(size);
  const moved = point.subarray(1);
  const bend = new Float64Array(size);
  return ({ value, gradient, information }, eta, ancillaries) =>
    weights.forEach((weight, i) => {
      if (weight === 0) return;
      const at = (step: number, a: number, b?: number): number => {
        point[0] = eta[i];
        moved.set(ancillaries[strata[i]]);
        point[a] += step;
        if (b !== undefined) point[b] += step;
        return logChance(family, lower[i], upper[i], point[0], moved);
      };
      const middle = at(0, 0);
      value[i] += weight * middle;
      for (let a = 0; a < size; a++) {
        const [up, down] = [at(STEP, a), at(-STEP, a)];
        gradient[a][i] += (weight * (up - down)) / (2 * STEP);
        bend[a] = up + down - 2 * middle;
        for (let b = 0; b <= a; b++) {
          const both =
            a === b ? bend[a] : (at(STEP, a, b) + at(-STEP, a, b) - 2 * middle - bend[a] - bend[b]) / 2;
          information[a][b][i] -= (weight * both) / STEP ** 2;
        }
      }
    });
}
