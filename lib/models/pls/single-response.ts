import { SurvlabError } from "../../base/errors.ts";
import type { Dense } from "../../numeric/dense.ts";
import { axpy, crossTimes, dot, times } from "../../numeric/routines.ts";
import { hasMissing } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { centered, devianceResiduals, martingaleResiduals } from "../../survival/residuals.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import type { Component } from "./components.ts";
import { Deflating, unit } from "./sparse-step.ts";

/** The centred deviance residuals of the Cox model with the linear predictor `lp`; by default, with no covariates. */
export function devianceResponse(
  sets: RiskSets,
  lp: Float64Array = new Float64Array(sets.rows),
): Float64Array {
  return centered(devianceResiduals(martingaleResiduals(sets, lp), sets.data.event));
}

/** The centred event indicator. With two classes, discriminant PLS is PLS on this. */
export function eventResponse(sets: RiskSets): Float64Array {
  if (sets.eventRows.length < sets.rows) return centered(Float64Array.from(sets.data.event));
  throw new SurvlabError(
    '"splsdacox" tells events from censored rows, and no row is censored. Use "splsdrcox".',
  );
}

/**
 * What `Deflating` gives for a complete matrix, which is left as it is and so needs no copy. The deflated response and each new
 * score are orthogonal to the earlier scores, so only a score needs correcting (Dayal and MacGregor 1997).
 */
function deflatingInEffect(x: Dense): Pick<Deflating, "covariances" | "score" | "loading" | "deflate"> {
  const taken: { score: Float64Array; loading: Float64Array }[] = [];
  return {
    covariances: (y) => crossTimes(x, y),
    score(weight) {
      const result = times(x, weight);
      for (const { score, loading } of taken) axpy(-dot(loading, weight), score, result);
      return result;
    },
    loading(score) {
      const total = dot(score, score);
      return crossTimes(
        x,
        score.map((value) => value / total),
      );
    },
    deflate: (score, loading) => void taken.push({ score, loading }),
  };
}

/**
 * PLS of one centred response, which needs no iteration. `direction` turns the covariances into the weights of component `h`.
 * There are fewer components than `count` when nothing is left to explain.
 */
export function singleResponsePls(
  x: Dense,
  response: Float64Array,
  count: number,
  direction: (covariances: Float64Array, h: number) => Float64Array = (covariances) => covariances,
): { components: Component[]; residual: Float64Array } {
  return withWorkspace((space) => {
    const held = space.holdMatrix(x);
    const matrix = hasMissing(held.data)
      ? new Deflating({ ...x, data: space.copy(x.data) })
      : deflatingInEffect(held);
    const y = space.copy(response);
    const total = dot(y, y);
    const components: Component[] = [];
    let firstSize = 0;
    for (let h = 0; h < count; h++) {
      const covariances = matrix.covariances(y);
      const size = dot(covariances, covariances);
      firstSize ||= size;
      if (!(size > 1e-24 * firstSize)) break;
      const weight = unit(direction(covariances, h));
      const score = matrix.score(weight);
      const loading = matrix.loading(score);
      if (h + 1 < count) matrix.deflate(score, loading);
      const slope = dot(score, y) / dot(score, score);
      axpy(-slope, score, y);
      const r2 = 1 - dot(y, y) / total;
      components.push({ weight, loading, score, fit: { of: "response", totalSquares: total, r2, slope } });
    }
    return { components, residual: y.slice() };
  });
}
