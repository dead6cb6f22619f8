// What is reported about a fit besides its coefficients.
import { concordance, type Concordance } from "../../metrics/concordance.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, diagonal, type Dense } from "../../numeric/dense.ts";
import { product, weightedGram } from "../../numeric/routines.ts";
import { sum, take } from "../../numeric/vectors.ts";
import { rowsByStratum, weightsOf } from "../../survival/data.ts";
import { sumByCluster } from "../../survival/residuals.ts";
import { waldCoefficient, type Coefficient } from "../contract/coefficients.ts";
import type { CoxCoefficients } from "../contract/cox/cox-fit.ts";
import { scoresOf } from "../contract/cox/residuals.ts";
import type { CoxProblem, InOrder } from "./problem.ts";
import { reportedVariance, type CoxRecord } from "./record.ts";

/** The sandwich variance of Lin and Wei (1989), and the score test that goes with it. */
export function robustInference(
  problem: CoxProblem,
  fit: CoxCoefficients & { variance: Dense; aliased: readonly boolean[] },
  clusters?: Int32Array,
): { variance: Dense; scoreTest: number } {
  const [atEstimate, atZero] = [fit.beta, fit.beta.map(() => 0)].map((beta) => {
    const scores = scoresOf(problem, { beta, means: fit.means }, true);
    columnsOf(scores).forEach((values, j) => fit.aliased[j] && values.fill(0));
    return clusters ? sumByCluster(scores, clusters) : scores;
  });
  return {
    variance: weightedGram(product(atEstimate, fit.variance)),
    scoreTest: new ScaledCholesky(weightedGram(atZero)).quadraticForm(columnsOf(atZero).map(sum)),
  };
}

export function coefficientsOf(
  { design }: CoxProblem,
  fit: Pick<
    CoxRecord,
    "beta" | "aliased" | "variance" | "robustVariance" | "frequentistVariance" | "guardedVariance"
  > & {
    diverging: readonly boolean[];
  },
  level?: number,
  asOdds = false,
): Coefficient[] {
  const [se, robustSe, se2, used] = [
    fit.variance,
    fit.robustVariance,
    fit.frequentistVariance,
    reportedVariance(fit),
  ].map(
    (variance) => variance && diagonal(variance).map((value, j) => (fit.aliased[j] ? NaN : Math.sqrt(value))),
  );
  return design.terms.flatMap(({ smooth }, k) =>
    design.positions[k].map((j) => {
      const [term, coef] = [design.names[j], fit.aliased[j] ? NaN : fit.beta[j]];
      const known = { se2: se2?.[j], diverging: fit.diverging[j] };
      if (smooth) return { term, coef, se: se![j], robustSe: robustSe?.[j], ...known };
      const row = { ...waldCoefficient(term, coef, se![j], robustSe?.[j], used![j], level), ...known };
      return asOdds ? { ...row, hazardRatio: undefined, oddsRatio: row.hazardRatio } : row;
    }),
  );
}

/** Over batches the pairs add up, but a row's influence is spread over them, so there is no standard error. */
export function concordanceOf(
  problem: CoxProblem,
  estimate: CoxCoefficients & { inOrder?: InOrder },
  clusters?: Int32Array,
): Concordance {
  const { inOrder } = estimate;
  if (inOrder) {
    const { influence, ...figures } = concordance(inOrder.data, inOrder.lp, {
      clusters: clusters && take(clusters, inOrder.rows),
    });
    return figures;
  }
  const counts = { concordant: 0, discordant: 0, tiedScore: 0, tiedTime: 0, tiedBoth: 0 };
  for (const { sets, lp } of problem.pieces(estimate)) {
    const part = concordance(sets.data, lp);
    for (const name of Object.keys(counts) as (keyof typeof counts)[]) counts[name] += part[name];
  }
  const { concordant, discordant, tiedScore } = counts;
  return { cIndex: (concordant + tiedScore / 2) / (concordant + discordant + tiedScore), se: NaN, ...counts };
}

export function stratumMeansOf(problem: CoxProblem, estimate: CoxCoefficients): Float64Array[] {
  if (!problem.data.strata || problem.design.timed) return [];
  const [{ x }] = problem.pieces(estimate);
  const weights = weightsOf(problem.data);
  return rowsByStratum(problem.data).map((rows) => {
    const total = rows.reduce((running, i) => running + weights[i], 0);
    return Float64Array.from(
      columnsOf(x),
      (values) => rows.reduce((running, i) => running + weights[i] * values[i], 0) / total,
    );
  });
}
