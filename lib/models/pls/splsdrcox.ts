import { SurvlabError } from "../../base/errors.ts";
import { inR, is, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { applyScaling, learnScaling, type Scaling } from "../../frame/scaling.ts";
import { mean } from "../../numeric/vectors.ts";
import { devianceResiduals, martingaleResiduals } from "../../survival/residuals.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { pipelineRules, type PipelineOptions } from "../pipeline/options.ts";
import { pipelineMethod, withinLimit, type Problem } from "../pipeline/pipeline.ts";
import { projectionOf } from "./latent.ts";
import { sparsePls } from "./single-response.ts";

export interface SparsePlsCoxOptions extends PipelineOptions {
  /** The number of latent components. Default 4, or as many as `minEpv` allows. */
  components?: number;
  /** The number of variables in each component. Default: all. */
  variables?: number;
}

const rules: Rules<SparsePlsCoxOptions> = {
  ...pipelineRules,
  components: inR(is.integer({ min: 1 }), "n.comp", "ncomp"),
  variables: inR(is.integer({ min: 1 }), "vector"),
};

/** The centred deviance residuals of the Cox model with no covariates. */
export function devianceResponse(sets: RiskSets): Float64Array {
  const residuals = devianceResiduals(
    martingaleResiduals(sets, new Float64Array(sets.rows)),
    sets.data.event,
  );
  const center = mean(residuals);
  return residuals.map((value) => value - center);
}

/** PLS needs centred columns even under `center: false`. Centres `x`, and returns the scaling that does both steps. */
function centerColumns({ x, scaling }: Problem): Scaling {
  const extra = learnScaling(x, scaling.columns, { center: true, scale: false });
  applyScaling(x, extra);
  return {
    ...scaling,
    center: scaling.center.map((center, j) => center + extra.center[j] * scaling.scale[j]),
  };
}

/** Sparse PLS on deviance residuals, then a Cox fit on the scores (Bastien 2008; Bastien et al. 2015). */
export const splsdrcox = pipelineMethod<SparsePlsCoxOptions>({
  name: "splsdrcox",
  label: "sPLS-DRCOX",
  rules,
  missingCells: "used",
  supervised: true,
  reduce(problem, options) {
    const { x, sets, warnings } = problem;
    const scaling = options.center ? problem.scaling : centerColumns(problem);
    const components = withinLimit(problem, "components", options.components, 4);
    const variables = withinLimit({ ...problem, limit: Infinity }, "variables", options.variables, x.columns);
    const { weights, loadings, scores, r2 } = sparsePls(x, devianceResponse(sets), components, variables);
    if (scores.columns === 0)
      throw new SurvlabError("No component can be formed: no column of X varies with the outcome.");
    if (scores.columns < components)
      warnings.push(`Nothing is left to explain after ${plural(scores.columns, "component")}.`);
    const incompleteRows = options.missing === "allow" ? "observedCells" : "unscored";
    return {
      latent: { weights, loadings, projection: projectionOf(weights, loadings), incompleteRows, r2 },
      scores,
      scaling,
      details: { variables },
    };
  },
});
