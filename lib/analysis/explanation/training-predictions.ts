import { numbersOf } from "../../frame/numbers.ts";
import type { Model } from "../../models/contract/model.ts";

/** What a model predicts for its own training rows: at `time` or, without one, over each row's own follow-up. */
export function trainingPredictions(
  model: Model,
  type: "lp" | "risk" | "expected" | "survival",
  time?: number,
): Float64Array {
  const training = model.training("Predicting for the training rows");
  if (type === "lp" || type === "risk") return type === "lp" ? training.lp : training.lp.map(Math.exp);
  return numbersOf(model.predict(undefined, { type, times: time }), type, "The predictions");
}
