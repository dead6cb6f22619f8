import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { commonest } from "../contract/method.ts";
import { glmnetPath } from "../penalized/path.ts";
import { widenedProblem } from "./covariates.ts";
import { weightedRules, type WeightedOptions } from "./options.ts";
import { reduceThenCox } from "./pipeline.ts";
import { centeredProblem, mostTerms, withinLimit } from "./problem.ts";

export interface CoxENOptions extends WeightedOptions {
  /** The elastic-net mix, from 0 (ridge, which selects every column) to 1 (lasso). Default 0.5. */
  alpha?: number;
  /** The most variables to select. Default: as many as `minEpv` allows. */
  maxVariables?: number;
}

const rules: Rules<CoxENOptions> = {
  ...weightedRules,
  alpha: is.number({ min: 0, max: 1 }),
  maxVariables: is.integer({ min: 1 }),
};

/** The elastic net as a selector: follows its path to the size limit, then fits the selected columns with no penalty. */
export const coxEN = reduceThenCox<CoxENOptions>({
  name: "coxEN",
  label: "Cox elastic net",
  rules,
  missingCells: "rowsDropped",
  supervised: true,
  filtersOnce: true,
  grid(cohort, fixed) {
    // Ridge selects every column, which makes sense only when the events allow them all.
    const ridge = mostTerms(cohort, fixed) === cohort.blocks[0].columns.length ? [0] : [];
    return { alpha: [...ridge, 0.2, 0.4, 0.6, 0.8, 1] };
  },
  complexity: ({ alpha = 0.5, maxVariables = Infinity }) => [maxVariables, -alpha],
  settle: (fits, { alpha, dropNonSignificant }) =>
    // In these two cases the size of a model says nothing about the limit that gave it.
    alpha === 0 || dropNonSignificant ? {} : { maxVariables: commonest(fits.map(({ size }) => size)) },
  reduce(problem, { alpha = 0.5, maxVariables, center, missing }) {
    const { x, sets, warnings } = problem;
    let most = withinLimit(problem, "maxVariables", maxVariables, x.columns);
    if (alpha === 0 && most < x.columns) {
      warnings.push(
        `With alpha = 0 nothing is selected: all ${plural(x.columns, "column")} enter, in spite of the limit of ${most}.`,
      );
      most = x.columns;
    }
    const centered = center && missing === "error" ? problem : { ...problem, ...centeredProblem(problem) };
    const all = widenedProblem(centered, "centred").x;
    const breslow = problem.shared("breslow", () => new RiskSets(sets.data, "breslow"));
    const { steps, end } = glmnetPath(all, breslow, {
      alpha,
      steps: 300,
      maxActive: most,
      unpenalized: all.columns - x.columns,
    });
    const best = steps.reduce((leader, step) => (step.devianceRatio > leader.devianceRatio ? step : leader));
    const columns = best.columns.filter((j) => j < x.columns);
    if (columns.length === 0) {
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
    return { columns, details: { lambda: best.lambda, maxVariables: most } };
  },
});
