import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { setHost } from "../../lib/base/host.ts";
import { packageFile } from "../../lib/base/files.ts";
import { cenROC, tuneModel } from "../../lib/index.ts";
import { poolOf } from "../../lib/tuning/executors/pool.ts";
import { simulate } from "../support/simulate.ts";

const { X, Y } = simulate({ columns: 40, effects: [1, -1] });
const tune = (options) =>
  tuneModel(X, Y, {
    method: "splsdrcox",
    grid: { components: [1, 2], variables: [3, 9] },
    runs: 2,
    folds: 4,
    ...options,
  });
const everything = (tuned) => [
  tuned.best,
  tuned.results.objects(),
  tuned.byFold.objects(),
  tuned.predictions.objects(),
];
const markers = { time: Y.array("time"), event: Y.array("event"), marker: X.array("x1") };
const endless = { method: "coxEN", grid: { alpha: [0.1, 0.5, 0.9] }, runs: 5000, workers: 2 };

test("the number of workers never changes a result", async () => {
  const alone = everything(await tune({ workers: 1 }));
  for (const workers of [2, 3]) expect(everything(await tune({ workers }))).toEqual(alone);
  expect(poolOf(1).completed).toBeGreaterThan(0);
});

test("nor that of a bootstrap", () => {
  const [alone, shared] = [1, 2].map((workers) => cenROC(markers, { at: 0.5, bootstrap: 300, workers }));
  expect([shared.aucInterval, shared.curve.objects()]).toEqual([alone.aucInterval, alone.curve.objects()]);
});

test("a bootstrap gets threads right after another job, with no turn of the event loop", async () => {
  await tune({ workers: 2 });
  for (let call = 0; call < 5; call++) {
    cenROC(markers, { at: 0.5, bootstrap: 20, workers: 3 });
    expect(poolOf(1).queueSize).toBe(0);
  }
});

test("an interrupt ends the threads of a bootstrap, and the next job gets new ones", async () => {
  const [controller, working] = [new AbortController(), poolOf(2).threads];
  setHost({ signal: controller.signal });
  // The pool has not yet heard that this has ended, just as after an interrupt.
  cenROC(markers, { at: 0.5, bootstrap: 20, workers: 2 });
  setHost({});
  controller.abort();
  await expect.poll(() => working.every(({ threadId }) => threadId === -1), { timeout: 20_000 }).toBe(true);
  expect((await tune({ workers: 2 })).best).toEqual((await tune({ workers: 1 })).best);
});

test("aborting ends the threads that were at work", async () => {
  const controller = new AbortController();
  let working;
  const onProgress = () => {
    working ??= poolOf(1).threads;
    controller.abort();
  };
  await expect(tune({ ...endless, signal: controller.signal, onProgress })).rejects.toThrow("aborted");
  await expect
    .poll(() => working.filter(({ threadId }) => threadId === -1).length, { timeout: 20_000 })
    .toBe(2);
});

test("a thread that dies gives an error, and the pool goes on", async () => {
  let killed;
  const onProgress = () => (killed ??= poolOf(1).threads.map((thread) => thread.terminate()));
  await expect(tune({ ...endless, onProgress })).rejects.toThrow("A worker thread died");
  await Promise.all([...killed, sleep(50)]);
  expect((await tune({ workers: 2 })).best).toEqual((await tune({ workers: 1 })).best);
});

test("a script exits by itself", () => {
  const script = `import { datasets, tuneModel } from "survlab";
    const { rna, outcome } = await datasets.acc();
    console.log((await tuneModel(rna, outcome, { method: "coxEN", runs: 1, folds: 3, workers: 2 })).best.method);`;
  expect(
    execFileSync(process.execPath, ["--input-type=module", "-e", script], {
      cwd: packageFile(),
      encoding: "utf8",
      timeout: 60_000,
    }),
  ).toBe("coxEN\n");
});
