import { messageOf, SurvlabError } from "../../lib/base/errors.ts";
import { isRecord } from "../../lib/base/options.ts";
import { forNotebook } from "../../lib/display/bundles.ts";
import { completeness } from "../compiler/syntax.ts";
import { complete, helpAt } from "../execution/assistance.ts";
import type { Interrupts } from "../execution/interrupts.ts";
import type { Output } from "../execution/outputs.ts";
import { Session } from "../execution/session.ts";
import { expandMagics } from "../magics/expand.ts";
import type { ToKernel, ToTransport } from "./messages.ts";
import type { Header, Request } from "./wire.ts";

type Reply = object | undefined;

function codeOf({ content: { code } }: Request): string {
  if (typeof code === "string") return code;
  throw new SurvlabError("The request has no code.");
}

/** Jupyter counts code points, and JavaScript UTF-16 units. */
function cursorOf(request: Request): number {
  const points = [...codeOf(request)];
  return points.slice(0, Number(request.content.cursor_pos ?? points.length)).join("").length;
}

/** Serves shell requests, one at a time, on the main thread. Handlers are named after their messages. */
export class Kernel {
  readonly session: Session;
  private readonly send: (message: ToTransport) => void;
  private readonly queue: Request[] = [];
  /** Queued cells that come after a failure. */
  private readonly aborted = new WeakSet<Request>();
  private count = 0;
  private busy = false;
  private awaited: { input?: (value: string) => void; flushed?: () => void } = {};

  constructor(send: (message: ToTransport) => void, interrupts: Interrupts) {
    this.send = send;
    this.session = new Session(interrupts);
  }

  receive(message: ToKernel): void {
    if (message.kind === "interrupt") this.session.interrupt();
    else if (message.kind === "input") this.awaited.input?.(message.value);
    else if (message.kind === "flushed") this.awaited.flushed?.();
    else if (message.kind === "request") {
      this.queue.push(message.request);
      void this.serve();
    }
  }

  private async serve(): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    for (let request; (request = this.queue.shift());) {
      this.publish("status", request.header, { execution_state: "busy" });
      const reply = await this.handle(request).catch((error) => ({
        status: "error",
        ename: "BadRequest",
        evalue: messageOf(error),
        traceback: [],
        execution_count: this.count,
      }));
      this.send({ kind: "done", request, reply: reply && JSON.stringify({ status: "ok", ...reply }) });
    }
    this.busy = false;
  }

  private async handle(request: Request): Promise<Reply> {
    const { header, content } = request;
    switch (header.msg_type) {
      case "execute_request":
        return this.aborted.has(request)
          ? { status: "aborted", execution_count: this.count }
          : this.executeRequest(request);
      case "complete_request":
        return this.completeRequest(request);
      case "inspect_request": {
        const data = helpAt(this.session.evaluator, codeOf(request), cursorOf(request));
        return { found: data !== undefined, data: data ?? {}, metadata: {} };
      }
      case "is_complete_request":
        return this.isCompleteRequest(codeOf(request));
      case "history_request":
        return { history: this.session.history.query(content) };
      case "comm_info_request":
        return { comms: {} };
      case "comm_open":
        // The kernel has no comm targets, and the protocol wants to be told so.
        this.publish("comm_close", header, { comm_id: content.comm_id, data: {} });
        return undefined;
      default:
        return undefined;
    }
  }

  private async executeRequest(request: Request): Promise<Reply> {
    const { header, content } = request;
    const source = codeOf(request);
    const silent = content.silent === true;
    const stored = !silent && content.store_history !== false;
    const count = stored ? ++this.count : this.count;
    if (!silent) this.publish("execute_input", header, { code: source, execution_count: count });

    const input = (prompt = "", { password = false } = {}): Promise<string> =>
      new Promise((resolve) => {
        this.awaited.input = resolve;
        this.send({ kind: "ask", request, content: JSON.stringify({ prompt: String(prompt), password }) });
      });
    const emit = silent ? undefined : (output: Output): void => this.emit(header, output);
    const result = await this.session.execute({
      source,
      label: `Cell ${count}`,
      count,
      emit,
      input: content.allow_stdin === true ? input : undefined,
    });
    if (stored)
      this.session.history.add({
        line: count,
        input: source,
        output: (!result.error && (result.value?.["text/plain"] as string)) || null,
      });
    const text = this.session.history.takeNextInput();
    if (!result.error)
      return {
        execution_count: count,
        payload: text === undefined ? [] : [{ source: "set_next_input", text, replace: true }],
        user_expressions: await this.userExpressions(content.user_expressions),
      };

    if (!silent && content.stop_on_error !== false) {
      // Before the reply, so that a cell that is sent in answer to it still runs.
      await new Promise<void>((resolve) => {
        this.awaited.flushed = resolve;
        this.send({ kind: "flush" });
      });
      for (const queued of this.queue) this.aborted.add(queued);
    }
    return { status: "error", execution_count: count, ...result.error };
  }

  private async userExpressions(expressions: unknown): Promise<object> {
    const results: [string, object][] = [];
    for (const [name, source] of isRecord(expressions) ? Object.entries(expressions) : []) {
      const result = await this.session.execute({
        source: String(source),
        label: "Expression",
        count: this.count,
      });
      results.push([
        name,
        result.error
          ? { status: "error", ...result.error }
          : { status: "ok", data: result.value ?? { "text/plain": "undefined" }, metadata: {} },
      ]);
    }
    return Object.fromEntries(results);
  }

  private completeRequest(request: Request): Reply {
    const code = codeOf(request);
    const { start, end, matches, kindOf } = complete(this.session.evaluator, code, cursorOf(request));
    const [cursor_start, cursor_end] = [start, end].map((offset) => [...code.slice(0, offset)].length);
    const types = matches.map((text) => ({ text, start: cursor_start, end: cursor_end, type: kindOf(text) }));
    return { matches, cursor_start, cursor_end, metadata: { _jupyter_types_experimental: types } };
  }

  private isCompleteRequest(source: string): Reply {
    // The body of a cell magic goes on until an empty line.
    if (/^\s*%%/.test(source) && !/\n\s*\n\s*$/.test(source)) return { status: "incomplete", indent: "" };
    try {
      return completeness(
        expandMagics({ label: "", source }, (name) => this.session.evaluator.scope.has(name)).join("\n"),
      );
    } catch {
      return { status: "invalid" };
    }
  }

  private emit(parent: Header, output: Output): void {
    const { output_type: type, ...content } = forNotebook(output);
    if (output.output_type === "stream")
      this.send({ kind: "stream", parent, name: output.name, text: output.text });
    else this.publish(type, parent, content);
  }

  private publish(type: string, parent: Header, content: object): void {
    this.send({ kind: "publish", type, parent, content: JSON.stringify(content) });
  }
}
