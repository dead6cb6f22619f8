// The weights of a stack: not negative, adding up to 1, and with the least cross-validated Brier score (Wey, Connett and Rudser 2015).
// That score is quadratic in them. A penalty pulls them towards a prior, and matters only while the patients are few.
import { CensoringWeights } from "../../metrics/censoring.ts";
import { innerProduct, plusDiagonal, plusMatrix } from "../../numeric/algebra.ts";
import { column, fromColumns, zeros, type Dense } from "../../numeric/dense.ts";
import { weightedGram } from "../../numeric/routines.ts";
import { mean, sum } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";

/** What the prior is worth, in units of one patient's squared error. */
const PRIOR_STRENGTH = 1;
/** A smaller weight is not worth keeping its model. */
const LEAST_WEIGHT = 0.01;

/** The sums of products of the candidates' errors, with censoring weights, as means over the `times`. `heldOut` is by candidate, then time, then row. */
export function errorProducts(
  data: SurvivalData,
  times: Float64Array,
  heldOut: readonly (readonly Float64Array[])[],
): Dense {
  const censoring = new CensoringWeights(data);
  const ofEvents = censoring.ofEvents();
  const scale = 1 / (times.length * mean(censoring.weights));
  return times.reduce(
    (total, time, t) => {
      const followed = censoring.inverseAfter(censoring.passedAt(time));
      const weights = censoring.weights.map((weight, i) =>
        data.time[i] > time ? weight * followed : ofEvents[i],
      );
      const errors = heldOut.map((own) =>
        own[t].map((survival, i) => Number(data.time[i] > time) - survival),
      );
      return plusMatrix(total, weightedGram(fromColumns(errors), weights), scale);
    },
    zeros(heldOut.length, heldOut.length),
  );
}

/** Minimises w'Ew + Σ (w - prior)² / prior × strength / count, by moving weight between two candidates at a time. */
export function stackWeights(products: Dense, shares: readonly number[]): Float64Array {
  const count = shares.length;
  const weights = Float64Array.from(shares, (share) => share / sum(shares));
  // On weights that add up to 1, the penalty is Σ w² / prior, less a constant.
  const form = plusDiagonal(
    products,
    weights.map((prior) => PRIOR_STRENGTH / count / prior),
  );
  for (let round = 0, moved = 1; round < 10_000 && moved > 1e-10; round++) {
    moved = 0;
    for (let a = 0; a < count; a++) {
      for (let b = 0; b < a; b++) {
        const difference = column(form, a).map((value, j) => value - column(form, b)[j]);
        const best = -innerProduct(difference, weights) / (difference[a] - difference[b]);
        const step = Math.min(Math.max(best, -weights[a]), weights[b]);
        weights[a] += step;
        weights[b] -= step;
        moved += Math.abs(step);
      }
    }
  }
  const kept = weights.map((weight) => (weight < LEAST_WEIGHT ? 0 : weight));
  return kept.map((weight) => weight / sum(kept));
}
