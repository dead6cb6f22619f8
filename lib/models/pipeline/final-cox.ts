import { SurvlabError } from "../../base/errors.ts";
import type { ConventionOptions } from "../../base/options.ts";
import { quoteList } from "../../base/text.ts";
import { countPatients, dependenceOf } from "../../frame/patients.ts";
import { columnsOf, diagonal, selectColumns, type Dense } from "../../numeric/dense.ts";
import { twoSidedP } from "../../numeric/distributions.ts";
import { dot } from "../../numeric/routines.ts";
import { extent, indices, mean, sum, where } from "../../numeric/vectors.ts";
import { baselineHazards, type BaselineHazard } from "../../survival/baseline.ts";
import { fewPatientsWarnings, independenceWarnings, patientsBehind } from "../../survival/cautions.ts";
import { fitCox, type CoxFit } from "../../survival/cox.ts";
import { linearPredictor } from "../../survival/linear-predictor.ts";
import { robustVariance } from "../../survival/residuals.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { guardedVariance, sandwichWarnings } from "../../survival/test-variance.ts";
import type { Dropped } from "../contract/model.ts";
import type { PipelineSettings } from "./options.ts";

/** The Cox fit that a pipeline ends in: η = (terms - means)'β. */
export interface FinalCox {
  readonly terms: readonly string[];
  /** Where each term stands among the candidates that were offered. */
  readonly positions: readonly number[];
  readonly beta: Float64Array;
  readonly means: Float64Array;
  readonly variance: Dense;
  /** What the terms are tested with: the sandwich, as far as it can be trusted. */
  readonly testVariance: Dense;
  /** With strata, one for each. */
  readonly baseline: BaselineHazard | readonly BaselineHazard[];
  readonly nullLogLik: number;
}

/** The terms on offer to the final fit. */
export interface Candidates {
  readonly names: readonly string[];
  readonly values: Dense;
  /** Names that stay even when they are not significant. */
  readonly forced?: readonly string[];
}

export interface FinalFit {
  /** The robust variance is left to those who need it, which a fold seldom does. */
  readonly cox: Omit<FinalCox, "testVariance">;
  readonly fit: CoxFit;
  readonly terms: Dense;
  readonly lp: Float64Array;
  readonly dropped: Dropped[];
}

export type TestSettings = Pick<PipelineSettings, "robust"> & ConventionOptions;

/** The variance that the terms are tested with, the sandwich beside it if that was asked for, and what to `warn` of. */
export function inferenceOf(
  terms: Dense,
  sets: RiskSets,
  fit: CoxFit,
  { robust, conventions }: TestSettings,
): { testVariance: Dense; robustVariance?: Dense; warn(names: readonly string[]): string[] } {
  const { data } = sets;
  const behind = patientsBehind(terms, data);
  if (!robust) {
    const cure = "Leave out robust: false.";
    const warn = (names: readonly string[]): string[] => [
      ...fewPatientsWarnings(names, behind),
      ...independenceWarnings(data, cure),
    ];
    return { testVariance: fit.variance, warn };
  }
  const sandwich = {
    variance: fit.variance,
    robustVariance: robustVariance(terms, sets, fit, data.patients),
    behind,
    clusters: countPatients(data),
    independent: !data.weights && !dependenceOf(data),
  };
  const guarded = conventions === "r" ? undefined : guardedVariance(sandwich);
  return {
    testVariance: guarded ?? sandwich.robustVariance,
    robustVariance: sandwich.robustVariance,
    warn: (names) => sandwichWarnings(names, sandwich, guarded !== undefined),
  };
}

/** Each term's Wald p-value. */
export function waldPValues(terms: Dense, sets: RiskSets, fit: CoxFit, settings: TestSettings): Float64Array {
  const { testVariance } = inferenceOf(terms, sets, fit, settings);
  return diagonal(testVariance).map((variance, j) => twoSidedP(fit.beta[j] / Math.sqrt(variance)));
}

/** Fits the candidates at `positions`, without those that are degenerate and, if asked, those that are not significant. */
export function fitFinalCox(
  { names, values, forced = [] }: Candidates,
  sets: RiskSets,
  settings: Pick<PipelineSettings, "dropNonSignificant" | "significance"> & TestSettings,
  positions: readonly number[] = indices(names.length),
): FinalFit {
  const dropped: Dropped[] = [];
  const drop = (leaving: number[], reason: string): void => {
    dropped.push(...leaving.map((j): Dropped => ({ what: "term", name: names[positions[j]], reason })));
    positions = positions.filter((_, j) => !leaving.includes(j));
  };

  while (positions.length > 0) {
    const terms = selectColumns(values, positions);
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
      if (settings.dropNonSignificant && positions.length > 1) {
        const p = waldPValues(terms, sets, fit, settings).map((value, j) =>
          forced.includes(names[positions[j]]) ? 0 : value,
        );
        const worst = extent(p)[1];
        if (worst > settings.significance) {
          drop([p.indexOf(worst)], "not significant");
          continue;
        }
      }
      const { weights } = sets.data;
      const means = Float64Array.from(columnsOf(terms), (values) =>
        weights ? dot(values, weights) / sum(weights) : mean(values),
      );
      const lp = linearPredictor(terms, { beta: fit.beta, means });
      const baselines = baselineHazards(sets, lp);
      const { beta, variance, nullLogLik } = fit;
      const cox = {
        terms: positions.map((j) => names[j]),
        positions,
        beta,
        means,
        variance,
        baseline: sets.data.strata ? baselines : baselines[0],
        nullLogLik,
      };
      return { cox, fit, terms, lp, dropped };
    }
  }
  throw new SurvlabError(
    `No Cox model can be fitted: ${quoteList(names)} ${names.length === 1 ? "is" : "are"} constant among those at risk, or without a finite coefficient.`,
  );
}
