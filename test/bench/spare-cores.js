import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { timed } from "./measure.js";

const SPIN = `const { parentPort } = require("node:worker_threads");
  const values = new Float64Array(2000).fill(1.1);
  parentPort.on("message", () => {
    let total = 0;
    for (let k = 0; k < 200_000; k++) for (let i = 0; i < values.length; i += 2) total += values[i] * values[i + 1];
    parentPort.postMessage(total);
  });`;

/** What all the cores gain just now on plain arithmetic that shares nothing. A virtual machine often gives less than their number. */
export async function gainOfCores() {
  const threads = Array.from({ length: availableParallelism() }, () => new Worker(SPIN, { eval: true }));
  const spin = (some) => Promise.all(some.map((thread) => (thread.postMessage(0), once(thread, "message"))));
  await spin(threads);
  const [alone, together] = [await timed(() => spin(threads.slice(0, 1))), await timed(() => spin(threads))];
  await Promise.all(threads.map((thread) => thread.terminate()));
  return (threads.length * alone.seconds) / together.seconds;
}
