// Predictive mean matching (Little 1988). A missing number takes the value of a donor whose prediction is close to its own.
import { innerProduct, plus, plusDiagonal } from "../../numeric/algebra.ts";
import { Cholesky } from "../../numeric/decompositions.ts";
import type { Dense } from "../../numeric/dense.ts";
import type { Random } from "../../numeric/random.ts";
import { crossTimes, times, weightedGram } from "../../numeric/routines.ts";
import { countAtMost, countBelow, sortingOf } from "../../numeric/sorting.ts";
import { mean } from "../../numeric/vectors.ts";

/** The predictors of one column, standardised and with the intercept first, where it is observed and where it is missing. */
export interface Regression {
  readonly observed: Dense;
  readonly missing: Dense;
  readonly y: Float64Array;
}

/** A prior on each slope that is worth one row. It keeps the draws finite for collinear and constant predictors. */
const RIDGE = 1;

/** The regression's estimate, and a draw from its posterior. */
function drawCoefficients(
  { observed, y }: Regression,
  random: Random,
): { estimate: Float64Array; drawn: Float64Array } {
  const center = mean(y);
  const centered = y.map((value) => value - center);
  const prior = new Float64Array(observed.columns).fill(RIDGE, 1);
  const precision = new Cholesky(plusDiagonal(weightedGram(observed), prior));
  const moments = crossTimes(observed, centered);
  const estimate = precision.solve(moments);
  const squares = Math.max(innerProduct(centered, centered) - innerProduct(estimate, moments), 0);
  const sigma = Math.sqrt(squares / random.chiSquared(Math.max(y.length - 1, 2)));
  const noise = precision.solve(precision.rootTimes(estimate.map(() => random.normal())));
  return { estimate, drawn: plus(estimate, noise, sigma) };
}

/** The position of the value that is nearest to `target` but for `rank` others. */
function nearest(ascending: Float64Array, target: number, rank: number): number {
  let above = countBelow(ascending, target);
  let below = above - 1;
  for (let passed = 0; ; passed++) {
    const isBelow =
      above === ascending.length || (below >= 0 && target - ascending[below] < ascending[above] - target);
    const position = isBelow ? below-- : above++;
    if (passed === rank) return position;
  }
}

/** Donors are predicted with the estimate and recipients with the draw, which carries the regression's uncertainty into the match. */
export function drawByMatching(regression: Regression, donors: number, random: Random): Float64Array {
  const { observed, missing, y } = regression;
  const { estimate, drawn } = drawCoefficients(regression, random);
  const { order, ascending } = sortingOf(times(observed, estimate));
  const choices = Math.min(donors, y.length);
  return times(missing, drawn).map((target) => {
    const position = nearest(ascending, target, Math.floor(choices * random.uniform()));
    const prediction = ascending[position];
    if (ascending[position - 1] !== prediction && ascending[position + 1] !== prediction)
      return y[order[position]];
    // Donors with equal predictions have equal chances, whatever the order of their rows.
    const first = countBelow(ascending, prediction);
    return y[order[first + random.index(countAtMost(ascending, prediction) - first)]];
  });
}
