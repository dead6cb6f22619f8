import { randomUUID } from "node:crypto";
import type { Progress } from "../../lib/base/host.ts";
import { escapeHtml, formatCount } from "../../lib/base/text.ts";
import { JUPYTER_DISPLAY } from "../../lib/charts/chart.ts";
import { metadataOf, outputsOf, tableBundle, type MimeBundle } from "../../lib/display/bundles.ts";
import { imageBundle, svgBundle } from "../../lib/display/images.ts";
import { checkTable } from "../../lib/frame/table.ts";
import type { CellHelpers, Display } from "./helpers.ts";
import { CellOutputs, type ErrorContent, type Output, type OutputSink } from "./outputs.ts";

/** A value that shows itself as this bundle. */
export function shownAs(bundle: MimeBundle): object {
  return { [JUPYTER_DISPLAY]: () => ({ "text/plain": "", ...bundle }) };
}

/** The least time between two states of a progress bar, in milliseconds. */
const REFRESH = 100;

/** Where outputs go: from a timer to the cell that set it, and otherwise to the cell that runs or that ran last. */
export class Screen {
  private latest = new CellOutputs(() => undefined);
  private lastShown = this.latest;
  /** The cell whose timer is firing. AsyncLocalStorage cannot serve: with its hooks on, Node aborts when a cell is terminated. */
  private timerOwner?: CellOutputs;
  private readonly describe: (error: unknown) => ErrorContent;

  constructor(describe: (error: unknown) => ErrorContent) {
    this.describe = describe;
  }

  private get cell(): CellOutputs {
    return this.timerOwner ?? this.latest;
  }

  /** Starts a cell, whose outputs go to `sink`. Without one they are dropped. */
  beginCell(sink: OutputSink | undefined): void {
    this.timerOwner = undefined;
    this.latest = new CellOutputs(sink ?? (() => undefined));
    if (sink) this.lastShown = this.latest;
  }

  /** Ends the cell with these outputs, after the last lines of any stream that was too long. */
  endCell(outputs: Output[]): void {
    // An interrupt may have terminated a timer's callback before it could clear this.
    this.timerOwner = undefined;
    this.latest.showTails();
    for (const output of outputs) this.push(output);
    this.latest = this.lastShown;
  }

  /** The callback of a timer, made to show its outputs in the present cell whenever it is called. */
  inThisCell(callback: (...args: unknown[]) => unknown): typeof callback {
    const { cell } = this;
    const own = (owner?: CellOutputs): void => void (this.timerOwner = owner);
    return function (this: unknown, ...args) {
      own(cell);
      try {
        return callback.apply(this, args);
      } finally {
        own(undefined);
      }
    };
  }

  push(output: Output): void {
    this.cell.sink(output);
  }

  /**
   * Sends the running cell's outputs to `sink`, with no limit on their size, until the function that it returns is called.
   * A chart comes as a display and then its update, so wait for `drained` before reading them.
   * With `copy`, they are shown as well.
   */
  divert(sink: OutputSink, { copy = false } = {}): () => void {
    const { cell } = this;
    const before = cell.sink;
    cell.sink = (output) => {
      if (copy) before(output);
      sink(output);
    };
    return () => void (cell.sink = before);
  }

  /** Resolves when all that the cell asked for has been drawn. */
  drained(): Promise<void> {
    return this.cell.drained();
  }

  readonly display: CellHelpers["display"] = Object.assign((value: unknown) => this.show(value), {
    html: (html: string) => this.show(shownAs({ "text/html": html, "text/plain": html })),
    markdown: (text: string) => this.show(shownAs({ "text/markdown": text, "text/plain": text })),
    table: (table: unknown) =>
      this.show(shownAs(tableBundle(checkTable(table, "The argument of display.table"), { whole: true }))),
    image: (source: string | URL | Uint8Array) => this.show(shownAs(imageBundle(source))),
    svg: (svg: string) => this.show(shownAs(svgBundle(svg))),
    raw: (bundle: MimeBundle) => this.show(shownAs(bundle)),
  });

  private show(first: unknown): Display {
    const id = randomUUID();
    let places = 0;
    let updates = 0;
    const update = (value: unknown): void => {
      const outputs = outputsOf(value);
      const { cell } = this;
      const { sink } = cell;
      const turn = ++updates;
      const send = (place: number, data: MimeBundle): void => {
        // A drawing that ends late must not replace a newer value.
        if (turn !== updates) return;
        sink({
          output_type: place < places ? "update_display_data" : "display_data",
          data,
          metadata: metadataOf(data),
          transient: { display_id: `${id}-${place}` },
        });
        places = Math.max(places, place + 1);
      };
      const finish = async (place: number, draw: () => Promise<MimeBundle>): Promise<void> => {
        // Of the values that a loop shows in one place, only the last is drawn.
        await Promise.resolve();
        try {
          if (turn === updates) send(place, await draw());
        } catch (error) {
          send(place, { "text/plain": "" });
          sink({
            output_type: "stream",
            name: "stderr",
            text: `${this.describe(error).traceback.join("\n")}\n`,
          });
        }
      };
      // A result has two outputs, its summary and its chart; a later value may have more or fewer than the last.
      for (let place = 0; place < Math.max(places, outputs.length); place++) {
        const { bundle, draw } = outputs[place] ?? { bundle: { "text/plain": "" } };
        send(place, bundle);
        if (draw) cell.waitFor(finish(place, draw));
      }
    };
    update(first);
    return Object.defineProperty({ update }, NOT_SHOWN, {});
  }

  readonly progressBar = (label: string): ((progress: Progress) => void) => {
    const { cell } = this;
    const transient = { display_id: randomUUID() };
    let last: number | undefined;
    return ({ done, total }) => {
      if (last !== undefined && done < total && performance.now() - last < REFRESH) return;
      const text = `${label}: ${formatCount(done)} of ${formatCount(total)}`;
      const data = {
        "text/html": `<progress value="${Number(done)}" max="${Number(total)}"></progress> ${escapeHtml(text)}`,
        "text/plain": text,
      };
      cell.sink({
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
