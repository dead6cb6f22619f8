// Pseudo-observations by the infinitesimal jackknife (Andersen and Pohar Perme 2010), and the calibration slope that rests on them.

import { sum } from "../numeric/vectors.ts";
import { ofAnyCause, weightsOf, type SurvivalData } from "../survival/data.ts";
import { martingaleSums } from "../survival/jackknife.ts";
import { lifeTable, survivalOf } from "../survival/life-table.ts";
import { standardErrorOf } from "./influence.ts";

/**
 * The mean `cost` of the event of `data` at its time, under the Aalen-Johansen estimate, and its derivative in each row's weight.
 * A cost of 1 up to some time gives the cumulative incidence then, and a cost of the time that remains gives the time lost.
 */
export function meanCost(
  data: SurvivalData,
  cost: (time: number) => number,
): { estimate: number; derivatives: Float64Array } {
  const anyCause = ofAnyCause(data);
  const all = lifeTable(anyCause);
  const own = lifeTable(data, all.time);
  const survival = survivalOf(all);
  // An event of the cause adds its own cost, and one of any cause takes its share of all later costs away.
  const gains = all.time.map((time, k) => (cost(time) * (survival[k - 1] ?? 1)) / all.atRisk[k]);
  const losses = new Float64Array(gains.length);
  let estimate = 0;
  for (let k = gains.length - 1; k >= 0; k--) {
    if (survival[k] > 0) losses[k] = estimate / (all.atRisk[k] - all.events[k]);
    estimate += gains[k] * own.events[k];
  }
  const lost = martingaleSums(anyCause, all, losses);
  return { estimate, derivatives: martingaleSums(data, own, gains).map((gained, i) => gained - lost[i]) };
}

/** Each row's stand-in for having had the event by `at`. Without censoring it is 0 or 1. */
function pseudoIncidence(data: SurvivalData, at: number): Float64Array {
  const { estimate, derivatives } = meanCost(data, (time) => Number(time <= at));
  const total = sum(weightsOf(data));
  return derivatives.map((derivative) => estimate + total * derivative);
}

const MAX_ITERATIONS = 100;

/**
 * Regresses the pseudo-observations on `x`, the log(-log(1 - risk)) of the predictions, through that same link. It is least
 * squares with a sandwich error (Gerds, Andersen and Kattan 2014; van Geloven et al. 2022). Undefined if it does not converge.
 */
export function pseudoValueSlope(
  data: SurvivalData,
  x: Float64Array,
  at: number,
): { slope: number; se: number } | undefined {
  const observed = pseudoIncidence(data, at);
  let [intercept, slope] = [0, 1];
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const hazard = x.map((value) => Math.exp(intercept + slope * value));
    const gradient = hazard.map((own) => own * Math.exp(-own));
    const weights = gradient.map((value, i) => (data.weights?.[i] ?? 1) * value * value);
    const scores = gradient.map(
      (value, i) => (data.weights?.[i] ?? 1) * value * (observed[i] + Math.expm1(-hazard[i])),
    );
    const centre = sum(weights.map((weight, i) => weight * x[i])) / sum(weights);
    const spread = sum(weights.map((weight, i) => weight * (x[i] - centre) ** 2));
    const influence = scores.map((score, i) => (score * (x[i] - centre)) / spread);
    const steps = [sum(scores) / sum(weights), sum(influence)];
    const size = Math.hypot(...steps);
    if (size < 1e-9) return { slope, se: standardErrorOf(influence, data) };
    // Far from the solution a full step overshoots.
    const share = Math.min(1, 0.5 / size);
    intercept += share * (steps[0] - centre * steps[1]);
    slope += share * steps[1];
  }
  return undefined;
}
