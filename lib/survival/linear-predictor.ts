import { columnsOf, type Dense } from "../numeric/dense.ts";

/** (terms - means)'β. Equal rows give equal bits, so ties survive. */
export function linearPredictor(
  terms: Dense,
  { beta, means }: { beta: Float64Array; means: Float64Array },
): Float64Array {
  const lp = new Float64Array(terms.rows);
  columnsOf(terms).forEach((values, j) => {
    for (let i = 0; i < lp.length; i++) lp[i] += (values[i] - means[j]) * beta[j];
  });
  return lp;
}
