// The calibration slope under competing risks, from pseudo-observations of the cumulative incidence.

import { sumByPatient } from "../frame/patients.ts";
import { sum } from "../numeric/vectors.ts";
import type { SurvivalData } from "../survival/data.ts";
import { CensoringWeights, followedThrough } from "./censoring.ts";

/** Each row's stand-in for having had the event by `at`, by the infinitesimal jackknife. Without censoring it is 0 or 1. */
function pseudoIncidence(data: SurvivalData, at: number): Float64Array {
  const censoring = new CensoringWeights(followedThrough(data, [at]));
  const cases = censoring.ofEvents().map((weight, i) => (data.time[i] <= at ? weight : 0));
  const parts = new Float64Array(censoring.table.time.length + 1);
  cases.forEach((weight, i) => (parts[censoring.place[i]] += weight));
  return censoring.influenceOn(parts).map((through, i) => (cases[i] + through) / censoring.weights[i]);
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
    if (size < 1e-9)
      return { slope, se: Math.sqrt(sum(sumByPatient(influence, data.patients).map((value) => value ** 2))) };
    // Far from the solution a full step overshoots.
    const share = Math.min(1, 0.5 / size);
    intercept += share * (steps[0] - centre * steps[1]);
    slope += share * steps[1];
  }
  return undefined;
}
