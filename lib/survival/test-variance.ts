// Which variance a robust fit tests with. The sandwich is estimated from the patients behind a term, so a few cannot carry it.
import { plural } from "../base/text.ts";
import { diagonal, type Dense } from "../numeric/dense.ts";
import { FEWEST_FOR_SANDWICH, fewPatientsWarnings } from "./cautions.ts";

export interface Sandwich {
  /** The model's own. */
  readonly variance: Dense;
  readonly robustVariance: Dense;
  /** By term, from `patientsBehind`. */
  readonly behind: readonly number[];
  /** How many clusters the sandwich sums over. */
  readonly clusters: number;
  /** The rows are independent and unweighted, so the model's own variance is sound. */
  readonly independent: boolean;
}

/**
 * The variance to test with, where the sandwich will not do. A term that rests on a few patients or clusters gets the model's
 * error or, if that may be too small as well, the larger of the two. The correlations are the model's.
 */
export function guardedVariance({
  variance,
  robustVariance,
  behind,
  clusters,
  independent,
}: Sandwich): Dense | undefined {
  const isFew = behind.map((count) => Math.min(count, clusters) < FEWEST_FOR_SANDWICH);
  if (!isFew.includes(true)) return undefined;
  const robust = diagonal(robustVariance);
  const factors = diagonal(variance).map((own, j) => {
    const chosen = !isFew[j] ? robust[j] : independent ? own : Math.max(own, robust[j]);
    return own > 0 ? Math.sqrt(chosen / own) : 0;
  });
  const { rows } = variance;
  return {
    ...variance,
    data: variance.data.map((cell, k) => cell * factors[k % rows] * factors[Math.floor(k / rows)]),
  };
}

/** `guarded` says whether the tests used `guardedVariance`. */
export function sandwichWarnings(
  terms: readonly string[],
  { behind, clusters, independent }: Sandwich,
  guarded: boolean,
): string[] {
  const used = independent ? "the model's standard error" : "the larger of se and robustSe";
  const remedy = guarded
    ? ` The robust error collapses there, so the test uses ${used}.`
    : ' The robust error collapses there, and conventions: "r" keeps it.';
  if (clusters >= FEWEST_FOR_SANDWICH)
    return fewPatientsWarnings(terms, behind, FEWEST_FOR_SANDWICH - 1, remedy);
  const cure = independent ? "" : " With so few, make them strata or a term of the model.";
  return [
    `A robust variance needs many ${independent ? "patients" : "clusters"}, and there are only ${plural(clusters, independent ? "patient" : "cluster")}.${remedy}${cure}`,
  ];
}
