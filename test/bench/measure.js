// A workload yields rows { name, cold, warm, peer: { name, seconds, stated }, note }, in seconds of wall time.
// `stated` marks a peer's time that was not measured in this run.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { median } from "../../dist/lib/numeric/sorting.js";

/** The first run's time, the median of the next `runs`, and the last value. */
export async function measure(work, runs = 5) {
  const times = [];
  let value;
  for (let run = 0; run <= runs; run++) {
    const start = performance.now();
    value = await work();
    times.push((performance.now() - start) / 1000);
  }
  return { cold: times[0], warm: median(times.slice(1)), value };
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

/**
 * Times the R expression `call` on one thread, after `setup`. Each of `inputs` is a numeric vector in R, and `check`
 * gives numbers from its `result` to compare with ours. Undefined when R or the package is not installed.
 */
export function measureInR({ library, inputs = {}, setup = "", call, check = "0", runs = 5 }) {
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  if (spawnSync("Rscript", ["-e", `library(${library})`], { env }).status !== 0) return undefined;
  const folder = mkdtempSync(join(tmpdir(), "survlab-bench-"));
  try {
    const reads = Object.entries(inputs).map(([name, values]) => {
      writeFileSync(join(folder, name), Float64Array.from(values));
      return `${name} <- readBin("${name}", "double", ${values.length})`;
    });
    const script = [
      `suppressMessages(library(${library}))`,
      ...reads,
      setup,
      `run <- function() ${call}`,
      "result <- run()",
      `cat(format(c(median(replicate(${runs}, system.time(run())[["elapsed"]])), ${check}), digits = 17))`,
    ];
    writeFileSync(join(folder, "peer.R"), script.join("\n"));
    const { status, stdout, stderr } = spawnSync("Rscript", ["peer.R"], {
      cwd: folder,
      env,
      encoding: "utf8",
    });
    if (status !== 0) throw new Error(stderr);
    const [seconds, ...values] = stdout.trim().split(/\s+/).map(Number);
    return { seconds, values };
  } finally {
    rmSync(folder, { recursive: true });
  }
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
