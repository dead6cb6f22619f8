// Forecasts of one cause under competing risks. Their "survival" is one less the cumulative incidence, so the scorer needs nothing else.

import { SurvlabError } from "../../base/errors.ts";
import type { Forecast } from "./predict.ts";

export function incidenceForecast(
  incidenceAt: (time: number) => Float64Array,
  stepAt?: Forecast["stepAt"],
): Forecast {
  return {
    timed: true,
    get lp(): never {
      throw new SurvlabError(
        "The risk of one cause has no linear predictor. Ask for the incidence at some times.",
      );
    },
    stepAt,
    cumulativeHazard: (time) => incidenceAt(time).map((risk) => -Math.log1p(-Math.min(risk, 1))),
    survival: (time) => incidenceAt(time).map((risk) => 1 - risk),
  };
}
