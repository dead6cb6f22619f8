import { inspect } from "node:util";
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { withoutPasswords } from "../../base/text.ts";
import type { Executor } from "../executor.ts";
import { RedisClient } from "./redis-client.ts";
import { checkRedisUrl, connect, isFull } from "./redis-store.ts";

export interface RedisOptions {
  /** How many seconds to wait when no worker is there. Default 3. */
  waitForWorkers?: number;
}

const rules: Rules<RedisOptions> = { waitForWorkers: is.number({ min: 0 }) };

/** Where a cluster's workers listen. It connects only for the length of a call. */
export class RedisExecutor {
  /** Truly private, so that showing or serialising this never gives the password away. */
  readonly #url: string;
  readonly #waitForWorkers: number;

  /** @internal */
  constructor(url: string, waitForWorkers: number) {
    this.#url = url;
    this.#waitForWorkers = waitForWorkers;
  }

  /** @internal */
  async serve<Value>(work: (executor: Executor) => Promise<Value>): Promise<Value> {
    const link = await connect(this.#url, "client");
    const client = new RedisClient(link, this.#waitForWorkers);
    let completed = false;
    try {
      const value = await work(client);
      completed = true;
      return value;
    } catch (error) {
      if (isFull(error))
        throw new SurvlabError(
          `Redis at ${link.shown} is full. Raise the server's maxmemory, or free some of it.`,
        );
      if (link.redis.status === "ready" || error instanceof SurvlabError) throw error;
      throw new SurvlabError(
        `The connection to Redis at ${link.shown} was lost. Run the call again: it resumes from the tasks that were finished.`,
      );
    } finally {
      await client.close(completed).catch(() => undefined);
    }
  }

  /** @internal */
  [inspect.custom](): string {
    return `RedisExecutor(${withoutPasswords(this.#url)})`;
  }
}

/**
 * Runs tuning and other resampling on the machines where `survlab worker --redis URL` runs, with the local result to the bit.
 * A call that was cut off resumes when you run it again. Without `url` it reads SURVLAB_REDIS_URL, which keeps a password out of the notebook.
 *
 * @example
 * // Needs a Redis server, and workers.
 * await tuneModel(rna, outcome, { method: "splsicox", runs: 50, executor: redisExecutor("redis://head-node:6379") });
 */
export function redisExecutor(url = process.env.SURVLAB_REDIS_URL, options?: RedisOptions): RedisExecutor {
  const { waitForWorkers = 3 } = checkOptions("redisExecutor", options, rules);
  return new RedisExecutor(checkRedisUrl(url), waitForWorkers);
}
