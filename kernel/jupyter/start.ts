import { readFileSync, writeSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { namingFile } from "../../lib/base/files.ts";
import { heapFullError, heapLimit } from "../execution/heap.ts";
import { Interrupts } from "../execution/interrupts.ts";
import type { Kernel } from "./kernel.ts";
import type { ToKernel, TransportData } from "./messages.ts";

/** Serves the connection in `file` until it is shut down, and gives the exit status. */
export async function startKernel(file: string): Promise<number> {
  const connection = await namingFile(file, () => JSON.parse(readFileSync(file, "utf8")));
  const interrupts = new Interrupts();
  // The sockets come first: their thread says who the kernel is while this one still loads the compiler.
  const transport = new Worker(new URL("transport.js", import.meta.url), {
    workerData: { connection, interrupts: interrupts.memory, heapLimit: heapLimit() } satisfies TransportData,
  });
  const early: ToKernel[] = [];
  let kernel: Kernel | undefined = undefined;
  let failure: string | undefined;
  const ended = new Promise<number>((resolve) => {
    transport.on(
      "error",
      (error) => (failure = `${error.message}\nRun "survlab doctor" to see what is wrong.`),
    );
    transport.on("exit", () => {
      kernel?.session.close();
      if (failure) writeSync(2, `${failure}\n`);
      resolve(failure ? 1 : 0);
    });
  });
  transport.on("message", (message: ToKernel) => {
    if (message.kind === "interrupt") interrupts.answer();
    if (message.kind === "interrupt" && message.heapFull) kernel?.session.interrupt(...heapFullError());
    if (message.kind === "exit") {
      failure = message.failure;
      transport.postMessage({ kind: "close" });
    } else if (kernel) kernel.receive(message);
    else early.push(message);
  });
  // Some front ends send a signal, whatever the kernelspec asks for. It can end a cell only while that waits.
  process.on("SIGINT", () => kernel?.session.interrupt());

  const { Kernel } = await interrupts.shield(import("./kernel.ts"));
  kernel = interrupts.uninterrupted(
    () => new Kernel((message) => transport.postMessage(message), interrupts),
  );
  if (early.length === 0) {
    // Someone who types will ask for help.
    kernel.session.evaluator.checker.workplace.withDocs = true;
    kernel.session.evaluator.warmUp();
  }
  for (const message of early) kernel.receive(message);
  return ended;
}
