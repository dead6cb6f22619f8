// The score test for adding x g(t) to a fitted Cox model (Grambsch and Therneau 1994), exact as in cox.zph since survival 3.0.
import { ScaledCholesky } from "../numeric/decompositions.ts";
import { column, columnsOf, diagonal, fromColumns, submatrix, zeros, type Dense } from "../numeric/dense.ts";
import { axpy, crossProduct, crossTimes, product } from "../numeric/routines.ts";
import { countAtMost, countBelow, sorted } from "../numeric/sorting.ts";
import { indices, mean, take } from "../numeric/vectors.ts";
import type { SurvivalData } from "./data.ts";
import { curveBefore, lifeTable, survivalOf } from "./life-table.ts";
import { likelihoodAt } from "./partial-likelihood.ts";
import { centered, schoenfeldResiduals } from "./residuals.ts";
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
  const { sets, lp, beta, penalty } = fit;
  const x = fromColumns(columnsOf(fit.x).map(centered));
  const g = timeScale(sets.data, scale);
  const time = take(sets.data.time, sets.eventRows);
  const scaledTime = time.map(g);
  const origin = mean(scaledTime);
  const byStep = take(sets.slotTime, sets.stepSlot).map((at) => g(at) - origin);
  const [plain, cross, drift] = likelihoodAt(sets, lp, (likelihood) =>
    [undefined, byStep, byStep.map((value) => value ** 2)].map((factor) => likelihood.information(x, factor)),
  );
  if (penalty) axpy(1, penalty.data, plain.data);
  const residuals = schoenfeldResiduals(x, sets, lp);
  const score = crossTimes(
    residuals,
    scaledTime.map((value, k) => (value - origin) * sets.weights[sets.eventRows[k]]),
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
  const effects = columnsOf(product(product(residuals, reduction), variance)).map((values, k) =>
    values.map((value) => value + (groups[k].length > 1 ? 1 : beta[groups[k][0]])),
  );
  return { tests, time, scaledTime, effects: fromColumns(effects), variance };
}
