import { fromColumns } from "../../numeric/dense.ts";
import { order } from "../../numeric/sorting.ts";
import { extent, sum, take, type Numbers } from "../../numeric/vectors.ts";
import { fitCox } from "../../survival/cox.ts";
import { weightsOf, type SurvivalData } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { areaBetween } from "./area.ts";

/**
 * The incident/dynamic AUC of Heagerty and Zheng (2005): among those at risk, the case is drawn with probability
 * proportional to exp(slope × marker). The slope comes from a Cox fit to these rows. Coxmos holds it `fixed` at 1,
 * which measures the marker's spread and not its accuracy.
 */
export function riskSetAuc(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  { fixed, tiesByRow }: { fixed: boolean; tiesByRow: boolean },
): number[] {
  const { time, event } = outcome;
  const weights = weightsOf(outcome);
  const slope = fixed
    ? 1
    : fitCox(fromColumns([marker]), new RiskSets({ ...outcome, strata: undefined })).beta[0];
  const ascending = order(marker);
  return Array.from(times, (at) => {
    const rows = ascending.filter((i) => time[i] >= at);
    const controls = Float64Array.from(rows, (i) => weights[i] * Number(time[i] > at || !event[i]));
    if (sum(controls) === 0) return fixed ? (rows.length === 0 ? 0.5 : 0) : NaN;
    const markers = take(marker, rows);
    const lp = markers.map((value) => slope * value);
    const highest = extent(lp)[1];
    const cases = lp.map((value, k) => weights[rows[k]] * Math.exp(value - highest));
    return areaBetween(cases, controls, tiesByRow ? undefined : markers);
  });
}
