// The thread that owns the sockets, so that heartbeats, interrupts and shutdown are served while a cell keeps the main thread busy.
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../lib/base/errors.ts";
import { packageVersion } from "../../lib/base/files.ts";
import { watchHeap } from "../execution/heap.ts";
import { Interrupts } from "../execution/interrupts.ts";
import { versions } from "../versions.ts";
import { LANGUAGE_INFO } from "./kernelspec.ts";
import type { ToKernel, ToTransport, TransportData } from "./messages.ts";
import { PROTOCOL_VERSION, Wire, type Header, type Request } from "./wire.ts";

const zmq = createRequire(import.meta.url)("zeromq") as typeof import("zeromq");
const { connection, interrupts: memory, heapLimit } = workerData as TransportData;
const [wire, interrupts] = [new Wire(connection), new Interrupts(memory)];
const tell = (message: ToKernel): void => parentPort!.postMessage(message);

/** Text is gathered for this many milliseconds, so that a flood of lines becomes a few messages. */
const GATHER = 30;

// With no high-water mark nothing is dropped, however slowly the client reads.
const options = { linger: 500, sendHighWaterMark: 0 };
const [shell, control, stdin] = [0, 1, 2].map(() => new zmq.Router(options));
const [iopub, heartbeat] = [new zmq.Publisher(options), new zmq.Reply(options)];
type Socket = typeof shell | typeof iopub;

/** A socket takes one send at a time. One chain for all of them also keeps outputs ahead of their reply. */
let sending = Promise.resolve();

function send(
  socket: Socket,
  identities: (string | Uint8Array)[],
  type: string,
  parent: Header | undefined,
  content: string,
): void {
  const frames = wire.encode(identities, type, parent, content);
  sending = sending.then(() => socket.send(frames)).catch(() => undefined);
}

let gathered: { parent: Header; name: string; text: string } | undefined;

function flushText(): void {
  if (gathered)
    send(
      iopub,
      ["stream"],
      "stream",
      gathered.parent,
      JSON.stringify({ name: gathered.name, text: gathered.text }),
    );
  gathered = undefined;
}

function gather(piece: NonNullable<typeof gathered>): void {
  if (
    gathered?.name === piece.name &&
    gathered.parent.msg_id === piece.parent.msg_id &&
    gathered.text.length < 2 ** 20
  )
    gathered.text += piece.text;
  else {
    flushText();
    gathered = piece;
    setTimeout(flushText, GATHER);
  }
}

function publish(type: string, parent: Header | undefined, content: string): void {
  flushText();
  send(iopub, [type], type, parent, content);
}

const status = (state: string, parent?: Header): void =>
  publish("status", parent, JSON.stringify({ execution_state: state }));

function reply(socket: Socket, { identities, header }: Request, content: string): void {
  flushText();
  send(socket, identities, header.msg_type.replace(/_request$/, "_reply"), header, content);
}

/** The shell requests that the main thread has not finished. */
let outstanding = 0;

function answer(socket: Socket, request: Request, content: object): void {
  // While a cell runs, a status from here would make the kernel look idle.
  if (outstanding === 0) status("busy", request.header);
  reply(socket, request, JSON.stringify({ status: "ok", ...content }));
  if (outstanding === 0) status("idle", request.header);
}

function kernelInfo(): object {
  return {
    protocol_version: PROTOCOL_VERSION,
    implementation: "survlab",
    implementation_version: packageVersion(),
    language_info: { ...LANGUAGE_INFO, version: versions().typescript },
    banner: `survlab ${packageVersion()}: survival analysis in TypeScript. Run %help to begin.`,
    help_links: [],
  };
}

async function stop(failure?: string): Promise<void> {
  void interrupts.insist(() => tell({ kind: "interrupt" }));
  await sending;
  for (const socket of [shell, control, stdin, iopub, heartbeat]) socket.close();
  // Time for ZeroMQ to pass the last reply on.
  await sleep(50);
  tell({ kind: "exit", failure });
  // A main thread that is stuck in native code cannot even be terminated.
  setTimeout(() => process.kill(process.pid, "SIGKILL"), 3000).unref();
}

function onRequest(socket: typeof shell, request: Request): void {
  const type = request.header.msg_type;
  if (type === "kernel_info_request") answer(socket, request, kernelInfo());
  else if (type === "interrupt_request") {
    void interrupts.insist(() => tell({ kind: "interrupt" }));
    answer(socket, request, {});
  } else if (type === "shutdown_request") {
    answer(socket, request, { restart: request.content.restart === true });
    void stop();
  } else if (socket === shell) {
    outstanding++;
    tell({ kind: "request", request });
  }
}

function onKernelMessage(message: ToTransport): void {
  if (message.kind === "stream") gather(message);
  else if (message.kind === "publish") publish(message.type, message.parent, message.content);
  else if (message.kind === "close") parentPort!.close();
  else if (message.kind === "flush") setTimeout(() => tell({ kind: "flushed" }), 20);
  else if (message.kind === "ask") {
    flushText();
    send(stdin, message.request.identities, "input_request", message.request.header, message.content);
  } else {
    if (message.reply) reply(shell, message.request, message.reply);
    status("idle", message.request.header);
    outstanding--;
  }
}

async function listen(socket: typeof shell, handle: (request: Request) => void): Promise<void> {
  for await (const frames of socket) {
    const request = wire.decode(frames);
    if (request) handle(request);
  }
}

/** POSIX gives an orphan a new parent. Windows does not, so the process itself is asked for too. */
function hasDied(parent: number): boolean {
  try {
    process.kill(parent, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ESRCH") return true;
  }
  return process.ppid !== parent;
}

async function serve(): Promise<void> {
  const { transport, ip } = connection;
  const ports = [
    [shell, "shell"],
    [control, "control"],
    [stdin, "stdin"],
    [iopub, "iopub"],
    [heartbeat, "hb"],
  ] as const;
  await Promise.all(
    ports.map(([socket, name]) =>
      socket.bind(`${transport}://${ip}${transport === "ipc" ? "-" : ":"}${connection[`${name}_port`]}`),
    ),
  );
  status("starting");
  void listen(shell, (request) => onRequest(shell, request));
  void listen(control, (request) => onRequest(control, request));
  void listen(
    stdin,
    ({ header, content }) =>
      header.msg_type === "input_reply" && tell({ kind: "input", value: String(content.value ?? "") }),
  );
  // A kernel whose server has died would otherwise run for ever.
  const parent = process.ppid;
  if (process.env.JPY_PARENT_PID) setInterval(() => hasDied(parent) && void stop(), 1000).unref();
  watchHeap(
    heapLimit,
    () => outstanding > 0,
    () => interrupts.insist(() => tell({ kind: "interrupt", heapFull: true })),
  );
  for await (const frames of heartbeat) await heartbeat.send(frames);
}

parentPort!.on("message", onKernelMessage);
serve().catch((error) => stop(`The kernel cannot open its sockets: ${messageOf(error)}`));
