// What a client and its workers keep in Redis. BullMQ carries the tasks; data and results lie under their content hashes.
import { createHash } from "node:crypto";
import { isIP } from "node:net";
import type { Redis } from "ioredis";
import { messageOf, SurvlabError } from "../../base/errors.ts";
import { packageVersion } from "../../base/files.ts";
import { loaded } from "../../base/host.ts";
import { withoutPasswords } from "../../base/text.ts";

export const PREFIX = "survlab";

/** Every key of a run expires after this many seconds, so that one which is never resumed leaves nothing behind. */
export const KEPT_SECONDS = 24 * 3600;

/** Live workers, as "version id", scored by when they are taken for dead. */
const WORKERS = `${PREFIX}:workers`;
const [CONNECT_TIMEOUT, HEARTBEAT_LIFE, PIECE_BYTES] = [3000, 6000, 2 ** 24];

export const hashOf = (...parts: (string | Buffer)[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
export const dataKey = (hash: string): string => `${PREFIX}:data:${hash}`;
export const resultKey = (task: string): string => `${PREFIX}:result:${task}`;

/** Each version has a queue of its own, so a worker never takes a task that it might compute differently. */
export const queueName = (version: string): string => `tasks-${version}`;

export interface TaskMessage {
  version: string;
  kind: string;
  /** The hash of the job's shared data. */
  data: string;
  /** Packed, in base64. */
  params: string;
}

export interface Link {
  bullmq: typeof import("bullmq");
  redis: Redis;
  /** The address with no password, for messages. */
  shown: string;
  version: string;
}

export function checkRedisUrl(url: unknown): string {
  // A wrong URL is not quoted, as it may hold a password.
  if (typeof url === "string" && /^rediss?:\/\//.test(url)) {
    const credentials = /:\/\/(.*)@/s.exec(url)?.[1] ?? "";
    const atInQuery = URL.canParse(url) && /[?&]password=[^&]*@/.test(url);
    if (!atInQuery && /[/#?]|%(?![\da-f]{2})/i.test(credentials))
      throw new SurvlabError(
        "The password in the Redis address must be percent-encoded: write / as %2F, # as %23, ? as %3F and % as %25, as encodeURIComponent does.",
      );
    if (URL.canParse(url)) return url;
  }
  throw new SurvlabError(
    "Redis needs an address such as redis://host:6379 or redis://:password@host:6379. Pass it, or set SURVLAB_REDIS_URL.",
  );
}

/** Nothing answers at the address, as before a server has started. */
export class NoServerError extends SurvlabError {}

function connectionError(shown: string, fault: unknown): SurvlabError {
  const reason = withoutPasswords(messageOf(fault) || "it does not answer").replace(/\.$/, "");
  const start = `Cannot reach Redis at ${shown}: ${reason}.`;
  if (/certificate/i.test(reason))
    return new SurvlabError(
      `${start} Use the host name that its certificate has. If a private authority signed it, set NODE_EXTRA_CA_CERTS to that authority's PEM file before Node starts.`,
    );
  const message = `${start} Check the address and the password, and that the server runs.`;
  const code = (fault as NodeJS.ErrnoException).code ?? "";
  const isAbsent = typeof fault === "string" || /^E(CONNREFUSED|TIMEDOUT|HOSTUNREACH|AI_AGAIN)$/.test(code);
  return isAbsent ? new NoServerError(message) : new SurvlabError(message);
}

/** Whether the server refused a command, or one of a transaction, because it has reached its maxmemory. */
export function isFull(error: unknown): boolean {
  const { previousErrors = [] } = (error ?? {}) as { previousErrors?: unknown[] };
  return [error, ...previousErrors].some((each) => messageOf(each).includes("OOM command not allowed"));
}

/** A worker waits for a lost server to come back; a client gives up after a few seconds. */
export async function connect(url: string, role: "client" | "worker"): Promise<Link> {
  const [bullmq, { Redis }] = await loaded(Promise.all([import("bullmq"), import("ioredis")])).catch(() => {
    throw new SurvlabError(
      "Running on Redis needs two optional packages. Install them with: npm install bullmq ioredis",
    );
  });
  const shown = withoutPasswords(url);
  let [connected, fault]: [boolean, unknown] = [false, "it does not answer"];
  const { protocol, hostname } = new URL(url);
  const isNamed = !isIP(hostname.replace(/^\[|\]$/g, ""));
  const redis = new Redis(url, {
    // A service may pick its certificate or its route by this name, which ioredis does not send by itself.
    ...(protocol === "rediss:" && isNamed && { tls: { servername: hostname } }),
    lazyConnect: true,
    connectTimeout: CONNECT_TIMEOUT,
    maxRetriesPerRequest: null,
    commandTimeout: role === "client" ? 60_000 : undefined,
    retryStrategy: (tries) => (connected && (role === "worker" || tries <= 10) ? 500 : null),
  });
  redis.on("error", (error) => (fault = error));
  const patience = setTimeout(() => redis.disconnect(), CONNECT_TIMEOUT);
  try {
    await redis.connect();
    await redis.ping();
  } catch {
    redis.disconnect();
    throw connectionError(shown, fault);
  } finally {
    clearTimeout(patience);
  }
  connected = true;
  return { bullmq, redis, shown, version: packageVersion() };
}

/** By the server's clock, as machines may disagree. */
async function now(redis: Redis): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return 1000 * Number(seconds) + Number(microseconds) / 1000;
}

export async function announce({ redis, version }: Link, id: string): Promise<void> {
  const time = await now(redis);
  await redis
    .multi()
    .zremrangebyscore(WORKERS, 0, time)
    .zadd(WORKERS, time + HEARTBEAT_LIFE, `${version} ${id}`)
    .pexpire(WORKERS, HEARTBEAT_LIFE)
    .exec();
}

export async function withdraw({ redis, version }: Link, id: string): Promise<void> {
  await redis.zrem(WORKERS, `${version} ${id}`);
}

/** The version of each live worker. */
export async function workerVersions({ redis }: Link): Promise<string[]> {
  return (await redis.zrangebyscore(WORKERS, await now(redis), "+inf")).map((entry) => entry.split(" ")[0]);
}

/** Uploads `bytes` unless they are there. They go in pieces, as one value holds at most 512 MiB, and the count goes last. */
export async function storeData({ redis }: Link, hash: string, bytes: Buffer): Promise<void> {
  const key = dataKey(hash);
  const count = Math.ceil(bytes.length / PIECE_BYTES);
  if (!(await redis.hexists(key, "count"))) {
    for (let k = 0; k < count; k++)
      await redis
        .multi()
        .hset(key, k, bytes.subarray(k * PIECE_BYTES, (k + 1) * PIECE_BYTES))
        .expire(key, KEPT_SECONDS)
        .exec();
    await redis.hset(key, "count", count);
  }
  await redis.expire(key, KEPT_SECONDS);
}

/** Undefined when it is gone, or is not what its hash says. */
export async function fetchData({ redis }: Link, hash: string): Promise<Buffer | undefined> {
  const count = Number(await redis.hget(dataKey(hash), "count"));
  const pieces: Buffer[] = [];
  for (
    let piece;
    pieces.length < count && (piece = await redis.hgetBuffer(dataKey(hash), String(pieces.length)));
  )
    pieces.push(piece);
  const bytes = Buffer.concat(pieces);
  return hashOf(bytes) === hash ? bytes : undefined;
}
