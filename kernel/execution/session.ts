import { setImmediate as nextTurn } from "node:timers/promises";
import { SurvlabError } from "../../lib/base/errors.ts";
import { setHost, type Host } from "../../lib/base/host.ts";
import { bundlesOf, metadataOf, type MimeBundle } from "../../lib/display/bundles.ts";
import * as library from "../../lib/index.ts";
import { History } from "../jupyter/history.ts";
import { expandMagics } from "../magics/expand.ts";
import type { MagicContext } from "../magics/magic.ts";
import { findMagic } from "../magics/table.ts";
import { Evaluator } from "./evaluator.ts";
import type { CellHelpers } from "./helpers.ts";
import type { Interrupts } from "./interrupts.ts";
import type { ErrorContent, Output, OutputSink } from "./outputs.ts";
import { makePrelude } from "./prelude.ts";
import { takeOverProcess } from "./process.ts";
import { isShown, Screen } from "./screen.ts";
import type { Typed } from "./traceback.ts";

export interface ExecuteRequest {
  source: string;
  /** What errors call the cell. */
  label: string;
  count: number;
  /** Absent for a request that shows nothing. */
  emit?: OutputSink;
  /** Absent where nobody can answer. */
  input?: CellHelpers["input"];
  /** Takes the last value, which is then not shown. */
  take?: (value: unknown) => void;
}

export type ExecuteResult = { error: ErrorContent } | { error?: undefined; value?: MimeBundle };

/** One notebook's variables and types, and the execution of its cells. It knows nothing of sockets or of notebook files. */
export class Session implements MagicContext {
  readonly evaluator: Evaluator;
  readonly history = new History();
  readonly screen = new Screen((error) => this.evaluator.tracer.describe(error));
  /** Gives the process's streams and handlers back. */
  readonly close: () => void;
  private readonly host: Host;
  private current?: { request: ExecuteRequest; controller: AbortController; whenDone: (() => void)[] };

  constructor(interrupts: Interrupts, fileRead?: Host["fileRead"]) {
    const { screen } = this;
    const helpers: CellHelpers = {
      display: screen.display,
      clearOutput: ({ wait = false } = {}) => screen.push({ output_type: "clear_output", wait }),
      progressBar: screen.progressBar,
      input: async (prompt, options) => {
        const ask = this.current?.request.input;
        if (!ask)
          throw new SurvlabError(
            "input needs someone to answer, and this run has nobody. Use a parameter or an environment variable.",
          );
        await screen.drained();
        return ask(prompt, options);
      },
    };
    const run = (name: string, args: string, body: string, ...values: unknown[]): never =>
      findMagic(name)!.run!({ args, body, values }, this) as never;
    this.evaluator = new Evaluator(
      makePrelude(helpers, { run, library, now: () => performance.now() }),
      interrupts,
    );
    this.host = { progressBar: screen.progressBar, shield: interrupts.shield, fileRead };
    this.close = takeOverProcess(screen, (error) => this.evaluator.tracer.describe(error));
  }

  /** Runs a cell to its end, its failure or an interrupt. Never rejects. */
  async execute(request: ExecuteRequest): Promise<ExecuteResult> {
    const { source, label, count, emit } = request;
    const { screen, evaluator } = this;
    const { controller, whenDone } = (this.current = {
      request,
      controller: new AbortController(),
      whenDone: [] as (() => void)[],
    });
    const { signal } = controller;
    screen.beginCell(emit);
    setHost({ ...this.host, signal });
    // Armed first: when the cell is terminated, its own promises are lost with it.
    const interrupted = new Promise<never>((_, reject) =>
      signal.addEventListener("abort", () => reject(signal.reason)),
    );
    const work = async (): Promise<MimeBundle[]> => {
      signal.throwIfAborted();
      const value = await this.runCell({ label, source });
      request.take?.(value);
      const bundles = !request.take && isShown(value) ? await bundlesOf(value) : [];
      await screen.drained();
      return bundles;
    };

    let result: ExecuteResult;
    let outputs: Output[];
    try {
      // Terminating a cell also empties the queue of microtasks, so it starts in a turn of its own, when those of our callers have run.
      const bundles = await Promise.race([interrupted, nextTurn().then(work)]);
      outputs = bundles.map((data, k) =>
        k === 0
          ? { output_type: "execute_result", execution_count: count, data, metadata: metadataOf(data) }
          : { output_type: "display_data", data, metadata: metadataOf(data) },
      );
      result = { value: bundles[0] };
    } catch (thrown) {
      result = { error: evaluator.tracer.describe(thrown, evaluator.abandon()) };
      outputs = [{ output_type: "error", ...result.error }];
      // An interrupt may have ended the drawing of a chart, which then never settles.
      await Promise.race([screen.drained(), interrupted]).catch(() => undefined);
    }
    for (const finish of whenDone) finish();
    screen.endCell(outputs);
    this.current = undefined;
    setHost(this.host);
    return result;
  }

  /** Ends the running cell, if there is one, with an error of this name. */
  interrupt(name = "Interrupted", message = "The cell was interrupted. Your variables are kept."): void {
    this.current?.controller.abort(Object.assign(new SurvlabError(message), { name }));
  }

  /** Runs a cell's text inside the running request. */
  async runCell({ label, source }: Typed, folder = "."): Promise<unknown> {
    const cell = { label, source: source.replace(/\r\n?/g, "\n") };
    let value: unknown;
    for (const code of this.expand(cell)) value = await this.evaluator.evaluate(cell, code, folder);
    return value;
  }

  expand(cell: Typed): string[] {
    return expandMagics(cell, (name) => this.evaluator.scope.has(name));
  }

  whenCellEnds(finish: () => void): void {
    this.current?.whenDone.push(finish);
  }
}
