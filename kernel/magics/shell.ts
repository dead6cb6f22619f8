import { spawn, spawnSync } from "node:child_process";
import { SurvlabError } from "../../lib/base/errors.ts";
import { currentHost } from "../../lib/base/host.ts";

const WINDOWS = process.platform === "win32";

/** How long output is awaited after a command has ended, since a job that it left in the background keeps the pipes open. */
const LINGER = 200;

interface CommandSettings {
  /** Without them, the command is a line of the shell. */
  args?: string[];
  /** Added to the environment. */
  env?: Record<string, string>;
  /** Takes the standard output, which is then not shown. */
  onOutput?(bytes: Buffer): void;
}

/** Runs a program, or a line of the shell, showing its output as it comes. It fails unless the exit status is 0. */
export function runCommand(
  label: string,
  command: string,
  { args, env, onOutput }: CommandSettings = {},
): Promise<void> {
  const { signal } = currentHost();
  // A process group of its own lets an interrupt end all that the command has started.
  const child = spawn(command, args ?? [], {
    shell: !args,
    env: { ...process.env, ...env },
    detached: !WINDOWS,
    stdio: ["ignore", "pipe", "pipe"],
  });
  child.stdout.on("data", onOutput ?? ((bytes) => process.stdout.write(bytes)));
  child.stderr.on("data", (bytes) => process.stderr.write(bytes));
  const stop = (): void => {
    try {
      // Windows has no process groups, but can end a tree of processes.
      if (WINDOWS) spawnSync("taskkill", ["/pid", String(child.pid), "/t", "/f"]);
      else process.kill(-child.pid!, "SIGKILL");
    } catch {
      // It has ended already.
    }
  };
  signal?.addEventListener("abort", stop);
  process.on("exit", stop);

  return new Promise<void>((resolve, reject) => {
    const finish = (status: number | null, killer: string | null): void =>
      status === 0
        ? resolve()
        : reject(
            new SurvlabError(
              status === null
                ? `${label} was ended by ${killer}.`
                : `${label} failed with exit status ${status}.`,
            ),
          );
    child.on("error", (error) => reject(new SurvlabError(`Cannot start ${command}: ${error.message}`)));
    child.on("close", finish);
    child.on("exit", (status, killer) => setTimeout(() => setImmediate(finish, status, killer), LINGER));
  }).finally(() => {
    signal?.removeEventListener("abort", stop);
    process.off("exit", stop);
  });
}
