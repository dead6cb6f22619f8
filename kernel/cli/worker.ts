import { availableParallelism } from "node:os";
import { SurvlabError } from "../../lib/base/errors.ts";
import { quote } from "../../lib/base/text.ts";
import { checkRedisUrl } from "../../lib/tuning/executors/redis-store.ts";
import { serveTasks } from "../../lib/tuning/executors/redis-worker.ts";
import type { Flags } from "./command.ts";

export async function worker(flags: Flags): Promise<number> {
  const url = checkRedisUrl(flags.redis ?? process.env.SURVLAB_REDIS_URL);
  const threads = Number(flags.threads ?? availableParallelism());
  if (!Number.isInteger(threads) || threads < 1)
    throw new SurvlabError(`--threads takes a whole number from 1, but got ${quote(flags.threads)}.`);
  // Takes the address, and any password in it, out of the list of processes.
  process.title = "survlab worker";
  const stop = new AbortController();
  // A second signal ends the process at once.
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stop.abort());
  await serveTasks(url, { threads, signal: stop.signal, log: console.log });
  return 0;
}
