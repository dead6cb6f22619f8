import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import type { Piscina } from "piscina";
import { packageFile } from "../../base/files.ts";
import type { Job } from "../executor.ts";
import type { TaskKind } from "../tasks.ts";
import type { Shift } from "./claiming.ts";

let pool: Piscina<Shift, void> | undefined;

export const poolIsWarm = (): boolean => pool !== undefined;

/** Started on first use and kept. Idle threads do not hold the process open. */
export function poolOf(threads: number): Piscina<Shift, void> {
  if (pool && pool.maxThreads >= threads) return pool;
  void pool?.close();
  const { Piscina } = createRequire(import.meta.url)("piscina") as typeof import("piscina");
  const filename = pathToFileURL(packageFile("dist/lib/tuning/executors/claiming.js")).href;
  // Threads that start with the pool take work at once, with no turn of our event loop. Without atomics an idle one can free its memory.
  pool = new Piscina({
    filename,
    minThreads: threads,
    maxThreads: threads,
    atomics: "disabled",
    // Until our event loop turns, a shift that has ended still counts, and must not keep a thread from the next.
    concurrentTasksPerWorker: 2 ** 20,
    execArgv: [],
    recordTiming: false,
  });
  // A thread that dies while idle is replaced; one that dies at work fails its shift.
  return pool.on("error", () => undefined);
}

/** Ends every thread, even inside a task. The next job starts a new pool. */
export function endPool(): void {
  void pool?.destroy();
  pool = undefined;
}

/** Arrays below this are cheaper to copy than to share. */
const SHARED_BYTES = 2 ** 14;

function mapArrays(value: unknown, change: (array: Float64Array) => unknown): unknown {
  if (value instanceof Float64Array) return change(value);
  if (Array.isArray(value))
    return typeof value[0] === "object" ? value.map((item) => mapArrays(item, change)) : value;
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype)
    return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, mapArrays(field, change)]));
}

/** Plain data with its large arrays in shared memory, so that all threads read one copy. */
export function inSharedMemory<Value>(value: Value): Value {
  return mapArrays(value, (array) => {
    if (array.byteLength < SHARED_BYTES || array.buffer instanceof SharedArrayBuffer) return array;
    const shared = new Float64Array(new SharedArrayBuffer(array.byteLength));
    shared.set(array);
    return shared;
  }) as Value;
}

export function bytesIn(value: unknown): number {
  let bytes = 0;
  mapArrays(value, (array) => (bytes += array.byteLength));
  return bytes;
}

/** Threads at work on a job. */
export interface Crew {
  next: Int32Array;
  /** One for each thread. */
  shifts: { port: MessagePort; ended: Promise<void> }[];
}

/** Sets `count` threads to the tasks from `first` on. With a `signal`, each is a thread of its own, which aborting ends even inside a task. */
export function enlist(job: Job<TaskKind>, first: number, count: number, signal?: AbortSignal): Crew {
  const next = new Int32Array(new SharedArrayBuffer(4)).fill(first);
  const [threads, shared] = [poolOf(count), inSharedMemory(job)];
  const shifts = Array.from({ length: count }, () => {
    const { port1, port2 } = new MessageChannel();
    // A signal for each, as Node warns of one with many listeners.
    return {
      port: port1,
      ended: threads.run(
        { job: shared, next, port: port2 },
        { transferList: [port2] as never, signal: signal && AbortSignal.any([signal]) },
      ),
    };
  });
  return { next, shifts };
}
