// Lets one fit share its tasks among threads. The executors belong to a layer above this one, which installs them.
import { is, type Rules } from "../../base/options.ts";

export interface SeededOptions {
  /** Fixes the random draws. Default 123. */
  seed?: number;
  /** How many threads to use, which never changes a result. Default: all cores, once the fit proves long enough to gain. */
  workers?: number;
}

export const seededRules: Rules<SeededOptions> = {
  seed: is.seed,
  workers: is.integer({ min: 1, max: 1024 }),
};

type Task<Shared, Params, Result> = (shared: Shared, params: Params) => Result;
type Runner = <Shared, Params, Result>(
  task: Task<Shared, Params, Result>,
  shared: Shared,
  params: readonly Params[],
  workers?: number,
) => Result[];

let runner: Runner = (task, shared, params) => params.map((own) => task(shared, own));

export function setTaskRunner(given: Runner): void {
  runner = given;
}

/** The result for each of `params`. The task must be listed in tuning/tasks.ts, and all that it takes and gives must be plain data. */
export const runTasks: Runner = (task, shared, params, workers) => runner(task, shared, params, workers);
