// Models with a baseline hazard for each value of one column.
import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { quote } from "../../base/text.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { codesOf } from "../../frame/row-values.ts";
import { sum } from "../../numeric/vectors.ts";
import { cumulativeHazardAt, type BaselineHazard } from "../../survival/baseline.ts";
import type { Forecast } from "./predict.ts";

export interface Strata {
  readonly column: string;
  readonly levels: readonly string[];
}

/** Each row's stratum; NaN for one that training did not have. */
export function strataOf(source: PredictorSource, { column, levels }: Strata): Float64Array {
  if (source.byRow?.strata) return source.byRow.strata;
  const table = source.tableWith(column);
  if (table) return codesOf(table, column, levels);
  throw new SurvlabError(
    `Each stratum has its own survival curve, and X has no column ${quote(column)}. Add it to X.`,
  );
}

/**
 * The baselines and the rows' strata are asked for only when a curve is. A row of an unknown stratum has none.
 * A known stratum that a fold lacks has no hazard, like one without events.
 */
export function stratifiedForecast(
  lp: Float64Array,
  baselines: () => readonly BaselineHazard[],
  strata: (() => ArrayLike<number>) | undefined,
): Forecast {
  const parts = lazy(() => ({ risk: lp.map(Math.exp), codes: strata?.(), all: baselines() }));
  const hazardsAt = (time: number): number[] =>
    parts().all.map((baseline) => cumulativeHazardAt(baseline, time));
  return {
    lp,
    ...(strata ? { strata: () => parts().codes! } : { baseline: () => parts().all[0] }),
    stepAt: (time) => sum(hazardsAt(time)),
    cumulativeHazard(time) {
      const [{ risk, codes }, hazards, expected] = [parts(), hazardsAt(time), new Float64Array(lp.length)];
      for (let i = 0; i < lp.length; i++) {
        const code = codes ? codes[i] : 0;
        expected[i] = risk[i] * (hazards[code] ?? (Number.isNaN(code) ? NaN : 0));
      }
      return expected;
    },
  };
}
