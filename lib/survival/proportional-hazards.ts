// The score test for adding x g(t) to a fitted Cox model (Grambsch and Therneau 1994), exact as in cox.zph since survival 3.0.
import { ScaledCholesky } from "../numeric/decompositions.ts";
import { column, columnsOf, diagonal, selectCells, submatrix, zeros, type Dense } from "../numeric/dense.ts";
import { axpy, crossProduct, crossTimes, multiply, product } from "../numeric/routines.ts";
import { countAtMost, countBelow, sorted } from "../numeric/sorting.ts";
import { indices, mean, shifted, take } from "../numeric/vectors.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import type { SurvivalData } from "./data.ts";
import { curveBefore, lifeTable, survivalOf } from "./life-table.ts";
import { PartialLikelihood } from "./partial-likelihood.ts";
import { schoenfeldResiduals } from "./residuals.ts";
import type { RiskSets } from "./risk-sets.ts";

export type TimeScale = "km" | "rank" | "identity" | "log";

/** A fitted model, without its aliased columns. */
export interface FittedCox {
  readonly x: Dense;
  readonly sets: RiskSets;
  readonly lp: Float64Array;
  readonly beta: Float64Array;
  readonly penalty?: Dense;
}

export interface DriftTest {
  /** For each group of columns, then for all together. */
  readonly tests: readonly { chisq: number; df: number }[];
  /** The time, and g(time), of each of `sets.eventRows`. */
  readonly time: Float64Array;
  readonly scaledTime: Float64Array;
  /** Scaled Schoenfeld residuals plus the coefficient: a row for each event and a column for each group. */
  readonly effects: Dense;
  /** The variance of one such row. */
  readonly variance: Dense;
}

function timeScale({ time, event, entry }: SurvivalData, scale: TimeScale): (at: number) => number {
  if (scale === "identity") return (at) => at;
  if (scale === "log") return Math.log;
  if (scale === "rank") {
    const ascending = sorted(time);
    return (at) => (countBelow(ascending, at) + countAtMost(ascending, at) + 1) / 2;
  }
  const table = lifeTable({ time, event, entry });
  const survival = survivalOf(table);
  return (at) => 1 - curveBefore(table.time, survival, at);
}

/** Tests each of `groups` of columns for an effect that drifts with time. */
export function driftTest(fit: FittedCox, groups: readonly number[][], scale: TimeScale): DriftTest {
  const { beta, penalty } = fit;
  const { order, sets } = fit.sets.inTimeOrder();
  const lp = take(fit.lp, order);
  const x = selectCells(fit.x, order);
  for (const values of columnsOf(x)) shifted(values, mean(values), values);
  const g = timeScale(sets.data, scale);
  const time = take(sets.data.time, sets.eventRows);
  const bySlot = sets.slotTime.map(g);
  const scaledTime = take(bySlot, take(sets.exitSlot, sets.eventRows));
  const origin = mean(scaledTime);
  const byStep = shifted(take(bySlot, sets.stepSlot), origin);
  const [plain, cross, drift] = withWorkspace((space) => {
    const [likelihood, held] = [new PartialLikelihood(space, sets), space.holdMatrix(x)];
    likelihood.evaluate(lp);
    return [undefined, byStep, multiply(byStep, byStep)].map((factor) =>
      likelihood.information(held, factor),
    );
  });
  if (penalty) axpy(1, penalty.data, plain.data);
  const residuals = schoenfeldResiduals(x, sets, lp);
  const score = crossTimes(
    residuals,
    multiply(shifted(scaledTime, origin), take(sets.weights, sets.eventRows)),
  );
  const scales = diagonal(drift).map((value) => Math.sqrt(value) || 1);
  // What is left of the new columns' information once the old coefficients may adapt.
  axpy(-1, crossProduct(cross, product(new ScaledCholesky(plain).inverse(), cross)).data, drift.data);
  const tests = [...groups, indices(x.columns)].map((columns) => {
    const factor = new ScaledCholesky(submatrix(drift, columns), take(scales, columns), 1e-10);
    return { chisq: factor.quadraticForm(take(score, columns)), df: factor.rank };
  });

  // A group of several columns is drawn as its share of the linear predictor, whose coefficient is 1.
  const reduction = zeros(x.columns, groups.length);
  groups.forEach((columns, k) => {
    for (const j of columns) column(reduction, k)[j] = columns.length > 1 ? beta[j] : 1;
  });
  const inverse = new ScaledCholesky(crossProduct(reduction, product(plain, reduction))).inverse();
  const variance = { ...inverse, data: inverse.data.map((value) => value * time.length) };
  const effects = product(residuals, product(reduction, variance));
  columnsOf(effects).forEach((values, k) =>
    shifted(values, groups[k].length > 1 ? -1 : -beta[groups[k][0]], values),
  );
  return { tests, time, scaledTime, effects, variance };
}
