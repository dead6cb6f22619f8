import type { Model } from "./model.ts";
import { PipelineModel } from "./pipeline/pipeline-model.ts";

/** The class that reads each `FitRecord.family`. A family listed here can be saved and loaded. */
export const families: Record<string, new (record: never) => Model> = {
  pipeline: PipelineModel,
};
