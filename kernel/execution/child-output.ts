// A child that inherits stdout or stderr writes to the kernel's own descriptors, which lead to the server's log.
// Node cannot redirect those, so the child is given others, and what it writes is passed to the cell.
import childProcess, { ChildProcess } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isRecord } from "../../lib/base/options.ts";

interface Options {
  stdio?: unknown;
  detached?: boolean;
}

/** A child's `stdio` as a list, and the entries of it that lead to our own streams. */
function inheritedStreams(options: Options): {
  stdio: unknown[];
  inherited: Map<number, NodeJS.WriteStream>;
} {
  const stdio = Array.isArray(options.stdio) ? [...options.stdio] : Array<unknown>(3).fill(options.stdio);
  const inherited = new Map<number, NodeJS.WriteStream>();
  for (const slot of [1, 2]) {
    const target = stdio[slot] === "inherit" ? slot : stdio[slot];
    if (target === 1 || target === process.stdout) inherited.set(slot, process.stdout);
    if (target === 2 || target === process.stderr) inherited.set(slot, process.stderr);
  }
  return { stdio, inherited };
}

/** A blocking call writes to files, so that its result is unchanged and no buffer can overflow. */
function throughFiles(run: (...args: unknown[]) => unknown): typeof run {
  return (...args) => {
    const options = args.findLast((arg) => isRecord(arg) && !Array.isArray(arg)) as Options | undefined;
    const { stdio, inherited } = inheritedStreams(options ?? {});
    if (inherited.size === 0) return run(...args);
    const folder = mkdtempSync(join(tmpdir(), "survlab-"));
    for (const slot of inherited.keys()) stdio[slot] = openSync(join(folder, String(slot)), "w");
    try {
      return run(...args.map((arg) => (arg === options ? { ...options, stdio } : arg)));
    } finally {
      for (const [slot, stream] of inherited) {
        closeSync(stdio[slot] as number);
        stream.write(readFileSync(join(folder, String(slot))));
      }
      rmSync(folder, { recursive: true, force: true });
    }
  };
}

/** Shows in the cell what child processes write to inherited streams. Returns the function that undoes this. */
export function captureChildren(): () => void {
  // Every child that does not block starts through this method.
  const prototype = ChildProcess.prototype as unknown as { spawn(options: Options): unknown };
  const { spawn } = prototype;
  prototype.spawn = function (this: ChildProcess, options) {
    const { stdio, inherited } = inheritedStreams(options);
    // A detached child may outlive the kernel, and with it the pipe.
    if (inherited.size === 0 || options.detached) return spawn.call(this, options);
    for (const slot of inherited.keys()) stdio[slot] = "pipe";
    const result = spawn.call(this, { ...options, stdio });
    for (const [slot, stream] of inherited)
      this.stdio?.[slot]?.on("data", (chunk: Buffer) => stream.write(chunk));
    return result;
  };
  const { execSync, execFileSync, spawnSync } = childProcess;
  const blocking = { execSync, execFileSync, spawnSync };
  for (const [name, run] of Object.entries(blocking))
    Reflect.set(childProcess, name, throughFiles(run as never));
  syncBuiltinESMExports();
  return () => {
    prototype.spawn = spawn;
    Object.assign(childProcess, blocking);
    syncBuiltinESMExports();
  };
}
