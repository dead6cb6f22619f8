// Whether one parametric model is a special case of another.

import { plus } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns } from "../../numeric/dense.ts";
import { weightedGram } from "../../numeric/routines.ts";
import type { Distribution, FamilyChoice } from "./distributions.ts";
import type { FittedRows } from "./residuals.ts";

type Nested = FittedRows & Pick<FamilyChoice, "distribution" | "knots">;

const WIDER: Partial<Record<Distribution, readonly Distribution[]>> = {
  exponential: ["weibull", "gompertz", "gengamma", "spline"],
  weibull: ["gengamma", "spline"],
  lognormal: ["gengamma"],
};

/** Whether the rows of each stratum of `fine` share their stratum of `coarse`. */
function refines(fine: Int32Array | undefined, coarse: Int32Array): boolean {
  const within = new Map(Array.from(coarse, (code, i) => [fine?.[i], code]));
  return coarse.every((code, i) => within.get(fine?.[i]) === code);
}

/** The models are of the same rows. */
export function isSpecialCase(small: Nested, large: Nested): boolean {
  const hasShape =
    small.distribution === large.distribution
      ? (small.knots ?? []).every((knot) => large.knots!.some((other) => Math.abs(knot - other) < 1e-9))
      : WIDER[small.distribution]?.includes(large.distribution);
  if (!hasShape) return false;
  // A time ratio is one hazard ratio only where all rows have the same scale.
  const isSameRatio = small.family.ratio === large.family.ratio;
  const strata = small.family.names.length > 0 ? small.strata : undefined;
  if (strata && !refines(isSameRatio ? large.strata : undefined, strata)) return false;
  const [inner, outer] = [small, large].map(({ offset, x }) => offset ?? new Float64Array(x.rows));
  const needed = [...columnsOf(small.x), ...(isSameRatio ? [plus(inner, outer, -1)] : [inner, outer])];
  const gram = weightedGram(fromColumns([...columnsOf(large.x), ...needed]));
  return new ScaledCholesky(gram, undefined, 1e-9).aliased.slice(large.x.columns).every(Boolean);
}
