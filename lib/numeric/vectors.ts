import { column, type Dense } from "./dense.ts";
import { dot } from "./routines.ts";
import { isResident } from "./workspace.ts";

export type Numbers = ArrayLike<number>;

/** 0, 1, …, count - 1. */
export function indices(count: number): number[] {
  const result = new Array<number>(count);
  for (let i = 0; i < count; i++) result[i] = i;
  return result;
}

/** One number or several, as a list. */
export function asList(values: number | Numbers): number[] {
  return typeof values === "number" ? [values] : Array.from(values);
}

/** The positions below `count` that pass `test`. */
export function where(count: number, test: (position: number) => boolean): number[] {
  const result: number[] = [];
  for (let i = 0; i < count; i++) if (test(i)) result.push(i);
  return result;
}

/** `values` at `positions`, in an array of the same type. */
export function take<Values extends Float64Array | Int32Array | Uint8Array>(
  values: Values,
  positions: Numbers,
): Values {
  const result = new (values.constructor as new (length: number) => Values)(positions.length);
  for (let i = 0; i < positions.length; i++) result[i] = values[positions[i]];
  return result;
}

/** Undoes `take(values, order)` for a permutation. */
export function putBack(
  taken: Float64Array,
  order: Numbers,
  out: Float64Array = new Float64Array(taken.length),
): Float64Array {
  for (let k = 0; k < order.length; k++) out[order[k]] = taken[k];
  return out;
}

export function concatenated(parts: readonly Float64Array[]): Float64Array {
  const all = new Float64Array(sum(parts.map(({ length }) => length)));
  parts.reduce((first, part) => (all.set(part, first), first + part.length), 0);
  return all;
}

/** `values` less `amount`. */
export function shifted(
  values: Float64Array,
  amount: number,
  out: Float64Array = new Float64Array(values.length),
): Float64Array {
  for (let i = 0; i < values.length; i++) out[i] = values[i] - amount;
  return out;
}

/** A loop that has met arrays of many kinds is several times slower on all of them, so those here meet only one. */
function doubles(values: Numbers): Float64Array {
  return values instanceof Float64Array ? values : new Float64Array(values);
}

export function sum(numbers: Numbers): number {
  const values = doubles(numbers);
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: Numbers): number {
  return sum(values) / values.length;
}

/** The sample variance, with divisor n - 1. */
export function variance(numbers: Numbers): number {
  const values = doubles(numbers);
  const center = mean(values);
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - center) ** 2;
  return squares / (values.length - 1);
}

export function standardDeviation(values: Numbers): number {
  return Math.sqrt(variance(values));
}

/** Pearson's correlation. */
export function correlation(a: Numbers, b: Numbers): number {
  const [centerA, centerB] = [mean(a), mean(b)];
  let products = 0;
  for (let i = 0; i < a.length; i++) products += (a[i] - centerA) * (b[i] - centerB);
  return products / (a.length - 1) / (standardDeviation(a) * standardDeviation(b));
}

/** The smallest and largest value, ignoring NaN. */
export function extent(numbers: Numbers): [min: number, max: number] {
  const values = doubles(numbers);
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < min) min = values[i];
    if (values[i] > max) max = values[i];
  }
  return [min, max];
}

export function isConstant(values: Float64Array): boolean {
  for (let i = 1; i < values.length; i++) if (values[i] !== values[0]) return false;
  return true;
}

export function hasMissing(values: Float64Array): boolean {
  if (values.length > 256 && isResident(values)) return Number.isNaN(dot(values, values));
  for (let i = 0; i < values.length; i++) if (Number.isNaN(values[i])) return true;
  return false;
}

/** The values that are not NaN; the array itself when all are. */
export function observed(values: Float64Array): Float64Array {
  return hasMissing(values) ? values.filter((value) => !Number.isNaN(value)) : values;
}

/** Gives the observed values of a column. A matrix without gaps is searched for them only once. */
export function observedColumns(x: Dense): (j: number) => Float64Array {
  return hasMissing(x.data) ? (j) => observed(column(x, j)) : (j) => column(x, j);
}

/** `count` equally spaced values with exact ends. */
export function linearGrid(from: number, to: number, count: number): Float64Array {
  const step = (to - from) / (count - 1);
  return new Float64Array(count).map((_, k) => (k === 0 ? from : k === count - 1 ? to : from + k * step));
}

/** Rounds to `digits` decimals, halves to the even neighbour as R does. */
export function roundHalfEven(value: number, digits = 0): number {
  const power = 10 ** digits;
  const below = Math.floor(value * power);
  const [down, up] = [below / power, Math.ceil(value * power) / power];
  return value - down < up - value || (value - down === up - value && below % 2 === 0) ? down : up;
}

/** The positions that share each key, in order of first appearance. */
export function groupsOf(keys: readonly unknown[]): number[][] {
  const groups = new Map<unknown, number[]>();
  keys.forEach((key, position) => groups.get(key)?.push(position) ?? groups.set(key, [position]));
  return [...groups.values()];
}

/** Whether two lists are equal but for rounding, or both absent. */
export function isSameValues(a: Numbers | undefined, b: Numbers | undefined): boolean {
  if (!a || !b) return a === b;
  const isClose = (i: number): boolean => a[i] === b[i] || Math.abs(a[i] / b[i] - 1) <= 1e-7;
  return a.length === b.length && indices(a.length).every(isClose);
}
