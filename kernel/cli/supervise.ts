// `survlab run` does its work in a second process. Only a new process can have a larger heap, and only an idle one hears a
// signal while a cell is in a loop.
import { spawn } from "node:child_process";
import type { Writable } from "node:stream";
import { NODE_FLAG } from "../execution/interrupts.ts";
import type { Flags } from "./command.ts";
import { exitStatusOf } from "./foreground.ts";
import { heapFlags } from "./memory.ts";

const STOP_PIPE = "SURVLAB_STOP_PIPE";

/** In the second process, the descriptor on which it is told to stop. Programs that cells start do not inherit it. */
export function takeStopPipe(): number | undefined {
  const descriptor = process.env[STOP_PIPE];
  delete process.env[STOP_PIPE];
  return descriptor === undefined ? undefined : Number(descriptor);
}

/** Runs this command again as the second process, and gives its exit status. */
export async function supervise(flags: Flags): Promise<number> {
  const args = [...process.execArgv, NODE_FLAG, ...heapFlags(flags), ...process.argv.slice(1)];
  const child = spawn(process.execPath, args, {
    stdio: ["inherit", "inherit", "inherit", "pipe"],
    env: { ...process.env, [STOP_PIPE]: "3" },
  });
  const pipe = (child.stdio[3] as Writable).on("error", () => undefined);
  process.on("SIGTERM", () => pipe.write("stop"));
  const status = await exitStatusOf(child);
  if (child.signalCode === "SIGABRT" || child.signalCode === "SIGKILL")
    console.error(
      `The run was ended by ${child.signalCode}, most likely for want of memory. --memory GIB sets the size of the heap.`,
    );
  return status;
}
