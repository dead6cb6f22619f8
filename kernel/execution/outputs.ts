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
  private pending = 0;
  private last: Promise<void> = Promise.resolve();

  constructor(sink: OutputSink) {
    this.sink = sink;
  }

  /** Passes the output on at once when nothing is waiting, so that it shows during a long loop. */
  push(output: Output): void {
    if (this.pending === 0) this.sink(output);
    else this.pushLater(Promise.resolve([output]));
  }

  /** `outputs` must not reject. */
  pushLater(outputs: Promise<Output[]>): void {
    this.pending++;
    this.last = this.last.then(async () => {
      (await outputs).forEach((output) => this.sink(output));
      this.pending--;
    });
  }

  async drained(): Promise<void> {
    while (this.pending > 0) await this.last;
  }
}
