import type { MimeBundle } from "../../lib/display/bundles.ts";

export interface ErrorContent {
  ename: string;
  evalue: string;
  traceback: string[];
}

interface Displayed {
  data: MimeBundle;
  metadata: object;
  transient?: { display_id: string };
}

/** What a cell emits, in the shapes of Jupyter's messages and notebook format. */
export type Output =
  | { output_type: "stream"; name: "stdout" | "stderr"; text: string }
  | ({ output_type: "display_data" | "update_display_data" } & Displayed)
  | ({ output_type: "execute_result"; execution_count: number | null } & Displayed)
  | ({ output_type: "error" } & ErrorContent)
  | { output_type: "clear_output"; wait: boolean };

export type OutputSink = (output: Output) => void;

/** Keeps outputs in the order that they were asked for, though a chart takes a while to draw. */
export class OutputQueue {
  private readonly sink: OutputSink;
  /** An entry has its outputs once they are ready. */
  private readonly waiting: { outputs?: () => Output[] }[] = [];
  private whenDrained: (() => void)[] = [];

  constructor(sink: OutputSink) {
    this.sink = sink;
  }

  get isIdle(): boolean {
    return this.waiting.length === 0;
  }

  /** Passes the output on at once when nothing is waiting, so that it shows during a long loop. */
  push(output: Output): void {
    if (this.isIdle) this.sink(output);
    else this.waiting.push({ outputs: () => [output] });
  }

  /** `ready` must not reject. The function that it gives is called when its turn has come. */
  pushLater(ready: Promise<() => Output[]>): void {
    const entry: (typeof this.waiting)[number] = {};
    this.waiting.push(entry);
    void ready.then((outputs) => {
      entry.outputs = outputs;
      this.release();
    });
  }

  skipPending(): void {
    for (const entry of this.waiting) entry.outputs ??= () => [];
    this.release();
  }

  drained(): Promise<void> {
    return this.isIdle ? Promise.resolve() : new Promise((resolve) => this.whenDrained.push(resolve));
  }

  private release(): void {
    const blocked = this.waiting.findIndex(({ outputs }) => !outputs);
    for (const { outputs } of this.waiting.splice(0, blocked < 0 ? Infinity : blocked))
      outputs!().forEach((output) => this.sink(output));
    if (this.isIdle) this.whenDrained.splice(0).forEach((resolve) => resolve());
  }
}
