import { setHost } from "../../lib/base/host.ts";
import { bundlesOf } from "../../lib/display/bundles.ts";
import { Checker } from "../compiler/checker.ts";
import {
  completedPart,
  RUNTIME,
  syntaxErrors,
  transpileCell,
  withObjectAsValue,
} from "../compiler/transpile.ts";
import { displayOutputs, type CellHelpers } from "./helpers.ts";
import { Modules } from "./modules.ts";
import { OutputQueue, type ErrorContent, type OutputSink } from "./outputs.ts";
import { preludeDeclarations, preludeValues } from "./prelude.ts";
import { Scope } from "./scope.ts";
import { captureStreams } from "./streams.ts";
import { CompileError, Tracer, type Place, type Typed } from "./traceback.ts";

export interface ExecuteRequest {
  source: string;
  /** What errors call the cell. */
  label: string;
  count: number;
  emit: OutputSink;
}

/** One notebook's variables and types, and the execution of its cells. It knows nothing of sockets or files. */
export class Session {
  private readonly scope = new Scope();
  private readonly tracer = new Tracer();
  private readonly modules = new Modules();
  private readonly checker: Checker;
  private queue = new OutputQueue(() => undefined);
  /** Gives stdout and stderr back. */
  readonly close = captureStreams((output) => this.queue.push(output));

  constructor() {
    const helpers: CellHelpers = {
      display: (value) =>
        this.queue.pushLater(
          displayOutputs(value).catch((error) => [{ output_type: "error", ...this.tracer.describe(error) }]),
        ),
    };
    this.checker = new Checker(preludeDeclarations(Object.keys(helpers)));
    this.scope.assign({ ...preludeValues, ...helpers, require: this.modules.require });
    // Deep enough to reach the cell from inside a fit.
    Error.stackTraceLimit = 50;
  }

  /** Runs a cell, and returns its error if it fails. */
  async execute({ source, label, count, emit }: ExecuteRequest): Promise<ErrorContent | undefined> {
    const queue = (this.queue = new OutputQueue(emit));
    const cell = { label, source };
    const where: { place?: Place } = {};
    setHost({});
    try {
      const value = await this.run(cell, where);
      const bundles = value === undefined ? [] : await bundlesOf(value);
      bundles.forEach((data, k) =>
        queue.push({
          ...(k === 0
            ? { output_type: "execute_result", execution_count: count }
            : { output_type: "display_data" }),
          data,
          metadata: {},
        }),
      );
      return undefined;
    } catch (thrown) {
      const error = this.tracer.describe(thrown, where.place);
      queue.push({ output_type: "error", ...error });
      return error;
    } finally {
      await queue.drained();
    }
  }

  private async run(cell: Typed, where: { place?: Place }): Promise<unknown> {
    const { checker, scope, modules } = this;
    const code = withObjectAsValue(cell.source);
    const [syntaxError] = syntaxErrors(code);
    if (syntaxError) throw new CompileError("SyntaxError", cell, [syntaxError]);
    const { errors, declarations } = checker.check(code);
    if (errors.length > 0) throw new CompileError("TypeError", cell, errors);

    const { body, map, names } = transpileCell(code);
    scope.declare(names);
    const script = `(async (${RUNTIME}) => {\n${body}\n})\n//# sourceURL=${this.tracer.register(cell, map, () => true)}`;
    const runtime = Object.assign(Object.create(modules) as Modules, { importing: 0, position: -1 });
    try {
      const value = await (scope.evaluate(script) as (cell: object) => Promise<unknown>)(runtime);
      checker.declarations = declarations;
      return value;
    } catch (error) {
      const { position, importing } = runtime;
      if (position >= 0)
        checker.declarations = checker.check(completedPart(code, position), {
          findErrors: false,
        }).declarations;
      where.place = { cell, line: code.slice(0, position >= 0 ? position : importing).split("\n").length };
      throw error;
    }
  }
}
