import { SurvlabError } from "../../base/errors.ts";
import { plural, quoteList } from "../../base/text.ts";
import { columnsOf, diagonal, selectColumns, type Dense } from "../../numeric/dense.ts";
import { twoSidedP } from "../../numeric/distributions.ts";
import { extent, indices, mean, where } from "../../numeric/vectors.ts";
import { baselineHazards, type BaselineHazard } from "../../survival/baseline.ts";
import { fitCox, type CoxFit } from "../../survival/cox.ts";
import { robustVariance } from "../../survival/residuals.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import type { Dropped } from "../model.ts";
import type { PipelineSettings } from "./options.ts";

/** The Cox fit that a pipeline ends in: η = (terms - means)'β. */
export interface FinalCox {
  readonly terms: readonly string[];
  /** Where each term stands among the candidates that were offered. */
  readonly positions: readonly number[];
  readonly beta: Float64Array;
  readonly means: Float64Array;
  readonly variance: Dense;
  readonly robustVariance: Dense;
  readonly baseline: BaselineHazard;
  readonly nullLogLik: number;
}

/** (terms - means)'β. Equal rows give equal bits, so ties survive. */
export function linearPredictor(
  terms: Dense,
  { beta, means }: Pick<FinalCox, "beta" | "means">,
): Float64Array {
  const lp = new Float64Array(terms.rows);
  columnsOf(terms).forEach((values, j) => {
    for (let i = 0; i < lp.length; i++) lp[i] += (values[i] - means[j]) * beta[j];
  });
  return lp;
}

/** Fits the `candidates`, without those that are degenerate and, if asked, those that are not significant. */
export function fitFinalCox(
  candidates: Dense,
  names: readonly string[],
  sets: RiskSets,
  settings: Pick<PipelineSettings, "dropNonSignificant" | "significance">,
): { cox: FinalCox; fit: CoxFit; terms: Dense; lp: Float64Array; dropped: Dropped[] } {
  const dropped: Dropped[] = [];
  let positions = indices(candidates.columns);
  const drop = (leaving: number[], reason: string): void => {
    dropped.push(...leaving.map((j): Dropped => ({ what: "term", name: names[positions[j]], reason })));
    positions = positions.filter((_, j) => !leaving.includes(j));
  };

  while (positions.length > 0) {
    const terms = selectColumns(candidates, positions);
    const fit = fitCox(terms, sets);
    const aliased = where(positions.length, (j) => fit.aliased[j]);
    // A large coefficient alone may only reflect small units, so it must also diverge.
    const overflowing = where(
      positions.length,
      (j) =>
        fit.diverging[j] &&
        (fit.variance.data[j * (positions.length + 1)] === 0 || Math.abs(fit.beta[j]) > 709),
    );
    if (aliased.length > 0) drop(aliased, "constant, or a combination of earlier terms");
    else if (overflowing.length > 0)
      drop([overflowing.find((j) => fit.beta[j] > 0) ?? overflowing[0]], "infinite coefficient");
    else {
      const robust = robustVariance(terms, sets, fit);
      const p = diagonal(robust).map((variance, j) => twoSidedP(fit.beta[j] / Math.sqrt(variance)));
      const worst = extent(p)[1];
      if (settings.dropNonSignificant && positions.length > 1 && worst > settings.significance) {
        drop([p.indexOf(worst)], "not significant");
        continue;
      }
      const means = Float64Array.from(columnsOf(terms), mean);
      const lp = linearPredictor(terms, { beta: fit.beta, means });
      const [baseline] = baselineHazards(sets, lp);
      const { beta, variance, nullLogLik } = fit;
      const cox = {
        terms: positions.map((j) => names[j]),
        positions,
        beta,
        means,
        variance,
        robustVariance: robust,
        baseline,
        nullLogLik,
      };
      return { cox, fit, terms, lp, dropped };
    }
  }
  throw new SurvlabError(
    `No Cox model can be fitted: ${quoteList(names)} ${names.length === 1 ? "is" : "are"} constant among those at risk, or without a finite coefficient.`,
  );
}

/** What a user must know about a fit that did not reach a finite optimum. */
export function convergenceWarnings(fit: CoxFit, terms: readonly string[]): string[] {
  const diverging = terms.filter((_, j) => fit.diverging[j]);
  if (diverging.length > 0) {
    return [
      `The coefficient of ${quoteList(diverging)} may be infinite, so its estimate, interval and p-value mean nothing. ` +
        "This happens when terms order the events perfectly, as with a group that has none or too many terms for the events.",
    ];
  }
  return fit.converged
    ? []
    : [`The Cox fit did not converge in ${plural(fit.iterations, "iteration")}. Try fewer terms.`];
}
