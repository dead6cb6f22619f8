import type { Functions } from "../frame/formula/scope.ts";
import { CauseSpecificCox } from "./coxph/cause-specific-model.ts";
import { CoxModel } from "./coxph/cox-model.ts";
import { IllnessDeathModel } from "./illness-death/illness-death-model.ts";
import type { Model } from "./model.ts";
import { PathModel } from "./penalized/path-model.ts";
import { PipelineModel } from "./pipeline/pipeline-model.ts";
import { RegsurvModel } from "./regsurv/regsurv-model.ts";
import { SmoothHazardModel } from "./smooth/smooth-model.ts";

/** The class that reads each `FitRecord.family`. A family listed here can be saved and loaded. */
export const families: Record<string, new (record: never, functions?: Functions) => Model> = {
  coxph: CoxModel,
  causeSpecificCox: CauseSpecificCox,
  path: PathModel,
  pipeline: PipelineModel,
  survPen: SmoothHazardModel,
  illnessDeath: IllnessDeathModel,
  regsurv: RegsurvModel,
};
