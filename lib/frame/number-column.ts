// Numbers with gaps, stored as doubles off the JavaScript heap. In an ordinary array a gap costs 21 bytes for every cell.

/** A column whose NaN reads as null. It is no array, since arquero would index one directly and find the NaN. */
export class GappedNumbers {
  readonly values: Float64Array;

  constructor(values: Float64Array) {
    this.values = values;
  }

  get length(): number {
    return this.values.length;
  }

  at(row: number): number | null | undefined {
    const value = this.values[row];
    return value === value ? value : null;
  }

  *[Symbol.iterator](): Generator<number | null> {
    for (const value of this.values) yield value === value ? value : null;
  }
}

/** Up to this many cells, a table keeps its gaps in ordinary arrays, which are handier to hold. */
export const SMALL_TABLE = 2 ** 20;

/** A column for a table of `tableCells` cells in all. Doubles may have NaN for a gap; anything else stays as it is. */
export function storedColumn(cells: ArrayLike<unknown>, tableCells: number): ArrayLike<unknown> {
  if (!(cells instanceof Float64Array) || !cells.includes(NaN)) return cells;
  const column = new GappedNumbers(cells);
  // Only arquero and `cellsOf` read a stored column, and both know this kind.
  return tableCells > SMALL_TABLE ? (column as unknown as ArrayLike<unknown>) : Array.from(column);
}

/** The doubles behind a stored column, with NaN for a gap, if it is stored so. Never write to them. */
export function doublesOf(stored: unknown): Float64Array | undefined {
  return stored instanceof GappedNumbers
    ? stored.values
    : stored instanceof Float64Array
      ? stored
      : undefined;
}
