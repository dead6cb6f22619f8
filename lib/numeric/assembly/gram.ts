// Weighted sums of outer products.
import { dot, multiply } from "./vectors";

/** Rows that are taken at a time, so that a block of every column stays in cache. */
const BLOCK: usize = 256;
/** The bytes between the columns of a block of deviations. At a power of two they would compete for the same cache lines. */
const STRIDE: usize = (BLOCK + 8) << 3;

/** How many values of scratch `weightedGram` needs, with no `columns`, and `pooledScatter` with them. */
export function gramScratch(columns: usize): usize {
  return 2 * BLOCK + padded(columns) * (2 + (STRIDE >> 3));
}

function padded(columns: usize): usize {
  return (columns + 3) & ~3;
}

function addTotal(cell: usize, pair: v128): void {
  store<f64>(cell, load<f64>(cell) + (f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1)));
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

/** The size of the next block. An odd last row is a block of its own. */
function blockSize(left: usize): usize {
  return max(min(BLOCK, left & ~1), 1);
}

/** Adds B' diag(w) B to one triangle of `out`, for a block whose columns lie `stride` bytes apart. */
function addBlock(
  block: usize,
  stride: usize,
  count: usize,
  columns: usize,
  w: usize,
  out: usize,
  scratch: usize,
): void {
  for (let j: usize = 0; j < columns; j += 2) {
    const width = min(2, columns - j);
    for (let c: usize = 0; c < width; c++)
      multiply(block + (j + c) * stride, w, scratch + ((c * BLOCK) << 3), count);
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
}

function mirror(out: usize, columns: usize): void {
  for (let j: usize = 0; j < columns; j++) {
    for (let k: usize = 0; k < j; k++)
      store<f64>(out + ((k * columns + j) << 3), load<f64>(out + ((j * columns + k) << 3)));
  }
}

/** out = X' diag(w) X */
export function weightedGram(
  x: usize,
  rows: usize,
  columns: usize,
  w: usize,
  out: usize,
  scratch: usize,
): void {
  memory.fill(out, 0, (columns * columns) << 3);
  for (let first: usize = 0; first < rows; first += blockSize(rows - first)) {
    const count = blockSize(rows - first);
    addBlock(x + (first << 3), rows << 3, count, columns, w + (first << 3), out, scratch);
  }
  mirror(out, columns);
}

function loadPair(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

/** Makes `count` moves in four columns from j on, and writes their deviations to `block`. `means` holds four main and four side means. */
function pool(
  x: usize,
  rows: usize,
  columns: usize,
  j: usize,
  codes: usize,
  kept: usize,
  count: usize,
  means: usize,
  block: usize,
): void {
  // Past the last column, that one is done again.
  const x0 = x + ((j * rows) << 3),
    x1 = x + ((min(j + 1, columns - 1) * rows) << 3),
    x2 = x + ((min(j + 2, columns - 1) * rows) << 3),
    x3 = x + ((min(j + 3, columns - 1) * rows) << 3);
  let main0 = v128.load(means),
    main1 = v128.load(means, 16),
    side0 = v128.load(means, 32),
    side1 = v128.load(means, 48);
  for (const end = codes + (count << 2); codes < end; codes += 4, kept += 8, block += 8) {
    const code = load<i32>(codes);
    const share = v128.load64_splat(kept);
    let values0 = side0,
      values1 = side1;
    if (code >= 0) {
      const row = ((code >> 1) as usize) << 3;
      values0 = inline.always(loadPair(x0 + row, x1 + row));
      values1 = inline.always(loadPair(x2 + row, x3 + row));
    }
    let d0: v128, d1: v128;
    if (code & 1) {
      side0 = f64x2.sub(values0, f64x2.mul(share, (d0 = f64x2.sub(values0, side0))));
      side1 = f64x2.sub(values1, f64x2.mul(share, (d1 = f64x2.sub(values1, side1))));
    } else {
      main0 = f64x2.sub(values0, f64x2.mul(share, (d0 = f64x2.sub(values0, main0))));
      main1 = f64x2.sub(values1, f64x2.mul(share, (d1 = f64x2.sub(values1, main1))));
    }
    v128.store64_lane(block, d0, 0);
    v128.store64_lane(block, d0, 1, STRIDE);
    v128.store64_lane(block, d1, 0, 2 * STRIDE);
    v128.store64_lane(block, d1, 1, 3 * STRIDE);
  }
  v128.store(means, main0);
  v128.store(means, main1, 16);
  v128.store(means, side0, 32);
  v128.store(means, side1, 48);
}

/** out = Σ w d d' over `length` moves; see `Moves` in ../routines.ts. */
export function pooledScatter(
  x: usize,
  rows: usize,
  columns: usize,
  codes: usize,
  length: usize,
  kept: usize,
  w: usize,
  out: usize,
  scratch: usize,
): void {
  memory.fill(out, 0, (columns * columns) << 3);
  const means = scratch + ((2 * BLOCK) << 3);
  const block = means + (padded(columns) << 4);
  memory.fill(means, 0, block - means);
  for (let first: usize = 0; first < length; first += blockSize(length - first)) {
    const count = blockSize(length - first);
    for (let j: usize = 0; j < columns; j += 4)
      pool(
        x,
        rows,
        columns,
        j,
        codes + (first << 2),
        kept + (first << 3),
        count,
        means + (j << 4),
        block + j * STRIDE,
      );
    addBlock(block, STRIDE, count, columns, w + (first << 3), out, scratch);
  }
  mirror(out, columns);
}
