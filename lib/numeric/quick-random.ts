/** A small generator for draws by the million, which need not follow R's: a Weyl sequence through the finaliser of MurmurHash3. */
export class QuickRandom {
  private state: number;

  /** Each `stream` of a seed is its own sequence. */
  constructor(seed: number, stream = 0) {
    this.state = mixed(mixed(seed) + stream);
  }

  /** From 0 up to 1. */
  uniform(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    return (mixed(this.state) >>> 0) / 2 ** 32;
  }

  /** Moves `count` items, drawn without replacement, to the front. */
  shuffle(items: Int32Array, count: number): void {
    for (let k = 0; k < count; k++) {
      const other = k + Math.floor(this.uniform() * (items.length - k));
      const item = items[other];
      items[other] = items[k];
      items[k] = item;
    }
  }
}

function mixed(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return value ^ (value >>> 16);
}
