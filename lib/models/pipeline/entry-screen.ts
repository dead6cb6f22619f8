import { column, selectColumns, type Dense } from "../../numeric/dense.ts";
import { axpy, crossTimes, dot, multiply, times } from "../../numeric/routines.ts";
import { extent } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { CoxFit } from "../../survival/cox.ts";
import { PartialLikelihood } from "../../survival/partial-likelihood.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";

const MAX_ITERATIONS = 8;
/** The search has settled when a step would gain less log-likelihood than this, */
const SETTLED_GAIN = 1e-3;
/** and would move no row's predictor further than this, which an outlier that masks an effect would. */
const SETTLED_MOVE = 0.03;
/** A hundred times what the last step can add to the ratio. */
const MARGIN = 200 * SETTLED_GAIN;

/**
 * For each of `candidates`, a ceiling on the likelihood ratio of adding it to the fitted `columns`, so that only the few
 * that might be best need a full fit. It takes Newton's steps with the information held at the present fit, at O(nq) each
 * and not O(nq²). Where they do not settle, the ceiling is infinite.
 */
export function ratioCeilings(
  x: Dense,
  sets: RiskSets,
  { columns, fit }: { columns: readonly number[]; fit: CoxFit },
  candidates: readonly number[],
): number[] {
  return withWorkspace((space) => {
    const [z, variance] = [selectColumns(x, columns), fit.variance].map((matrix) => space.holdMatrix(matrix));
    const [present, moved] = [new PartialLikelihood(space, sets), new PartialLikelihood(space, sets)];
    const [eta, move, fresh, informed] = [1, 2, 3, 4].map(() => space.vector(x.rows));
    const [slope, step, means] = [space.vector(z.columns), space.vector(z.columns), space.vector(sets.steps)];
    present.evaluate(fit.lp);

    return candidates.map((j) => {
      // Minus the Hessian in η, times the column.
      const values = column(x, j);
      sets.sumOverSteps(multiply(present.riskSetMean(values, means), present.hazard, means), move);
      multiply(present.expected, values, informed);
      axpy(-1, multiply(move, present.weightedRisk, move), informed);
      // The part of the column that the model does not have yet, and the information about it.
      times(variance, crossTimes(z, informed, slope), step);
      fresh.set(values);
      axpy(-1, times(z, step, move), fresh);
      const whole = dot(values, informed);
      const information = whole - dot(slope, step);
      if (!(information > 1e-6 * whole)) return Infinity;

      eta.set(fit.lp);
      for (let iteration = 0, at = present; iteration < MAX_ITERATIONS; iteration++, at = moved) {
        const score = dot(fresh, at.residual);
        times(z, times(variance, at.gradient(z, slope), step), move);
        axpy(score / information, fresh, move);
        const gain = (dot(slope, step) + (score * score) / information) / 2;
        const [lowest, highest] = extent(move);
        if (gain < SETTLED_GAIN && Math.max(-lowest, highest) < SETTLED_MOVE)
          return 2 * (at.logLik + gain - fit.logLik) + MARGIN;
        axpy(1, move, eta);
        moved.evaluate(eta);
      }
      return Infinity;
    });
  });
}
