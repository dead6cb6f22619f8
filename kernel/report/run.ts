import { createHash } from "node:crypto";
import { basename, relative, resolve } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { packageFile } from "../../lib/base/files.ts";
import { Interrupts } from "../execution/interrupts.ts";
import type { ErrorContent } from "../execution/outputs.ts";
import { Session } from "../execution/session.ts";
import { versions } from "../versions.ts";
import type { Cell, Notebook } from "./notebook.ts";
import { checkParameters, injectedCell } from "./parameters.ts";
import { Recorder } from "./recorder.ts";
import { hasTag } from "./tags.ts";

export interface RunSettings {
  parameters: Map<string, string>;
  /** Seconds for each cell. */
  timeout?: number;
  allowErrors: boolean;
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
}

class Runner {
  readonly files = new Map<string, Provenance["files"][number]>();
  readonly session: Session;
  private readonly recorder = new Recorder();
  private readonly timeout?: number;
  private readonly watchdog?: Worker;
  private count = 0;
  // With nothing left to wait for, Node would exit quietly in the middle of the notebook.
  private readonly onStall = (): void =>
    this.session.interrupt("Stalled", "The cell awaits a promise that nothing will ever settle.");

  constructor(timeout: number | undefined) {
    const [interrupts, folder] = [new Interrupts(), process.cwd()];
    this.session = new Session(interrupts, (file, bytes) => {
      const bundled = resolve(file).startsWith(packageFile("lib", "datasets"));
      const path = bundled
        ? `survlab datasets: ${basename(file)}`
        : relative(folder, file).replaceAll("\\", "/");
      const sha256 = createHash("sha256").update(bytes).digest("hex");
      this.files.set(`${path} ${sha256}`, { path, sha256 });
    });
    this.session.evaluator.warmUp();
    this.timeout = timeout;
    process.on("beforeExit", this.onStall);
    if (timeout === undefined) return;
    this.watchdog = new Worker(new URL("watchdog.js", import.meta.url), { workerData: interrupts.memory });
    this.watchdog.on("message", (count) => {
      interrupts.answer();
      if (count === this.count)
        this.session.interrupt("Timeout", `The cell ran for longer than the timeout of ${timeout} s.`);
    });
  }

  async run(cell: Cell, label: string): Promise<ErrorContent | undefined> {
    const count = (cell.execution_count = ++this.count);
    this.watchdog?.postMessage({ count, seconds: this.timeout });
    const { error } = await this.session.execute({
      source: cell.source,
      label,
      count,
      emit: this.recorder.sinkFor(cell.outputs!),
    });
    this.watchdog?.postMessage(null);
    // Lets a rejection that the cell left unhandled be reported under it.
    await nextTurn();
    return error;
  }

  async close(): Promise<void> {
    process.off("beforeExit", this.onStall);
    this.session.close();
    await this.watchdog?.terminate();
  }
}

/** Runs the code cells in order, in the current folder. Errors count cells from 1, text cells included. */
export async function runNotebook(
  input: Notebook,
  { parameters, timeout, allowErrors }: RunSettings,
): Promise<Run> {
  const numbered = input.cells
    .map((cell, k) => ({
      label: `Cell ${k + 1}`,
      cell: cell.cell_type === "code" ? { ...cell, outputs: [], execution_count: null } : cell,
    }))
    .filter(({ cell }) => parameters.size === 0 || !hasTag(cell, "injected-parameters"));
  const defaults = numbered.find(({ cell }) => cell.cell_type === "code" && hasTag(cell, "parameters"))?.cell;
  checkParameters(defaults, parameters);

  const runner = new Runner(timeout);
  const errors: ErrorContent[] = [];
  let stopped = false;
  try {
    for (const [k, { cell, label }] of numbered.entries()) {
      if (cell.cell_type !== "code" || cell.source.trim() === "" || hasTag(cell, "skip-execution")) continue;
      const error = await runner.run(cell, label);
      if (error && !hasTag(cell, "raises-exception")) errors.push(error);
      if ((stopped = errors.length > 0 && !allowErrors)) break;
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
  return {
    notebook: { ...input, cells: numbered.map(({ cell }) => cell), metadata: { ...input.metadata, survlab } },
    errors,
    stopped,
  };
}
