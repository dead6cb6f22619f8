// The public data sets of Burk et al. (arXiv 2406.04098), with the paper's folds and scores. They may not be shipped, and are read from ../shared.
import { existsSync, readdirSync } from "node:fs";
import * as aq from "arquero";
import { readTable } from "../../dist/lib/index.js";

export const SETS = new URL("../../../shared/data/external/benchmark/", import.meta.url);

export const hasBenchmarkSets = () => existsSync(SETS);

export const benchmarkSetNames = () =>
  readdirSync(SETS).flatMap((file) => /^(.*)\.csv\.gz$/.exec(file)?.[1] ?? []);

/** `splits` has the rows of each training set and of its held-out fold. */
export async function readBenchmarkSet(name) {
  const table = await readTable(new URL(`${name}.csv.gz`, SETS));
  const runs = table.columnNames((column) => /^fold\d+$/.test(column));
  const splits = runs.flatMap((run) => {
    const folds = Array.from(table.array(run));
    const rowsWhere = (test) => folds.flatMap((fold, i) => (test(fold) ? [i] : []));
    return [...new Set(folds)].map((held) => ({
      train: rowsWhere((fold) => fold !== held),
      test: rowsWhere((fold) => fold === held),
    }));
  });
  return {
    X: table.select(aq.not("time", "status", runs)),
    Y: table.select({ time: "time", status: "event" }),
    splits,
  };
}
