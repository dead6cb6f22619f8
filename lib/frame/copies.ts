// Rows that are exact copies of others, as a join or a stacked download leaves them.
import { formatCount, plural } from "../base/text.ts";
import { denseRanks } from "../numeric/sorting.ts";
import { extent, indices, take, where } from "../numeric/vectors.ts";
import type { PatientOutcome } from "./patients.ts";
import { isMissing } from "./table.ts";

/** Rows that agree in this many columns, spread over the table, are taken to agree in all. */
const MOST_COLUMNS = 64;

/** A number for each row that only rows with the same cells share, for all practical purposes. */
export function rowHashes(count: number, columns: readonly ((row: number) => unknown)[]): Float64Array {
  const hashes = new Float64Array(count);
  columns.forEach((cell, j) => {
    const factor = 1 + Math.sin(j + 1) / 2;
    const codes = new Map<unknown, number>();
    const code = (key: unknown): number => codes.get(key) ?? codes.set(key, Math.PI * codes.size).get(key)!;
    for (let i = 0; i < count; i++) {
      const value = cell(i);
      const plain = typeof value === "number" && Number.isFinite(value);
      hashes[i] += factor * (plain ? value : isMissing(value) ? -Math.E : code(value!.valueOf()));
    }
  });
  return hashes;
}

/** The size of each set of rows that agree in all `keys`. */
function groupSizes(...keys: ArrayLike<number>[]): Int32Array {
  let { ranks, count } = denseRanks(keys[0]);
  const both = new Float64Array(ranks.length);
  for (const key of keys.slice(1)) {
    if (count === ranks.length) break;
    const next = denseRanks(key);
    for (let i = 0; i < both.length; i++) both[i] = ranks[i] * next.count + next.ranks[i];
    ({ ranks, count } = denseRanks(both));
  }
  const sizes = new Int32Array(count);
  for (let i = 0; i < ranks.length; i++) sizes[ranks[i]]++;
  return sizes;
}

const pairsIn = (sizes: Int32Array): number => sizes.reduce((all, size) => all + (size * (size - 1)) / 2, 0);

/**
 * How many rows repeat an earlier one. Different patients can agree in a few coarse columns, so without a shared id it takes more:
 * predictors that seldom agree otherwise, or a table whose every row is there several times.
 */
function countCopies({ time, event, entry, patients }: PatientOutcome, hashes: () => Float64Array): number {
  const rows = time.length;
  const outcome = [time, event, ...(entry ? [entry] : [])];
  const byOutcome = groupSizes(...outcome);
  if (byOutcome.length === rows) return 0;
  const predictors = hashes();
  if (patients) return rows - groupSizes(...outcome, predictors, patients).length;
  const byPredictors = groupSizes(predictors);
  if (byPredictors.length === rows) return 0;
  const sizes = groupSizes(...outcome, predictors);
  const least = extent(sizes)[0];
  const isStacked = least > 1 && sizes.every((size) => size % least === 0);
  // Many are censored on the day that follow-up ends, so their agreeing shows nothing.
  const end = extent(time)[1];
  const before = where(rows, (i) => time[i] < end);
  const [alike, same] = [[predictors], [...outcome, predictors]].map((keys) =>
    pairsIn(groupSizes(...keys.map((key) => take(key, before)))),
  );
  const isDistinctive = 2 * same > alike && 4 * byPredictors.length > rows / extent(sizes)[1];
  return sizes.length >= 20 && (isStacked || isDistinctive) ? rows - sizes.length : 0;
}

/** `reader` gives the cells of the k-th of `columns` columns, which do not include ids. */
export function copyWarnings(
  data: PatientOutcome,
  columns: number,
  reader: (k: number) => (row: number) => unknown,
): string[] {
  const used = Math.min(columns, MOST_COLUMNS);
  const spread = indices(used).map((k) => Math.floor((k * columns) / used));
  const copies = countCopies(data, () => rowHashes(data.time.length, spread.map(reader)));
  if (copies === 0) return [];
  const harm = data.patients
    ? "They give their patients more weight."
    : "Each counts as a patient, which makes intervals too narrow and cross-validation too good.";
  return [
    `${plural(copies, "row is an exact copy", "rows are exact copies")} of another, among ${formatCount(data.time.length)}. ${harm} Remove them with table.dedupe()${data.patients ? "" : ", or give the rows of one patient one id"}.`,
  ];
}
