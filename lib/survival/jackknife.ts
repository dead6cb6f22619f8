// The infinitesimal jackknife of a curve: the variance is Σ (w ∂ estimate / ∂ w)², with a patient's rows summed first.
import { countAtMost, countBelow } from "../numeric/sorting.ts";
import { weightsOf, type SurvivalData } from "./data.ts";
import type { LifeTable } from "./life-table.ts";

/**
 * A row's derivative at the k-th time, as a combination of a few functions of k. Its coefficients change only twice:
 * when the row enters, at the time `first`, and when it leaves, at the time `last`.
 */
export interface RowInfluence {
  readonly basis: readonly Float64Array[];
  atRisk(first: number): number[];
  ended(row: number, first: number, last: number): number[];
}

/** The variance at each of `time`, in O(n): it is a quadratic form in the basis, whose matrix is a running sum. */
export function jackknifeVariance(
  data: SurvivalData,
  time: Float64Array,
  influence: RowInfluence,
): Float64Array {
  const { basis } = influence;
  const changes = Array.from(time, (): { patient: number; by: number[] }[] => []);
  weightsOf(data).forEach((weight, i) => {
    const patient = data.patients?.[i] ?? i;
    const first = data.entry ? countAtMost(time, data.entry[i]) : 0;
    const last = countBelow(time, data.time[i]);
    const during = influence.atRisk(first);
    changes[first].push({ patient, by: during.map((value) => weight * value) });
    const after = influence.ended(i, first, last);
    changes[last].push({ patient, by: after.map((value, a) => weight * (value - during[a])) });
  });

  const coefficients = new Map<number, number[]>();
  const form = basis.map(() => basis.map(() => 0));
  return time.map((_, k) => {
    for (const { patient, by } of changes[k]) {
      const before = coefficients.get(patient) ?? by.map(() => 0);
      const after = before.map((value, a) => value + by[a]);
      form.forEach((row, a) =>
        row.forEach((_, b) => (row[b] += after[a] * after[b] - before[a] * before[b])),
      );
      coefficients.set(patient, after);
    }
    let variance = 0;
    form.forEach((row, a) => row.forEach((cell, b) => (variance += cell * basis[a][k] * basis[b][k])));
    return Math.max(variance, 0);
  });
}

/** The variance of Σ jump(k) dM(k), where M is a row's events less its expected ones, and `sums` adds up jump × hazard. */
export function martingaleVariance(
  data: SurvivalData,
  time: Float64Array,
  sums: Float64Array,
  jump: (k: number) => number,
): Float64Array {
  const atEntry = (first: number): number => sums[first - 1] ?? 0;
  return jackknifeVariance(data, time, {
    basis: [time.map(() => 1), sums],
    atRisk: (first) => [-atEntry(first), 1],
    ended: (i, first, last) => [sums[last] - atEntry(first) - (data.event[i] && jump(last)), 0],
  });
}

/** By row, Σ jump(k) dM(k), where M is the row's `event` less its share of the `events` of the life table. */
export function martingaleSums(
  { time: stops, entry, event }: SurvivalData,
  { time, atRisk, events }: LifeTable,
  jumps: Float64Array,
): Float64Array {
  let running = 0;
  const expected = jumps.map((jump, k) => (running += (jump * events[k]) / atRisk[k]));
  return stops.map((stop, i) => {
    const last = countBelow(time, stop);
    const before = entry ? (expected[countAtMost(time, entry[i]) - 1] ?? 0) : 0;
    return event[i] * jumps[last] - (expected[last] - before);
  });
}
