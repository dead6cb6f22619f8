// A model's matrix at several times for each row, such as the nodes of a quadrature. The columns that do not change with time
// are kept once, so that their share of every product costs no more than in a model without an integral.
import { column, columnsOf, zeros, type Dense } from "../../numeric/dense.ts";
import type { Smooth } from "../../numeric/optimize/smooth.ts";
import { axpy, crossTimes, multiply, times, weightedGram } from "../../numeric/routines.ts";
import { indices, take } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";

const BLOCK = 1024;

/** Some of a design's columns, and the coefficient that each belongs to. */
export interface DesignColumns {
  readonly x: Dense;
  readonly positions: readonly number[];
}

/** The columns of `part` that are among `wanted`, with their places in that list. */
function narrowed(
  { x, positions }: DesignColumns,
  wanted: ReadonlyMap<number, number>,
  space: Workspace,
): DesignColumns {
  const kept = indices(x.columns).filter((j) => wanted.has(positions[j]));
  const own = kept.length === x.columns ? x : space.rawMatrix(x.rows, kept.length);
  if (own !== x) kept.forEach((j, k) => column(own, k).set(column(x, j)));
  return { x: own, positions: kept.map((j) => wanted.get(positions[j])!) };
}

/** Row i of layer q is row `q * count + i`. It lives in a workspace. */
export class LayeredDesign {
  readonly rows: number;
  readonly columns: number;
  private readonly fixed: DesignColumns;
  private readonly timed: DesignColumns;
  private readonly ones: Float64Array;
  private readonly perSubject: Float64Array;
  private readonly perRow: Float64Array;

  /** `fixed` has a row for each subject, and `timed` one for each subject and layer. Coefficients in neither have columns of 0. */
  constructor(
    space: Workspace,
    fixed: DesignColumns,
    timed: DesignColumns,
    columns = fixed.x.columns + timed.x.columns,
  ) {
    this.fixed = { ...fixed, x: space.holdMatrix(fixed.x) };
    this.timed = { ...timed, x: space.holdMatrix(timed.x) };
    this.rows = timed.x.rows;
    this.columns = columns;
    this.ones = space.vector(this.rows / fixed.x.rows).fill(1);
    this.perSubject = space.vector(fixed.x.rows);
    this.perRow = space.vector(this.rows);
  }

  /** X β. */
  times(beta: Float64Array, out: Float64Array = new Float64Array(this.rows)): Float64Array {
    const { fixed, timed, perSubject } = this;
    times(timed.x, take(beta, timed.positions), out);
    times(fixed.x, take(beta, fixed.positions), perSubject);
    for (let first = 0; first < this.rows; first += perSubject.length)
      axpy(1, perSubject, out.subarray(first, first + perSubject.length));
    return out;
  }

  /** Each subject's sum over the layers, until the next call. */
  private collapsed(values: Float64Array): Float64Array {
    const { ones, perSubject } = this;
    return times({ rows: perSubject.length, columns: ones.length, data: values }, ones, perSubject);
  }

  /** X'v. */
  crossTimes(v: Float64Array): Float64Array {
    const { fixed, timed } = this;
    const result = new Float64Array(this.columns);
    crossTimes(timed.x, v).forEach((value, j) => (result[timed.positions[j]] = value));
    crossTimes(fixed.x, this.collapsed(v)).forEach((value, j) => (result[fixed.positions[j]] = value));
    return result;
  }

  /** X' diag(weights) X, for these columns. */
  gram(weights: Float64Array, columns: readonly number[] = indices(this.columns)): Dense {
    const gram = zeros(columns.length, columns.length);
    const place = (i: number, others: readonly number[], values: Float64Array): void =>
      others.forEach((j, k) => (gram.data[i * gram.rows + j] = gram.data[j * gram.rows + i] = values[k]));
    const wanted = new Map(columns.map((j, k) => [j, k]));
    withWorkspace((space) => {
      const [fixed, timed] = [this.fixed, this.timed].map((part) => narrowed(part, wanted, space));
      const held = space.hold(weights);
      for (const [{ x, positions }, own] of [
        [timed, held],
        [fixed, this.collapsed(held)],
      ] as const)
        columnsOf(weightedGram(x, own)).forEach((values, j) => place(positions[j], positions, values));
      for (const [j, values] of fixed.x.columns > 0 ? columnsOf(timed.x).entries() : []) {
        const bySubject = this.collapsed(multiply(values, held, this.perRow));
        place(timed.positions[j], fixed.positions, crossTimes(fixed.x, bySubject));
      }
    });
    return gram;
  }

  /** x'Ax for each row x and a symmetric A. It takes a few rows at a time, which stay in the cache. */
  rowForms(a: Dense): Float64Array {
    const { fixed, timed } = this;
    const count = fixed.x.rows;
    const forms = new Float64Array(this.rows);
    withWorkspace((space) => {
      // A zero is never multiplied, so taking one triangle twice halves the work.
      const triangle = columnsOf(a).map((entries, j) =>
        space.copy(entries.map((entry, i) => (i < j ? 2 * entry : i === j ? entry : 0))),
      );
      const [cells, scratch, sums] = [this.columns, 1, 1].map((width) => space.vector(width * BLOCK));
      for (let first = 0; first < this.rows;) {
        const rows = Math.min(BLOCK, count - (first % count));
        const block = { rows, columns: this.columns, data: cells };
        for (const [{ x, positions }, from] of [
          [timed, first],
          [fixed, first % count],
        ] as const)
          positions.forEach((j, k) => column(block, j).set(column(x, k).subarray(from, from + rows)));
        const own = scratch.subarray(0, rows);
        const total = sums.subarray(0, rows).fill(0);
        triangle.forEach((entries, j) =>
          axpy(1, multiply(times(block, entries, own), column(block, j), own), total),
        );
        forms.set(total, first);
        first += rows;
      }
    });
    return forms;
  }
}

/** Sums a function of each row's linear predictor, and writes its first two derivatives. */
export type RowLoss = (predictor: Float64Array, slope: Float64Array, curvature: Float64Array) => number;

/** The loss as a function of the coefficients. */
export function smoothOfRows(space: Workspace, design: LayeredDesign, loss: RowLoss): Smooth {
  const [predictor, slope, curvature] = indices(3).map(() => space.vector(design.rows));
  return (beta) => ({
    value: loss(design.times(beta, predictor), slope, curvature),
    gradient: () => design.crossTimes(slope),
    hessian: (columns) => design.gram(curvature, columns),
  });
}
