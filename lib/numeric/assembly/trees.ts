// Growing and reading trees. A column is a byte for each row, its bin; a split is the set of bins that go left, as 64 bits.
// A row's statistics are four f32: its residual, the residual's variance, 1, and a spare.

const BINS = 64;
const MISSING = 63;
const HISTOGRAM = memory.data(BINS << 4, 16);
/** The bins that a node has rows in, in the order of the search, and for categories their keys. */
const FILLED = memory.data(BINS);
const KEYS = memory.data(BINS << 2, 4);

/** The cells of a search's settings and result, as f64. */
const MIN_ROWS = 0;
const MIN_VARIANCE = 8;
const RIDGE = 16;
const CUTS = 24;
const GAIN = 32;
const COLUMN = 40;
const MASK = 48;

function lane(values: v128, index: i32): f32 {
  return index === 0
    ? f32x4.extract_lane(values, 0)
    : index === 1
      ? f32x4.extract_lane(values, 1)
      : f32x4.extract_lane(values, 2);
}

function binAt(k: i32): v128 {
  return v128.load(HISTOGRAM + ((load<u8>(FILLED + k) as usize) << 4));
}

/** Sums the statistics of `count` listed rows by bin, and lists the bins that have any, the missing one last. */
function fillHistogram(bins: usize, rows: usize, count: usize, statistics: usize): i32 {
  let seen: u64 = 0;
  for (let k: usize = 0; k < count; k++) {
    const bin = load<u8>(bins + (load<i32>(rows + (k << 2)) as usize)) as usize;
    const cell = HISTOGRAM + (bin << 4);
    v128.store(cell, f32x4.add(v128.load(cell), v128.load(statistics + (k << 4))));
    seen |= (1 as u64) << bin;
  }
  let filled = 0;
  for (; seen; seen &= seen - 1) store<u8>(FILLED + filled++, ctz(seen) as u8);
  return filled;
}

/** Categories are searched in order of their mean residual, shrunk by one event. */
function sortByResidual(filled: i32): void {
  for (let k = 0; k < filled; k++) {
    const bin = load<u8>(FILLED + k);
    const sums = inline.always(binAt(k));
    const key = f32x4.extract_lane(sums, 0) / (f32x4.extract_lane(sums, 1) + 1);
    let at = k;
    for (; at > 0 && load<f32>(KEYS + ((at - 1) << 2)) > key; at--) {
      store<f32>(KEYS + (at << 2), load<f32>(KEYS + ((at - 1) << 2)));
      store<u8>(FILLED + at, load<u8>(FILLED + at - 1));
    }
    store<f32>(KEYS + (at << 2), key);
    store<u8>(FILLED + at, bin);
  }
}

/** Σ residual² / (variance + ridge) over the two sides, or -1 if either is too small. */
function scoreOf(left: v128, total: v128, least: v128, ridge: v128): f32 {
  const right = f32x4.sub(total, left);
  if (v128.any_true(f32x4.lt(f32x4.pmin(left, right), least))) return -1;
  const both = v128.shuffle<f32>(left, right, 0, 4, 1, 5);
  const variances = f32x4.add(v128.shuffle<f32>(both, both, 2, 3, 2, 3), ridge);
  const shares = f32x4.div(f32x4.mul(both, both), variances);
  return f32x4.extract_lane(shares, 0) + f32x4.extract_lane(shares, 1);
}

/**
 * Finds the best split of the listed rows among `candidates` columns, and leaves it in `search`. For each candidate, `list` has
 * three f32: the column, a factor for its gain (negative for categories), and a uniform number that places its cuts.
 */
export function bestSplit(
  x: usize,
  n: usize,
  rows: usize,
  count: usize,
  statistics: usize,
  list: usize,
  candidates: usize,
  search: usize,
): void {
  const ridge = f32x4.splat(load<f64>(search, RIDGE) as f32);
  const least = f32x4(
    -Infinity,
    load<f64>(search, MIN_VARIANCE) as f32,
    load<f64>(search, MIN_ROWS) as f32,
    -Infinity,
  );
  const cuts = load<f64>(search, CUTS) as f32;
  const total = sumStatistics(statistics, count);
  const unsplit = (lane(total, 0) * lane(total, 0)) / (lane(total, 1) + f32x4.extract_lane(ridge, 0));
  let bestGain: f32 = 0;
  store<f64>(search, -1, COLUMN);
  for (let c: usize = 0; c < candidates; c++) {
    const column = load<f32>(list + 12 * c) as usize;
    const factor = load<f32>(list + 12 * c, 4);
    const filled = fillHistogram(x + column * n, rows, count, statistics);
    const isCategory = factor < 0;
    if (isCategory) sortByResidual(filled);
    const hasGaps = !isCategory && load<u8>(FILLED + filled - 1) === MISSING;
    const gaps = hasGaps ? inline.always(binAt(filled - 1)) : f32x4.splat(0);
    const last = filled - 1 - i32(hasGaps);
    // With few cuts, they are spread evenly over the node's bins from a random start.
    const stride: f32 = isCategory ? 1 : max<f32>((last as f32) / cuts, 1);
    let next = stride * load<f32>(list + 12 * c, 8);
    let left = f32x4.splat(0);
    let best: f32 = -1;
    let bestCut = 0;
    let bestLeft = left;
    let gapsGoLeft = false;
    for (let k = 0; k < last + i32(hasGaps); k++) {
      left = f32x4.add(left, inline.always(binAt(k)));
      if (k < last && (k as f32) + 1 <= next) continue;
      next += stride;
      for (let side = 0; side <= i32(hasGaps); side++) {
        const tried = side ? f32x4.add(left, gaps) : left;
        const score = inline.always(scoreOf(tried, total, least, ridge));
        if (score <= best) continue;
        best = score;
        bestCut = k;
        bestLeft = tried;
        gapsGoLeft = side === 1;
      }
    }
    // Sorting L levels of pure noise gains about 2 (L - 1) / π, where two levels gain 1.
    const gain = (best - unsplit - (isCategory ? 0.64 * ((filled - 2) as f32) : 0)) * abs(factor);
    if (best >= 0 && gain > bestGain) {
      bestGain = gain;
      const isLarger = lane(bestLeft, 2) > lane(total, 2) / 2;
      store<f64>(search, column as f64, COLUMN);
      store<u64>(search, maskOf(isCategory, filled, bestCut, hasGaps ? gapsGoLeft : isLarger), MASK);
    }
    for (let k = 0; k < filled; k++)
      v128.store(HISTOGRAM + ((load<u8>(FILLED + k) as usize) << 4), f32x4.splat(0));
  }
  store<f64>(search, bestGain, GAIN);
}

/** The bins up to place `cut` of the search. Gaps, and the categories that the node lacks, go left if `othersGoLeft`. */
function maskOf(isCategory: bool, filled: i32, cut: i32, othersGoLeft: bool): u64 {
  if (isCategory) {
    let mask: u64 = othersGoLeft ? ~(0 as u64) : 0;
    for (let k = 0; k < filled; k++) {
      const bit = (1 as u64) << load<u8>(FILLED + k);
      mask = k <= cut ? mask | bit : mask & ~bit;
    }
    return mask;
  }
  const above = load<u8>(FILLED + cut + 1) as u64;
  // Bins that the node lacks go to the nearer side.
  const first = above === MISSING ? above : ((load<u8>(FILLED + cut) as u64) + above + 1) >> 1;
  return (((1 as u64) << first) - 1) | ((othersGoLeft as u64) << MISSING);
}

function sumStatistics(statistics: usize, count: usize): v128 {
  let total = f32x4.splat(0);
  for (let k: usize = 0; k < count; k++) total = f32x4.add(total, v128.load(statistics + (k << 4)));
  return total;
}

/** Moves the listed rows that the found split sends left to the front, keeping their order, and returns their number. */
export function partition(
  x: usize,
  n: usize,
  rows: usize,
  count: usize,
  search: usize,
  scratch: usize,
): usize {
  const bins = x + (load<f64>(search, COLUMN) as usize) * n;
  const mask = load<u64>(search, MASK);
  let left: usize = 0;
  let right: usize = 0;
  for (let k: usize = 0; k < count; k++) {
    const row = load<i32>(rows + (k << 2));
    const goesLeft = ((mask >> load<u8>(bins + (row as usize))) & 1) as usize;
    store<i32>(rows + (left << 2), row);
    store<i32>(scratch + (right << 2), row);
    left += goesLeft;
    right += 1 - goesLeft;
  }
  memory.copy(rows + (left << 2), scratch, right << 2);
  return left;
}

/** Each listed row's statistics, from its `gradient` and `curvature` (f64). Their sums go to `sums`. */
export function gatherStatistics(
  gradient: usize,
  curvature: usize,
  rows: usize,
  count: usize,
  statistics: usize,
  sums: usize,
): void {
  let first: f64 = 0;
  let second: f64 = 0;
  for (let k: usize = 0; k < count; k++) {
    const at = (load<i32>(rows + (k << 2)) as usize) << 3;
    const slope = load<f64>(gradient + at);
    const bend = load<f64>(curvature + at);
    first += slope;
    second += bend;
    v128.store(statistics + (k << 4), f32x4(slope as f32, bend as f32, 1, 0));
  }
  store<f64>(sums, first);
  store<f64>(sums, second, 8);
}

/**
 * Follow-up is cut into 16 periods. A row has 16 f32 of `exposure`, its expected events in each, and an `outcome` of four f32: its
 * weighted event, that event's period, its weight and a spare. `totals` gets the listed rows' 16 events, 16 exposures and their weight.
 */
export function sumPeriods(exposure: usize, outcome: usize, rows: usize, count: usize, totals: usize): void {
  memory.fill(totals, 0, 64);
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let weight: f64 = 0;
  for (let k: usize = 0; k < count; k++) {
    const row = load<i32>(rows + (k << 2)) as usize;
    const own = exposure + (row << 6);
    a = f32x4.add(a, v128.load(own));
    b = f32x4.add(b, v128.load(own, 16));
    c = f32x4.add(c, v128.load(own, 32));
    d = f32x4.add(d, v128.load(own, 48));
    const cell = totals + ((load<f32>(outcome + (row << 4), 4) as usize) << 2);
    store<f32>(cell, load<f32>(cell) + load<f32>(outcome + (row << 4)));
    weight += load<f32>(outcome + (row << 4), 8);
  }
  v128.store(totals, a, 64);
  v128.store(totals, b, 80);
  v128.store(totals, c, 96);
  v128.store(totals, d, 112);
  store<f32>(totals, weight as f32, 128);
}

function rateAt(totals: usize): v128 {
  return f32x4.div(v128.load(totals), f32x4.pmax(v128.load(totals, 64), f32x4.splat(1e-20)));
}

/** Each listed row's observed less expected events, and its expected ones, at the rates of `totals`: the parts of the log-rank test. */
export function logRankStatistics(
  exposure: usize,
  outcome: usize,
  rows: usize,
  count: usize,
  totals: usize,
  statistics: usize,
): void {
  const a = inline.always(rateAt(totals));
  const b = inline.always(rateAt(totals + 16));
  const c = inline.always(rateAt(totals + 32));
  const d = inline.always(rateAt(totals + 48));
  for (let k: usize = 0; k < count; k++) {
    const row = load<i32>(rows + (k << 2)) as usize;
    const own = exposure + (row << 6);
    const early = f32x4.add(f32x4.mul(a, v128.load(own)), f32x4.mul(b, v128.load(own, 16)));
    const sums = f32x4.add(
      early,
      f32x4.add(f32x4.mul(c, v128.load(own, 32)), f32x4.mul(d, v128.load(own, 48))),
    );
    const pairs = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 2, 3, 0, 1));
    const expected = f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
    v128.store(statistics + (k << 4), f32x4(load<f32>(outcome + (row << 4)) - expected, expected, 1, 0));
  }
}

/** A split is five i32: its column, its mask's two halves, and its right and left child. A leaf's number is stored as its complement. */
function leafOf(x: usize, n: usize, splits: usize, root: i32, row: usize): usize {
  let node = root;
  while (node >= 0) {
    const split = splits + 20 * (node as usize);
    const bin = load<u8>(x + (load<i32>(split) as usize) * n + row);
    node = load<i32>(split + ((((load<u64>(split, 4) >> bin) & 1) as usize) << 2), 12);
  }
  return ~node as usize;
}

/** Adds to each row's f64 the value of its leaf. */
export function addLeafValues(x: usize, n: usize, splits: usize, root: i32, values: usize, out: usize): void {
  for (let row: usize = 0; row < n; row++) {
    const leaf = inline.always(leafOf(x, n, splits, root, row));
    store<f64>(out + (row << 3), load<f64>(out + (row << 3)) + load<f64>(values + (leaf << 3)));
  }
}

/** Adds to each listed row's 32 i32 the 32 u16 of its leaf. Whole numbers add up alike in any order. */
export function addLeafCounts(
  x: usize,
  n: usize,
  splits: usize,
  root: i32,
  leaves: usize,
  rows: usize,
  count: usize,
  out: usize,
): void {
  for (let k: usize = 0; k < count; k++) {
    const row = load<i32>(rows + (k << 2)) as usize;
    const leaf = leaves + (inline.always(leafOf(x, n, splits, root, row)) << 6);
    for (let part: usize = 0; part < 8; part++) {
      const cell = out + (row << 7) + (part << 4);
      v128.store(cell, i32x4.add(v128.load(cell), v128.load16x4_u(leaf + (part << 3))));
    }
  }
}
