import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Job as QueuedJob } from "bullmq";
import { messageOf, SurvlabError } from "../../base/errors.ts";
import { startTask } from "../../base/host.ts";
import { plural, quote, withoutPasswords } from "../../base/text.ts";
import { isTaskKind } from "../tasks.ts";
import { failure, type Ending } from "./claiming.ts";
import { pack, unpack } from "./packing.ts";
import { inSharedMemory, poolOf } from "./pool.ts";
import {
  announce,
  connect,
  fetchData,
  KEPT_SECONDS,
  NoServerError,
  PREFIX,
  queueName,
  resultKey,
  withdraw,
  type Link,
  type TaskMessage,
} from "./redis-store.ts";
import { finishOnThreads } from "./threads.ts";

/** A task whose worker has been silent for this many milliseconds goes to another. */
const LOCK = 5000;
const [HEARTBEAT, MAX_STARTS, CACHED_JOBS] = [1500, 3, 4];

export interface WorkerSettings {
  threads: number;
  /** Stops the worker, once the tasks in hand are done. */
  signal: AbortSignal;
  log(line: string): void;
}

class TaskRunner {
  private readonly link: Link;
  private readonly log: WorkerSettings["log"];
  /** The data of the latest jobs, by hash, in shared memory. */
  private readonly cache = new Map<string, Promise<unknown>>();

  constructor(link: Link, log: WorkerSettings["log"]) {
    this.link = link;
    this.log = log;
  }

  async run({ id, data: message, attemptsStarted }: QueuedJob<TaskMessage>): Promise<void> {
    const { redis } = this.link;
    if (await redis.exists(resultKey(id!))) return;
    const ending = await this.compute(message, attemptsStarted).catch(failure);
    if (!ending) return;
    await redis.set(resultKey(id!), pack(ending), "EX", KEPT_SECONDS);
    this.log(
      ending.error === undefined
        ? `Finished ${message.kind} task ${id!.slice(0, 12)}`
        : `Task ${id!.slice(0, 12)} failed: ${ending.error}`,
    );
  }

  /** Undefined when the job's data is gone: its client has finished, or will send it again. */
  private async compute(
    { version, kind, data, params }: TaskMessage,
    starts: number,
  ): Promise<Ending | undefined> {
    if (version !== this.link.version)
      throw new SurvlabError(`A worker of survlab ${this.link.version} refused a task of ${quote(version)}.`);
    if (!isTaskKind(kind))
      throw new SurvlabError(`A worker refused a task of the unknown kind ${quote(kind)}.`);
    if (starts > MAX_STARTS)
      throw new SurvlabError(
        `${MAX_STARTS} workers have died on one task. Give them more memory, or fewer threads.`,
      );
    const shared = await this.dataOf(data);
    if (shared === undefined) return undefined;
    // On a thread, so that this one stays free to renew the task's lock.
    const job = { kind, shared, params: [unpack(Buffer.from(params, "base64"))] };
    const [result] = await finishOnThreads(job as never, [], 1, startTask(kind, 1, {}));
    return { result };
  }

  private async dataOf(hash: string): Promise<unknown> {
    const { cache } = this;
    const fetch = async (): Promise<unknown> => {
      const bytes = await fetchData(this.link, hash);
      if (bytes) this.log(`Fetched data ${hash.slice(0, 12)} (${plural(bytes.length, "byte")})`);
      return bytes && inSharedMemory(unpack(bytes));
    };
    const loading = cache.get(hash) ?? fetch();
    cache.delete(hash);
    if (cache.set(hash, loading).size > CACHED_JOBS) cache.delete(cache.keys().next().value!);
    if ((await loading.catch(() => undefined)) === undefined) cache.delete(hash);
    return loading;
  }
}

/** A batch system may start workers before their server. Undefined when the worker is stopped meanwhile. */
async function waitForServer(
  url: string,
  { signal, log }: Omit<WorkerSettings, "threads">,
): Promise<Link | undefined> {
  for (let tries = 0; !signal.aborted; tries++) {
    try {
      return await connect(url, "worker");
    } catch (error) {
      if (!(error instanceof NoServerError)) throw error;
      if (tries === 0) log(`${error.message} Waiting for it.`);
      await sleep(500);
    }
  }
  return undefined;
}

/** Takes tasks from Redis until it is stopped. A task names a function of the library and carries data; no code is ever received. */
export async function serveTasks(url: string, { threads, signal, log }: WorkerSettings): Promise<void> {
  const link = await waitForServer(url, { signal, log });
  if (!link) return;
  const [id, runner] = [randomUUID(), new TaskRunner(link, log)];
  poolOf(threads);
  const worker = new link.bullmq.Worker<TaskMessage>(queueName(link.version), (job) => runner.run(job), {
    connection: link.redis,
    prefix: PREFIX,
    concurrency: threads,
    lockDuration: LOCK,
    stalledInterval: LOCK / 2,
    maxStalledCount: 2 * MAX_STARTS,
  });
  let lastFault = "";
  const complain = (error: unknown): void => {
    const fault = withoutPasswords(messageOf(error));
    if (fault !== lastFault) log(`Redis: ${(lastFault = fault)}`);
  };
  worker.on("error", complain);
  await announce(link, id).catch(complain);
  const heartbeat = setInterval(
    () => link.redis.status === "ready" && announce(link, id).catch(complain),
    HEARTBEAT,
  );
  log(`survlab ${link.version} is serving ${link.shown} on ${plural(threads, "thread")}`);

  if (!signal.aborted) await once(signal, "abort");
  const reachable = link.redis.status === "ready";
  await worker.close(!reachable);
  clearInterval(heartbeat);
  if (reachable) await withdraw(link, id);
  link.redis.disconnect();
}
