import { SurvlabError } from "../base/errors.ts";
import { dependenceOf } from "../frame/patients.ts";
import { Cholesky } from "../numeric/decompositions.ts";
import { column, zeros, type Dense } from "../numeric/dense.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { weightedGram } from "../numeric/routines.ts";
import { countAtMost, countBelow, order } from "../numeric/sorting.ts";
import { extent } from "../numeric/vectors.ts";
import { dataRows, rowsByStratum, type SurvivalData } from "./data.ts";
import { lifeTable, survivalOf, type LifeTable } from "./life-table.ts";
import { sumByCluster } from "./residuals.ts";

export interface LogRankStatistic {
  /** By group. */
  readonly observed: Float64Array;
  readonly expected: Float64Array;
  readonly variance: Dense;
  readonly chisq: number;
  readonly df: number;
  /** NaN when fewer than two groups are ever at risk at an event. */
  readonly p: number;
}

/**
 * The G-rho family of Harrington and Fleming (1982); `rho` 0 is the log-rank test. `groups` holds codes 0, 1, ….
 * The `robust` variance is that of the patients' score residuals, as in the robust score test of a Cox model.
 */
export function logRankTest(
  data: SurvivalData,
  groups: Int32Array,
  rho = 0,
  robust = dependenceOf(data) !== undefined,
): LogRankStatistic {
  const count = extent(groups)[1] + 1;
  const [observed, expected, variance] = [
    new Float64Array(count),
    new Float64Array(count),
    zeros(count, count),
  ];
  const residuals = robust ? zeros(groups.length, count) : undefined;
  for (const rows of rowsByStratum(data, order(data.time))) {
    const pooled = lifeTable(dataRows(data, rows));
    const survival = survivalOf(pooled);
    const members = rowsByStratum({ time: data.time, strata: groups }, rows);
    const tables = members.map((own) => lifeTable(dataRows(data, own), pooled.time));
    const weights = new Float64Array(pooled.time.length).fill(1);
    for (let k = 1; rho !== 0 && k < weights.length; k++) weights[k] = survival[k - 1] ** rho;
    if (weights.includes(Infinity))
      throw new SurvlabError(
        "The pooled survival reaches 0 before follow-up ends, so a negative rho gives the later times an infinite weight. Use a rho of 0 or more.",
      );
    tables.forEach((table, g) => {
      const scoreOf = residuals && scoreResidual(data, pooled, table, weights);
      if (scoreOf) for (const i of rows) column(residuals, g)[i] = scoreOf(i, groups[i] === g);
    });
    const shares = new Float64Array(count);
    for (let k = 0; k < weights.length; k++) {
      const events = pooled.events[k];
      if (events === 0) continue;
      const n = pooled.atRisk[k];
      const spread = n > 1 ? (weights[k] * weights[k] * events * (n - events)) / (n - 1) : 0;
      for (let g = 0; g < count; g++) shares[g] = tables[g].atRisk[k] / n;
      for (let g = 0; g < count; g++) {
        observed[g] += weights[k] * tables[g].events[k];
        expected[g] += weights[k] * events * shares[g];
        for (let h = 0; h < count; h++)
          variance.data[g * count + h] += spread * shares[g] * ((g === h ? 1 : 0) - shares[h]);
      }
    }
  }
  if (residuals)
    variance.data.set(weightedGram(data.patients ? sumByCluster(residuals, data.patients) : residuals).data);
  // The variance is singular; the factorisation sets aside groups never at risk, and one more.
  const factor = new Cholesky(variance, 1e-10);
  const chisq = factor.quadraticForm(observed.map((value, g) => value - expected[g]));
  return { observed, expected, variance, chisq, df: factor.rank, p: chiSquaredTail(chisq, factor.rank) };
}

/** Gives a row's share of one group's observed minus expected events, given whether it is a member. */
function scoreResidual(
  { time, event, entry, weights }: SurvivalData,
  pooled: LifeTable,
  group: LifeTable,
  timeWeights: Float64Array,
): (row: number, member: boolean) => number {
  const shares = group.atRisk.map((count, k) => count / pooled.atRisk[k]);
  const [hazard, sharedHazard] = [shares.map(() => 1), shares].map((factors) => {
    let running = 0;
    return factors.map(
      (factor, k) => (running += (factor * timeWeights[k] * pooled.events[k]) / pooled.atRisk[k]),
    );
  });
  return (i, member) => {
    const last = countBelow(pooled.time, time[i]);
    const before = entry ? countAtMost(pooled.time, entry[i]) - 1 : -1;
    const exposure = (sums: Float64Array): number => sums[last] - (sums[before] ?? 0);
    const observed = event[i] * timeWeights[last] * (Number(member) - shares[last]);
    return (weights?.[i] ?? 1) * (observed - Number(member) * exposure(hazard) + exposure(sharedHazard));
  };
}
