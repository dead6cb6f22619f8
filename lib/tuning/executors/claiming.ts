// The threads of a job take its tasks from one shared counter, so a slow task holds up no other.
import type { MessagePort } from "node:worker_threads";
import { messageOf, SurvlabError } from "../../base/errors.ts";
import type { Job } from "../executor.ts";
import { runTask, type TaskKind } from "../tasks.ts";

/** How a task ended, as plain data. */
export type Ending = { result: unknown; error?: undefined } | { error: string; ours: boolean };

export function resultOf(ending: Ending): unknown {
  if (ending.error === undefined) return ending.result;
  throw ending.ours ? new SurvlabError(ending.error) : new Error(ending.error);
}

export const failure = (error: unknown): Ending => ({
  error: messageOf(error),
  ours: error instanceof SurvlabError,
});

export interface Shift {
  job: Job<TaskKind>;
  /** The position of the next task that nobody has taken. */
  next: Int32Array;
  /** Takes a `Report` for each task. */
  port: MessagePort;
}

export type Report = [position: number, ending: Ending];

export function* claims({ job, next }: Omit<Shift, "port">): Generator<number> {
  for (let position; (position = Atomics.add(next, 0, 1)) < job.params.length;) yield position;
}

/** What a thread of the pool runs. */
export default async function work({ job, next, port }: Shift): Promise<void> {
  for (const position of claims({ job, next })) {
    const run = async (): Promise<Ending> => ({
      result: await runTask(job.kind, job.shared, job.params[position]),
    });
    port.postMessage([position, await run().catch(failure)] satisfies Report);
  }
}
