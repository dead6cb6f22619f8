// A workload yields rows { name, cold, warm, peer: { name, seconds, stated }, aim, note }, in seconds of wall time.
// `stated` marks a peer's time that was not measured in this run, and `aim` is how many times faster a warm run should be.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { median } from "../../dist/lib/numeric/sorting.js";
import { startR } from "./r-peer.js";

export const duration = (seconds) =>
  seconds < 1 ? `${Number((1000 * seconds).toPrecision(3))} ms` : `${Number(seconds.toPrecision(3))} s`;

export async function timed(work) {
  const start = performance.now();
  const value = await work();
  return { seconds: (performance.now() - start) / 1000, value };
}

/**
 * The first run's time and value, and the median of the next `runs`. `peerFor(value)` may give the arguments of `startR`.
 * R then takes turns with us, so that a machine whose speed drifts is as fast for both, and `inR` has its median and check.
 */
export async function measure(work, runs = 5, peerFor = undefined) {
  const { seconds: cold, value } = await timed(work);
  const r = peerFor && (await startR(peerFor(value)));
  await r?.time();
  const [ours, theirs] = [[], []];
  for (let run = 0; run < runs; run++) {
    ours.push((await timed(work)).seconds);
    if (r) theirs.push(await r.time());
  }
  return { cold, warm: median(ours), value, inR: r && { seconds: median(theirs), values: await r.finish() } };
}

/** Runs the code `work` after `setup` in a process of its own, and gives its `seconds` and that process's peak `bytes`. */
export function inOwnProcess(work, setup = "") {
  const script = `import fs from "node:fs"; import * as aq from "arquero"; import * as survlab from "survlab";
    import { simulate, tablesOf } from "./test/bench/simulate.js";
    ${setup};
    const start = performance.now();
    ${work};
    console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, bytes: 1024 * process.resourceUsage().maxRSS }));`;
  return JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "-e", script], {
      cwd: new URL("../..", import.meta.url),
    }),
  );
}

const stated = JSON.parse(readFileSync(new URL("peer-timings.json", import.meta.url), "utf8")).workloads;

/** The peer as measured in this run or, failing that, its entry `key` of peer-timings.json. */
export function peerOf(name, measured, key) {
  return measured
    ? { name, seconds: measured.seconds }
    : { name, seconds: stated[key].seconds, stated: true };
}

/** Says how far our numbers are from the peer's, since a time means little at another accuracy. */
export function agreement(what, ours, measured) {
  if (!measured) return "";
  return `${what} within ${Math.max(...measured.values.map((value, j) => Math.abs(value - ours[j]))).toExponential(0)}`;
}

/** The path of a data file, whether it is bundled, a fixture or in ../shared; undefined when it is absent. */
export function dataFile(name) {
  return [
    "../../lib/datasets/data",
    "../fixtures/data",
    "../../../shared/data/open",
    "../../../shared/data/external",
  ]
    .map((folder) => new URL(`${folder}/${name}.csv`, import.meta.url))
    .find(existsSync);
}
