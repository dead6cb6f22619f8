import { SurvlabError } from "../../base/errors.ts";
import { inR, is, type Rules } from "../../base/options.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { applyScaling, learnScaling } from "../../frame/scaling.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { pipelineRules, type PipelineOptions } from "../pipeline/options.ts";
import { pipelineMethod, withinLimit } from "../pipeline/pipeline.ts";
import { elasticNetPath } from "./path.ts";

export interface CoxENOptions extends PipelineOptions {
  /** The elastic-net mix, from 0 (ridge, which selects every column) to 1 (lasso). Default 0.5. */
  alpha?: number;
  /** The most variables to select. Default: as many as `minEpv` allows. */
  maxVariables?: number;
}

const rules: Rules<CoxENOptions> = {
  ...pipelineRules,
  alpha: inR(is.number({ min: 0, max: 1 }), "EN.alpha"),
  maxVariables: inR(is.integer({ min: 1 }), "max.variables"),
};

/** The elastic net as a selector: follows its path to the size limit, then fits the selected columns with no penalty. */
export const coxEN = pipelineMethod<CoxENOptions>({
  name: "coxEN",
  label: "Cox elastic net",
  rules,
  missingCells: "rowsDropped",
  supervised: true,
  reduce(problem, { alpha = 0.5, maxVariables, center, missing }) {
    const { space, x, scaling, sets, warnings } = problem;
    let most = withinLimit(problem, "maxVariables", maxVariables, x.columns);
    if (alpha === 0 && most < x.columns) {
      warnings.push(
        `With alpha = 0 nothing is selected: all ${plural(x.columns, "column")} enter, in spite of the limit of ${most}.`,
      );
      most = x.columns;
    }
    const centered =
      center && missing === "error"
        ? x
        : applyScaling(
            { ...x, data: space.copy(x.data) },
            learnScaling(x, scaling.columns, { center: true, scale: false }),
          );
    const { steps, end } = elasticNetPath(centered, new RiskSets(sets.data, "breslow"), {
      alpha,
      steps: 300,
      maxActive: most,
    });
    const best = steps.reduce((leader, step) => (step.devianceRatio > leader.devianceRatio ? step : leader));
    if (best.columns.length === 0) {
      throw new SurvlabError(
        end === "tooManyVariables"
          ? `coxEN selected nothing: more than ${plural(most, "variable")} enter at the first step of the path. Raise maxVariables or alpha.`
          : "coxEN selected nothing: no column of X varies with the outcome.",
      );
    }
    if (end === "notConverged")
      warnings.push(
        `The path did not converge below lambda = ${formatNumber(best.lambda)}; the variables are those selected up to there.`,
      );
    return { columns: best.columns, details: { lambda: best.lambda, maxVariables: most } };
  },
});
