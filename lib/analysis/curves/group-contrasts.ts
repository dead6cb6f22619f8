// Comparisons between the Kaplan-Meier curves of groups, beyond the one test of all.

import { SurvlabError } from "../../base/errors.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { plainInterval } from "../../metrics/intervals.ts";
import { innerProduct, plus, quadraticForm } from "../../numeric/algebra.ts";
import { chiSquaredTail, criticalZ, twoSidedP } from "../../numeric/distributions.ts";
import { adjustP } from "../../numeric/multiple-tests.ts";
import { indices, take, where } from "../../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";
import { logRankTest, type LogRankStatistic } from "../../survival/log-rank.ts";

/** Each group with every earlier one. */
export function pairsOf(names: readonly string[]): { group: string; versus: string; a: number; b: number }[] {
  return names.flatMap((versus, b) => names.flatMap((group, a) => (a > b ? { group, versus, a, b } : [])));
}

export function pairwiseTests(
  names: readonly string[],
  data: SurvivalData,
  codes: Int32Array,
  rho?: number,
  robust?: boolean,
): Table {
  const tests = pairsOf(names).map((pair) => {
    const rows = where(codes.length, (i) => codes[i] === pair.a || codes[i] === pair.b);
    const isSecond = take(codes, rows).map((code) => Number(code === pair.a));
    const { chisq, p } = logRankTest(dataRows(data, rows), isSecond, rho, robust);
    return { ...pair, chisq, p };
  });
  const adjusted = adjustP(
    tests.map(({ p }) => p),
    "holm",
  );
  return tableFromRows(
    tests.map((test, k) => ({ ...test, pAdjusted: adjusted[k] })),
    ["group", "versus", "chisq", "p", "pAdjusted"],
  );
}

export function trendTest(
  { observed, expected, variance }: LogRankStatistic,
  scores: readonly number[] = indices(observed.length),
): { chisq: number; df: number; p: number } {
  if (scores.length !== observed.length)
    throw new SurvlabError(
      `trend needs a score for each of the ${observed.length} groups, but has ${scores.length}.`,
    );
  const chisq = innerProduct(scores, plus(observed, expected, -1)) ** 2 / quadraticForm(variance, scores);
  return { chisq, df: 1, p: chiSquaredTail(chisq, 1) };
}

/** Differences between independent `estimates`, each with its standard error. */
export function differencesOf(
  names: readonly string[],
  estimates: readonly (readonly number[])[],
  level: number,
): Table {
  const rows = pairsOf(names).map((pair) => {
    const [[first, firstSe], [second, secondSe]] = [estimates[pair.a], estimates[pair.b]];
    const { estimate, ...limits } = plainInterval(
      first - second,
      Math.hypot(firstSe, secondSe),
      criticalZ(level),
    );
    return { ...pair, difference: estimate, ...limits, p: twoSidedP(estimate / limits.se) };
  });
  return tableFromRows(rows, ["group", "versus", "difference", "se", "lower", "upper", "p"]);
}
