import { StringDecoder } from "node:string_decoder";
import type { OutputSink } from "./outputs.ts";

/** Turns all that is written to stdout and stderr, `console` included, into outputs. Returns the function that undoes it. */
export function captureStreams(sink: OutputSink): () => void {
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
