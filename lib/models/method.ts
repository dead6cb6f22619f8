import type { Rules } from "../base/options.ts";
import type { Cohort } from "../frame/cohort.ts";
import type { Model } from "./model.ts";

/** A way to fit a model, as `fitModel` and tuning see it. List a new one in methods.ts. */
export interface Method<Options extends object> {
  readonly rules: Rules<Options>;
  /** `options` have passed `rules`; the method fills in its defaults. Throws a `SurvlabError` when it finds no model. */
  fit(cohort: Cohort, options: Options): Model;
}
