// The search for the number of variables in each component. It scores the training rows, so it leans towards more.
import { SurvlabError } from "../../base/errors.ts";
import { is, type ConventionOptions, type Rules } from "../../base/options.ts";
import { formatCount } from "../../base/text.ts";
import {
  accuracyRules,
  accuracySettings,
  evaluationTimes,
  summarizeAuc,
  type AccuracyOptions,
} from "../../metrics/accuracy-options.ts";
import { integratedBrier } from "../../metrics/brier.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { aucsOf } from "../../metrics/scorer.ts";
import type { Dense } from "../../numeric/dense.ts";
import { distinct } from "../../numeric/sorting.ts";
import { indices, roundHalfEven, sum } from "../../numeric/vectors.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { fitCox } from "../../survival/cox.ts";
import { survivalDataOf } from "../../survival/data.ts";
import { rankingOf, risksByTime, survivalOfRows } from "../contract/ranking.ts";
import { stratifiedForecast } from "../contract/strata.ts";
import type { Combination, VariableSearch } from "../pipeline/choices.ts";
import { besideCovariates } from "../pipeline/covariates.ts";
import type { Problem } from "../pipeline/problem.ts";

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
  minVariables: is.integer({ min: 1 }),
  maxVariables: is.integer({ min: 1 }),
  searchPoints: is.integer({ min: 2 }),
  searchMetric: is.oneOf("auc", "cIndex", "ibs"),
  minImprovement: is.number({ min: 0 }),
};

type SearchMetric = VariableSearch["metric"];

/** A block's size, and its own bounds on the search. */
export type SearchRange = { columns: number } & Pick<
  SearchOptions,
  "minVariables" | "maxVariables" | "searchPoints"
>;

const MAX_COMBINATIONS = 20_000;

/** Differences below this are rounding. A tie goes to the fewer variables. */
const TIE = 1e-10;

/** `scoresFor` gives the components' scores with that many variables in each. */
export function searchVariables(
  problem: Problem,
  options: SearchOptions & ConventionOptions,
  scoresFor: (variables: number) => Dense,
): { variables: number; search: VariableSearch } {
  const range = { ...options, columns: problem.x.columns };
  return searchBlocks(problem, [range], options, ([count]) => scoresFor(count)).blocks[0];
}

/**
 * Tries every combination of the blocks' starting counts, then halves the steps around the best. `tried` is in the order
 * of the fits; a block's own `search` has, for each of its counts, the best value over those of the others.
 */
export function searchBlocks(
  problem: Problem,
  ranges: readonly SearchRange[],
  options: Omit<SearchOptions, keyof SearchRange> & ConventionOptions,
  scoresFor: (counts: readonly number[]) => Dense,
): { blocks: { variables: number; search: VariableSearch }[]; tried: Combination[] } {
  const { searchMetric: metric = "auc", minImprovement = 0.01 } = options;
  const judge = trainingMetric(problem, metric, options);
  const tried = new Map<string, Combination>();
  const evaluate = (counts: readonly number[]): Combination => {
    if (!tried.has(counts.join())) tried.set(counts.join(), { counts, value: judge(scoresFor(counts)) });
    return tried.get(counts.join())!;
  };
  const merit = ({ value }: Combination): number =>
    Number.isNaN(value) ? -Infinity : metric === "ibs" ? -value : value;
  const isBetter = (next: Combination, best: Combination): boolean => {
    const lead = merit(next) - merit(best) || 0;
    return Math.abs(lead) > TIE ? lead > 0 : sum(next.counts) < sum(best.counts);
  };
  const bestOf = (some: Combination[]): Combination =>
    some.reduce((best, next) => (isBetter(next, best) ? next : best));

  let grids = ranges.map(startingCounts);
  let best = bestOf(combinations(grids).map(evaluate));
  if (merit(best) === -Infinity && metric !== "cIndex") {
    problem.warnings.push(
      `The search for the number of variables used cIndex, since ${metric} cannot be estimated here.`,
    );
    return searchBlocks(problem, ranges, { ...options, searchMetric: "cIndex" }, scoresFor);
  }
  for (;;) {
    const near = neighbourhood(grids, best.counts);
    grids = grids.map((grid, b) => ascending([...grid, ...near[b]]));
    const challenger = bestOf(combinations(near).map(evaluate));
    if (!(merit(challenger) - merit(best) > minImprovement + TIE)) break;
    best = challenger;
  }
  const all = [...tried.values()];
  const blocks = grids.map((grid, b) => {
    const profile = grid.map((variables) => ({
      variables,
      value: bestOf(all.filter(({ counts }) => counts[b] === variables)).value,
    }));
    return { variables: best.counts[b], search: { metric, tried: profile } };
  });
  return { blocks, tried: all };
}

const ascending = (counts: number[]): number[] => Array.from(distinct(counts));

/** For each block, its best count and the midpoints to its neighbours. When all blocks but one can move, they must. */
function neighbourhood(grids: readonly number[][], best: readonly number[]): number[][] {
  const near = grids.map((grid, b) =>
    ascending(
      [-1, 0, 1].map((side) =>
        roundHalfEven((best[b] + (grid[grid.indexOf(best[b]) + side] ?? best[b])) / 2),
      ),
    ),
  );
  if (near.filter((counts) => counts.length === 1).length !== 1) return near;
  return near.map((counts, b) =>
    counts.length === 1 ? counts : counts.filter((count) => count !== best[b]),
  );
}

/** The first block varies fastest. */
function combinations(grids: readonly number[][]): number[][] {
  const count = grids.reduce((product, grid) => product * grid.length, 1);
  if (grids.length > 1 && count > MAX_COMBINATIONS) {
    throw new SurvlabError(
      `The search for the number of variables would fit ${formatCount(count)} combinations of blocks, and the limit is ${formatCount(MAX_COMBINATIONS)}. Lower searchPoints, or give variables for some blocks.`,
    );
  }
  return grids.reduce<number[][]>(
    (heads, grid) => grid.flatMap((next) => heads.map((head) => [...head, next])),
    [[]],
  );
}

function startingCounts({
  columns,
  minVariables = 1,
  maxVariables = Infinity,
  searchPoints = 5,
}: SearchRange): number[] {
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

/** The metric of the Cox model on some scores and the covariates, on its own rows; NaN where it cannot be estimated. */
function trainingMetric(
  problem: Problem,
  metric: SearchMetric,
  options: SearchOptions & ConventionOptions,
): (scores: Dense) => number {
  const { sets } = problem;
  const outcome = survivalDataOf(problem.cohort);
  const settings = accuracySettings(options);
  const times = evaluationTimes(outcome, settings);
  return (scores) => {
    if (scores.columns === 0 || (outcome.entry && metric !== "cIndex")) return NaN;
    const { lp } = fitCox(besideCovariates(problem, scores), sets);
    if (metric === "cIndex") return cIndexOf(sets.data, lp);
    const { strata } = sets.data;
    const forecast = stratifiedForecast(lp, () => baselineHazards(sets, lp), strata && (() => strata));
    if (metric === "auc") {
      const ranking = strata ? rankingOf(lp, risksByTime(forecast, times)) : { score: lp };
      return summarizeAuc(aucsOf({ outcome, times, settings }, ranking), settings);
    }
    return integratedBrier(outcome, survivalOfRows(forecast, indices(lp.length)), settings.brier);
  };
}
