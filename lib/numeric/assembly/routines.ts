// The SIMD routines, in AssemblyScript. Arguments of type usize are byte addresses of f64 data;
// matrices are column-major. ../routines.ts and ../sweep.ts are the only callers.

/** Rows that `weightedGram` takes at a time, so that a block of every column stays in cache. */
const BLOCK: usize = 256;

/** The first free address: below it lie this module's constants. */
export function heapBase(): usize {
  return __heap_base;
}

function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

function addProduct(sum: v128, a: usize, b: usize): v128 {
  return f64x2.add(sum, f64x2.mul(v128.load(a), v128.load(b)));
}

export function dot(a: usize, b: usize, n: usize): f64 {
  const bytes = n << 3;
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let i: usize = 0;
  for (; i + 64 <= bytes; i += 64) {
    s0 = inline.always(addProduct(s0, a + i, b + i));
    s1 = inline.always(addProduct(s1, a + i + 16, b + i + 16));
    s2 = inline.always(addProduct(s2, a + i + 32, b + i + 32));
    s3 = inline.always(addProduct(s3, a + i + 48, b + i + 48));
  }
  let sum = inline.always(total(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3))));
  for (; i < bytes; i += 8) sum += load<f64>(a + i) * load<f64>(b + i);
  return sum;
}

/** y += scale * x */
export function axpy(scale: f64, x: usize, y: usize, n: usize): void {
  const bytes = n << 3;
  const scales = f64x2.splat(scale);
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    v128.store(y + i, f64x2.add(v128.load(y + i), f64x2.mul(scales, v128.load(x + i))));
    v128.store(y + i, f64x2.add(v128.load(y + i, 16), f64x2.mul(scales, v128.load(x + i, 16))), 16);
  }
  for (; i < bytes; i += 8) store<f64>(y + i, load<f64>(y + i) + scale * load<f64>(x + i));
}

/** out = a * b, element by element */
export function multiply(a: usize, b: usize, out: usize, n: usize): void {
  const bytes = n << 3;
  let i: usize = 0;
  for (; i + 16 <= bytes; i += 16) v128.store(out + i, f64x2.mul(v128.load(a + i), v128.load(b + i)));
  if (i < bytes) store<f64>(out + i, load<f64>(a + i) * load<f64>(b + i));
}

/** out = exp(scale * x + shift) */
export function exp(x: usize, scale: f64, shift: f64, out: usize, n: usize): void {
  for (let i: usize = 0; i < n << 3; i += 8) store<f64>(out + i, Math.exp(scale * load<f64>(x + i) + shift));
}

/** out = X v; columns with a zero in v are not read */
export function times(x: usize, rows: usize, columns: usize, v: usize, out: usize): void {
  memory.fill(out, 0, rows << 3);
  for (let j: usize = 0; j < columns; j++) {
    const scale = load<f64>(v + (j << 3));
    if (scale !== 0) axpy(scale, x + ((j * rows) << 3), out, rows);
  }
}

/** out = X'v */
export function crossTimes(x: usize, rows: usize, columns: usize, v: usize, out: usize): void {
  for (let j: usize = 0; j < columns; j++) store<f64>(out + (j << 3), dot(x + ((j * rows) << 3), v, rows));
}

function addTotal(cell: usize, pair: v128): void {
  store<f64>(cell, load<f64>(cell) + inline.always(total(pair)));
}

/**
 * Adds the dot products of the two vectors at `a`, BLOCK values apart, with four that lie `stride` bytes apart, to four cells
 * of `out` and of `next`. Eight sums at once keep the processor's adders busy. `n` is even.
 */
function addEightDots(a: usize, b: usize, stride: usize, n: usize, out: usize, next: usize): void {
  let s0 = f64x2.splat(0);
  let s1 = s0,
    s2 = s0,
    s3 = s0,
    t0 = s0,
    t1 = s0,
    t2 = s0,
    t3 = s0;
  for (const end = a + (n << 3); a < end; a += 16, b += 16) {
    const first = v128.load(a);
    const second = v128.load(a, BLOCK << 3);
    let pair = v128.load(b);
    s0 = f64x2.add(s0, f64x2.mul(first, pair));
    t0 = f64x2.add(t0, f64x2.mul(second, pair));
    pair = v128.load(b + stride);
    s1 = f64x2.add(s1, f64x2.mul(first, pair));
    t1 = f64x2.add(t1, f64x2.mul(second, pair));
    pair = v128.load(b + 2 * stride);
    s2 = f64x2.add(s2, f64x2.mul(first, pair));
    t2 = f64x2.add(t2, f64x2.mul(second, pair));
    pair = v128.load(b + 3 * stride);
    s3 = f64x2.add(s3, f64x2.mul(first, pair));
    t3 = f64x2.add(t3, f64x2.mul(second, pair));
  }
  addTotal(out, s0);
  addTotal(out + 8, s1);
  addTotal(out + 16, s2);
  addTotal(out + 24, s3);
  addTotal(next, t0);
  addTotal(next + 8, t1);
  addTotal(next + 16, t2);
  addTotal(next + 24, t3);
}

/** out = X' diag(w) X; `scratch` holds 2 BLOCK values */
export function weightedGram(
  x: usize,
  rows: usize,
  columns: usize,
  w: usize,
  out: usize,
  scratch: usize,
): void {
  memory.fill(out, 0, (columns * columns) << 3);
  const stride = rows << 3;
  // An odd last row is a block of its own.
  for (let first: usize = 0; first < rows;) {
    const count = max(min(BLOCK, (rows - first) & ~1), 1);
    const block = x + (first << 3);
    for (let j: usize = 0; j < columns; j += 2) {
      const width = min(2, columns - j);
      for (let c: usize = 0; c < width; c++)
        multiply(block + (j + c) * stride, w + (first << 3), scratch + ((c * BLOCK) << 3), count);
      let k: usize = 0;
      for (; width === 2 && count > 1 && k <= j && k + 4 <= columns; k += 4) {
        const cells = out + ((j * columns + k) << 3);
        addEightDots(scratch, block + k * stride, stride, count, cells, cells + (columns << 3));
      }
      for (let c: usize = 0; c < width; c++) {
        for (let rest = k; rest <= j + c; rest++) {
          const cell = out + (((j + c) * columns + rest) << 3);
          store<f64>(cell, load<f64>(cell) + dot(scratch + ((c * BLOCK) << 3), block + rest * stride, count));
        }
      }
    }
    first += count;
  }
  for (let j: usize = 0; j < columns; j++) {
    for (let k: usize = 0; k < j; k++) {
      store<f64>(out + ((k * columns + j) << 3), load<f64>(out + ((j * columns + k) << 3)));
    }
  }
}

/** For each column, out[places[i]] = Σ w x over the rows from i to `end - 1`, for i falling to `start`. Four columns go at a time. */
export function tailSums(
  x: usize,
  rows: usize,
  columns: usize,
  w: usize,
  places: usize,
  start: usize,
  end: usize,
  out: usize,
  outRows: usize,
): void {
  for (let j: usize = 0; j < columns; j += 4) {
    // Past the last column, that one is done again.
    const c1 = min(j + 1, columns - 1),
      c2 = min(j + 2, columns - 1),
      c3 = min(j + 3, columns - 1);
    const x0 = x + ((j * rows) << 3),
      x1 = x + ((c1 * rows) << 3),
      x2 = x + ((c2 * rows) << 3),
      x3 = x + ((c3 * rows) << 3);
    const y0 = out + ((j * outRows) << 3),
      y1 = out + ((c1 * outRows) << 3),
      y2 = out + ((c2 * outRows) << 3),
      y3 = out + ((c3 * outRows) << 3);
    let s0: f64 = 0,
      s1: f64 = 0,
      s2: f64 = 0,
      s3: f64 = 0;
    for (let i = end; i > start;) {
      const row = --i << 3;
      const weight = load<f64>(w + row);
      const place = inline.always(offsetAt(places, i));
      store<f64>(y0 + place, (s0 += weight * load<f64>(x0 + row)));
      store<f64>(y1 + place, (s1 += weight * load<f64>(x1 + row)));
      store<f64>(y2 + place, (s2 += weight * load<f64>(x2 + row)));
      store<f64>(y3 + place, (s3 += weight * load<f64>(x3 + row)));
    }
  }
}

/** The byte offset, in a vector, of the k-th entry of a list of i32 positions. */
function offsetAt(list: usize, k: usize): usize {
  return (load<i32>(list + (k << 2)) as usize) << 3;
}

/** out = X v over the listed columns */
export function timesAt(x: usize, rows: usize, list: usize, count: usize, v: usize, out: usize): void {
  memory.fill(out, 0, rows << 3);
  for (let k: usize = 0; k < count; k++) {
    const at = offsetAt(list, k);
    const scale = load<f64>(v + at);
    if (scale !== 0) axpy(scale, x + at * rows, out, rows);
  }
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
  scratch: usize,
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
    multiply(weights, values, scratch, rows);
    if (load<f64>(curvature + at) === 0) store<f64>(curvature + at, dot(scratch, values, rows));
    const own = load<f64>(curvature + at);
    const pull = own * old + slope;
    const updated =
      abs(pull) > threshold ? (pull - copysign(threshold, pull)) / (own + load<f64>(ridge + at)) : 0;
    const change = updated - old;
    store<f64>(beta + at, updated);
    axpy(-change, scratch, residual, rows);
    if (coupling) axpy(-change, coupling + at * columns, linear, columns);
    largest = max(largest, own * change * change);
  }
  return largest;
}

/** x = (L D L')⁻¹ x. Row i of L starts at cell i n, with D on the diagonal; where D is 0, so is x. */
export function solveFactored(factor: usize, n: usize, x: usize): void {
  for (let i: usize = 0; i < n; i++)
    store<f64>(x + (i << 3), load<f64>(x + (i << 3)) - dot(factor + ((i * n) << 3), x, i));
  for (let i: usize = 0; i < n; i++) {
    const pivot = load<f64>(factor + ((i * n + i) << 3));
    store<f64>(x + (i << 3), pivot === 0 ? 0 : load<f64>(x + (i << 3)) / pivot);
  }
  for (let i = n; i-- > 0;) {
    const value = load<f64>(x + (i << 3));
    if (value !== 0) axpy(-value, factor + ((i * n) << 3), x, i);
  }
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
