// Sparse PLS with a set number of variables in each component, then a Cox fit on the scores.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { sum } from "../../numeric/vectors.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { commonest } from "../contract/method.ts";
import { covariateOffset } from "../pipeline/covariates.ts";
import { reduceThenCox, type PipelineMethod } from "../pipeline/pipeline.ts";
import { centeredProblem, withinLimit, type Problem } from "../pipeline/problem.ts";
import { latentReduction, scoresOf, type Component } from "./components.ts";
import { componentGrid, DEFAULT_COMPONENTS, plsRules, type PlsOptions } from "./options.ts";
import { devianceResponse, eventResponse, singleResponsePls } from "./single-response.ts";
import { shrink } from "./sparse-step.ts";
import { searchRules, searchVariables, type SearchOptions } from "./variable-search.ts";

export interface SparsePlsCoxOptions extends PlsOptions, SearchOptions {
  /** The number of variables in each component, or a list with a number for each. Default: found by a search on the training rows. */
  variables?: number | readonly number[];
}

const count = is.integer({ min: 1 });

const rules: Rules<SparsePlsCoxOptions> = {
  ...plsRules,
  ...searchRules,
  variables: is.either(count, is.listOf(count)),
};

interface Variant {
  readonly name: string;
  readonly label: string;
  response(sets: RiskSets, offset?: Float64Array): Float64Array;
  /** The sign of a component, which has no effect on predictions. */
  sign(covariances: Float64Array): number;
}

function sparsePlsCox({ name, label, response, sign }: Variant): PipelineMethod<SparsePlsCoxOptions> {
  return reduceThenCox<SparsePlsCoxOptions>({
    name,
    label,
    rules,
    missingCells: "used",
    supervised: true,
    grid: (cohort, fixed) => ({
      components: componentGrid(cohort, fixed).slice(
        0,
        typeof fixed.variables === "object" ? fixed.variables.length : undefined,
      ),
    }),
    complexity: ({ components = DEFAULT_COMPONENTS, variables = Infinity }) => [
      components,
      typeof variables === "number" ? variables : sum(variables) / variables.length,
    ],
    settle(fits, { variables }) {
      if (variables !== undefined) return {};
      const found = fits.map(({ details }) => details.variables as number);
      return {
        variables: commonest(
          found,
          fits.map(({ cIndexTrain }) => cIndexTrain),
        ),
      };
    },
    reduce(problem, options) {
      // PLS needs centred columns even under `center: false`.
      const { x, scaling } = options.center ? problem : centeredProblem(problem);
      const y = problem.shared("response", () => response(problem.sets, covariateOffset(problem)));
      const wanted = componentCount(problem, options);
      const fit = (keep: number | readonly number[]): Component[] => {
        const direction = (covariances: Float64Array, h: number): Float64Array => {
          const weights = shrink(covariances, typeof keep === "number" ? keep : keep[h]);
          return sign(covariances) > 0 ? weights : weights.map((weight) => 0 - weight);
        };
        const compute = (): Component[] => singleResponsePls(x, y, wanted, direction).components;
        return problem.shared(`keep ${JSON.stringify(keep)}`, compute, wanted).slice(0, wanted);
      };
      const details =
        options.variables === undefined
          ? searchVariables(problem, options, (keep) => scoresOf(fit(keep)))
          : { variables: withinColumns(problem, options.variables) };
      const incompleteRows = options.missing === "allow" ? "observedCells" : "unscored";
      return {
        ...latentReduction(problem, fit(details.variables), { wanted, incompleteRows }),
        scaling,
        details,
      };
    },
  });
}

function componentCount(problem: Problem, { components, variables }: SparsePlsCoxOptions): number {
  if (typeof variables !== "object")
    return withinLimit(problem, "components", components, DEFAULT_COMPONENTS);
  if (components !== undefined && components > variables.length) {
    throw new SurvlabError(
      `variables lists ${plural(variables.length, "number")} for ${plural(components, "component")}. Give one for each component, or a single number for all.`,
    );
  }
  return withinLimit(problem, "components", components ?? variables.length, DEFAULT_COMPONENTS);
}

export function withinColumns(problem: Problem, variables: number | readonly number[]): number | number[] {
  const lowered = (keep: number): number =>
    withinLimit({ ...problem, limit: Infinity }, "variables", keep, keep);
  return typeof variables === "number" ? lowered(variables) : Array.from(variables, lowered);
}

/** The response is the deviance residuals (Bastien 2008; Bastien et al. 2015). */
export const splsdrcox = sparsePlsCox({
  name: "splsdrcox",
  label: "sPLS-DRCOX",
  response: devianceResponse,
  sign: () => 1,
});

/** The response is the event indicator, so times play no part until the Cox fit (Lê Cao et al. 2011). */
export const splsdacox = sparsePlsCox({
  name: "splsdacox",
  label: "sPLS-DACOX",
  response: eventResponse,
  // The sign that R's singular value decomposition gives.
  sign: (covariances) => (covariances[0] > 0 ? -1 : 1),
});
