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

/** The addresses and then the scales of up to four columns that wait to be added. */
const WAITING = memory.data(48, 16);

/** out += the four waiting columns, in one pass and in their order. */
function addFour(out: usize, n: usize): void {
  const a = load<usize>(WAITING),
    b = load<usize>(WAITING, 4),
    c = load<usize>(WAITING, 8),
    d = load<usize>(WAITING, 12);
  const u = v128.load64_splat(WAITING, 16),
    v = v128.load64_splat(WAITING, 24),
    w = v128.load64_splat(WAITING, 32),
    z = v128.load64_splat(WAITING, 40);
  const bytes = (n & ~1) << 3;
  for (let i: usize = 0; i < bytes; i += 16) {
    let sum = f64x2.add(v128.load(out + i), f64x2.mul(u, v128.load(a + i)));
    sum = f64x2.add(sum, f64x2.mul(v, v128.load(b + i)));
    sum = f64x2.add(sum, f64x2.mul(w, v128.load(c + i)));
    v128.store(out + i, f64x2.add(sum, f64x2.mul(z, v128.load(d + i))));
  }
  if (n & 1) addEach(4, bytes, out, 1);
}

/** The same for `count` of them, one after another, on `n` rows from the byte `first` on. */
function addEach(count: usize, first: usize, out: usize, n: usize): void {
  for (let k: usize = 0; k < count; k++)
    axpy(load<f64>(WAITING + (k << 3), 16), load<usize>(WAITING + (k << 2)) + first, out + first, n);
}

/** out = X v over the listed columns, or over the first `count` if `list` is 0. Columns with a zero in v are not read. */
export function timesAt(x: usize, rows: usize, list: usize, count: usize, v: usize, out: usize): void {
  memory.fill(out, 0, rows << 3);
  let waiting: usize = 0;
  for (let k: usize = 0; k < count; k++) {
    const at = list ? offsetAt(list, k) : k << 3;
    const scale = load<f64>(v + at);
    if (scale === 0) continue;
    store<usize>(WAITING + (waiting << 2), x + at * rows);
    store<f64>(WAITING + (waiting << 3), scale, 16);
    waiting = (waiting + 1) & 3;
    if (waiting === 0) addFour(out, rows);
  }
  addEach(waiting, 0, out, rows);
}

/** out = X v */
export function times(x: usize, rows: usize, columns: usize, v: usize, out: usize): void {
  timesAt(x, rows, 0, columns, v, out);
}

/** out = X'v */
export function crossTimes(x: usize, rows: usize, columns: usize, v: usize, out: usize): void {
  for (let j: usize = 0; j < columns; j++) store<f64>(out + (j << 3), dot(x + ((j * rows) << 3), v, rows));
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

/** out[k] = x[list[k]], for a list of i32 positions */
export function gather(x: usize, list: usize, out: usize, n: usize): void {
  for (let k: usize = 0; k < n; k++)
    store<f64>(out + (k << 3), load<f64>(x + inline.always(offsetAt(list, k))));
}

/** Takes `center` off x, and returns Σ w |x| of what is left. */
export function recenter(x: usize, center: f64, w: usize, n: usize): f64 {
  const bytes = n << 3;
  const centers = f64x2.splat(center);
  let sums = f64x2.splat(0);
  let i: usize = 0;
  for (; i + 16 <= bytes; i += 16) {
    const pair = f64x2.sub(v128.load(x + i), centers);
    v128.store(x + i, pair);
    sums = f64x2.add(sums, f64x2.mul(v128.load(w + i), f64x2.abs(pair)));
  }
  if (i === bytes) return total(sums);
  store<f64>(x + i, load<f64>(x + i) - center);
  return total(sums) + load<f64>(w + i) * abs(load<f64>(x + i));
}

/** The byte offset, in a vector, of the k-th entry of a list of i32 positions. */
export function offsetAt(list: usize, k: usize): usize {
  return (load<i32>(list + (k << 2)) as usize) << 3;
}

/** The largest value, ignoring NaN. */
export function largest(x: usize, n: usize): f64 {
  const bytes = n << 3;
  let a = f64x2.splat(-Infinity);
  let b = a;
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    a = f64x2.pmax(a, v128.load(x + i));
    b = f64x2.pmax(b, v128.load(x + i, 16));
  }
  a = f64x2.pmax(a, b);
  let most = max(f64x2.extract_lane(a, 0), f64x2.extract_lane(a, 1));
  for (; i < bytes; i += 8) if (load<f64>(x + i) > most) most = load<f64>(x + i);
  return most;
}

/** out = 1 / x */
export function reciprocal(x: usize, out: usize, n: usize): void {
  const bytes = n << 3;
  const ones = f64x2.splat(1);
  let i: usize = 0;
  for (; i + 16 <= bytes; i += 16) v128.store(out + i, f64x2.div(ones, v128.load(x + i)));
  if (i < bytes) store<f64>(out + i, 1 / load<f64>(x + i));
}

/** Π (1 - events × weights / at risk), as the rows join the risk set from the last to the first. `atRisk` is one number, and grows. */
export function outliving(weights: usize, events: usize, n: usize, atRisk: usize): f64 {
  let total = load<f64>(atRisk);
  let product: f64 = 1;
  for (let i = n << 3; i > 0;) {
    i -= 8;
    const weight = load<f64>(weights + i);
    total += weight;
    if (total > 0) product *= 1 - (load<f64>(events + i) * weight) / total;
  }
  store<f64>(atRisk, total);
  return product;
}
