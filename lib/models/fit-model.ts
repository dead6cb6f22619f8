import { taskRules, type TaskOptions } from "../base/host.ts";
import { checkOptions, isRecord } from "../base/options.ts";
import { stopwatch } from "../base/stopwatch.ts";
import { requireEvents } from "../frame/outcome.ts";
import type { Predictors } from "../frame/predictors.ts";
import type { Table } from "../frame/table.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { fitCohort, readCohort, splitInputs, type RowOptions } from "./contract/inputs.ts";
import type { Model } from "./contract/model.ts";
import { checkMethodOptions, type MethodName, type MethodOptions, type ModelOf } from "./methods.ts";
import { withPathProgress } from "./paths/follow.ts";

/** A `method` with its options. */
export type FitOptions = {
  [Name in MethodName]: { method: Name } & MethodOptions[Name] & RowOptions;
}[MethodName];

/**
 * Fits a survival model. `X` holds the predictors and `Y` the columns `time` and `event`; their rows are matched by id,
 * or by position when there are no ids. Ids and the outcome in disguise are no predictors. Text is coded, and `steps`, filters and scaling are
 * learned from these rows and kept with the model.
 *
 * @example
 * const net = fitModel(train.X, train.Y, { method: "coxEN", alpha: 0.5, maxVariables: 4 });
 * const pls = fitModel(train.X, train.Y, { method: "splsdrcox", components: 2, variables: 30, scale: true });
 */
export function fitModel<Name extends MethodName>(
  X: Predictors,
  Y: Table,
  options: { method: Name } & FitOptions & Pick<TaskOptions, "onProgress">,
): ModelOf<Name>;
export function fitModel(
  X: Predictors,
  Y: Table,
  options: FitOptions & Pick<TaskOptions, "onProgress">,
): Model {
  const timed = stopwatch();
  const { onProgress, ...rest } = options ?? {};
  checkOptions("fitModel", { onProgress }, { onProgress: taskRules.onProgress });
  const { method, options: checked } = checkMethodOptions("fitModel", isRecord(options) ? rest : options);
  const [given, others] = splitInputs(method, checked);
  // Reading X straight into the workspace saves a copy of it.
  return withWorkspace((space) => {
    const cohort = readCohort(method, X, Y, { ...given, points: [others] }, (rows, columns) =>
      space.matrix(rows, columns),
    );
    requireEvents(cohort.outcome, "a model");
    return timed(
      withPathProgress(`Fitting ${method.name}`, { onProgress }, () => fitCohort(method, cohort, others)),
    );
  });
}
