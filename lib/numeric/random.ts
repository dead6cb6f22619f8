import { normalQuantile } from "./distributions.ts";

const WORDS = 624;

/** R's default random stream: MT19937 (Matsumoto and Nishimura 1998), seeded and sampled as R ≥ 3.6 does. */
export class Random {
  private readonly state = new Uint32Array(WORDS);
  private next = WORDS;

  /** As after `set.seed(seed)`. */
  constructor(seed: number) {
    let word = seed;
    for (let k = -51; k < WORDS; k++) {
      word = (Math.imul(69069, word) + 1) >>> 0;
      if (k >= 0) this.state[k] = word;
    }
  }

  /** `runif(1)`. */
  uniform(): number {
    if (this.next === WORDS) this.twist();
    let y = this.state[this.next++];
    y ^= y >>> 11;
    y ^= (y << 7) & 0x9d2c5680;
    y ^= (y << 15) & 0xefc60000;
    y ^= y >>> 18;
    return y === 0 ? 0.5 / (2 ** 32 - 1) : (y >>> 0) / 2 ** 32;
  }

  /** `rnorm(1)`: inversion of a uniform made from two draws. */
  normal(): number {
    return normalQuantile((Math.floor(2 ** 27 * this.uniform()) + this.uniform()) / 2 ** 27);
  }

  /** A χ² variate with at least 2 degrees of freedom (Marsaglia and Tsang 2000). It does not follow R's `rchisq`. */
  chiSquared(df: number): number {
    const d = df / 2 - 1 / 3;
    for (;;) {
      const z = this.normal();
      const v = (1 + z / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(this.uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return 2 * d * v;
    }
  }

  /** A whole number from 0 to `count - 1`, by rejection from 16-bit digits. */
  index(count: number): number {
    if (!(count >= 1)) throw new RangeError("There is nothing to draw from.");
    const bits = Math.ceil(Math.log2(count));
    for (;;) {
      let value = 0;
      for (let drawn = 0; drawn <= bits; drawn += 16)
        value = 65536 * value + Math.floor(65536 * this.uniform());
      value %= 2 ** bits;
      if (value < count) return value;
    }
  }

  /** `sample(items, count)`, without replacement. */
  sample<Item>(items: readonly Item[], count = items.length): Item[] {
    const pool = [...items];
    return Array.from({ length: count }, (_, drawn) => {
      const j = this.index(items.length - drawn);
      const item = pool[j];
      pool[j] = pool[items.length - drawn - 1];
      return item;
    });
  }

  private twist(): void {
    const { state } = this;
    for (let k = 0; k < WORDS; k++) {
      const y = (state[k] & 0x80000000) | (state[(k + 1) % WORDS] & 0x7fffffff);
      state[k] = state[(k + 397) % WORDS] ^ (y >>> 1) ^ (y & 1 ? 0x9908b0df : 0);
    }
    this.next = 0;
  }
}
