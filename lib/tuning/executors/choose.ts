import { is, type Rules } from "../../base/options.ts";
import type { Executor } from "../executor.ts";
import { RedisExecutor } from "./redis-executor.ts";
import { onThreads } from "./threads.ts";

export interface WorkerOptions {
  /** How many threads to use, which never changes a result. Default: all cores, once a job proves long enough to gain. */
  workers?: number;
}

export interface ParallelOptions extends WorkerOptions {
  /** Runs the work on other machines, with the same result; see `redisExecutor`. */
  executor?: RedisExecutor;
}

export const workerRules: Rules<WorkerOptions> = {
  workers: is.integer({ min: 1, max: 1024 }),
};

export const parallelRules: Rules<ParallelOptions> = {
  ...workerRules,
  executor: {
    expects: "the result of redisExecutor(url)",
    accepts: (value) => value instanceof RedisExecutor,
  },
};

/** Gives `work` the executor that the options ask for, for all the jobs of one public call. */
export function withExecutor<Value>(
  { workers, executor }: ParallelOptions,
  work: (executor: Executor) => Promise<Value>,
): Promise<Value> {
  return executor ? executor.serve(work) : work(onThreads(workers));
}
