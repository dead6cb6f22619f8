// eˣ = 2ᵏ 2^(j/128) eʳ with |r| ≤ ln 2 / 256, where Taylor's series to r⁵ is exact to the last bit (Tang 1989).

const POWERS = memory.data(128 << 3, 16);
for (let j = 0; j < 128; j++) store<f64>(POWERS + (j << 3), Math.pow(2, (j as f64) / 128));

/** A lone value with a 0 beside it, and their results. */
const PAIR = memory.data(32, 16);

// V8 would build a literal vector anew in each round of the loop, so these are read from memory.
const CONSTANTS = memory.data<f64>([
  // 128 / ln 2, and 1.5 × 2⁵², whose sum with a number holds that number's rounding in its lowest bits.
  184.6649652337873,
  6755399441055744,
  // ln 2 / 128 in two parts, the first so short that its product with a whole number is exact.
  0.693359375 / 128,
  -2.1219444005469057e-4 / 128,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  // Past this, 2ᵏ may be out of range.
  700,
]);

/** out = exp(scale * x + shift). Equal values give equal bits. */
export function exp(x: usize, scale: f64, shift: f64, out: usize, n: usize): void {
  const bytes = n << 3;
  for (let i: usize = 0; i < bytes; i += 8) {
    i += expOfPairs(x + i, scale, shift, out + i, bytes - i);
    if (i === bytes) return;
    const value = scale * load<f64>(x + i) + shift;
    store<f64>(PAIR, value);
    store<f64>(out + i, expOfPairs(PAIR, 1, 0, PAIR + 16, 16) ? load<f64>(PAIR + 16) : Math.exp(value));
  }
}

/** Goes on until a pair is incomplete or out of range, and returns the bytes that it has done. */
function expOfPairs(x: usize, scale: f64, shift: f64, out: usize, bytes: usize): usize {
  const scales = f64x2.splat(scale),
    shifts = f64x2.splat(shift);
  const perStep = v128.load64_splat(CONSTANTS),
    rounding = v128.load64_splat(CONSTANTS, 8);
  const stepHigh = v128.load64_splat(CONSTANTS, 16),
    stepLow = v128.load64_splat(CONSTANTS, 24);
  const c2 = v128.load64_splat(CONSTANTS, 32),
    c3 = v128.load64_splat(CONSTANTS, 40);
  const c4 = v128.load64_splat(CONSTANTS, 48),
    c5 = v128.load64_splat(CONSTANTS, 56);
  const limit = v128.load64_splat(CONSTANTS, 64);
  let i: usize = 0;
  for (; i + 16 <= bytes; i += 16) {
    const given = f64x2.add(f64x2.mul(v128.load(x + i), scales), shifts);
    if (v128.any_true(f64x2.gt(f64x2.abs(given), limit))) break;
    const rounded = f64x2.add(f64x2.mul(given, perStep), rounding);
    const steps = f64x2.sub(rounded, rounding);
    const r = f64x2.sub(f64x2.sub(given, f64x2.mul(steps, stepHigh)), f64x2.mul(steps, stepLow));
    const square = f64x2.mul(r, r);
    const high = f64x2.mul(square, f64x2.add(c4, f64x2.mul(r, c5)));
    const series = f64x2.add(r, f64x2.mul(square, f64x2.add(f64x2.add(c2, f64x2.mul(r, c3)), high)));
    const first = v128.load64_zero(POWERS + ((i32x4.extract_lane(rounded, 0) & 127) << 3));
    const fractions = v128.load64_lane(POWERS + ((i32x4.extract_lane(rounded, 2) & 127) << 3), first, 1);
    const powers = i64x2.add(fractions, i64x2.shl(i64x2.shr_u(rounded, 7), 52));
    v128.store(out + i, f64x2.add(powers, f64x2.mul(powers, series)));
  }
  return i;
}
