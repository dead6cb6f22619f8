import { learnScaling, type Scaling } from "../../frame/scaling.ts";
import { unitWeight, weightedMean, weightedTotal } from "../../numeric/case-weights.ts";
import { columnsOf, type Dense } from "../../numeric/dense.ts";
import { isConstant, sum } from "../../numeric/vectors.ts";

/** `learnScaling` for complete rows that may have case weights. */
export function learnWeightedScaling(
  x: Dense,
  columns: readonly string[],
  options: { center: boolean; scale: boolean },
  weights?: Float64Array,
): Scaling {
  const scaling = learnScaling(x, columns, options);
  if (!weights) return scaling;
  const { center, scale } = scaling;
  const divisor = sum(weights) - unitWeight(weights);
  columnsOf(x).forEach((values, j) => {
    if (isConstant(values)) return;
    if (options.center) center[j] = weightedMean(values, weights);
    const squares = values.map((value) => (value - center[j]) ** 2);
    if (options.scale) scale[j] = Math.sqrt(weightedTotal(squares, weights) / divisor);
  });
  return scaling;
}
