import { is, type Rules } from "../../base/options.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { indices } from "../../numeric/vectors.ts";
import { pipelineRules, type PipelineOptions, type PipelineSettings } from "../pipeline/options.ts";
import { mostTerms } from "../pipeline/problem.ts";

export interface PlsOptions extends PipelineOptions {
  /** The number of latent components. Default 4, or as many as `minEpv` allows. */
  components?: number;
}

export interface PenalizedPlsOptions extends PlsOptions {
  /**
   * From 0, which keeps every variable, up to but not including 1. In "splsicox" a variable needs a p of at most 1 - penalty;
   * in "splsdrcox_penalty", a covariance above this share of the largest. Default 0.5.
   */
  penalty?: number;
}

export const DEFAULT_COMPONENTS = 4;
export const DEFAULT_PENALTY = 0.5;

export const plsRules: Rules<PlsOptions> = {
  ...pipelineRules,
  components: is.integer({ min: 1 }),
};

export const penalizedPlsRules: Rules<PenalizedPlsOptions> = {
  ...plsRules,
  penalty: is.number({ min: 0, below: 1 }),
};

/** 1 to 8, or as many as the events allow. */
export function componentGrid(cohort: Cohort, fixed: PipelineSettings): number[] {
  return indices(Math.max(Math.min(8, mostTerms(cohort, fixed)), 1)).map((h) => h + 1);
}

export function penalizedComplexity({
  components = DEFAULT_COMPONENTS,
  penalty = DEFAULT_PENALTY,
}: PenalizedPlsOptions): number[] {
  return [components, -penalty];
}
