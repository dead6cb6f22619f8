import { setTimeout as sleep } from "node:timers/promises";
import type { Queue } from "bullmq";
import { SurvlabError } from "../../base/errors.ts";
import type { Task } from "../../base/host.ts";
import { listOf, plural } from "../../base/text.ts";
import type { Executor, Job } from "../executor.ts";
import type { TaskKind, TaskTypes } from "../tasks.ts";
import { resultOf, type Ending } from "./claiming.ts";
import { pack, unpack } from "./packing.ts";
import {
  dataKey,
  hashOf,
  isFull,
  PREFIX,
  queueName,
  resultKey,
  storeData,
  workerVersions,
  type Link,
  type TaskMessage,
} from "./redis-store.ts";

const [POLL, CHECK, BATCH] = [25, 2000, 1000];

function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let first = 0; first < items.length; first += BATCH) yield items.slice(first, first + BATCH);
}

/** The jobs of one public call. A task's id is the hash of all that it reads, so a run that starts again finds what was finished. */
export class RedisClient implements Executor {
  private readonly link: Link;
  private readonly queue: Queue<TaskMessage>;
  private readonly waitForWorkers: number;
  private readonly keys = new Set<string>();
  private readonly unfinished = new Set<string>();

  constructor(link: Link, waitForWorkers: number) {
    this.link = link;
    this.waitForWorkers = waitForWorkers;
    const defaultJobOptions = { removeOnComplete: true, removeOnFail: true };
    this.queue = new link.bullmq.Queue(queueName(link.version), {
      connection: link.redis,
      prefix: PREFIX,
      defaultJobOptions,
      streams: { events: { maxLen: 1 } },
    });
    // A lost connection also fails the command that is waiting.
    this.queue.on("error", () => undefined);
  }

  async run<Kind extends TaskKind>(
    { kind, shared, params }: Job<Kind>,
    progress: Task,
  ): Promise<TaskTypes[Kind]["result"][]> {
    const { redis, version } = this.link;
    const bytes = pack(shared);
    const data = hashOf(bytes);
    this.keys.add(dataKey(data));
    const tasks = params.map((own, position) => {
      const message: TaskMessage = { version, kind, data, params: pack(own).toString("base64") };
      const id = hashOf(JSON.stringify(message));
      this.keys.add(resultKey(id));
      return { position, id, message };
    });

    const results = new Array<unknown>(tasks.length);
    let [waiting, submitted] = [tasks, -Infinity];
    while (waiting.length > 0) {
      const left: typeof tasks = [];
      for (const batch of batches(waiting)) {
        for (const [k, found] of (await redis.mgetBuffer(batch.map(({ id }) => resultKey(id)))).entries()) {
          if (!found) left.push(batch[k]);
          else {
            results[batch[k].position] = await this.take(batch[k].id, found);
            await progress.advance();
          }
        }
      }
      if ((waiting = left).length === 0) break;
      // Submitting again is harmless, and mends whatever a restarted server or another client's clean-up has lost.
      if (performance.now() - submitted > CHECK) {
        await this.requireWorkers(progress.signal);
        await this.submit(data, bytes, waiting);
        submitted = performance.now();
      }
      await sleep(POLL);
      progress.signal.throwIfAborted();
    }
    return results as TaskTypes[Kind]["result"][];
  }

  private async submit(
    data: string,
    bytes: Buffer,
    tasks: { id: string; message: TaskMessage }[],
  ): Promise<void> {
    try {
      await storeData(this.link, data, bytes);
      for (const { id } of tasks) this.unfinished.add(id);
      for (const batch of batches(tasks))
        await this.queue.addBulk(
          batch.map(({ id, message }) => ({ name: message.kind, data: message, opts: { jobId: id } })),
        );
    } catch (error) {
      if (!isFull(error)) throw error;
      throw new SurvlabError(
        `Redis at ${this.link.shown} is full. This job needs ${plural(bytes.length, "byte")} for its data, and more for its results. Raise the server's maxmemory, or free some of it.`,
      );
    }
  }

  private async take(id: string, bytes: Buffer): Promise<unknown> {
    const ending = unpack(bytes) as Ending;
    this.unfinished.delete(id);
    // A failure is not kept, so that the next run tries again.
    if (ending.error !== undefined) await this.link.redis.del(resultKey(id));
    return resultOf(ending);
  }

  private async requireWorkers(signal: AbortSignal): Promise<void> {
    const { shown, version } = this.link;
    for (const start = performance.now(); ; await sleep(100)) {
      signal.throwIfAborted();
      const versions = new Set(await workerVersions(this.link));
      if (versions.has(version)) return;
      if (versions.size > 0) {
        throw new SurvlabError(
          `The workers at ${shown} run survlab ${listOf([...versions])}, and this is ${version}. Results could differ, so install one version everywhere.`,
        );
      }
      if (performance.now() - start >= 1000 * this.waitForWorkers) {
        throw new SurvlabError(
          `No worker is serving ${shown}. Start some with "survlab worker --redis URL", or wait for longer with the option waitForWorkers.`,
        );
      }
    }
  }

  /** After a whole run, its keys go. After a cut-off one its waiting tasks go, and its results stay for a day. */
  async close(completed: boolean): Promise<void> {
    const { redis } = this.link;
    try {
      if (redis.status !== "ready") return;
      for (const batch of batches([...this.unfinished]))
        await Promise.all(batch.map((id) => this.queue.remove(id)));
      if (completed) for (const batch of batches([...this.keys])) await redis.del(batch);
    } finally {
      await this.queue.close();
      redis.disconnect();
    }
  }
}
