// Standard errors from influence values: an estimate's error is, to first order, a sum of one value for each row.
import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { Random } from "../numeric/random.ts";
import { axpy } from "../numeric/routines.ts";
import { countAtMost, countBelow, denseRanks, order } from "../numeric/sorting.ts";
import { groupsOf, indices, mean, observed, sum, take, where, type Numbers } from "../numeric/vectors.ts";
import { censoringOf, lifeTable, survivalOf } from "../survival/life-table.ts";
import type { SurvivalAt } from "./brier.ts";
import { aucOverTime, type AucSettings } from "./roc/auc.ts";

export function standardErrorOf(influence: Float64Array): number {
  let variance = 0;
  for (let i = 0; i < influence.length; i++) variance += influence[i] ** 2;
  return Math.sqrt(variance);
}

/** The influence on the mean of several estimates. */
export function meanInfluence(influences: readonly Float64Array[], rows: number): Float64Array {
  const total = new Float64Array(rows).fill(influences.length > 0 ? 0 : NaN);
  for (const influence of influences) axpy(1 / influences.length, influence, total);
  return total;
}

/**
 * Gives the influence on the Brier score, averaged over some times. It allows for the censoring weights being estimated
 * (Gerds and Schumacher 2006): a row also moves the weights of all who were followed longer.
 */
export function brierInfluence(outcome: Outcome): (survivalAt: SurvivalAt, times: Numbers) => Float64Array {
  const { time, event } = outcome;
  const [n, table] = [time.length, lifeTable(outcome)];
  const censoring = censoringOf(table);
  const place = Int32Array.from(time, (stop) => countBelow(table.time, stop));
  const weightAfter = (passed: number): number =>
    censoring[passed - 1] === 0 ? 0 : 1 / (censoring[passed - 1] ?? 1);
  const eventWeight = time.map((_, i) => event[i] * weightAfter(place[i]));

  return (survivalAt, times) => {
    const [asSurvivor, asCase] = [new Float64Array(n), new Float64Array(n)];
    // The part of the score whose weight depends on the first k times of the table.
    const share = new Float64Array(table.time.length + 1);
    for (let k = 0; k < times.length; k++) {
      const [at, survival] = [times[k], survivalAt(times[k])];
      const passed = countAtMost(table.time, at);
      const weight = weightAfter(passed);
      for (let i = 0; i < n; i++) {
        if (time[i] <= at) asCase[i] += eventWeight[i] * survival[i] ** 2;
        else {
          const loss = weight * (1 - survival[i]) ** 2;
          asSurvivor[i] += loss;
          share[passed] += loss;
        }
      }
    }
    for (let i = 0; i < n; i++) share[place[i]] += asCase[i];
    for (let k = share.length - 2; k >= 0; k--) share[k] += share[k + 1];

    const { atRisk, censored } = table;
    let running = 0;
    const expected = censored.map((count, k) => (running += (share[k + 1] * count) / atRisk[k] ** 2));
    const influence = new Float64Array(n);
    for (let i = 0; i < n; i++) {
      const k = place[i];
      const throughWeights = ((1 - event[i]) * share[k + 1]) / atRisk[k] - expected[k];
      influence[i] = (asSurvivor[i] + asCase[i] - share[0] / n + throughWeights) / (n * times.length);
    }
    return influence;
  };
}

/** For each time, the influence on the AUC. */
export function aucInfluence(
  outcome: Outcome,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings,
): Float64Array[] {
  if (settings.evaluator === "risksetROC" || settings.evaluator === "smoothROCtime_I")
    return groupedJackknife(outcome, marker, times, settings);
  const { ranks, count } = denseRanks(marker);
  return pseudoStatus(outcome, marker, times).map((status) => delongInfluence(status, ranks, count));
}

/**
 * DeLong's influence values, with each row a case to the degree `status`. All the cumulative estimators of the AUC estimate
 * one thing without a model, and so share these to first order.
 */
function delongInfluence(status: Float64Array, ranks: Int32Array, count: number): Float64Array {
  const n = status.length;
  const [cases, controls] = [new Float64Array(count), new Float64Array(count)];
  for (let i = 0; i < n; i++) {
    cases[ranks[i]] += status[i];
    controls[ranks[i]] += 1 - status[i];
  }
  const [allCases, allControls] = [sum(cases), sum(controls)];
  const [controlsBelow, casesAbove] = [new Float64Array(count), new Float64Array(count)];
  let auc = 0;
  for (
    let rank = 0, below = 0, above = allCases;
    rank < count;
    below += controls[rank], above -= cases[rank++]
  ) {
    controlsBelow[rank] = (below + controls[rank] / 2) / allControls;
    casesAbove[rank] = (above - cases[rank] / 2) / allCases;
    auc += (cases[rank] * controlsBelow[rank]) / allCases;
  }
  const influence = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    influence[i] =
      (status[i] * (controlsBelow[ranks[i]] - auc)) / allCases +
      ((1 - status[i]) * (casesAbove[ranks[i]] - auc)) / allControls;
  }
  return influence;
}

/**
 * For each time, each row's pseudo-observation of having had the event (Andersen and Pohar Perme 2010), from the Kaplan-Meier
 * curve of the rows with a similar marker. Without censoring it is 0 or 1.
 */
function pseudoStatus(outcome: Outcome, marker: Float64Array, times: Numbers): Float64Array[] {
  const n = marker.length;
  const statuses = Array.from(times, () => new Float64Array(n));
  const [ascending, bins] = [order(marker), Math.ceil(Math.cbrt(n) / 2)];
  const edges = indices(bins - 1).map((k) => marker[ascending[Math.floor(((k + 1) * n) / bins)]]);
  for (const rows of groupsOf(Array.from(marker, (value) => countAtMost(edges, value)))) {
    const { time, event } = outcomeRows(outcome, rows);
    const table = lifeTable({ time, event });
    const survival = survivalOf(table);
    const left = table.atRisk.map((risk, k) => risk - table.events[k] || Infinity);
    let running = 0;
    const greenwood = table.events.map((events, k) => (running += events / (table.atRisk[k] * left[k])));
    const place = Int32Array.from(time, (stop) => countBelow(table.time, stop));
    statuses.forEach((status, h) => {
      const last = countAtMost(table.time, times[h]) - 1;
      for (let r = 0; last >= 0 && r < rows.length; r++) {
        const k = place[r];
        const slope = k > last ? greenwood[last] : greenwood[k] - event[r] / left[k];
        status[rows[r]] = 1 - survival[last] * (1 + rows.length * slope);
      }
    });
  }
  return statuses;
}

const JACKKNIFE_GROUPS = 20;

/**
 * Leaves out a group of rows at a time, and spreads what that changes over its rows so that the squares add up to the
 * jackknife's variance. The rows are dealt by a fixed scramble of their order in time, so the order of the input does not matter.
 */
function groupedJackknife(
  outcome: Outcome,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings,
): Float64Array[] {
  const n = marker.length;
  const count = Math.min(JACKKNIFE_GROUPS, n);
  const groupOf = new Int32Array(n);
  new Random(1).sample(Array.from(order(outcome.time))).forEach((i, k) => (groupOf[i] = k % count));
  const without = indices(count).map((group) => {
    const rows = where(n, (i) => groupOf[i] !== group);
    return aucOverTime(outcomeRows(outcome, rows), take(marker, rows), times, settings);
  });
  return Array.from(times, (_, h) => {
    const centre = mean(observed(Float64Array.from(without, (aucs) => aucs[h])));
    return Float64Array.from(
      groupOf,
      (group) => (centre - without[group][h] || 0) * Math.sqrt((count - 1) / n),
    );
  });
}
