import { randomUUID } from "node:crypto";
import type { Progress } from "../../lib/base/host.ts";
import { escapeHtml, formatCount } from "../../lib/base/text.ts";
import { JUPYTER_DISPLAY } from "../../lib/charts/chart.ts";
import { bundlesOf, type MimeBundle } from "../../lib/display/bundles.ts";
import type { CellHelpers, Display } from "./helpers.ts";
import { OutputQueue, type ErrorContent, type Output, type OutputSink } from "./outputs.ts";

/** A value that shows itself as this bundle. */
export function shownAs(bundle: MimeBundle): object {
  return { [JUPYTER_DISPLAY]: () => ({ "text/plain": "", ...bundle }) };
}

/** The least time between two states of a progress bar, in milliseconds. */
const REFRESH = 100;

/** Where outputs go: to the cell that runs or, after it has ended, to the one that ran last. */
export class Screen {
  private queue = new OutputQueue(() => undefined);
  private readonly describe: (error: unknown) => ErrorContent;

  constructor(describe: (error: unknown) => ErrorContent) {
    this.describe = describe;
  }

  showOn(sink: OutputSink): void {
    this.queue = new OutputQueue(sink);
  }

  push(output: Output): void {
    this.queue.push(output);
  }

  /** Resolves when all that was asked for has been drawn. */
  drained(): Promise<void> {
    return this.queue.drained();
  }

  /** Gives up on charts that are still being drawn, since an interrupt may have ended their drawing. */
  skipPending(): void {
    this.queue.skipPending();
  }

  readonly display: CellHelpers["display"] = Object.assign((value: unknown) => this.show(value), {
    html: (html: string) => this.show(shownAs({ "text/html": html, "text/plain": html })),
    markdown: (text: string) => this.show(shownAs({ "text/markdown": text, "text/plain": text })),
    raw: (bundle: MimeBundle) => this.show(shownAs(bundle)),
  });

  private show(first: unknown): Display {
    const id = randomUUID();
    let parts = 0;
    const update = (value: unknown): void => {
      // A result has two parts, its summary and its chart; a later value may have more or fewer than the last.
      const outputsOf = (bundles: MimeBundle[]): Output[] => {
        const shown = parts;
        parts = Math.max(parts, bundles.length);
        return Array.from({ length: parts }, (_, k) => ({
          output_type: k < shown ? "update_display_data" : "display_data",
          data: bundles[k] ?? { "text/plain": "" },
          metadata: {},
          transient: { display_id: `${id}-${k}` },
        }));
      };
      const bundles = bundlesOf(value);
      if (Array.isArray(bundles) && this.queue.isIdle)
        return outputsOf(bundles).forEach((output) => this.push(output));
      const failed = (error: unknown): Output[] => [
        { output_type: "stream", name: "stderr", text: `${this.describe(error).traceback.join("\n")}\n` },
      ];
      this.queue.pushLater(
        Promise.resolve(bundles).then(
          (ready) => () => outputsOf(ready),
          (error) => () => failed(error),
        ),
      );
    };
    update(first);
    return Object.defineProperty({ update }, NOT_SHOWN, {});
  }

  readonly progressBar = (label: string): ((progress: Progress) => void) => {
    const transient = { display_id: randomUUID() };
    let last: number | undefined;
    return ({ done, total }) => {
      if (last !== undefined && done < total && performance.now() - last < REFRESH) return;
      const text = `${label}: ${formatCount(done)} of ${formatCount(total)}`;
      const data = {
        "text/html": `<progress value="${Number(done)}" max="${Number(total)}"></progress> ${escapeHtml(text)}`,
        "text/plain": text,
      };
      this.push({
        output_type: last === undefined ? "display_data" : "update_display_data",
        data,
        metadata: { survlab: { progress: true } },
        transient,
      });
      last = performance.now();
    };
  };
}

const NOT_SHOWN = Symbol("not shown");

/** Whether a cell's last value is worth showing. The handle that `display` returns is not. */
export function isShown(value: unknown): boolean {
  return (
    value !== undefined && !(typeof value === "object" && value !== null && Object.hasOwn(value, NOT_SHOWN))
  );
}
