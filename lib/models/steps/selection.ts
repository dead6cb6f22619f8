// Steps that keep some of the numeric columns. Text passes through them.

import { is } from "../../base/options.ts";
import { filterColumns, filterDefaults, filterRules, type FilterOptions } from "../../frame/filters.ts";
import { fromColumns } from "../../numeric/dense.ts";
import { twoSidedP } from "../../numeric/distributions.ts";
import { hasMissing, indices, mean, observed, standardDeviation, where } from "../../numeric/vectors.ts";
import { mergeNearTies } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { univariateCox } from "../../survival/univariate.ts";
import { numbersIn, type StepInput, type StepKind, type StepOutput } from "./step.ts";

export interface MostVariableOptions {
  /** How many columns to keep. Default 1,000. */
  top?: number;
}

export interface ScreenOptions {
  /** How many columns to keep. Default 20, or no limit when `p` is given. */
  top?: number;
  /** Keeps only the columns whose Wald p-value is at most this. Default 1. */
  p?: number;
}

const top = is.integer({ min: 1 });

/** The columns without those of `own` that are not `chosen`. */
function keeping(
  { columns, keep }: StepInput,
  own: readonly string[],
  chosen: readonly string[],
  reason: string,
): StepOutput<null> {
  const [judged, staying] = [new Set(own), new Set(chosen)];
  return {
    learned: null,
    columns: columns.filter((name) => !judged.has(name) || staying.has(name) || keep.has(name)),
    reason,
  };
}

/** The `count` names with the highest merit. A tie goes to the earlier. */
function best(names: readonly string[], merit: readonly number[], count: number): string[] {
  return where(names.length, (j) => merit[j] >= 0)
    .sort((a, b) => merit[b] - merit[a])
    .slice(0, count)
    .map((j) => names[j]);
}

export const mostVariableStep: StepKind<MostVariableOptions, null> = {
  rules: { top },
  takes: "numbers",
  role: "selection",
  learn(input, own, options) {
    const spreads = own.map((name) => standardDeviation(observed(numbersIn(input.read, name))));
    return keeping(input, own, best(own, spreads, options.top ?? 1000), "not among the most variable");
  },
};

export const dropLowVarianceStep: StepKind<Omit<FilterOptions, "keep">, null> = {
  rules: {
    varianceFilter: filterRules.varianceFilter,
    frequencyRatio: filterRules.frequencyRatio,
    minCoefficientOfVariation: filterRules.minCoefficientOfVariation,
  },
  takes: "numbers",
  role: "selection",
  learn(input, own, options) {
    const x = fromColumns(own.map((name) => numbersIn(input.read, name)));
    const reasons = filterColumns(x, own, { ...filterDefaults, ...options });
    return keeping(
      input,
      own,
      own.filter((_, j) => !reasons[j]),
      "low variance",
    );
  },
};

/** Columns are fitted this many at a time, so that a wide block is never copied whole. */
const BATCH = 512;

/** A gap says nothing for or against a column, so for the screen alone it takes the column's mean. */
function withMeanInGaps(values: Float64Array): Float64Array {
  if (!hasMissing(values)) return values;
  const middle = mean(observed(values)) || 0;
  return values.map((value) => (Number.isNaN(value) ? middle : value));
}

/** A Cox model of each column alone, with the rows' strata, weights and entry times. */
export const screenStep: StepKind<ScreenOptions, null> = {
  rules: { top, p: is.number({ above: 0, max: 1 }) },
  takes: "numbers",
  role: "selection",
  learn(input, own, { p, top = p === undefined ? 20 : Infinity }) {
    const sets = new RiskSets(mergeNearTies(input.data));
    const sizes: number[] = [];
    for (let first = 0; first < own.length; first += BATCH) {
      const x = fromColumns(
        own.slice(first, first + BATCH).map((name) => withMeanInGaps(numbersIn(input.read, name))),
      );
      sizes.push(...univariateCox(x, sets, indices(x.columns)).map(({ z }) => Math.abs(z)));
    }
    const merit = sizes.map((z) => (twoSidedP(z) <= (p ?? 1) ? z : NaN));
    return keeping(input, own, best(own, merit, top), "screened out");
  },
};
