// Gray's (1988) test that some groups have the same cumulative incidence of one cause.

import { Cholesky } from "../numeric/decompositions.ts";
import { zeros } from "../numeric/dense.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { distinct } from "../numeric/sorting.ts";
import { sum } from "../numeric/vectors.ts";
import { ofAnyCause, type SurvivalData } from "./data.ts";
import { lifeTable, survivalOf } from "./life-table.ts";

/** One group, at the times of all. */
function countsOf(data: SurvivalData, time: Float64Array) {
  const all = lifeTable(ofAnyCause(data), time);
  const { events } = lifeTable(data, time);
  const free = survivalOf(all);
  /** The number at risk had there been no events: the paper's h. */
  const uncensored = all.atRisk.map((count, k) => count && count / (free[k - 1] ?? 1));
  let incidence = 0;
  const lingering = uncensored.map((count, k) => {
    const own = count * (1 - incidence);
    incidence += count && events[k] / count;
    return own;
  });
  return {
    atRisk: all.atRisk,
    events,
    others: all.events.map((count, k) => count - events[k]),
    free,
    uncensored,
    lingering,
  };
}

/** The share of a count's variance that is left when `tied` of `count` have their event at once. */
const tieFactor = (tied: number, count: number): number => (tied > 1 ? 1 - (tied - 1) / (count - 1) : 1);

/** In each of the `groups`, `event` marks the cause and `competing` the others. */
export function grayTest(groups: readonly SurvivalData[]): { chisq: number; df: number; p: number } {
  const time = distinct(groups.flatMap((data) => Array.from(data.time)));
  const counts = groups.map((data) => countsOf(data, time));
  const [events, uncensored, lingering] = (["events", "uncensored", "lingering"] as const).map((name) =>
    time.map((_, k) => sum(counts.map((own) => own[name][k]))),
  );
  let running = 0;
  /** One less the incidence that all share under the null hypothesis. */
  const spared = events.map((count, k) => 1 - (running += count / uncensored[k]));
  const scores = counts.map((own) =>
    sum(events.map((count, k) => count && own.events[k] - (count * own.lingering[k]) / lingering[k])),
  );

  const variance = zeros(groups.length, groups.length);
  const addSquare = (weight: number, values: readonly number[]): void =>
    values.forEach((a, g) =>
      values.forEach((b, h) => (variance.data[g * values.length + h] += weight * a * b)),
    );
  counts.forEach((own, r) => {
    // What an event in group r does to each score: at once, and through the risk sets of all later times.
    const later = counts.map(() => 0);
    for (let k = time.length - 1; k >= 0; k--) {
      if (own.atRisk[k] <= 0) continue;
      const direct = counts.map(
        (other, g) => other.uncensored[k] * (Number(g === r) - own.uncensored[k] / uncensored[k]),
      );
      const ratio = own.free[k] > 0 ? spared[k] / own.free[k] : 0;
      if (own.others[k] > 0)
        addSquare(
          (tieFactor(own.others[k], own.atRisk[k]) * own.others[k] * ratio ** 2) / own.uncensored[k] ** 2,
          later,
        );
      if (events[k] === 0) continue;
      const jump = events[k] / uncensored[k];
      addSquare(
        (tieFactor(events[k], uncensored[k] * (own.free[k - 1] ?? 1)) * jump) / own.uncensored[k],
        direct.map((value, g) => value + (1 - ratio) * later[g]),
      );
      direct.forEach((value, g) => (later[g] += (value * jump) / (spared[k - 1] ?? 1)));
    }
  });
  const factor = new Cholesky(variance, 1e-10);
  const chisq = factor.quadraticForm(scores);
  return { chisq, df: factor.rank, p: chiSquaredTail(chisq, factor.rank) };
}
