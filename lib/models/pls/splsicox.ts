import { column } from "../../numeric/dense.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { dot } from "../../numeric/routines.ts";
import { indices, where } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { univariateCox } from "../../survival/univariate.ts";
import { sequentialProjection, zeroGaps } from "../contract/latent.ts";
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
import { Deflating, unit } from "./sparse-step.ts";

/** PLS whose weights are the coefficients of one-variable Cox fits (Bastien et al. 2005), then a Cox fit on the scores. */
export const splsicox = reduceThenCox<PenalizedPlsOptions>({
  name: "splsicox",
  label: "sPLS-ICOX",
  rules: penalizedPlsRules,
  missingCells: "used",
  supervised: true,
  grid: (cohort, fixed) => ({
    components: componentGrid(cohort, fixed),
    penalty: indices(10).map((k) => k / 10),
  }),
  complexity: penalizedComplexity,
  minImprovement: 0.05,
  reduce(problem, { components, penalty = DEFAULT_PENALTY, missing }) {
    const wanted = withinLimit(problem, "components", components, DEFAULT_COMPONENTS);
    const found = problem.shared(`penalty ${penalty}`, () => coxComponents(problem, penalty, wanted), wanted);
    return latentReduction(problem, found.slice(0, wanted), {
      wanted,
      incompleteRows: missing === "allow" ? "zeros" : "unscored",
      shortage: `no column is left with a p of at most ${Number((1 - penalty).toPrecision(6))}, which is 1 - penalty`,
      projection: sequentialProjection,
    });
  },
});

function coxComponents(problem: Problem, penalty: number, count: number): Component[] {
  const [{ x: original, sets, shared }, offset] = [problem, covariateOffset(problem)];
  return withWorkspace((space) => {
    const x = zeroGaps({ ...original, data: space.copy(original.data) });
    const matrix = new Deflating(x);
    const squares = (j: number): number => dot(column(x, j), column(x, j));
    const initialSquares = indices(x.columns).map(squares);
    const alone = [...shared("univariate", () => univariateCox(x, sets, indices(x.columns), offset))];
    const leastZ = criticalZ(penalty);
    const components: Component[] = [];
    for (;;) {
      const passes = (j: number): boolean => Math.abs(alone[j].z) >= leastZ;
      const selected = where(x.columns, passes);
      if (selected.every((j) => alone[j].coef === 0)) return components;
      const weight = unit(Float64Array.from(alone, ({ coef }, j) => (passes(j) ? coef : 0)));
      const score = matrix.score(weight);
      const loading = matrix.loading(score).map((value, j) => (passes(j) ? value : 0));
      if (components.push({ weight, loading, score }) === count) return components;
      // Only the selected columns are deflated, so only they need a new fit. One that the scores explain is rounding noise.
      matrix.deflate(score, loading);
      for (const j of selected) if (squares(j) < 1e-20 * initialSquares[j]) column(x, j).fill(0);
      univariateCox(x, sets, selected, offset).forEach((fit, k) => (alone[selected[k]] = fit));
    }
  });
}
