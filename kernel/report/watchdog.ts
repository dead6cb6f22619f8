// The thread that ends a cell whose time is up. It is told the time allowed when a cell starts, and null when it ends.
import { parentPort, workerData } from "node:worker_threads";
import { Interrupts } from "../execution/interrupts.ts";

const interrupts = new Interrupts(workerData as SharedArrayBuffer);
let timer: NodeJS.Timeout | undefined;

parentPort!.on("message", (cell: { count: number; seconds: number } | null) => {
  clearTimeout(timer);
  if (cell)
    timer = setTimeout(
      () => void interrupts.insist(() => parentPort!.postMessage(cell.count)),
      Math.min(1000 * cell.seconds, 2 ** 31 - 1),
    );
});
