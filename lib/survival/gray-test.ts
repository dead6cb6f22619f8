// Gray's (1988) test that some groups have the same cumulative incidence of one cause.

import { plus } from "../numeric/algebra.ts";
import { Cholesky } from "../numeric/decompositions.ts";
import { zeros } from "../numeric/dense.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { distinct } from "../numeric/sorting.ts";
import { concatenated } from "../numeric/vectors.ts";
import { ofAnyCause, type SurvivalData } from "./data.ts";
import { lifeTable, survivalOf } from "./life-table.ts";

/** One group, at the times of all. */
function countsOf(data: SurvivalData, time: Float64Array) {
  const all = lifeTable(ofAnyCause(data), time);
  const { events } = lifeTable(data, time);
  const free = survivalOf(all);
  const [others, uncensored, lingering] = [0, 1, 2].map(() => new Float64Array(time.length));
  for (let k = 0, incidence = 0; k < time.length; k++) {
    if (all.atRisk[k] === 0) continue;
    // The number at risk had there been no events: the paper's h.
    uncensored[k] = all.atRisk[k] / (k > 0 ? free[k - 1] : 1);
    lingering[k] = uncensored[k] * (1 - incidence);
    incidence += events[k] / uncensored[k];
    others[k] = all.events[k] - events[k];
  }
  return { atRisk: all.atRisk, events, others, free, uncensored, lingering };
}

/** The share of a count's variance that is left when `tied` of `count` have their event at once. */
const tieFactor = (tied: number, count: number): number => (tied > 1 ? 1 - (tied - 1) / (count - 1) : 1);

/** In each of the `groups`, `event` marks the cause and `competing` the others. */
export function grayTest(groups: readonly SurvivalData[]): { chisq: number; df: number; p: number } {
  const time = distinct(concatenated(groups.map((data) => data.time)));
  const counts = groups.map((data) => countsOf(data, time));
  const [events, uncensored, lingering] = (["events", "uncensored", "lingering"] as const).map((name) =>
    counts.reduce<Float64Array>((total, own) => plus(total, own[name]), new Float64Array(time.length)),
  );
  let running = 0;
  /** One less the incidence that all share under the null hypothesis. */
  const spared = events.map((count, k) => 1 - (running += count / uncensored[k]));
  const scores = counts.map((own) => {
    let score = 0;
    for (let k = 0; k < time.length; k++)
      if (events[k] > 0) score += own.events[k] - (events[k] * own.lingering[k]) / lingering[k];
    return score;
  });

  const count = groups.length;
  const variance = zeros(count, count);
  const addSquare = (weight: number, values: Float64Array): void => {
    for (let g = 0; g < count; g++)
      for (let h = 0; h < count; h++) variance.data[g * count + h] += weight * values[g] * values[h];
  };
  const effect = new Float64Array(count);
  counts.forEach((own, r) => {
    // What an event in group r does to each score: at once, and through the risk sets of all later times.
    const later = new Float64Array(count);
    for (let k = time.length - 1; k >= 0; k--) {
      if (own.atRisk[k] <= 0) continue;

      const ratio = own.free[k] > 0 ? spared[k] / own.free[k] : 0;
      if (own.others[k] > 0)
        addSquare(
          (tieFactor(own.others[k], own.atRisk[k]) * own.others[k] * ratio ** 2) / own.uncensored[k] ** 2,
          later,
        );
      if (events[k] === 0) continue;
      const jump = events[k] / uncensored[k];
      for (let g = 0; g < count; g++) {
        const direct = counts[g].uncensored[k] * ((g === r ? 1 : 0) - own.uncensored[k] / uncensored[k]);
        effect[g] = direct + (1 - ratio) * later[g];
        later[g] += (direct * jump) / (k > 0 ? spared[k - 1] : 1);
      }
      addSquare(
        (tieFactor(events[k], uncensored[k] * (k > 0 ? own.free[k - 1] : 1)) * jump) / own.uncensored[k],
        effect,
      );
    }
  });
  const factor = new Cholesky(variance, 1e-10);
  const chisq = factor.quadraticForm(scores);
  return { chisq, df: factor.rank, p: chiSquaredTail(chisq, factor.rank) };
}
