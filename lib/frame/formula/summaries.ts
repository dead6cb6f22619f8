// The functions of a whole column, such as median(age).
import { is, type Rule } from "../../base/options.ts";
import { median, quantile, sorted } from "../../numeric/sorting.ts";
import { asList, extent, mean, standardDeviation } from "../../numeric/vectors.ts";

export interface SummarySettings {
  probs?: number | number[];
}

interface Summary {
  /** The constants that may follow the column, in order. */
  readonly settings: Record<string, Rule>;
  of(values: Float64Array, settings: SummarySettings): number[];
}

// Missing cells are always left out, so na.rm is accepted and changes nothing.
const common = { "na.rm": is.boolean };
const probability = is.number({ min: 0, max: 1 });

const single = (of: (values: Float64Array) => number): Summary => ({
  settings: common,
  of: (values) => [of(values)],
});

export const summaries = new Map(
  Object.entries<Summary>({
    mean: single(mean),
    median: single(median),
    sd: single(standardDeviation),
    min: single((values) => extent(values)[0]),
    max: single((values) => extent(values)[1]),
    quantile: {
      settings: { probs: is.either(probability, is.listOf(probability)), ...common },
      of(values, { probs = [0, 0.25, 0.5, 0.75, 1] }) {
        const ascending = sorted(values);
        return asList(probs).map((share) => quantile(ascending, share));
      },
    },
  }),
);
