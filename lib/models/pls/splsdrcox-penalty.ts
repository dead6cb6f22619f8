import { selectColumns } from "../../numeric/dense.ts";
import { crossTimes } from "../../numeric/routines.ts";
import { selectNth } from "../../numeric/sorting.ts";
import { extent, where } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { zeroGaps } from "../contract/latent.ts";
import { covariateOffset } from "../pipeline/covariates.ts";
import { reduceThenCox } from "../pipeline/pipeline.ts";
import { withinLimit, type Problem } from "../pipeline/problem.ts";
import { latentReduction, type Component } from "./components.ts";
import {
  componentGrid,
  DEFAULT_COMPONENTS,
  DEFAULT_PENALTY,
  penalizedComplexity,
  penalizedPlsRules,
  type PenalizedPlsOptions,
} from "./options.ts";
import { devianceResponse, singleResponsePls } from "./single-response.ts";

/** The sparse PLS of Chun and Keleş (2010) on deviance residuals (Bastien et al. 2015), then a Cox fit on the scores. */
export const splsdrcoxPenalty = reduceThenCox<PenalizedPlsOptions>({
  name: "splsdrcox_penalty",
  label: "sPLS-DRCOX, penalised",
  rules: penalizedPlsRules,
  missingCells: "used",
  supervised: true,
  grid: (cohort, fixed) => ({ components: componentGrid(cohort, fixed), penalty: [0.1, 0.3, 0.5, 0.7, 0.9] }),
  complexity: penalizedComplexity,
  reduce(problem, { components, penalty = DEFAULT_PENALTY, missing }) {
    const wanted = withinLimit(problem, "components", components, DEFAULT_COMPONENTS);
    const models = problem.shared(
      `penalty ${penalty}`,
      () => growingModels(problem, penalty, wanted),
      wanted,
    );
    return latentReduction(problem, models[wanted - 1], {
      wanted,
      incompleteRows: missing === "allow" ? "zeros" : "unscored",
    });
  },
});

/**
 * The models with 1, 2, … `count` components. Each adds the columns that vary most with the last one's residual,
 * and is an ordinary PLS on all the columns added so far.
 */
function growingModels(problem: Problem, penalty: number, count: number): Component[][] {
  const { x: original, sets, shared } = problem;
  return withWorkspace((space) => {
    const x = zeroGaps({ ...original, data: space.copy(original.data) });
    const y = shared("response", () => devianceResponse(sets, covariateOffset(problem)));
    const isActive = new Uint8Array(x.columns);
    let residual = y;
    return Array.from({ length: count }, (_, h) => {
      for (const j of strongest(crossTimes(x, residual), penalty)) isActive[j] = 1;
      const active = where(x.columns, (j) => isActive[j] === 1);
      const fit = singleResponsePls(selectColumns(x, active), y, Math.min(h + 1, active.length));
      residual = fit.residual;
      const widened = (values: Float64Array): Float64Array => {
        const all = new Float64Array(x.columns);
        active.forEach((j, k) => (all[j] = values[k]));
        return all;
      };
      return fit.components.map((component) => ({
        ...component,
        weight: widened(component.weight),
        loading: widened(component.loading),
      }));
    });
  });
}

/** The columns whose covariance is above `penalty` times the largest in size, and at least the first two. */
function strongest(covariances: Float64Array, penalty: number): number[] {
  const sizes = covariances.map(Math.abs);
  const threshold = penalty * extent(sizes)[1];
  const runnerUp = selectNth(sizes.slice(), Math.max(sizes.length - 2, 0));
  return where(sizes.length, (j) => sizes[j] > threshold || (sizes[j] > 0 && sizes[j] >= runnerUp));
}
