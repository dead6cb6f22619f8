// Summaries under case weights. A whole weight gives what that many copies of the row would, and no weights count each row once.
import { innerProduct } from "./algebra.ts";
import { order, quantile, sorted } from "./sorting.ts";
import { extent, mean, sum, type Numbers } from "./vectors.ts";

/** The weight that counts as one row: 1, or the least weight if that is smaller, so that "n - 1" stays positive. */
export function unitWeight(weights: Float64Array): number {
  return Math.min(extent(weights)[0], 1);
}

export function weightedTotal(values: Numbers, weights?: Float64Array): number {
  return weights ? innerProduct(Float64Array.from(values), weights) : sum(values);
}

/** How many rows the 0/1 `flags` stand for. */
export function weightedCount(flags: Numbers, weights?: Float64Array): number {
  return weights ? weightedTotal(flags, weights) / unitWeight(weights) : sum(flags);
}

export function weightedMean(values: Numbers, weights?: Float64Array): number {
  return weights ? weightedTotal(values, weights) / sum(weights) : mean(values);
}

/** The quantile function, of R's type 7. */
export function weightedQuantiles(values: Numbers, weights?: Float64Array): (probability: number) => number {
  if (!weights || values.length === 0) {
    const ascending = sorted(values);
    return (probability) => quantile(ascending, probability);
  }
  const rows = order(values);
  const unit = unitWeight(weights);
  const count = sum(weights) / unit;
  return (probability) => {
    const position = (count - 1) * probability;
    let lastCopy = -1;
    for (let k = 0; k < rows.length - 1; k++) {
      lastCopy += weights[rows[k]] / unit;
      if (position >= lastCopy + 1) continue;
      const below = values[rows[k]];
      const above = values[rows[k + 1]];
      const share = position - lastCopy;
      return share <= 0 || below === above ? below : (1 - share) * below + share * above;
    }
    return values[rows.at(-1)!];
  };
}
