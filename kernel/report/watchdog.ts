// The thread that ends a cell when its time is up, the heap is full or the run is told to stop.
// It is told the time allowed when a cell starts, and null when it ends.
import { Socket } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { watchHeap } from "../execution/heap.ts";
import { Interrupts } from "../execution/interrupts.ts";

export interface WatchdogData {
  memory: SharedArrayBuffer;
  heapLimit: number;
  stopPipe: number;
}

export interface Alarm {
  cause: "timeout" | "heap" | "stop" | "stall";
  /** The cell that was running. */
  count?: number;
}

const { memory, heapLimit, stopPipe } = workerData as WatchdogData;
const interrupts = new Interrupts(memory);
let running: { count: number; seconds?: number } | null = null;
let timer: NodeJS.Timeout | undefined;

async function raise(cause: Alarm["cause"]): Promise<void> {
  const alarm: Alarm = { cause, count: running?.count };
  const tell = (): void => parentPort!.postMessage(alarm);
  // Between cells there is nothing to terminate but survlab's own work.
  if (running) await interrupts.insist(tell);
  else tell();
}

parentPort!.on("message", (cell: typeof running | "stalled") => {
  if (cell === "stalled")
    return parentPort!.postMessage({ cause: "stall", count: running?.count } satisfies Alarm);
  clearTimeout(timer);
  running = cell;
  if (cell?.seconds) timer = setTimeout(raise, Math.min(1000 * cell.seconds, 2 ** 31 - 1), "timeout");
});

watchHeap(
  heapLimit,
  () => running !== null,
  () => raise("heap"),
);

// The pipe closes when the supervising process has been killed, and this one must not outlive it.
const die = (): void => void process.kill(process.pid, "SIGKILL");
new Socket({ fd: stopPipe, writable: false })
  .on("data", () => void raise("stop"))
  .on("end", die)
  .on("error", die);

parentPort!.postMessage("ready");
