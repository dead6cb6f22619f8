// The routines of trees. Every array that they take must lie in a workspace.
import { assembly, type Workspace } from "./workspace.ts";

/** The bin of a missing cell. Those of values are below it. */
export const MISSING_BIN = 63;
/** A forest's leaf has its events and its exposure in each of this many periods of follow-up. */
export const PERIODS = 16;
/** The numbers that make a split: its column, the two halves of the set of bins that go left, and its right and left child. */
export const SPLIT_SIZE = 5;

/** Columns of bins, column-major. */
export interface Binned {
  readonly rows: number;
  readonly columns: number;
  readonly data: Uint8Array;
}

export function holdBinned(space: Workspace, { rows, columns, data }: Binned): Binned {
  const held = space.array(Uint8Array, data.length);
  held.set(data);
  return { rows, columns, data: held };
}

export interface SplitLimits {
  /** The least rows, and the least sum of variances, on each side. */
  readonly minRows: number;
  readonly minVariance: number;
  /** Added to each side's variance. */
  readonly ridge: number;
  /** The most cuts to try in a column. */
  readonly cuts: number;
}

/** Each row's follow-up, in the layout of `sumPeriods`. */
export interface PeriodRows {
  readonly exposure: Float32Array;
  readonly outcome: Float32Array;
}

/** Splits nodes, each of which is a stretch of `rows`. Before a search, the node's statistics are set by one of two methods. */
export class SplitSearch {
  readonly rows: Int32Array;
  /** After `sumPeriods`: the node's events by period, its exposure by period, and its weight. */
  readonly periodTotals: Float32Array;
  /** After `setGradients`: their sums. */
  readonly gradientTotals: Float64Array;
  private readonly x: Binned;
  private readonly statistics: Float32Array;
  private readonly candidates: Float32Array;
  private readonly scratch: Int32Array;
  private readonly cells: Float64Array;
  private readonly mask: Int32Array;
  private offered = 0;
  private readonly routines = assembly();

  constructor(space: Workspace, x: Binned, { minRows, minVariance, ridge, cuts }: SplitLimits) {
    this.x = x;
    this.rows = space.integers(x.rows);
    this.scratch = space.integers(x.rows + 1);
    this.statistics = space.array(Float32Array, 4 * x.rows);
    this.candidates = space.array(Float32Array, 3 * x.columns);
    this.periodTotals = space.array(Float32Array, 2 * PERIODS + 1);
    this.gradientTotals = space.vector(2);
    this.cells = space.copy([minRows, minVariance, ridge, cuts, 0, 0, 0]);
    this.mask = new Int32Array(this.cells.buffer, this.cells.byteOffset + 48, 2);
  }

  private at(from: number): number {
    return this.rows.byteOffset + 4 * from;
  }

  setGradients(gradient: Float64Array, curvature: Float64Array, from: number, to: number): void {
    const { statistics, gradientTotals } = this;
    this.routines.gatherStatistics(
      gradient.byteOffset,
      curvature.byteOffset,
      this.at(from),
      to - from,
      statistics.byteOffset,
      gradientTotals.byteOffset,
    );
  }

  sumPeriods({ exposure, outcome }: PeriodRows, from: number, to: number): void {
    this.routines.sumPeriods(
      exposure.byteOffset,
      outcome.byteOffset,
      this.at(from),
      to - from,
      this.periodTotals.byteOffset,
    );
  }

  /** After `sumPeriods` of the same node. */
  setLogRank({ exposure, outcome }: PeriodRows, from: number, to: number): void {
    const { periodTotals, statistics } = this;
    this.routines.logRankStatistics(
      exposure.byteOffset,
      outcome.byteOffset,
      this.at(from),
      to - from,
      periodTotals.byteOffset,
      statistics.byteOffset,
    );
  }

  /** Makes a column a candidate of the next search, at most once. `weight` multiplies its gain, and `place`, from 0 to 1, shifts its cuts. */
  offer(column: number, isCategory: boolean, weight: number, place: number): void {
    const at = 3 * this.offered++;
    this.candidates[at] = column;
    this.candidates[at + 1] = isCategory ? -weight : weight;
    this.candidates[at + 2] = place;
  }

  /** Splits the node, appends the column and mask to `splits`, and gives where its right part starts; -1 if no split gains anything. */
  split(from: number, to: number, splits: number[]): number {
    const { x, cells, routines } = this;
    routines.bestSplit(
      x.data.byteOffset,
      x.rows,
      this.at(from),
      to - from,
      this.statistics.byteOffset,
      this.candidates.byteOffset,
      this.offered,
      cells.byteOffset,
    );
    this.offered = 0;
    if (cells[5] < 0) return -1;
    splits.push(cells[5], this.mask[0], this.mask[1], 0, 0);
    return (
      from +
      routines.partition(
        x.data.byteOffset,
        x.rows,
        this.at(from),
        to - from,
        cells.byteOffset,
        this.scratch.byteOffset,
      )
    );
  }
}

/** out[row] += the value of the row's leaf. `root` is a split's number, or the complement of a leaf's. */
export function addLeafValues(
  x: Binned,
  splits: Int32Array,
  root: number,
  values: Float64Array,
  out: Float64Array,
): void {
  assembly().addLeafValues(
    x.data.byteOffset,
    x.rows,
    splits.byteOffset,
    root,
    values.byteOffset,
    out.byteOffset,
  );
}

/** Adds the 2 × `PERIODS` counts of each listed row's leaf to that row's in `out`. */
export function addLeafCounts(
  x: Binned,
  splits: Int32Array,
  root: number,
  leaves: Uint16Array,
  rows: Int32Array,
  out: Int32Array,
): void {
  assembly().addLeafCounts(
    x.data.byteOffset,
    x.rows,
    splits.byteOffset,
    root,
    leaves.byteOffset,
    rows.byteOffset,
    rows.length,
    out.byteOffset,
  );
}
