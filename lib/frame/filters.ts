import { inR, is, type Rules } from "../base/options.ts";
import { column, type Dense } from "../numeric/dense.ts";
import { isConstant, mean, observed, standardDeviation } from "../numeric/vectors.ts";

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
  varianceFilter: inR(
    is.oneOf("nearZero", "zero", "none"),
    "remove_near_zero_variance",
    "remove_zero_variance",
  ),
  frequencyRatio: inR(is.number({ min: 1 }), "freqCut"),
  minCoefficientOfVariation: inR(is.number({ min: 0 }), "LIMIT"),
  keep: inR(is.listOf(is.text, { empty: true }), "toKeep.zv"),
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
  return names.map((name, j) =>
    spared.has(name) ? undefined : verdict(observed(column(x, j)), x.rows, options),
  );
}

function verdict(
  values: Float64Array,
  rows: number,
  options: Required<FilterOptions>,
): FilterReason | undefined {
  const { varianceFilter, frequencyRatio, minCoefficientOfVariation: limit } = options;
  if (varianceFilter !== "none" && isConstant(values)) return "zero variance";
  if (varianceFilter === "nearZero" && nearlyConstant(values, rows, frequencyRatio))
    return "near-zero variance";
  if (limit > 0 && values.length > 1 && !(standardDeviation(values) / Math.abs(mean(values)) > limit)) {
    return "low coefficient of variation";
  }
  return undefined;
}

/** Kuhn and Johnson (2013), section 3.5. */
function nearlyConstant(values: Float64Array, rows: number, frequencyRatio: number): boolean {
  // Most columns are continuous, so counting stops as soon as more than a tenth of the rows are distinct.
  const counts = new Map<number, number>();
  for (const value of values) {
    counts.set(value, (counts.get(value) ?? 0) + 1);
    if (10 * counts.size > rows) return false;
  }
  const [first, second] = [...counts.values()].sort((a, b) => b - a);
  return first / second > frequencyRatio;
}
