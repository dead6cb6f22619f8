// Where to split a marker into groups, learned from the training rows.
import { countAtMost, distinct, quantile, sorted } from "../../numeric/sorting.ts";
import { extent, mean, roundHalfEven, take, where } from "../../numeric/vectors.ts";
import { optimalCut } from "../../survival/cut-point.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";

export interface Cut {
  /** The groups are "at most" and "above". */
  readonly value: number;
  /** Further cuts, ascending, each of which makes one more group. */
  readonly higher?: readonly number[];
  /** How many groups were asked for, where tied values allow only fewer. */
  readonly asked?: number;
  /** A marker within this of the cut lies on it: a patient's score may differ in its last bits between fit and prediction. */
  readonly tolerance: number;
  /** The p-value of the best cut, allowing for the search; absent when there was none. */
  readonly pCorrected?: number;
  /** The least share on each side that the search allowed. */
  readonly minProportion?: number;
}

export interface CutSettings {
  readonly minProportion: number;
  /** The cuts, when the user gave them. */
  readonly given?: readonly number[];
  /** Or the shares of the rows at which to cut. */
  readonly quantiles?: readonly number[];
  /** Each row's fold, for Coxmos's average of cuts. */
  readonly folds?: Float64Array;
}

/** Undefined when no cut leaves enough rows on each side. A marker of two values is split between them as it stands. */
export function learnCut(
  outcome: SurvivalData,
  marker: Float64Array,
  { minProportion, given, quantiles, folds }: CutSettings,
): Cut | undefined {
  const [min, max] = extent(marker);
  const tolerance = 1e-10 * (max - min);
  if (given) return cutAt(distinct(given), tolerance);
  if (quantiles) return quantileCut(marker, distinct(quantiles), tolerance);
  if (distinct(marker).length === 2) return { value: min, tolerance };
  const best = optimalCut(outcome, marker, minProportion);
  const value = folds ? averageCut(outcome, marker, minProportion, folds) : best?.cut;
  return value === undefined ? undefined : { value, tolerance, pCorrected: best?.p, minProportion };
}

function cutAt([value, ...higher]: Iterable<number>, tolerance: number): Cut {
  return { value, higher, tolerance };
}

export const valuesOfCut = ({ value, higher = [] }: Cut): number[] => [value, ...higher];

/** Tied values stay together, so a quantile that would leave a group empty makes no cut. */
function quantileCut(marker: Float64Array, shares: Float64Array, tolerance: number): Cut | undefined {
  const ascending = sorted(marker);
  const levels = distinct(marker);
  if (levels.length < 2) return undefined;
  // A quantile on the largest value parts that value from the rest.
  const values = shares
    .map((share) => quantile(ascending, share))
    .map((value) => (value < levels.at(-1)! ? value : levels.at(-2)!));
  const below = values.map((value) => countAtMost(ascending, value + tolerance));
  const kept = values.filter((_, k) => below[k] !== below[k - 1]);
  return { ...cutAt(kept, tolerance), ...(kept.length < shares.length && { asked: shares.length + 1 }) };
}

/** Coxmos's cut: the mean of the best cuts without each fold, to 5 decimals. It eases the group size until a cut exists. */
function averageCut(
  outcome: SurvivalData,
  marker: Float64Array,
  minProportion: number,
  folds: Float64Array,
): number | undefined {
  const cuts: number[] = [];
  const labels = distinct(folds);
  for (let share = minProportion; cuts.length < labels.length;) {
    if (share < 1e-9) return undefined;
    const rows = where(folds.length, (i) => folds[i] !== labels[cuts.length]);
    const best = optimalCut(dataRows(outcome, rows), take(marker, rows), share);
    if (best) cuts.push(best.cut);
    else share -= 0.01;
  }
  const average = mean(cuts);
  return average > 0 ? roundHalfEven(average, 5) : Math.ceil(average / 1e-5) * 1e-5;
}
