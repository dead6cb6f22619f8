import { setImmediate as nextTurn } from "node:timers/promises";
import { is, type Rules } from "./options.ts";

export interface Progress {
  done: number;
  total: number;
}

export interface TaskOptions {
  /** Cancels the work. In a notebook, an interrupt does so too. */
  signal?: AbortSignal;
  /** Called as the work advances. Without it, a notebook shows a progress bar. */
  onProgress?: (progress: Progress) => void;
}

export const taskRules: Rules<TaskOptions> = { signal: is.signal, onProgress: is.callback };

/** What a notebook offers to the library while a cell runs. In a plain script there is none. */
export interface Host {
  /** Aborted when the cell is interrupted. */
  signal?: AbortSignal;
  progressBar?(label: string): (progress: Progress) => void;
  /** Asks not to be cut off while a module loads, which would leave it broken for good. */
  shield?<Value>(loading: Promise<Value>): Promise<Value>;
  /** Told of every data file, for the checksums in a report. */
  fileRead?(path: string, bytes: Uint8Array): void;
}

let current: Host = {};

export function setHost(host: Host): void {
  current = host;
}

export function currentHost(): Host {
  return current;
}

/** Waits for an `import()`, safe from an interrupt. */
export function loaded<Value>(loading: Promise<Value>): Promise<Value> {
  return current.shield?.(loading) ?? loading;
}

/** The caller's signal joined with the running cell's. */
export function taskSignal({ signal }: TaskOptions): AbortSignal {
  return AbortSignal.any([signal, current.signal].filter((source) => source !== undefined));
}

export interface Task {
  signal: AbortSignal;
  /** Reports finished steps, lets the event loop turn now and then, and throws once cancelled. */
  advance(steps?: number): Promise<void>;
}

/** Progress and cancellation for a long computation of `total` steps. */
export function startTask(label: string, total: number, options: TaskOptions): Task {
  const signal = taskSignal(options);
  signal.throwIfAborted();
  const report = options.onProgress ?? current.progressBar?.(label);
  let done = 0;
  let lastTurn = performance.now();
  return {
    signal,
    async advance(steps = 1) {
      done += steps;
      report?.({ done, total });
      if (performance.now() - lastTurn > 30) {
        await nextTurn();
        lastTurn = performance.now();
      }
      signal.throwIfAborted();
    },
  };
}

/** The same task for work that its total did not foresee: it can be cancelled, but does not advance. */
export function withoutSteps(task: Task): Task {
  return { signal: task.signal, advance: () => task.advance(0) };
}
