import { SurvlabError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import type { Model } from "../models/model.ts";
import { coxForecast, PipelineModel } from "../models/pipeline/pipeline-model.ts";
import { martingaleResiduals } from "../survival/residuals.ts";

/** What a model predicts for its own training rows: at `time` or, without one, over each row's own follow-up. */
export function trainingPredictions(
  model: Model,
  type: "lp" | "risk" | "expected" | "survival",
  time?: number,
): Float64Array {
  const purpose = "Predicting for the training rows";
  const { lp, outcome } = model.training(purpose);
  if (type === "lp" || type === "risk") return type === "lp" ? lp : lp.map(Math.exp);
  if (!(model instanceof PipelineModel)) {
    throw new SurvlabError(
      `A ${model.method} model keeps only the linear predictor of its training rows. Use type: "lp" or "risk", or get ${quote(type)} from .predict.`,
    );
  }
  const sets = model.trainingSets(purpose);
  // Through the residuals, tied events take their share of the hazard at their own time, as they did in the fit.
  const expected =
    time === undefined
      ? martingaleResiduals(sets, lp).map((residual, i) => outcome.event[i] - residual)
      : coxForecast(lp, model.record.cox, () => sets.data.strata!).cumulativeHazard(time);
  return type === "expected" ? expected : expected.map((hazard) => Math.exp(-hazard));
}
