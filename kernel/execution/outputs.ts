import { formatCount } from "../../lib/base/text.ts";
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

/** What a cell may print to each stream. More than this holds up the browser. */
const MAX_CHARACTERS = 1_000_000;
const MAX_LINES = 10_000;

/** The end of what was left out is still shown, since that is where a result or a failure is. */
const TAIL_CHARACTERS = 2000;

class StreamLimit {
  private characters = MAX_CHARACTERS;
  private lines = MAX_LINES;
  private leftOut = 0;
  private tail = "";
  private isFull = false;

  /** The part of `text` that may be shown now. */
  admit(text: string): string {
    let end = this.isFull ? 0 : Math.min(text.length, this.characters);
    for (let at = text.indexOf("\n"); at >= 0 && at < end; at = text.indexOf("\n", at + 1))
      if (--this.lines === 0) end = at + 1;
    this.characters -= end;
    if (this.lines === 0) this.characters = 0;
    if (end === text.length) return text;
    this.leftOut += text.length - end;
    this.tail = (this.tail + text.slice(Math.max(end, text.length - TAIL_CHARACTERS))).slice(
      -TAIL_CHARACTERS,
    );
    if (this.isFull) return "";
    this.isFull = true;
    return `${text.slice(0, end).toWellFormed()}\n[A cell shows up to ${formatCount(MAX_LINES)} lines or ${formatCount(MAX_CHARACTERS)} characters. Write longer text to a file.]\n`;
  }

  /** The last lines of what was left out. */
  takeTail(): string {
    if (this.leftOut === 0) return "";
    const tail = this.leftOut > this.tail.length ? this.tail.replace(/^.*\n(?=[^])/, "") : this.tail;
    const missing = this.leftOut - tail.length;
    this.leftOut = 0;
    this.tail = "";
    return (missing > 0 ? `[${formatCount(missing)} characters are left out.]\n` : "") + tail.toWellFormed();
  }
}

const streamLimits = () => ({ stdout: new StreamLimit(), stderr: new StreamLimit() });

/** The outputs of one cell. Each is passed on at once, so that it shows during a long loop. */
export class CellOutputs {
  /** Where outputs go now: to the front end within the limits, unless they are diverted. */
  sink: OutputSink = (output) => this.limited(output);
  private readonly emit: OutputSink;
  private limits = streamLimits();
  private readonly drawing = new Set<Promise<void>>();

  constructor(emit: OutputSink) {
    this.emit = emit;
  }

  /** Keeps the cell from ending before `drawing` has. It must not reject. */
  waitFor(drawing: Promise<void>): void {
    this.drawing.add(drawing);
    void drawing.then(() => this.drawing.delete(drawing));
  }

  async drained(): Promise<void> {
    while (this.drawing.size > 0) await Promise.all(this.drawing);
  }

  showTails(): void {
    for (const name of ["stdout", "stderr"] as const) {
      const text = this.limits[name].takeTail();
      if (text) this.emit({ output_type: "stream", name, text });
    }
  }

  private limited(output: Output): void {
    if (output.output_type === "clear_output") this.limits = streamLimits();
    if (output.output_type !== "stream") return this.emit(output);
    const text = this.limits[output.name].admit(output.text);
    if (text) this.emit({ ...output, text });
  }
}
