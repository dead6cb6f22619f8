import { roughOrder } from "./routines.ts";
import { hasMissing, take, type Numbers } from "./vectors.ts";

const FEWEST_FOR_RADIX = 300;

/** NaN comes last. */
export function sorted(values: Numbers): Float64Array {
  const copy = new Float64Array(values);
  if (isAscending(copy) && !hasMissing(copy)) return copy;
  return copy.length < FEWEST_FOR_RADIX || hasMissing(copy) ? copy.sort() : sortingOf(copy).ascending;
}

/** The distinct values, ascending. */
export function distinct(values: Numbers): Float64Array {
  const ascending = sorted(values);
  let count = 0;
  for (let i = 0; i < ascending.length; i++) {
    if (i === 0 || ascending[i] !== ascending[count - 1]) ascending[count++] = ascending[i];
  }
  return ascending.slice(0, count);
}

export function isAscending(values: Numbers): boolean {
  for (let i = 1; i < values.length; i++) if (values[i] < values[i - 1]) return false;
  return true;
}

/** 0, 1, …, count - 1. */
export function positions(count: number): Int32Array {
  const result = new Int32Array(count);
  for (let i = 0; i < count; i++) result[i] = i;
  return result;
}

export interface Sorting {
  /** Positions, from the smallest value to the largest; ties keep their order. */
  readonly order: Int32Array;
  /** The values at those positions. */
  readonly ascending: Float64Array;
}

/** No value may be NaN. */
export function sortingOf(values: Numbers): Sorting {
  if (isAscending(values)) return { order: positions(values.length), ascending: new Float64Array(values) };
  if (values.length < FEWEST_FOR_RADIX) return mergeSort(values);
  const { order, ascending } = roughOrder(values);
  // Values that agree in single precision are still in input order.
  for (let k = 1; k < order.length; k++) {
    if (ascending[k] >= ascending[k - 1]) continue;
    const rounded = Math.fround(ascending[k]);
    let first = k;
    while (first > 0 && Math.fround(ascending[first - 1]) === rounded) first--;
    while (k < order.length && Math.fround(ascending[k]) === rounded) k++;
    const run = mergeSort(ascending.subarray(first, k));
    order.set(take(order.subarray(first, k), run.order), first);
    ascending.set(run.ascending, first);
  }
  return { order, ascending };
}

/** The `order` of `sortingOf`. */
export function order(values: Numbers): Int32Array {
  return isAscending(values) ? positions(values.length) : sortingOf(values).order;
}

function mergeSort(values: Numbers): Sorting {
  const n = values.length;
  let [from, to]: Int32Array[] = [positions(n), new Int32Array(n)];
  let [keys, merged] = [new Float64Array(values), new Float64Array(n)];
  // A merge sort that moves keys with positions: several times faster than sort() with a comparator.
  for (let width = 1; width < n; width *= 2) {
    for (let start = 0; start < n; start += 2 * width) {
      const middle = Math.min(start + width, n);
      const end = Math.min(start + 2 * width, n);
      for (let k = start, left = start, right = middle; k < end; k++) {
        const next = right >= end || (left < middle && keys[left] <= keys[right]) ? left++ : right++;
        to[k] = from[next];
        merged[k] = keys[next];
      }
    }
    [from, to, keys, merged] = [to, from, merged, keys];
  }
  return { order: from, ascending: keys };
}

/** Each value's place among the distinct values, counted from 0, and how many there are. */
export function denseRanks(values: Numbers): { ranks: Int32Array; count: number } {
  const { order, ascending } = sortingOf(values);
  const ranks = new Int32Array(values.length);
  let count = 0;
  for (let k = 0; k < order.length; k++) {
    if (k === 0 || ascending[k] !== ascending[k - 1]) count++;
    ranks[order[k]] = count - 1;
  }
  return { ranks, count };
}

/** How many of the `ascending` values are at most `limit`. */
export function countAtMost(ascending: Numbers, limit: number): number {
  let [low, high] = [0, ascending.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** How many of the `ascending` values are below `limit`. */
export function countBelow(ascending: Numbers, limit: number): number {
  let count = countAtMost(ascending, limit);
  while (count > 0 && ascending[count - 1] === limit) count--;
  return count;
}

/** The value that would stand at `position` after sorting, in O(n) (Hoare's selection). Reorders `values`. */
export function selectNth(values: Float64Array, position: number): number {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const pivot = values[position];
    let [i, j] = [low, high];
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const moved = values[i];
      values[i++] = values[j];
      values[j--] = moved;
    }
    if (j < position) low = i;
    if (position < i) high = j;
  }
  return values[position];
}

/** A quantile of `ascending` values, interpolated at position (n - 1) p: R's default, type 7. */
export function quantile(ascending: Numbers, probability: number): number {
  if (ascending.length === 0) return NaN;
  const position = (ascending.length - 1) * probability;
  const [below, above] = [ascending[Math.floor(position)], ascending[Math.ceil(position)]];
  const share = position % 1;
  return below === above ? below : (1 - share) * below + share * above;
}

export function median(values: Numbers): number {
  return quantile(sorted(values), 0.5);
}
