import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { linearGrid } from "../../numeric/vectors.ts";

export interface EtaGridOptions {
  /** The number of values. Default 10. */
  count?: number;
  /** The smallest value. Default 0, which is the local data alone. */
  min?: number;
  /** The largest value. Default 5. */
  max?: number;
  /** `"exponential"` (default) crowds the values near `min`, where the model changes fastest. */
  spacing?: "exponential" | "linear";
}

const rules: Rules<EtaGridOptions> = {
  count: is.integer({ min: 2, max: 10_000 }),
  min: is.number({ min: 0 }),
  max: is.number({ above: 0 }),
  spacing: is.oneOf("exponential", "linear"),
};

/**
 * Rising weights of an external model, to tune over.
 *
 * @example
 * const eta = etaGrid({ count: 5, max: 10 });
 * await tuneModel(test.X, test.Y, { method: "coxkl", external: net, grid: { eta }, runs: 1, folds: 3 });
 */
export function etaGrid(options?: EtaGridOptions): number[] {
  const { count = 10, min = 0, max = 5, spacing } = checkOptions("etaGrid", options, rules);
  if (min >= max) throw new SurvlabError(`etaGrid: min (${min}) must be below max (${max}).`);
  return Array.from(
    linearGrid(0, 1, count),
    (at) => min + (max - min) * (spacing === "linear" ? at : (100 ** at - 1) / 99),
  );
}
