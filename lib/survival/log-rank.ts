import { Cholesky } from "../numeric/decompositions.ts";
import { zeros, type Dense } from "../numeric/dense.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { extent } from "../numeric/vectors.ts";
import { dataRows, rowsByStratum, type SurvivalData } from "./data.ts";
import { lifeTable, survivalOf } from "./life-table.ts";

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

/** The G-rho family of Harrington and Fleming (1982); `rho` 0 is the log-rank test. `groups` holds codes 0, 1, …. */
export function logRankTest(data: SurvivalData, groups: Int32Array, rho = 0): LogRankStatistic {
  const count = extent(groups)[1] + 1;
  const [observed, expected, variance] = [
    new Float64Array(count),
    new Float64Array(count),
    zeros(count, count),
  ];
  for (const rows of rowsByStratum(data)) {
    const pooled = lifeTable(dataRows(data, rows));
    const survival = survivalOf(pooled);
    const tables = Array.from({ length: count }, (_, g) =>
      lifeTable(
        dataRows(
          data,
          rows.filter((i) => groups[i] === g),
        ),
        pooled.time,
      ),
    );
    pooled.events.forEach((events, k) => {
      if (events === 0) return;
      const [n, weight] = [pooled.atRisk[k], (survival[k - 1] ?? 1) ** rho];
      const spread = n > 1 ? (weight ** 2 * events * (n - events)) / (n - 1) : 0;
      tables.forEach((table, g) => {
        const share = table.atRisk[k] / n;
        observed[g] += weight * table.events[k];
        expected[g] += weight * events * share;
        tables.forEach(
          (other, h) =>
            (variance.data[g * count + h] += spread * share * (Number(g === h) - other.atRisk[k] / n)),
        );
      });
    });
  }
  // The variance is singular; the factorisation sets aside groups never at risk, and one more.
  const factor = new Cholesky(variance, 1e-10);
  const chisq = factor.quadraticForm(observed.map((value, g) => value - expected[g]));
  return { observed, expected, variance, chisq, df: factor.rank, p: chiSquaredTail(chisq, factor.rank) };
}
