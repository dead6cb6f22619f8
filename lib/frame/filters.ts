import { is, type Rules } from "../base/options.ts";
import type { Dense } from "../numeric/dense.ts";
import { isConstant, mean, observedColumns, standardDeviation } from "../numeric/vectors.ts";

export interface FilterOptions {
  /**
   * Which columns to set aside: `"nearZero"` (default) constant ones and those that are nearly so,
   * `"zero"` only constant ones, `"none"` no column.
   */
  varianceFilter?: "nearZero" | "zero" | "none";
  /**
   * A column is nearly constant when its commonest value is more than this many times as frequent as the next,
   * and at most a tenth of its values are distinct. Default 19.
   */
  frequencyRatio?: number;
  /** Sets aside columns whose sd / |mean| is at most this. Default 0, which is off; R always uses 0.1. */
  minCoefficientOfVariation?: number;
  /** Columns that the filters must leave in. */
  keep?: readonly string[];
}

export const filterRules: Rules<FilterOptions> = {
  varianceFilter: is.oneOf("nearZero", "zero", "none"),
  frequencyRatio: is.number({ min: 1 }),
  minCoefficientOfVariation: is.number({ min: 0 }),
  keep: is.listOf(is.text, { empty: true }),
};

export const filterDefaults = {
  varianceFilter: "nearZero",
  frequencyRatio: 19,
  minCoefficientOfVariation: 0,
  keep: [],
} satisfies FilterOptions;

export const rFilterDefaults: FilterOptions = { minCoefficientOfVariation: 0.1 };

export type FilterReason = "zero variance" | "near-zero variance" | "low coefficient of variation";

/** For each column, why it is set aside, or undefined when it stays. */
export function filterColumns(
  x: Dense,
  names: readonly string[],
  options: Required<FilterOptions>,
): (FilterReason | undefined)[] {
  const spared = new Set(options.keep);
  const [valuesOf, buckets] = [observedColumns(x), new Uint8Array(2 ** Math.ceil(Math.log2(x.rows + 1)))];
  return names.map((name, j) =>
    spared.has(name) ? undefined : verdict(valuesOf(j), x.rows, options, buckets),
  );
}

/** Whether `values` fall in more than `most` buckets, and so have more distinct ones. Most columns do, and need no counting. */
function fillsBuckets(values: Float64Array, most: number, buckets: Uint8Array): boolean {
  buckets.fill(0);
  for (let i = 0, filled = 0; i < values.length; i++) {
    const bucket = (values[i] * 1234567.891) & (buckets.length - 1);
    if ((filled += 1 - buckets[bucket]) > most) return true;
    buckets[bucket] = 1;
  }
  return false;
}

function verdict(
  values: Float64Array,
  rows: number,
  options: Required<FilterOptions>,
  buckets: Uint8Array,
): FilterReason | undefined {
  const { varianceFilter, frequencyRatio, minCoefficientOfVariation: limit } = options;
  if (varianceFilter !== "none" && isConstant(values)) return "zero variance";
  if (varianceFilter === "nearZero" && nearlyConstant(values, rows, frequencyRatio, buckets))
    return "near-zero variance";
  if (limit > 0 && values.length > 1 && !(standardDeviation(values) / Math.abs(mean(values)) > limit)) {
    return "low coefficient of variation";
  }
  return undefined;
}

/** Kuhn and Johnson (2013), section 3.5. */
function nearlyConstant(
  values: Float64Array,
  rows: number,
  frequencyRatio: number,
  buckets: Uint8Array,
): boolean {
  if (fillsBuckets(values, rows / 10, buckets)) return false;
  const counts = new Map<number, number>();
  for (const value of values) {
    counts.set(value, (counts.get(value) ?? 0) + 1);
    if (10 * counts.size > rows) return false;
  }
  const [first, second] = [...counts.values()].sort((a, b) => b - a);
  return first / second > frequencyRatio;
}
