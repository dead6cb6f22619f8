import { createHash } from "node:crypto";
import { once } from "node:events";
import { basename, relative, resolve } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { packageFile } from "../../lib/base/files.ts";
import { withoutPasswords } from "../../lib/base/text.ts";
import { setPrinting } from "../../lib/display/printed.ts";
import { setIdMask } from "../../lib/frame/shown-ids.ts";
import { heapFullError, heapLimit } from "../execution/heap.ts";
import { Interrupts } from "../execution/interrupts.ts";
import type { ErrorContent, OutputSink } from "../execution/outputs.ts";
import { Session } from "../execution/session.ts";
import { versions } from "../versions.ts";
import { checkLabels } from "./captions.ts";
import { readOptions } from "./cell-options.ts";
import { withoutIds } from "./hide-ids.ts";
import { IdAliases } from "./id-aliases.ts";
import { expressionsIn, proseText, withValues } from "./inline-values.ts";
import type { Cell, Notebook } from "./notebook.ts";
import { checkParameters, injectedCell } from "./parameters.ts";
import { isProgressBar, Recorder } from "./recorder.ts";
import { mapText, withoutPasswordsInOutputs } from "./redact.ts";
import { hasTag } from "./tags.ts";
import type { Alarm, WatchdogData } from "./watchdog.ts";

/** The least time between two lines about a progress bar, in milliseconds. */
const LOG_EVERY = 5000;

const SHORT_IDS =
  "Some ids are too short to tell from other figures. They are hidden in id columns, charts and survlab's messages. Check the code, and whatever it prints by itself.";

export interface RunSettings {
  parameters: Map<string, string>;
  /** Seconds for each cell. */
  timeout?: number;
  allowErrors: boolean;
  hideIds: boolean;
  /** Whether Word or PDF will be written. */
  printing: boolean;
  /** The descriptor on which the run is told to stop. */
  stopPipe: number;
  /** Takes a line about progress. */
  log(line: string): void;
}

/** What a run's results rest on. It is stored in the notebook's metadata, under "survlab". */
export interface Provenance {
  versions: Record<string, string>;
  files: { path: string; sha256: string }[];
}

export interface Run {
  notebook: Notebook;
  errors: ErrorContent[];
  /** Whether an error kept later cells from running. */
  stopped: boolean;
  /** Whether it was told to stop before its end. */
  terminated: boolean;
  /** What to check before sharing the result. */
  caution?: string;
}

class Runner {
  readonly files = new Map<string, Provenance["files"][number]>();
  readonly session: Session;
  private readonly recorder = new Recorder();
  terminated = false;
  /** No cell may start before the watchdog does, since nothing else could end it. */
  readonly ready: Promise<unknown>;
  private readonly settings: RunSettings;
  private readonly watchdog: Worker;
  private count = 0;
  // With nothing left to wait for, Node would exit quietly in the middle of the notebook.
  // The watchdog is asked first, since it may just have terminated the cell and its alarm be on the way.
  private readonly onStall = (): void => {
    this.watchdog.ref();
    this.watchdog.postMessage("stalled");
  };

  constructor(settings: RunSettings) {
    const [interrupts, folder] = [new Interrupts(), process.cwd()];
    this.session = new Session(interrupts, (file, bytes) => {
      const bundled = resolve(file).startsWith(packageFile("lib", "datasets"));
      const path = bundled
        ? `survlab datasets: ${basename(file)}`
        : relative(folder, file).replaceAll("\\", "/");
      const sha256 = createHash("sha256").update(bytes).digest("hex");
      this.files.set(`${path} ${sha256}`, { path, sha256 });
    });
    this.settings = settings;
    process.on("beforeExit", this.onStall);
    this.watchdog = new Worker(new URL("watchdog.js", import.meta.url), {
      workerData: {
        memory: interrupts.memory,
        heapLimit: heapLimit(),
        stopPipe: settings.stopPipe,
      } satisfies WatchdogData,
    });
    this.ready = once(this.watchdog, "message");
    this.watchdog.on("message", (alarm: Alarm | "ready") => {
      this.watchdog.unref();
      if (alarm === "ready") return;
      interrupts.answer();
      this.onAlarm(alarm);
    });
    this.session.evaluator.warmUp();
  }

  private onAlarm({ cause, count }: Alarm): void {
    if (cause === "stop") {
      this.terminated = true;
      this.session.interrupt("Terminated", "The run was told to stop (SIGTERM).");
    } else if (count !== this.count) return;
    else if (cause === "stall")
      this.session.interrupt("Stalled", "The cell awaits a promise that nothing will ever settle.");
    else if (cause === "heap") this.session.interrupt(...heapFullError());
    else
      this.session.interrupt(
        "Timeout",
        `The cell ran for longer than the timeout of ${this.settings.timeout} s.`,
      );
  }

  /** Records a cell's outputs, and now and then logs the state of its progress bar. */
  private sinkFor(cell: Cell): OutputSink {
    const record = this.recorder.sinkFor(cell.outputs!);
    let logged = performance.now();
    return (output) => {
      record(output);
      if (!isProgressBar(output) || !("data" in output) || performance.now() - logged < LOG_EVERY) return;
      logged = performance.now();
      this.settings.log(`  ${output.data["text/plain"]}`);
    };
  }

  async run(cell: Cell, label: string): Promise<ErrorContent | undefined> {
    const count = (cell.execution_count = ++this.count);
    this.watchdog.postMessage({ count, seconds: this.settings.timeout });
    const { error } = await this.session.execute({
      source: cell.source,
      label,
      count,
      emit: this.sinkFor(cell),
    });
    this.watchdog.postMessage(null);
    // Lets a rejection that the cell left unhandled be reported under it.
    await nextTurn();
    const { history } = this.session;
    history.add({ line: count, input: cell.source, output: null });
    // Nobody is there to run what %load has put in the cell, so it runs now.
    const loaded = history.takeNextInput();
    if (loaded === undefined || error || loaded === cell.source) return error;
    cell.source = loaded;
    return this.run(cell, label);
  }

  /** The prose with its values. An expression that fails adds to `errors`. */
  private async quoteIn(
    prose: string,
    label: string,
    errors: ErrorContent[],
    mask: (text: string) => string,
  ): Promise<string> {
    const values: (string | undefined)[] = [];
    for (const [k, source] of expressionsIn(prose).entries()) {
      if (this.terminated || (errors.length > 0 && !this.settings.allowErrors)) break;
      this.watchdog.postMessage({ count: this.count, seconds: this.settings.timeout });
      const { error } = await this.session.execute({
        source,
        label,
        count: this.count,
        take: (value) => (values[k] = mask(proseText(value, source))),
      });
      this.watchdog.postMessage(null);
      if (!error) continue;
      errors.push({
        ...error,
        traceback: [`${label} quotes a value that cannot be computed.`, ...error.traceback],
      });
    }
    return withValues(prose, values);
  }

  /** Computes the values of a text cell or of a code cell's captions, and gives the errors. */
  async quoteValues(cell: Cell, label: string, mask: (text: string) => string): Promise<ErrorContent[]> {
    const errors: ErrorContent[] = [];
    if (cell.cell_type === "markdown") cell.source = await this.quoteIn(cell.source, label, errors, mask);
    const { captions } = readOptions(cell, label);
    for (const texts of [captions.fig, captions.tbl])
      for (const [k, text] of texts.entries()) {
        if (expressionsIn(text).length === 0) continue;
        texts[k] = await this.quoteIn(text, label, errors, mask);
        cell.metadata.survlab = { captions };
      }
    return errors;
  }

  async close(): Promise<void> {
    process.off("beforeExit", this.onStall);
    this.session.close();
    await this.watchdog.terminate();
  }
}

/** A copy of the cell with nothing left from an earlier run. */
function cleared(cell: Cell): Cell {
  if (cell.cell_type === "markdown") return { ...cell, source: withValues(cell.source, []) };
  const { survlab, ...metadata } = cell.metadata;
  return cell.cell_type === "code" ? { ...cell, metadata, outputs: [], execution_count: null } : cell;
}

/** Runs the code cells in order, in the current folder. Errors count cells from 1, text cells included. */
export async function runNotebook(input: Notebook, settings: RunSettings): Promise<Run> {
  const { parameters, allowErrors, log } = settings;
  const numbered = input.cells
    .map((cell, k) => ({
      label: `Cell ${k + 1}`,
      cell: cleared(cell),
    }))
    .filter(({ cell }) => parameters.size === 0 || !hasTag(cell, "injected-parameters"));
  const defaults = numbered.find(({ cell }) => cell.cell_type === "code" && hasTag(cell, "parameters"))?.cell;
  checkParameters(defaults, parameters);
  checkLabels(input.cells);

  const aliases = settings.hideIds ? new IdAliases() : undefined;
  setIdMask(aliases);
  setPrinting(settings.printing);
  const mask = (text: string): string => withoutPasswords(aliases?.replaceIn(text) ?? text);
  const runner = new Runner(settings);
  const errors: ErrorContent[] = [];
  let stopped = false;
  try {
    await runner.ready;
    for (const [k, { cell, label }] of numbered.entries()) {
      const isCode = cell.cell_type === "code" && cell.source.trim() !== "";
      const hasValues = cell.cell_type === "markdown" && expressionsIn(cell.source).length > 0;
      if (!(isCode || hasValues) || hasTag(cell, "skip-execution")) continue;
      if ((stopped = runner.terminated)) break;
      log(label === "Parameters" ? label : `${label} of ${input.cells.length}`);
      const error = isCode ? await runner.run(cell, label) : undefined;
      const { scope, ownNames } = runner.session.evaluator;
      for (const name of ownNames) aliases?.search(scope.get(name));
      if (error && !hasTag(cell, "raises-exception")) errors.push(error);
      const failures = error ? [error] : await runner.quoteValues(cell, label, mask);
      if (!error) errors.push(...failures);
      stopped = (errors.length > 0 && !allowErrors) || (failures.length > 0 && runner.terminated);
      if (stopped) break;
      if (cell === defaults && parameters.size > 0)
        numbered.splice(k + 1, 0, {
          label: "Parameters",
          cell: injectedCell(parameters, runner.session.evaluator.scope),
        });
    }
  } finally {
    await runner.close();
  }
  const survlab: Provenance = {
    versions: versions(),
    files: [...runner.files.keys()].sort().map((key) => runner.files.get(key)!),
  };
  const notebook = {
    ...input,
    cells: numbered.map(({ cell }) => cell),
    metadata: { ...input.metadata, survlab },
  };
  return {
    notebook: withoutPasswordsInOutputs(aliases ? await withoutIds(notebook, aliases) : notebook),
    caution: aliases?.hasAmbiguousIds ? SHORT_IDS : undefined,
    errors: mapText(errors, mask),
    stopped,
    terminated: stopped && runner.terminated,
  };
}
