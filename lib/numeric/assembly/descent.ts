// Coordinate descent and its screening.
import { axpy, dot, offsetAt } from "./vectors";

/** Σ w x² */
function weightedSquares(x: usize, w: usize, n: usize): f64 {
  const bytes = n << 3;
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    const a = v128.load(x + i),
      b = v128.load(x + i, 16);
    s0 = f64x2.add(s0, f64x2.mul(f64x2.mul(v128.load(w + i), a), a));
    s1 = f64x2.add(s1, f64x2.mul(f64x2.mul(v128.load(w + i, 16), b), b));
  }
  s0 = f64x2.add(s0, s1);
  let sum = f64x2.extract_lane(s0, 0) + f64x2.extract_lane(s0, 1);
  for (; i < bytes; i += 8) sum += load<f64>(w + i) * load<f64>(x + i) * load<f64>(x + i);
  return sum;
}

/** y += scale * w * x */
function addWeighted(scale: f64, x: usize, w: usize, y: usize, n: usize): void {
  const bytes = n << 3;
  const scales = f64x2.splat(scale);
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    const a = f64x2.mul(v128.load(w + i), v128.load(x + i)),
      b = f64x2.mul(v128.load(w + i, 16), v128.load(x + i, 16));
    v128.store(y + i, f64x2.add(v128.load(y + i), f64x2.mul(scales, a)));
    v128.store(y + i, f64x2.add(v128.load(y + i, 16), f64x2.mul(scales, b)), 16);
  }
  for (; i < bytes; i += 8)
    store<f64>(y + i, load<f64>(y + i) + scale * (load<f64>(w + i) * load<f64>(x + i)));
}

/** One move of coordinate descent for each listed column; see `Sweep` in ../sweep.ts. */
export function sweep(
  x: usize,
  rows: usize,
  columns: usize,
  list: usize,
  count: usize,
  weights: usize,
  residual: usize,

  beta: usize,
  curvature: usize,
  lasso: usize,
  ridge: usize,
  linear: usize,
  coupling: usize,
): f64 {
  let largest: f64 = 0;
  for (let k: usize = 0; k < count; k++) {
    const at = offsetAt(list, k);
    const values = x + at * rows;
    const old = load<f64>(beta + at);
    const threshold = load<f64>(lasso + at);
    const slope = dot(values, residual, rows) + load<f64>(linear + at);
    if (old === 0 && abs(slope) <= threshold) continue;

    if (load<f64>(curvature + at) === 0) store<f64>(curvature + at, weightedSquares(values, weights, rows));
    const own = load<f64>(curvature + at);
    const pull = own * old + slope;
    const updated =
      abs(pull) > threshold ? (pull - copysign(threshold, pull)) / (own + load<f64>(ridge + at)) : 0;
    const change = updated - old;
    store<f64>(beta + at, updated);
    addWeighted(-change, values, weights, residual, rows);
    if (coupling) axpy(-change, coupling + at * columns, linear, columns);
    largest = max(largest, own * change * change);
  }
  return largest;
}

/** Appends to the list each column whose slope exceeds its threshold, and returns the new count; see `Screening` in ../sweep.ts. */
export function screen(
  x: usize,
  rows: usize,
  columns: usize,
  list: usize,
  count: usize,
  listed: usize,
  direction: usize,
  along: usize,
  takenAt: usize,
  norms: usize,
  linear: usize,
  factors: usize,
  length: f64,
  turned: f64,
  threshold: f64,
): usize {
  for (let j: usize = 0; j < columns; j++) {
    const at = j << 3;
    const limit = threshold * load<f64>(factors + at);
    const drift = length * load<f64>(norms + at) * (turned - load<f64>(takenAt + at));
    if (
      abs(length * load<f64>(along + at) + load<f64>(linear + at)) + drift <= limit ||
      load<i32>(listed + (j << 2))
    )
      continue;
    const product = dot(x + at * rows, direction, rows);
    store<f64>(along + at, product);
    store<f64>(takenAt + at, turned);
    if (abs(length * product + load<f64>(linear + at)) <= limit) continue;
    store<i32>(listed + (j << 2), 1);
    store<i32>(list + (count++ << 2), j as i32);
  }
  return count;
}

/** Centres each column and, with `scale`, divides it by its spread. The `shares` of the rows add up to 1. A constant column has spread 0. */
export function standardize(
  x: usize,
  rows: usize,
  columns: usize,
  shares: usize,
  scale: bool,
  centers: usize,
  spreads: usize,
): void {
  for (let j: usize = 0; j < columns; j++) {
    const values = x + ((j * rows) << 3);
    let differs: usize = 1;
    while (differs < rows && load<f64>(values + (differs << 3)) === load<f64>(values)) differs++;
    const center = differs < rows ? dot(shares, values, rows) : load<f64>(values);
    let squares: f64 = 0;
    for (let i: usize = 0; i < rows << 3; i += 8) {
      const deviation = load<f64>(values + i) - center;
      squares += load<f64>(shares + i) * deviation * deviation;
    }
    const inverse = scale && squares > 0 ? 1 / sqrt(squares) : 1;
    for (let i: usize = 0; i < rows << 3; i += 8)
      store<f64>(values + i, (load<f64>(values + i) - center) * inverse);
    store<f64>(centers + (j << 3), center);
    store<f64>(spreads + (j << 3), sqrt(squares));
  }
}
