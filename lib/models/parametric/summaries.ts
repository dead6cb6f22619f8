// Quantiles and means of one patient's distribution.

import { doubleExponentialNodes } from "../../numeric/quadrature.ts";
import { findRoot } from "../../numeric/roots.ts";
import type { Family } from "./family.ts";

const NODES = doubleExponentialNodes(1 / 32, 3.5);

/** The search for a time runs over its log, this far to either side. */
const REACH = 80;

/** The time at which the survival has fallen to `survival`; infinite if it never does. */
export function timeAt(family: Family, survival: number, eta: number, ancillary: Float64Array): number {
  if (family.timeAt) return family.timeAt(survival, eta, ancillary);
  const target = Math.log(survival);
  const excess = (logTime: number): number =>
    Math.tanh(family.logSurvival(Math.exp(logTime), eta, ancillary) - target);
  if (excess(REACH) > 0) return Infinity;
  return excess(-REACH) > 0 ? Math.exp(findRoot(excess, -REACH, REACH, 1e-13)) : 0;
}

export function meanTime(family: Family, eta: number, ancillary: Float64Array): number {
  if (family.mean) return family.mean(eta, ancillary);
  return NODES.reduce((total, { left, weight }) => total + weight * timeAt(family, left, eta, ancillary), 0);
}

/** The area under the survival curve from 0 to `horizon`. */
export function restrictedMeanTime(
  family: Family,
  horizon: number,
  eta: number,
  ancillary: Float64Array,
): number {
  // The nodes would be wasted where nobody is left.
  const end = Math.max(Math.min(horizon, timeAt(family, 1e-15, eta, ancillary)), 0);
  const survivalAt = (time: number): number => Math.exp(family.logSurvival(time, eta, ancillary));
  return end * NODES.reduce((total, { left, weight }) => total + weight * survivalAt(end * left), 0);
}
