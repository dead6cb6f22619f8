import { addAbortListener, on } from "node:events";
import { availableParallelism } from "node:os";
import { isMainThread, receiveMessageOnPort } from "node:worker_threads";
import { messageOf, SurvlabError } from "../../base/errors.ts";
import { taskSignal, type Task } from "../../base/host.ts";
import { setTaskRunner } from "../../models/contract/parallel.ts";
import type { Executor, Job } from "../executor.ts";
import { kindOfTask, runTask, type TaskKind, type TaskTypes } from "../tasks.ts";
import { claims, resultOf, type Report } from "./claiming.ts";
import { bytesIn, endPool, enlist, poolIsWarm } from "./pool.ts";

/** The milliseconds of work that must be left for threads to gain: starting them and warming their code takes about half a second. */
const [COLD_WORK, WARM_WORK] = [1500, 60];
/** With this much data, not even the first task is worth running alone. */
const LARGE_BYTES = 2 ** 24;

/** Given how many tasks are done, says whether the rest should go to threads. A number of `workers` that was asked for is used at once. */
function handOverRule(
  { shared, params }: Job<TaskKind>,
  workers: number | undefined,
): (done: number) => boolean {
  const start = performance.now();
  const atOnce = workers !== undefined || bytesIn(shared) > LARGE_BYTES;
  let afterFirst = start;
  return (done) => {
    const left = params.length - done;
    if ((workers ?? availableParallelism()) < 2 || left < 2) return false;
    const now = performance.now();
    if (done === 1) afterFirst = now;
    // The first task also pays for compiling its code, so it speaks for the others only if it is long, or threads are at hand.
    const first = poolIsWarm() || now - start > 500 ? now - start : 0;
    const each = done > 1 ? (now - afterFirst) / (done - 1) : first;
    return atOnce || (now - start > 50 && each * left > (poolIsWarm() ? WARM_WORK : COLD_WORK));
  };
}

/** Runs the tasks from `results.length` on, and leaves this thread free. */
export async function finishOnThreads(
  job: Job<TaskKind>,
  results: unknown[],
  threads: number,
  progress: Task,
): Promise<unknown[]> {
  const stop = new AbortController();
  const signal = AbortSignal.any([progress.signal, stop.signal]);
  let left = job.params.length - results.length;
  const { shifts } = enlist(job, results.length, Math.min(threads, left), signal);
  try {
    await new Promise<void>((resolve, reject) => {
      for (const { port, ended } of shifts) {
        ended.catch((error) =>
          reject(
            signal.aborted
              ? signal.reason
              : new SurvlabError(
                  `A worker thread died (${messageOf(error)}). If it ran out of memory, use fewer workers.`,
                ),
          ),
        );
        const receive = async (): Promise<void> => {
          for await (const [[position, ending]] of on(port, "message", { signal }) as AsyncIterable<
            [Report]
          >) {
            results[position] = resultOf(ending);
            await progress.advance();
            if (--left === 0) resolve();
          }
        };
        receive().catch((error) => reject(signal.aborted ? signal.reason : error));
      }
    });
    // Only then does the pool know that these threads are free.
    await Promise.allSettled(shifts.map(({ ended }) => ended));
    return results;
  } catch (error) {
    stop.abort();
    throw error;
  } finally {
    for (const { port } of shifts) port.close();
  }
}

/** Starts on the calling thread, and moves to the pool once the job proves long enough. */
export function onThreads(workers?: number): Executor {
  return {
    async run(job, progress) {
      const handOver = handOverRule(job, workers);
      const results = [];
      while (results.length < job.params.length) {
        if (handOver(results.length))
          return (await finishOnThreads(job, results, workers ?? availableParallelism(), progress)) as never;
        results.push(await runTask(job.kind, job.shared, job.params[results.length]));
        await progress.advance();
      }
      return results;
    },
  };
}

/**
 * For a function that returns no promise, and tasks that return none. The calling thread works too, and never waits:
 * whatever has not come back when the tasks run out, it does again itself.
 */
export function runNow<Kind extends TaskKind>(job: Job<Kind>, workers?: number): TaskTypes[Kind]["result"][] {
  const { kind, shared, params } = job;
  const handOver = handOverRule(job, workers);
  const results = new Map<number, unknown>();
  const runHere = (position: number): unknown =>
    results.set(position, runTask(kind, shared, params[position]));
  while (results.size < params.length && !handOver(results.size)) runHere(results.size);

  if (results.size < params.length) {
    const helpers = Math.min(workers ?? availableParallelism(), params.length - results.size) - 1;
    const { next, shifts } = enlist(job, results.size, helpers);
    const interrupt = addAbortListener(taskSignal({}), endPool);
    void Promise.allSettled(shifts.map(({ ended }) => ended)).then(() => interrupt[Symbol.dispose]());
    try {
      for (const position of claims({ job, next })) runHere(position);
      for (const position of params.keys()) {
        for (const { port } of results.has(position) ? [] : shifts) {
          for (let received; (received = receiveMessageOnPort(port));)
            results.set(received.message[0], resultOf(received.message[1]));
        }
        if (!results.has(position)) runHere(position);
      }
    } finally {
      Atomics.store(next, 0, params.length);
      for (const { port } of shifts) port.close();
    }
  }
  return params.map((_, position) => results.get(position) as TaskTypes[Kind]["result"]);
}

/** Lets single fits use the threads too. A fit that is itself a task of a thread stays on that one. */
export function shareFitsAmongThreads(): void {
  if (!isMainThread) return;
  setTaskRunner(
    (task, shared, params, workers) =>
      runNow({ kind: kindOfTask(task), shared, params } as Job<TaskKind>, workers) as never,
  );
}
