// Residuals of a Cox model with linear predictor `lp` (Therneau and Grambsch 2000, chapter 4). None carries the case weight unless it says so.
import { column, zeros, type Dense } from "../numeric/dense.ts";
import { multiply, product, weightedGram } from "../numeric/routines.ts";
import { extent, mean, putBack, shifted, take } from "../numeric/vectors.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { likelihoodAt, PartialLikelihood } from "./partial-likelihood.ts";
import type { RiskSets } from "./risk-sets.ts";

export function martingaleResiduals(sets: RiskSets, lp: Float64Array): Float64Array {
  return likelihoodAt(sets, lp, ({ residual }) => residual.map((value, i) => value / sets.weights[i]));
}

/** From martingale residuals and the number of events, of a row or of all the rows of a subject. */
export function devianceResiduals(martingale: Float64Array, events: ArrayLike<number>): Float64Array {
  return martingale.map((m, i) => {
    const logTerm = events[i] === 0 ? 0 : events[i] * Math.log(events[i] - m);
    return Math.sign(m) * Math.sqrt(Math.max(-2 * (m + logTerm), 0));
  });
}

/** Residuals do not depend on a column's origin, and centring keeps their digits. */
export function centered(values: Float64Array): Float64Array {
  return shifted(values, mean(values));
}

/** Each row's share of the gradient: rows × columns. */
export function scoreResiduals(x: Dense, given: RiskSets, lp: Float64Array): Dense {
  const scores = zeros(x.rows, x.columns);
  const { order, sets } = given.inTimeOrder();
  const { eventRows, exitSlot } = sets;
  withWorkspace((space) => {
    const likelihood = new PartialLikelihood(space, sets);
    likelihood.evaluate(take(lp, order));
    const { risk, hazard } = likelihood;
    const exposure = sets.sumOverSteps(hazard);
    const [values, out, means] = [space.vector(x.rows), space.vector(x.rows), space.vector(sets.steps)];
    const meanAtTime = new Float64Array(sets.slotTime.length);
    for (let j = 0; j < x.columns; j++) {
      const own = column(x, j);
      const center = mean(own);
      for (let k = 0; k < x.rows; k++) values[k] = own[order[k]] - center;
      sets.averageBySlot(likelihood.riskSetMean(values, means), meanAtTime);
      sets.sumOverSteps(multiply(hazard, means, means), out);
      for (let i = 0; i < x.rows; i++) out[i] = risk[i] * (out[i] - values[i] * exposure[i]);
      for (let k = 0; k < eventRows.length; k++)
        out[eventRows[k]] += values[eventRows[k]] - meanAtTime[exitSlot[eventRows[k]]];
      putBack(out, order, column(scores, j));
    }
  });
  return scores;
}

/** A row for each of `sets.eventRows`. */
export function schoenfeldResiduals(x: Dense, sets: RiskSets, lp: Float64Array): Dense {
  const { eventRows, exitSlot } = sets;
  const residuals = zeros(eventRows.length, x.columns);
  withWorkspace((space) => {
    const likelihood = new PartialLikelihood(space, sets);
    likelihood.evaluate(lp);
    const [values, means] = [space.vector(x.rows), space.vector(sets.steps)];
    const meanAtTime = new Float64Array(sets.slotTime.length);
    for (let j = 0; j < x.columns; j++) {
      shifted(column(x, j), mean(column(x, j)), values);
      sets.averageBySlot(likelihood.riskSetMean(values, means), meanAtTime);
      const out = column(residuals, j);
      for (let k = 0; k < out.length; k++) out[k] = values[eventRows[k]] - meanAtTime[exitSlot[eventRows[k]]];
    }
  });
  return residuals;
}

/** The approximate change in β that each row brings about. It carries the case weight. */
export function dfbeta(x: Dense, sets: RiskSets, fit: { lp: Float64Array; variance: Dense }): Dense {
  const scores = scoreResiduals(x, sets, fit.lp);
  if (sets.data.weights)
    for (let j = 0; j < x.columns; j++) multiply(column(scores, j), sets.weights, column(scores, j));
  return product(scores, fit.variance);
}

/** Sums the rows of each cluster; `clusters` holds codes 0, 1, …. */
export function sumByCluster(x: Dense, clusters: Int32Array): Dense {
  const sums = zeros(extent(clusters)[1] + 1, x.columns);
  for (let j = 0; j < x.columns; j++) {
    const [values, out] = [column(x, j), column(sums, j)];
    for (let i = 0; i < values.length; i++) out[clusters[i]] += values[i];
  }
  return sums;
}

/** The sandwich variance of Lin and Wei (1989), with no small-sample factor. Without `clusters`, each row is its own. */
export function robustVariance(
  x: Dense,
  sets: RiskSets,
  fit: { lp: Float64Array; variance: Dense },
  clusters?: Int32Array,
): Dense {
  const influence = dfbeta(x, sets, fit);
  return weightedGram(clusters ? sumByCluster(influence, clusters) : influence);
}
