import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:tls";
import { inspect } from "node:util";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { redisExecutor, tuneModel } from "../../lib/index.ts";
import { freePorts } from "../support/kernel-client.js";
import { CLI, need, onPath, scratchFolder } from "../support/programs.ts";
import { simulate } from "../support/simulate.ts";

const PASSWORD = "s3cret-word";
const { X, Y } = simulate({ columns: 60, effects: [1, -1] });
const tune = (options) =>
  tuneModel(X, Y, { method: "coxEN", grid: { alpha: [0.2, 0.9] }, runs: 6, folds: 5, ...options });
const everything = (tuned) => [
  tuned.best,
  tuned.results.objects(),
  tuned.byFold.objects(),
  tuned.predictions.objects(),
];

/** Starts a program, waits until it has said `ready`, and ends it with the test. `said` is all its output. */
async function started(command, args, ready) {
  const child = Object.assign(spawn(command, args), { said: "" });
  const exited = once(child, "exit");
  onTestFinished(() => (child.kill("SIGKILL"), exited));
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (child.said += text));
  await expect.poll(() => child.said, { timeout: 60_000 }).toContain(ready);
  return Object.assign(child, { exited, count: (text) => child.said.split(text).length - 1 });
}

/** A Redis server of the test's own, on this machine. */
async function cluster(context, givenPort) {
  const program = need(context, onPath("redis-server")[0], "redis-server");
  const [port] = givenPort ? [givenPort] : await freePorts(1);
  const server = await started(
    program,
    [
      "--bind",
      "127.0.0.1",
      "--port",
      port,
      "--requirepass",
      PASSWORD,
      "--save",
      "",
      "--dir",
      scratchFolder(),
    ].map(String),
    "Ready to accept",
  );
  const url = `redis://:${PASSWORD}@127.0.0.1:${port}`;
  const redis = new Redis(url, { retryStrategy: () => null }).on("error", () => undefined);
  onTestFinished(() => redis.disconnect());
  const startWorker = () =>
    started(process.execPath, [CLI, "worker", "--redis", url, "--threads", "1"], "is serving");
  const runKeys = async () => (await redis.keys("*")).filter((key) => /[0-9a-f]{64}|:wait$/.test(key));
  return { url, server, redis, startWorker, runKeys };
}

test("two workers give the local result bit for bit, also when one is killed half-way", async (context) => {
  const { url, startWorker, runKeys } = await cluster(context);
  const workers = await Promise.all([startWorker(), startWorker()]);
  const local = everything(await tune({ workers: 1 }));
  expect(everything(await tune({ executor: redisExecutor(url) }))).toEqual(local);
  // Each fetched the folds' data once, and that of the pooled scores at most once.
  for (const worker of workers)
    expect([worker.count("Finished fold") > 0, worker.count("Fetched") <= 2]).toEqual([true, true]);
  await expect.poll(runKeys, { timeout: 20_000 }).toEqual([]);

  const onProgress = ({ done }) => done === 8 && workers[0].kill("SIGKILL");
  expect(everything(await tune({ executor: redisExecutor(url), onProgress }))).toEqual(local);
  await expect.poll(runKeys, { timeout: 20_000 }).toEqual([]);
  workers[1].kill("SIGTERM");
  expect(await Promise.all(workers.map(({ exited }) => exited))).toEqual([
    [null, "SIGKILL"],
    [0, null],
  ]);
  expect(workers.map(({ said }) => said).join("")).not.toContain(PASSWORD);
});

test("a run that was cut off resumes without doing a task twice; a lost server is reported", async (context) => {
  const { url, server, startWorker } = await cluster(context);
  const worker = await startWorker();
  const [controller, executor] = [new AbortController(), redisExecutor(url)];
  await expect(
    tune({
      executor,
      signal: controller.signal,
      onProgress: ({ done }) => done === 10 && controller.abort(),
    }),
  ).rejects.toThrow("aborted");
  expect(everything(await tune({ executor }))).toEqual(everything(await tune({ workers: 1 })));
  expect(worker.count("Finished fold")).toBe(30);
  await expect(tune({ executor, onProgress: () => server.kill("SIGKILL") })).rejects.toThrow("was lost");
});

test("no workers, workers of another version, a wrong password and no server are each reported, without the password", async (context) => {
  const { url, redis, runKeys } = await cluster(context);
  const shown = url.replace(PASSWORD, "***");
  await expect(tune({ executor: redisExecutor(url, { waitForWorkers: 0.2 }) })).rejects.toThrow(
    `No worker is serving ${shown}`,
  );
  await redis.zadd("survlab:workers", Date.now() + 60_000, "0.0.1 other");
  await expect(tune({ executor: redisExecutor(url) })).rejects.toThrow("run survlab 0.0.1, and this is");
  expect(await runKeys()).toEqual([]);
  await expect(tune({ executor: redisExecutor(url.replace(PASSWORD, "wrong")) })).rejects.toThrow(
    `Cannot reach Redis at ${shown}: WRONGPASS`,
  );
  const [closed] = await freePorts(1);
  await expect(tune({ executor: redisExecutor(`redis://127.0.0.1:${closed}`) })).rejects.toThrow(
    "ECONNREFUSED",
  );
  await expect(tune({ executor: url })).rejects.toThrow(`redisExecutor(url), but is "${shown}"`);
  expect([inspect(redisExecutor(url)), JSON.stringify(redisExecutor(url))]).toEqual([
    `RedisExecutor(${shown})`,
    "{}",
  ]);
});

test("a worker waits for a server that starts later, and a full server is named as such", async (context) => {
  const [port] = await freePorts(1);
  const args = [CLI, "worker", "--redis", `redis://:${PASSWORD}@127.0.0.1:${port}`, "--threads", "1"];
  const worker = await started(process.execPath, args, "Waiting for it");
  const { url, redis } = await cluster(context, port);
  await expect.poll(() => worker.said, { timeout: 60_000 }).toContain("is serving");
  await redis.config("SET", "maxmemory", "1");
  await expect(tune({ executor: redisExecutor(url) })).rejects.toThrow(
    /is full. This job needs [\d,]+ bytes/,
  );
});

test("a TLS connection names its server", async () => {
  const names = [];
  const SNICallback = (name, done) => done(new Error(`No certificate for ${names.push(name)}`));
  const server = createServer({ SNICallback }).listen(0, "localhost");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const executor = redisExecutor(`rediss://localhost:${server.address().port}`);
  await expect(tune({ executor })).rejects.toThrow("Cannot reach Redis");
  expect(names).toEqual(["localhost"]);
});

test.each(["a/b", "a#b", "12/b", "100%"])("the password %s must be percent-encoded", (password) => {
  expect(() => redisExecutor(`redis://:${password}@127.0.0.1:1`)).toThrow("percent-encoded");
  expect(() => redisExecutor(`redis://:${encodeURIComponent(password)}@127.0.0.1:1`)).not.toThrow();
});
