import { StringDecoder } from "node:string_decoder";
import { SurvlabError } from "../../lib/base/errors.ts";
import { captureChildren } from "./child-output.ts";
import { showInConsole } from "./console.ts";
import type { ErrorContent, OutputSink } from "./outputs.ts";
import type { Screen } from "./screen.ts";

/** Turns all that is written to stdout and stderr, `console` included, into outputs. */
function captureStreams(sink: OutputSink): () => void {
  const undo = (["stdout", "stderr"] as const).map((name) => {
    const stream = process[name];
    const { write, isTTY } = stream;
    const decoder = new StringDecoder();
    // Outputs must not gain colours because the command was started from a terminal.
    stream.isTTY = false;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      const text = typeof chunk === "string" ? chunk : decoder.write(Buffer.from(chunk));
      if (text !== "") sink({ output_type: "stream", name, text });
      const done = rest.at(-1);
      if (typeof done === "function") process.nextTick(done);
      return true;
    };
    return () => Object.assign(stream, { write, isTTY });
  });
  return () => undo.forEach((restore) => restore());
}

/** Makes what a timer prints appear under the cell that set it. */
function bindTimers(screen: Screen): () => void {
  const timers = { setTimeout, setInterval };
  for (const [name, timer] of Object.entries(timers)) {
    const bound = new Proxy(timer, {
      apply: (target, self, [callback, ...rest]) =>
        Reflect.apply(target, self, [
          typeof callback === "function" ? screen.inThisCell(callback) : callback,
          ...rest,
        ]),
    });
    Reflect.set(globalThis, name, bound);
  }
  return () => Object.assign(globalThis, timers);
}

/** Captures the process's output, and keeps a cell's stray errors and its `process.exit` from ending it. Returns the function that undoes this. */
export function takeOverProcess(screen: Screen, describe: (error: unknown) => ErrorContent): () => void {
  const sink: OutputSink = (output) => screen.push(output);
  const releases = [
    captureStreams(sink),
    captureChildren(),
    bindTimers(screen),
    showInConsole(screen.display),
  ];
  const report = (heading: string) => (error: unknown) =>
    sink({
      output_type: "stream",
      name: "stderr",
      text: `${heading} ${describe(error).traceback.join("\n")}\n`,
    });
  const [onThrow, onRejection] = [report("Uncaught"), report("Unhandled rejection:")];
  process.on("uncaughtException", onThrow).on("unhandledRejection", onRejection);
  const { exit } = process;
  process.exit = () => {
    throw new SurvlabError(
      "process.exit would end the kernel and lose every variable. To stop a cell, throw an error.",
    );
  };
  // Deep enough to reach the cell from inside a fit.
  Error.stackTraceLimit = 50;
  return () => {
    for (const release of releases) release();
    process.off("uncaughtException", onThrow).off("unhandledRejection", onRejection).exit = exit;
  };
}
