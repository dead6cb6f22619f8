import { SurvlabError } from "../base/errors.ts";
import { startTask, type Task } from "../base/host.ts";
import { lazy } from "../base/lazy.ts";
import { checkOptions, isRecord } from "../base/options.ts";
import { stopwatch } from "../base/stopwatch.ts";
import { quote } from "../base/text.ts";
import type { Cohort } from "../frame/cohort.ts";
import type { Predictors } from "../frame/predictors.ts";
import type { Table } from "../frame/table.ts";
import { need, tunedPaths } from "../models/contract/abilities.ts";
import { fitCohort, pairRows, readCohort, splitInputs, type RowOptions } from "../models/contract/inputs.ts";
import type { Grid } from "../models/contract/method.ts";
import {
  methodOf,
  rulesOf,
  type MethodName,
  type MethodOptions,
  type PathMethodName,
} from "../models/methods.ts";
import { tuneBlockwise } from "./blockwise.ts";
import {
  crossValidate,
  optionsAt,
  planTuning,
  stepCount,
  type Plan,
  type TuningRequest,
} from "./cross-validate.ts";
import { inProcess, type Executor } from "./executor.ts";
import { withExecutor } from "./executors/choose.ts";
import { checkGrid, type Point } from "./grid.ts";
import { tuningRules, type TuningOptions } from "./options.ts";
import { PathTuning } from "./path-tuning.ts";
import { pathsOf } from "./paths.ts";
import { Tuning } from "./tuning.ts";
import { noWinnerMessage } from "./warnings.ts";

/** A `method`, the `grid` to try, the method's options that stay fixed, and those of the cross-validation. */
export type TuneOptions<Name extends MethodName = MethodName> = {
  [Each in Name]: {
    method: Each;
    /** A list of values for each option to tune; every combination is tried. Default: the method's own grid. */
    grid?: Grid<MethodOptions[Each]>;
  } & MethodOptions[Each] &
    RowOptions &
    TuningOptions;
}[Name];

const gridRule = { expects: "an object with a list of values for each option to tune", accepts: isRecord };

/**
 * Chooses a method's options by repeated cross-validation, and refits the best on all rows. Folds are stratified by
 * event and keep the rows of a patient together. Filters, scaling and selection are learned inside each. A point with a failed fit never wins, and on a tie
 * the simpler model does.
 *
 * @example
 * const tuned = await tuneModel(train.X, train.Y, {
 *   method: "splsdrcox",
 *   grid: { components: [1, 2], variables: [10, 30, 100] },
 *   runs: 2,
 *   folds: 5,
 * });
 * evaluateModels({ pls: tuned.model }, test.X, test.Y);
 */
export async function tuneModel<Name extends MethodName>(
  X: Predictors,
  Y: Table,
  options: { method: Name } & TuneOptions<Name>,
): Promise<Name extends PathMethodName ? PathTuning<Name> : Tuning<Name>>;
export async function tuneModel<Name extends MethodName>(
  X: Predictors,
  Y: Table,
  options: { method: Name } & TuneOptions<Name>,
): Promise<Tuning<Name>> {
  const timed = stopwatch();
  const request = checkTuneOptions("tuneModel", options);
  const cohort = readTuningCohort(X, Y, request);
  return timed(
    await withExecutor(request.options, (executor) => tuneCohort<Name>(cohort, request, executor)),
  );
}

export function readTuningCohort(X: unknown, Y: unknown, request: TuningRequest): Cohort {
  const {
    inputs = {},
    options: { cIndexStrata },
  } = request;
  const varied = Object.entries(request.grid ?? {}).flatMap(([name, values]) =>
    values.map((value) => ({ [name]: value })),
  );
  const first = Object.fromEntries(
    Object.entries(request.grid ?? {}).map(([name, [value]]) => [name, value]),
  );
  const points = [{ ...request.fixed, ...first }, ...varied];
  const cohort = readCohort(methodOf("tuneModel", request), X, Y, { ...inputs, points });
  if (cIndexStrata === undefined) return cohort;
  const { codes } = pairRows(X, Y, inputs, [cIndexStrata]).categories("cIndexStrata", cIndexStrata);
  return { ...cohort, byRow: { ...cohort.byRow, cIndexStrata: codes } };
}

/** Checks the options and sorts them. One that both the method and the cross-validation know, such as `times`, goes to both. */
export function checkTuneOptions(name: string, options: unknown): TuningRequest {
  const { method: methodRule, ...rules } = rulesOf(name, options);
  const { method } = options as { method: string };
  const caller = `${name} with method ${quote(method)}`;
  const given = checkOptions(caller, options as Point, {
    method: methodRule,
    grid: gridRule,
    ...rules,
    ...tuningRules,
  });
  const knownTo = (known: object): Point =>
    Object.fromEntries(Object.entries(given).filter(([option]) => option in known));
  const [inputs, others] = splitInputs(methodOf(name, options), knownTo(rules));
  const fixed = structuredClone(others);
  const grid = given.grid === undefined ? undefined : checkGrid(caller, given.grid as Point, rules, fixed);
  const [, tunable] = splitInputs(methodOf(name, options), grid ?? {});
  const varied = Object.keys(grid ?? {}).find((option) => !(option in tunable));
  if (varied)
    throw new SurvlabError(
      `${caller} cannot have ${quote(varied)} in its grid, since it is data. Tune once for each.`,
    );
  return { method, fixed, inputs, grid, options: knownTo(tuningRules) };
}

export async function tuneCohort<Name extends MethodName>(
  cohort: Cohort,
  request: TuningRequest,
  executor = inProcess,
): Promise<Tuning<Name>> {
  const { blockwise } = methodOf("tuneModel", request).tuning;
  if (blockwise)
    return tuneBlockwise(cohort, request, blockwise, (plan, progress) => runPlan(plan, executor, progress));
  const plan = planTuning(cohort, request);
  return runPlan(plan, executor, startTask(`Tuning ${request.method}`, stepCount(plan), request.options));
}

async function runPlan<Name extends MethodName>(
  plan: Plan,
  executor: Executor,
  progress: Task,
): Promise<Tuning<Name>> {
  const [{ cohort }, method] = [plan, methodOf("tuneModel", plan)];
  const validation = await crossValidate(plan, executor, progress);
  const { best } = validation;
  if (best !== undefined) {
    const options = optionsAt(plan, validation, best);
    const model = fitCohort(method, cohort, options);
    if (!method.tuning.path) return new Tuning<Name>(plan, { ...validation, best }, model);
    const along = pathsOf(plan.points).find((some) => some.includes(best))!;
    const lambda = along.map((k) => plan.points[k].lambda);
    tunedPaths.set(
      model,
      lazy(() => ({
        ...need(method.fit(cohort, { ...options, lambda }), "path", "A tuning"),
        chosen: along.indexOf(best),
      })),
    );
    return new PathTuning<Name>(plan, { ...validation, best }, model);
  }
  // A fault of the data or the options shows on all rows too, where its message has the counts that the user knows.
  if (validation.results.every(({ figures }) => figures.failed > 0))
    method.fit(cohort, { ...plan.fixed, ...plan.points[0] });
  throw new SurvlabError(noWinnerMessage(plan, validation));
}
