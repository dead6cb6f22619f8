// A Jupyter client, written apart from the kernel's own wire code. The tests and the benchmark use it.
import { spawn } from "node:child_process";
import { createHmac, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import * as zmq from "zeromq";

export const SURVLAB_KERNEL = [
  "--no-force-async-hooks-checks",
  fileURLToPath(new URL("../../dist/kernel/cli/main.js", import.meta.url)),
  "kernel",
];

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export class KernelClient {
  key = randomUUID();
  /** Every message received, with its `channel`. */
  received = [];
  waiters = new Set();
  sending = Promise.resolve();

  /** Starts `node ...args CONNECTION_FILE`, by default in an empty folder. */
  static async start({ args = SURVLAB_KERNEL, cwd } = {}) {
    const client = new KernelClient();
    const routingId = randomUUID();
    const options = { linger: 0, reconnectInterval: 5, receiveHighWaterMark: 0 };
    const dealer = () => new zmq.Dealer({ ...options, routingId });
    client.sockets = {
      shell: dealer(),
      control: dealer(),
      stdin: dealer(),
      iopub: new zmq.Subscriber(options),
      hb: new zmq.Request(options),
    };
    client.sockets.iopub.subscribe();
    client.folder = mkdtempSync(join(tmpdir(), "survlab-"));
    const ports = await freePorts(5);
    const connection = {
      transport: "tcp",
      ip: "127.0.0.1",
      key: client.key,
      signature_scheme: "hmac-sha256",
    };
    Object.entries(client.sockets).forEach(([channel, socket], k) => {
      connection[`${channel}_port`] = ports[k];
      socket.connect(`tcp://127.0.0.1:${ports[k]}`);
      if (channel !== "hb") client.listen(channel, socket);
    });
    writeFileSync(join(client.folder, "connection.json"), JSON.stringify(connection));
    client.startedAt = performance.now();
    client.process = spawn(process.execPath, [...args, join(client.folder, "connection.json")], {
      cwd: cwd ?? client.folder,
      stdio: ["ignore", "ignore", "inherit"],
    });
    client.exited = once(client.process, "exit");
    return client;
  }

  async listen(channel, socket) {
    for await (const frames of socket) {
      const parts = frames.map(String);
      const [signature, ...json] = parts.slice(parts.indexOf("<IDS|MSG>") + 1);
      if (signature !== this.sign(json.slice(0, 4))) throw new Error("The kernel signed a message wrongly.");
      const [header, parent, , content] = json.slice(0, 4).map((frame) => JSON.parse(frame));
      const message = { channel, type: header.msg_type, parent: parent.msg_id, content };
      this.received.push(message);
      for (const waiter of this.waiters) waiter(message);
    }
  }

  sign(frames, key = this.key) {
    return createHmac("sha256", key).update(frames.join("")).digest("hex");
  }

  sendFrames(channel, frames) {
    this.sending = this.sending.then(() => this.sockets[channel].send(frames));
  }

  /** Returns the message's id. */
  send(type, content = {}, { channel = "shell", key } = {}) {
    const header = {
      msg_id: randomUUID(),
      msg_type: type,
      session: "test",
      username: "test",
      version: "5.3",
    };
    const frames = [header, {}, {}, content].map((part) => JSON.stringify(part));
    this.sendFrames(channel, ["<IDS|MSG>", this.sign(frames, key), ...frames]);
    return header.msg_id;
  }

  /** The first message, past or future, that passes `test`. */
  until(test) {
    return new Promise((resolve) => {
      const waiter = (message) => test(message) && (this.waiters.delete(waiter), resolve(message), true);
      if (!this.received.some(waiter)) this.waiters.add(waiter);
    });
  }

  async replyTo(id) {
    return (await this.until(({ parent, type }) => parent === id && type.endsWith("_reply"))).content;
  }

  request(...args) {
    return this.replyTo(this.send(...args));
  }

  /** Resolves once the kernel has answered and what it publishes gets through. */
  async ready() {
    await this.request("kernel_info_request");
    this.answeredAt = performance.now();
    while (!this.received.some(({ channel }) => channel === "iopub"))
      await Promise.all([this.request("kernel_info_request"), sleep(10)]);
    return this;
  }

  submit(code, options = {}) {
    return this.send("execute_request", {
      code,
      silent: false,
      store_history: true,
      user_expressions: {},
      allow_stdin: false,
      ...options,
    });
  }

  /** The reply, all that was published for it, and the text of its outputs. */
  async resultOf(id) {
    const [reply] = await Promise.all([
      this.replyTo(id),
      this.until(({ parent, content }) => parent === id && content.execution_state === "idle"),
    ]);
    const published = this.received.filter(({ parent, channel }) => parent === id && channel === "iopub");
    const text = published
      .map(
        ({ content }) => content.text ?? content.traceback?.join("\n") ?? content.data?.["text/plain"] ?? "",
      )
      .join("");
    return { reply, published, text };
  }

  execute(code, options) {
    return this.resultOf(this.submit(code, options));
  }

  async close() {
    for (const socket of Object.values(this.sockets)) socket.close();
    this.process.kill("SIGKILL");
    await this.exited;
    rmSync(this.folder, { recursive: true, force: true });
  }
}
