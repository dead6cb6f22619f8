import { SurvlabError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import type { Model } from "../models/model.ts";
import { PipelineModel } from "../models/pipeline/pipeline-model.ts";
import { cumulativeHazardAt } from "../survival/baseline.ts";
import { mergeNearTies } from "../survival/data.ts";
import { martingaleResiduals } from "../survival/residuals.ts";
import { RiskSets } from "../survival/risk-sets.ts";

/** What a model predicts for its own training rows: at `time` or, without one, over each row's own follow-up. */
export function trainingPredictions(
  model: Model,
  type: "lp" | "risk" | "expected" | "survival",
  time?: number,
): Float64Array {
  const { lp, outcome } = model.training("Predicting for the training rows");
  if (type === "lp" || type === "risk") return type === "lp" ? lp : lp.map(Math.exp);
  if (!(model instanceof PipelineModel)) {
    throw new SurvlabError(
      `A ${model.method} model keeps only the linear predictor of its training rows. Use type: "lp" or "risk", or get ${quote(type)} from .predict.`,
    );
  }
  const baseline = time === undefined ? undefined : cumulativeHazardAt(model.record.cox.baseline, time);
  // Through the residuals, tied events take their share of the hazard at their own time, as they did in the fit.
  const expected =
    baseline === undefined
      ? martingaleResiduals(new RiskSets(mergeNearTies(outcome)), lp).map(
          (residual, i) => outcome.event[i] - residual,
        )
      : lp.map((value) => Math.exp(value) * baseline);
  return type === "expected" ? expected : expected.map((hazard) => Math.exp(-hazard));
}
