const DIGITS: usize = 2048;

/** How many values of scratch `radixOrder` needs. */
export function radixScratch(n: usize): usize {
  return 2 * n + 2 * DIGITS;
}

/** An item holds its key above its position. This is the address of the count of the key's digit in one `pass`. */
function counterOf(counts: usize, item: u64, pass: usize): usize {
  return counts + ((pass * DIGITS + (((item >> (32 + 11 * pass)) as usize) & (DIGITS - 1))) << 2);
}

/** Orders x by its values in single precision, stably and 11 bits at a time. Writes i32 positions to `list`, and their values to `out`. */
export function radixOrder(x: usize, n: usize, list: usize, out: usize, scratch: usize): void {
  const bytes = n << 3;
  const counts = scratch + 2 * bytes;
  let from = scratch;
  let to = scratch + bytes;
  memory.fill(counts, 0, (3 * DIGITS) << 2);
  for (let i: usize = 0; i < n; i++) {
    // Adding 0 turns -0 into 0. With the sign set, or all bits flipped if it was, keys ascend with the numbers.
    const bits = reinterpret<i32>((load<f64>(x + (i << 3)) as f32) + 0);
    const item = (((bits ^ ((bits >> 31) | i32.MIN_VALUE)) as u32 as u64) << 32) | i;
    store<u64>(from + (i << 3), item);
    for (let pass: usize = 0; pass < 3; pass++) {
      const counter = inline.always(counterOf(counts, item, pass));
      store<u32>(counter, load<u32>(counter) + 8);
    }
  }
  for (let pass: usize = 0; pass < 3; pass++) {
    for (let digit = pass * DIGITS, place = to; digit < (pass + 1) * DIGITS; digit++) {
      const size = load<usize>(counts + (digit << 2));
      store<usize>(counts + (digit << 2), place);
      place += size;
    }
    for (let at = from; at < from + bytes; at += 8) {
      const item = load<u64>(at);
      const counter = inline.always(counterOf(counts, item, pass));
      const place = load<usize>(counter);
      store<u64>(place, item);
      store<usize>(counter, place + 8);
    }
    const emptied = from;
    from = to;
    to = emptied;
  }
  for (let k: usize = 0; k < n; k++) {
    const position = load<usize>(from + (k << 3));
    store<usize>(list + (k << 2), position);
    store<f64>(out + (k << 3), load<f64>(x + (position << 3)));
  }
}
