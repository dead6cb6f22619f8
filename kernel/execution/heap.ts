// V8 aborts the process when its heap is full, so another thread watches it and ends the cell shortly before.
import { Session as Inspector } from "node:inspector";
import { getHeapStatistics } from "node:v8";

const POLL = 50;

/** The part of V8's limit that is set aside for young objects, which lasting data cannot use. */
const YOUNG_BYTES = 48 * 2 ** 20;

/** V8 gives up when collections free little and the heap is over 80% full. */
const FULL_SHARE = 0.8;

/** Main thread: how many bytes of lasting data its heap can hold. */
export function heapLimit(): number {
  return getHeapStatistics().heap_size_limit - YOUNG_BYTES;
}

/** Main thread: the name and message of the error that ends such a cell. */
export function heapFullError(): [name: string, message: string] {
  const size = (heapLimit() / 2 ** 30).toFixed(1);
  return [
    "OutOfMemory",
    `The cell was stopped, since the heap of ${size} GiB is nearly full. Your variables are kept, and %reset frees them. For a larger heap, give --memory GIB to "survlab install" and restart the kernel, or give it to "survlab run".`,
  ];
}

/** The inspector answers even while the main thread is in a loop. No port is opened. */
async function mainHeapUsed(): Promise<number> {
  const inspector = new Inspector();
  inspector.connectToMainThread();
  const usage = await new Promise<{ usedSize?: number } | undefined>((resolve) =>
    inspector.post("Runtime.getHeapUsage", (_, result) => resolve(result)),
  );
  inspector.disconnect();
  return usage?.usedSize ?? 0;
}

/** Other thread: calls `onFull` when the main thread's heap nears `limit` and still grows while a cell runs. */
export function watchHeap(limit: number, isRunning: () => boolean, onFull: () => Promise<void>): void {
  // The least that was in use since the cell began. A cell that adds nothing may run, so that memory can be freed.
  let least = Infinity;
  const check = async (): Promise<void> => {
    if (!isRunning()) least = Infinity;
    else {
      const resident = process.memoryUsage.rss();
      const used = resident < FULL_SHARE * limit ? resident : await mainHeapUsed();
      least = Math.min(least, used);
      if (used > FULL_SHARE * limit && used > least + 0.05 * limit) {
        least = Infinity;
        await onFull();
      }
    }
    setTimeout(check, POLL).unref();
  };
  void check();
}
