import { plus } from "../../numeric/algebra.ts";
import { weightedTotal } from "../../numeric/case-weights.ts";
import { selectColumns } from "../../numeric/dense.ts";
import { unpenalized } from "../../numeric/optimize/penalty.ts";
import { proximalNewton } from "../../numeric/optimize/proximal-newton.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { constantHazard, isCumulative, likeWeibull, WEIBULL } from "./baseline.ts";
import type { IllnessDeathData } from "./data.ts";
import { likelihoodOf, parameterLayout, type ParameterLayout } from "./likelihood.ts";
import type { TransitionData } from "./transition.ts";

/** The baseline's parameters and then the coefficients of an ordinary proportional-hazards model. */
function fitAlone(transition: TransitionData): Float64Array {
  const { baseline, from, to, event, weights } = transition;
  const layout = parameterLayout([transition], false);
  const start = new Float64Array(layout.size);
  const exposure = weightedTotal(to, weights) - weightedTotal(from, weights);
  start.set(constantHazard(baseline, Math.log(weightedTotal(event, weights) / exposure)));
  return withWorkspace(
    (space) => proximalNewton(likelihoodOf(space, [transition], layout), unpenalized(layout.size), start).x,
  );
}

/**
 * Each transition fitted alone, and θ = 1/2. As in R, cumulative baselines start as Weibulls, and both of death from a fit to all
 * the deaths: on the Markov clock, those after illness alone say little about the level of their cumulative hazard.
 */
export function fitStart(
  { transitions, sample }: IllnessDeathData,
  layout: ParameterLayout,
  kind: "sparse" | "dense",
): Float64Array {
  const start = new Float64Array(layout.size);
  if (layout.logTheta !== undefined) start[layout.logTheta] = Math.log(0.5);
  transitions.forEach((own, g) => {
    const cumulative = isCumulative(own.baseline);
    const deaths = g > 0 &&
      cumulative && { from: transitions[0].from, to: sample.data.time, event: sample.data.event };
    const baseline = cumulative ? WEIBULL : own.baseline;
    const alone = fitAlone({
      ...own,
      ...deaths,
      baseline,
      x: kind === "dense" ? own.x : selectColumns(own.x, []),
    });
    start.set(
      cumulative ? likeWeibull(own.baseline, alone) : alone.subarray(0, baseline.size),
      layout.baselines[g][0],
    );
    start.set(alone.subarray(baseline.size), layout.betas[g][0]);
  });
  return start;
}

/** The parameters of the same hazards for the covariates in their own units (`"data"`), or as they are fitted. It is linear. */
export function inUnits(
  units: "data" | "fit",
  x: Float64Array,
  { transitions }: IllnessDeathData,
  layout: ParameterLayout,
): Float64Array {
  const result = x.slice();
  transitions.forEach(({ baseline, scaling: { center, scale } }, g) => {
    let atMeans = 0;
    layout.betas[g].forEach((j, k) => {
      result[j] = units === "data" ? x[j] / scale[k] : x[j] * scale[k];
      atMeans += center[k] * (units === "data" ? -result[j] : x[j]);
    });
    const level = plus(constantHazard(baseline, 1), constantHazard(baseline, 0), -1);
    layout.baselines[g].forEach((j, k) => (result[j] += atMeans * level[k]));
  });
  return result;
}
