import type { Task } from "../base/host.ts";
import { runTask, type TaskKind, type TaskTypes } from "./tasks.ts";

/** Tasks of one kind. All of it is plain data, so it can cross to another thread or machine. */
export interface Job<Kind extends TaskKind> {
  readonly kind: Kind;
  /** What every task reads. It may be large, and is sent once. */
  readonly shared: TaskTypes[Kind]["shared"];
  /** An entry for each task. */
  readonly params: readonly TaskTypes[Kind]["params"][];
}

/** Runs tasks somewhere. Each is a pure function of its data, so where and in which order never changes a result. */
export interface Executor {
  /** The results in the order of `job.params`. Advances `progress` by one for each task, and stops when that throws. */
  run<Kind extends TaskKind>(job: Job<Kind>, progress: Task): Promise<TaskTypes[Kind]["result"][]>;
}

export const inProcess: Executor = {
  async run({ kind, shared, params }, progress) {
    const results = [];
    for (const task of params) {
      results.push(await runTask(kind, shared, task));
      await progress.advance();
    }
    return results;
  },
};

/** Work that yields jobs and is handed their results, so that it can be run with or without waiting. A job done `again` is no progress. */
export type Asking<Value> = Generator<{ job: Job<TaskKind>; again: boolean }, Value, unknown[]>;

export function* ask<Kind extends TaskKind>(
  job: Job<Kind>,
  again = false,
): Asking<TaskTypes[Kind]["result"][]> {
  return (yield { job, again }) as TaskTypes[Kind]["result"][];
}
