// Ending a cell that will not yield. Another thread asks the main one to stop; if that stays silent, it has V8 terminate the
// running JavaScript, which leaves the heap, and so the variables, as they are.
import { Session as Inspector } from "node:inspector";
import { setTimeout as sleep } from "node:timers/promises";

/** Without it, Node aborts when a timer's callback is terminated. */
export const NODE_FLAG = "--no-force-async-hooks-checks";

const [LOCK, ANSWERS, LOADING] = [0, 1, 2];
const [FREE, COMPILING, TERMINATING] = [0, 1, 2];
const [PATIENCE, LOADING_PATIENCE] = [200, 4000];

/** What the two threads share. Each makes one of these on the same `memory`. */
export class Interrupts {
  readonly memory: SharedArrayBuffer;
  private readonly cells: Int32Array;
  private insisting = false;

  constructor(memory = new SharedArrayBuffer(12)) {
    this.memory = memory;
    this.cells = new Int32Array(memory);
  }

  /** Main thread: runs `work`, which is never terminated, since the compiler's caches would be left half made. */
  uninterrupted<Value>(work: () => Value): Value {
    let state;
    while ((state = Atomics.compareExchange(this.cells, LOCK, FREE, COMPILING)) === TERMINATING);
    try {
      return work();
    } finally {
      Atomics.store(this.cells, LOCK, state);
    }
  }

  /** Main thread: puts off termination for a few seconds while a module loads. */
  readonly shield = async <Value>(loading: Promise<Value>): Promise<Value> => {
    Atomics.add(this.cells, LOADING, 1);
    try {
      return await loading;
    } finally {
      if (Atomics.sub(this.cells, LOADING, 1) === 0) Atomics.store(this.cells, LOADING, 0);
    }
  };

  /** Main thread: says that it heard. */
  answer(): void {
    Atomics.add(this.cells, ANSWERS, 1);
    Atomics.store(this.cells, LOADING, 0);
  }

  /** Other thread: calls `ask` until the main thread answers, terminating whatever keeps it from doing so. */
  async insist(ask: () => void): Promise<void> {
    if (this.insisting) return;
    this.insisting = true;
    const before = Atomics.load(this.cells, ANSWERS);
    const answered = (): boolean => Atomics.load(this.cells, ANSWERS) !== before;
    ask();
    for (let waited = 10; !answered(); waited += 10) {
      await sleep(10);
      const loading = Atomics.load(this.cells, LOADING) > 0 && waited < LOADING_PATIENCE;
      if (waited % PATIENCE !== 0 || loading || answered()) continue;
      if (Atomics.compareExchange(this.cells, LOCK, FREE, TERMINATING) !== FREE) continue;
      await terminate();
      Atomics.store(this.cells, LOCK, FREE);
      // What was terminated may have been the very handler of the request.
      await sleep(50);
      if (!answered()) ask();
    }
    this.insisting = false;
  }
}

/** Uses the inspector inside the process; no port is opened. */
async function terminate(): Promise<void> {
  const inspector = new Inspector();
  inspector.connectToMainThread();
  await new Promise((resolve) => inspector.post("Runtime.terminateExecution", resolve));
  inspector.disconnect();
}
