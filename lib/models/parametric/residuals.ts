// The residuals of a parametric model. Apart from the first two types, they come from each row's term of the likelihood, as in R.

import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { columnsOf, diagonal, type Dense } from "../../numeric/dense.ts";
import { product } from "../../numeric/routines.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { logChance, type Family } from "./family.ts";
import { ParametricLikelihood, type ParametricRows } from "./likelihood.ts";
import { timeAt } from "./summaries.ts";

export const RESIDUAL_TYPES = ["martingale", "response", "deviance", "working", "dfbeta", "dfbetas"] as const;

export interface ParametricResidualOptions {
  /** The kind of residual. Default "martingale". */
  type?: (typeof RESIDUAL_TYPES)[number];
}

/** A model on its training rows. */
export interface FittedRows extends ParametricRows {
  readonly family: Family;
  readonly x: Dense;
  readonly eta: Float64Array;
  ancillaryOf(row: number): Float64Array;
}

const MAX_STEPS = 200;

/** The largest value of a function with one peak. The step doubles while it gains, and then turns back at half its length. */
function peakOf(height: (at: number) => number, start: number, firstStep: number): number {
  let at = start;
  let best = height(start);
  for (let step = firstStep, k = 0; k < MAX_STEPS && Math.abs(step) > 1e-8 * Math.abs(firstStep); k++) {
    const next = height(at + step);
    if (next > best + 1e-15 && next < Infinity) {
      at += step;
      best = next;
      step *= 2;
    } else step *= -0.5;
  }
  return best;
}

/** The root of twice what the row's likelihood could gain with an eta of its own, with the sign of that move. */
function devianceOf(fitted: FittedRows, i: number, slope: number, curvature: number): number {
  const { family, lower, upper, entry, eta } = fitted;
  const ancillary = fitted.ancillaryOf(i);
  const logLik = (at: number): number =>
    logChance(family, lower[i], upper[i], at, ancillary) -
    (entry?.[i] ? family.logSurvival(entry[i], at, ancillary) : 0);
  // A span with an open end can be made certain.
  const isOpen = lower[i] === -Infinity || upper[i] === Infinity;
  const best = isOpen ? 0 : peakOf(logLik, eta[i], Math.sign(slope) / Math.sqrt(Math.abs(curvature) || 1));
  return Math.sign(slope) * Math.sqrt(2 * Math.max(best - logLik(eta[i]), 0));
}

/** The types that set a row's time against its distribution. */
function timeResiduals(fitted: FittedRows, type: "martingale" | "response"): Float64Array {
  const { family, lower, upper, entry, eta, ancillaryOf } = fitted;
  if (upper.some((end, i) => end !== lower[i] && end < Infinity))
    throw new SurvlabError(
      `A residual of type ${quote(type)} needs a time for each row, and these rows have intervals. Ask for { type: "deviance" }.`,
    );
  return lower.map((end, i) => {
    const time = Math.max(end, 0);
    if (type === "response") return time - timeAt(family, 0.5, eta[i], ancillaryOf(i));
    const cumulative = (at: number): number => -family.logSurvival(at, eta[i], ancillaryOf(i));
    return Number(end === upper[i]) - cumulative(time) + (entry?.[i] ? cumulative(entry[i]) : 0);
  });
}

/** One column, or for "dfbeta" and "dfbetas" one for each parameter. As in R, the case weights are left out. */
export function residualColumns(
  fitted: FittedRows,
  { parameters, modelVariance }: { parameters: Float64Array; modelVariance: Dense },
  type: NonNullable<ParametricResidualOptions["type"]>,
): Float64Array[] {
  if (type === "martingale" || type === "response") return [timeResiduals(fitted, type)];
  return withWorkspace((space) => {
    const likelihood = new ParametricLikelihood(space, fitted.family, fitted.x, {
      ...fitted,
      weights: undefined,
    });
    likelihood.moveTo(parameters);
    const [slopes] = likelihood.terms.gradient;
    const [[curvatures]] = likelihood.terms.information;
    if (type === "working") return [slopes.map((slope, i) => slope / curvatures[i])];
    if (type === "deviance") return [slopes.map((slope, i) => devianceOf(fitted, i, slope, curvatures[i]))];
    const changes = columnsOf(product(likelihood.scores(), modelVariance));
    const errors = diagonal(modelVariance).map(Math.sqrt);
    return type === "dfbeta" ? changes : changes.map((values, j) => values.map((value) => value / errors[j]));
  });
}
