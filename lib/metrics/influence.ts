// Standard errors from influence values: an estimate's error is, to first order, a sum of one value for each row.
import { outcomeByPatient, sumByPatient } from "../frame/patients.ts";
import { plus } from "../numeric/algebra.ts";
import { Random } from "../numeric/random.ts";
import { axpy, multiply } from "../numeric/routines.ts";
import { countAtMost, countBelow, denseRanks, order } from "../numeric/sorting.ts";
import { groupsOf, indices, mean, observed, sum, take, where, type Numbers } from "../numeric/vectors.ts";
import { dataRows, weightsOf, type SurvivalData } from "../survival/data.ts";
import { lifeTable, survivalOf } from "../survival/life-table.ts";
import type { SurvivalAt } from "./brier.ts";
import { CensoringWeights } from "./censoring.ts";
import { delongInfluence } from "./roc/area.ts";
import { aucOverTime, evaluatorFor, type AucSettings } from "./roc/auc.ts";
import { ipcwInfluence } from "./roc/ipcw-auc.ts";

/** The rows of one patient count as one. */
export function standardErrorOf(
  byRow: Float64Array,
  { patients }: Pick<SurvivalData, "patients"> = {},
): number {
  const influence = sumByPatient(byRow, patients);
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

/** Gives the influence on the Brier score, averaged over some times. It allows for the censoring weights being estimated. */
export function brierInfluence(
  outcome: SurvivalData,
): (survivalAt: SurvivalAt, times: Numbers) => Float64Array {
  const { time } = outcome;
  const censoring = new CensoringWeights(outcome);
  const { place, weights } = censoring;
  const eventWeights = censoring.ofEvents();
  const competingWeights = censoring.ofCompeting();
  const total = sum(weights);

  return (survivalAt, times) => {
    const losses = new Float64Array(time.length);
    const parts = new Float64Array(censoring.table.time.length + 1);
    for (let k = 0; k < times.length; k++) {
      const survival = survivalAt(times[k]);
      const passed = censoring.passedAt(times[k]);
      const inverse = censoring.inverseAfter(passed);
      for (let i = 0; i < time.length; i++) {
        const ended = place[i] < passed;
        const loss = ended
          ? eventWeights[i] * survival[i] ** 2 + (competingWeights?.[i] ?? 0) * (1 - survival[i]) ** 2
          : weights[i] * inverse * (1 - survival[i]) ** 2;
        losses[i] += loss;
        parts[ended ? place[i] : passed] += loss;
      }
    }
    const score = sum(losses) / total;
    const throughWeights = censoring.influenceOn(parts);
    return losses.map((loss, i) => (loss - weights[i] * score + throughWeights[i]) / (total * times.length));
  };
}

/** For each time, the influence on the AUC. */
export function aucInfluence(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings,
): Float64Array[] {
  if (evaluatorFor(outcome, settings) === "ipcw") return ipcwInfluence(outcome, marker, times);
  if (settings.evaluator === "risksetROC" || settings.evaluator === "smoothROCtime_I")
    return groupedJackknife(outcome, marker, times, settings);

  // All the other cumulative estimators estimate one thing without a model, and so share their influence to first order.
  const ranking = denseRanks(marker);
  const weights = weightsOf(outcome);
  return pseudoStatus(outcome, marker, times).map((status) => {
    const cases = multiply(status, weights);
    return delongInfluence(cases, plus(weights, cases, -1), ranking);
  });
}

/**
 * For each time, each row's pseudo-observation of having had the event (Andersen and Pohar Perme 2010), from the Kaplan-Meier
 * curve of the rows with a similar marker. Without censoring it is 0 or 1.
 */
function pseudoStatus(outcome: SurvivalData, marker: Float64Array, times: Numbers): Float64Array[] {
  const n = marker.length;
  const statuses = Array.from(times, () => new Float64Array(n));
  const [ascending, bins] = [order(marker), Math.ceil(Math.cbrt(n) / 2)];
  const edges = indices(bins - 1).map((k) => marker[ascending[Math.floor(((k + 1) * n) / bins)]]);
  for (const rows of groupsOf(Array.from(marker, (value) => countAtMost(edges, value)))) {
    const own = dataRows(outcome, rows);
    const { time, event } = own;
    const table = lifeTable(own);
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
        status[rows[r]] = 1 - survival[last] * (1 + table.atRisk[0] * slope);
      }
    });
  }
  return statuses;
}

const JACKKNIFE_GROUPS = 20;

/**
 * Leaves out a group of patients at a time, and spreads what that changes over its rows so that the squares add up to the
 * jackknife's variance. The rows are dealt by a fixed scramble of their order in time, so the order of the input does not matter.
 */
function groupedJackknife(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  settings: AucSettings,
): Float64Array[] {
  const n = marker.length;
  const { time, rows: byPatient } = outcomeByPatient(outcome);
  const count = Math.min(JACKKNIFE_GROUPS, byPatient.length);
  const groupOf = new Int32Array(n);
  const shares = new Float64Array(n);
  new Random(1).sample(Array.from(order(time))).forEach((patient, k) => {
    for (const i of byPatient[patient]) {
      groupOf[i] = k % count;
      shares[i] = Math.sqrt((count - 1) / byPatient.length) / byPatient[patient].length;
    }
  });
  const without = indices(count).map((group) => {
    const rows = where(n, (i) => groupOf[i] !== group);
    return aucOverTime(dataRows(outcome, rows), take(marker, rows), times, settings);
  });
  return Array.from(times, (_, h) => {
    const centre = mean(observed(Float64Array.from(without, (aucs) => aucs[h])));
    return Float64Array.from(groupOf, (group, i) => (centre - without[group][h] || 0) * shares[i]);
  });
}
