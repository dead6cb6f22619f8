// The search for the number of variables in each component. It scores the training rows, so it leans towards more.
import { SurvlabError } from "../../base/errors.ts";
import { inR, is, type ConventionOptions, type Rules } from "../../base/options.ts";
import {
  accuracyRules,
  accuracySettings,
  evaluationTimes,
  summarizeAuc,
  type AccuracyOptions,
} from "../../metrics/accuracy-options.ts";
import { integratedBrier } from "../../metrics/brier.ts";
import { concordance } from "../../metrics/concordance.ts";
import { aucOverTime } from "../../metrics/roc/auc.ts";
import type { Dense } from "../../numeric/dense.ts";
import { indices, roundHalfEven } from "../../numeric/vectors.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { fitCox } from "../../survival/cox.ts";
import type { Problem } from "../pipeline/problem.ts";
import { proportionalForecast, survivalAt } from "../predict.ts";

/** The search always averages the AUC over time. */
export interface SearchOptions extends Omit<AccuracyOptions, "aucSummary"> {
  /** The fewest variables that the search tries. Default 1. */
  minVariables?: number;
  /** The most variables that the search tries. Default: all. */
  maxVariables?: number;
  /** How many evenly spaced counts the search starts with. Default 5. */
  searchPoints?: number;
  /** What the search judges by, on the training rows. Default "auc". */
  searchMetric?: "auc" | "cIndex" | "ibs";
  /** The search halves its steps for as long as that gains more than this. Default 0.01. */
  minImprovement?: number;
}

const { aucSummary, ...metricRules } = accuracyRules;

export const searchRules: Rules<SearchOptions> = {
  ...metricRules,
  minVariables: inR(is.integer({ min: 1 }), "MIN_NVAR"),
  maxVariables: inR(is.integer({ min: 1 }), "MAX_NVAR"),
  searchPoints: inR(is.integer({ min: 2 }), "n.cut_points"),
  searchMetric: inR(is.oneOf("auc", "cIndex", "ibs"), "EVAL_METHOD"),
  minImprovement: inR(is.number({ min: 0 }), "MIN_AUC_INCREASE"),
};

type SearchMetric = NonNullable<SearchOptions["searchMetric"]>;

export interface VariableSearch {
  readonly metric: SearchMetric;
  /** Ascending in `variables`. */
  readonly tried: readonly { readonly variables: number; readonly value: number }[];
}

/** `scoresFor` gives the components' scores with that many variables in each. */
export function searchVariables(
  problem: Problem,
  options: SearchOptions & ConventionOptions,
  scoresFor: (variables: number) => Dense,
): { variables: number; search: VariableSearch } {
  const { searchMetric: metric = "auc", minImprovement = 0.01 } = options;
  const judge = trainingMetric(problem, metric, options);
  const tried = new Map<number, number>();
  const merit = (count: number): number => {
    if (!tried.has(count)) tried.set(count, judge(scoresFor(count)));
    const value = tried.get(count)!;
    return Number.isNaN(value) ? -Infinity : metric === "ibs" ? -value : value;
  };
  const bestOf = (counts: number[]): number =>
    counts.reduce((best, count) => (merit(count) > merit(best) ? count : best));

  let best = bestOf(startingCounts(problem.x.columns, options));
  if (merit(best) === -Infinity && metric !== "cIndex") {
    problem.warnings.push(
      `The search for the number of variables used cIndex, since ${metric} cannot be estimated here.`,
    );
    return searchVariables(problem, { ...options, searchMetric: "cIndex" }, scoresFor);
  }
  const ascending = (): number[] => [...tried.keys()].sort((a, b) => a - b);
  for (;;) {
    const counts = ascending();
    const midpoints = [-1, 1]
      .map((side) => roundHalfEven((best + (counts[counts.indexOf(best) + side] ?? best)) / 2))
      .filter((count) => !tried.has(count));
    if (midpoints.length === 0) break;
    const challenger = bestOf(midpoints);
    if (!(merit(challenger) - merit(best) > minImprovement)) break;
    best = challenger;
  }
  return {
    variables: best,
    search: { metric, tried: ascending().map((variables) => ({ variables, value: tried.get(variables)! })) },
  };
}

function startingCounts(
  columns: number,
  { minVariables = 1, maxVariables = Infinity, searchPoints = 5 }: SearchOptions,
): number[] {
  if (minVariables > maxVariables)
    throw new SurvlabError(`minVariables (${minVariables}) must be at most maxVariables (${maxVariables}).`);
  const [low, high] = [Math.min(minVariables, columns), Math.min(maxVariables, columns)];
  const intervals = Math.min(searchPoints - 1, high - low);
  const step = roundHalfEven((high - low) / intervals);
  return [
    ...indices(intervals)
      .map((k) => low + k * step)
      .filter((count) => count < high),
    high,
  ];
}

/** The metric of the Cox model on some scores, on its own rows; NaN where it cannot be estimated. */
function trainingMetric(
  { cohort: { outcome }, sets }: Problem,
  metric: SearchMetric,
  options: SearchOptions & ConventionOptions,
): (scores: Dense) => number {
  const settings = accuracySettings(options);
  const times = evaluationTimes(outcome, settings);
  return (scores) => {
    if (scores.columns === 0 || (outcome.entry && metric !== "cIndex")) return NaN;
    const { lp } = fitCox(scores, sets);
    if (metric === "cIndex") return concordance(sets.data, lp).cIndex;
    if (metric === "auc") return summarizeAuc(aucOverTime(outcome, lp, times, settings), settings);
    const forecast = proportionalForecast(lp, baselineHazards(sets, lp)[0]);
    return integratedBrier(outcome, (time) => survivalAt(forecast, time), settings.brier);
  };
}
