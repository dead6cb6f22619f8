import { spawn, type ChildProcess } from "node:child_process";
import { constants } from "node:os";

/** Runs a program on this terminal, passes signals on to it, and gives its exit status. */
export function runInForeground(command: string, args: string[]): Promise<number> {
  const child = spawn(command, args, { stdio: "inherit" });
  // A terminal sends Ctrl-C to both processes itself.
  process.on("SIGINT", () => process.stdin.isTTY || child.kill("SIGINT"));
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  return exitStatusOf(child);
}

/** As a shell gives it: 128 and the signal's number for a program that a signal ended. */
export function exitStatusOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child
      .on("error", reject)
      .on("exit", (status, signal) => resolve(status ?? 128 + constants.signals[signal!]));
  });
}
