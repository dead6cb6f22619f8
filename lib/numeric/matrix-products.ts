// Products of many small square matrices, which are stored by row, one after the other.

/** Adds the row vector at `vector[from]` times the matrix at `matrices[at]` to `out[to]`. */
export function addRowTimes(
  size: number,
  vector: Float64Array,
  from: number,
  matrices: Float64Array,
  at: number,
  out: Float64Array,
  to: number,
): void {
  for (let j = 0; j < size; j++) {
    const factor = vector[from + j];
    if (factor === 0) continue;
    for (let k = 0; k < size; k++) out[to + k] += factor * matrices[at + j * size + k];
  }
}

/** Multiplies a vector by any run of the matrices in logarithmic time, and with no inverse, since they may be singular. */
export class RunProducts {
  private readonly size: number;
  /** Level l has the products of the aligned runs of 2^l matrices. */
  private readonly levels: Float64Array[];
  private readonly scratch: Float64Array;

  constructor(matrices: Float64Array, size: number) {
    const cells = size * size;
    this.size = size;
    this.scratch = new Float64Array(size);
    this.levels = [matrices];
    for (let count = (matrices.length / cells) >> 1; count > 0; count >>= 1) {
      const below = this.levels.at(-1)!;
      const level = new Float64Array(count * cells);
      for (let m = 0; m < count; m++)
        for (let row = 0; row < cells; row += size)
          addRowTimes(size, below, 2 * m * cells + row, below, (2 * m + 1) * cells, level, m * cells + row);
      this.levels.push(level);
    }
  }

  /** Replaces the row vector at `vectors[at]` by its product with the matrices from `first` up to, but without, `end`. */
  apply(vectors: Float64Array, at: number, first: number, end: number): void {
    const { size, scratch, levels } = this;
    for (let next = first; next < end;) {
      const fitting = 31 - Math.clz32(end - next);
      const level = next === 0 ? fitting : Math.min(fitting, 31 - Math.clz32(next & -next));
      for (let k = 0; k < size; k++) {
        scratch[k] = vectors[at + k];
        vectors[at + k] = 0;
      }
      addRowTimes(size, scratch, 0, levels[level], (next >> level) * size * size, vectors, at);
      next += 1 << level;
    }
  }
}
