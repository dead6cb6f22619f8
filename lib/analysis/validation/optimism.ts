import type { Cohort } from "../../frame/cohort.ts";
import { formatCount, plural } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import type { Interval } from "../../metrics/intervals.ts";
import {
  byMeasure,
  DISTANCES,
  resampledValues,
  validationIntervals,
  type ByMeasure,
  type PredictedRows,
  type ValidationSettings,
} from "../../metrics/validation.ts";
import { mean, sum } from "../../numeric/vectors.ts";
import type { OptimismFit } from "../../tuning/validation-tasks.ts";

export interface Corrected extends Interval {
  readonly apparent: number;
  readonly optimism: number;
}

/** Takes the mean optimism off each apparent figure and off its limits (Noma et al. 2021). */
export function correctForOptimism(
  rows: PredictedRows,
  settings: ValidationSettings,
  fits: readonly OptimismFit[],
): ByMeasure<Corrected> {
  const apparent = validationIntervals(
    rows,
    settings,
    fits.map(({ onResample }) => onResample),
  );
  const gains = fits.map(({ onResample, onOriginal }) =>
    byMeasure(settings.measures, (measure) => onResample[measure]! - onOriginal[measure]!),
  );
  return byMeasure(settings.measures, (measure) => {
    const { estimate, se, lower, upper } = apparent[measure]!;
    const optimism = mean(resampledValues(gains, measure));
    const least = DISTANCES.includes(measure) ? 0 : -Infinity;
    const corrected = (value: number): number => Math.max(value - optimism, least);
    return {
      apparent: estimate,
      optimism,
      estimate: corrected(estimate),
      se,
      lower: corrected(lower),
      upper: corrected(upper),
    };
  });
}

const LEAST_EVENTS_PER_COLUMN = 2;

/** A resample shares 63% of its patients with the original rows, so a model that can memorise them looks good on both. */
export function wideDataWarnings({ blocks, outcome }: Cohort): string[] {
  const columns = sum(blocks.map((block) => block.columns.length));
  const events = countEvents(outcome);
  if (events >= LEAST_EVENTS_PER_COLUMN * columns) return [];
  return [
    `With ${formatCount(columns)} candidate columns for ${plural(events, "event")}, the bootstrap's optimism is unreliable, and the corrected figures are likely still too good. Use compareMethods, which does nested cross-validation.`,
  ];
}
