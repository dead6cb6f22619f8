import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from "ml-matrix";
import { columnsOf, diagonal, fromColumns, identity, zeros, type Dense } from "./dense.ts";
import { solveFactored, weightedGram } from "./routines.ts";
import { extent } from "./vectors.ts";

export function toMatrix(x: Dense): Matrix {
  return x.columns === 0 ? new Matrix(x.rows, 0) : new Matrix(columnsOf(x)).transpose();
}

export function fromMatrix(matrix: Matrix): Dense {
  return fromColumns(matrix.transpose().to2DArray(), matrix.rows);
}

/** Of a symmetric matrix, by decreasing value. */
export function eigenOf(a: Dense): { values: Float64Array; vectors: Dense } {
  const eigen = new EigenvalueDecomposition(toMatrix(a), { assumeSymmetric: true });
  return {
    values: Float64Array.from(eigen.realEigenvalues).reverse(),
    vectors: fromColumns(columnsOf(fromMatrix(eigen.eigenvectorMatrix)).reverse()),
  };
}

/** The Moore-Penrose inverse, without singular values below `tolerance` times the largest. */
export function pseudoInverse(x: Dense, tolerance = Math.sqrt(Number.EPSILON)): Dense {
  const svd = new SingularValueDecomposition(toMatrix(x), { autoTranspose: true });
  const inverted = svd.diagonal.map((value) => (value > tolerance * svd.diagonal[0] ? 1 / value : 0));
  return fromMatrix(
    svd.rightSingularVectors.mmul(Matrix.diag(inverted)).mmul(svd.leftSingularVectors.transpose()),
  );
}

/**
 * An orthonormal basis of the vectors orthogonal to the columns of `x`: the last columns of Q in x = QR. It uses
 * Householder's reflections with LINPACK's signs, on which the coefficients of R's constrained splines depend.
 */
export function nullSpace(x: Dense): Dense {
  const reflect = (normal: Float64Array, target: Float64Array): void => {
    const along = normal.reduce((total, value, i) => total + value * target[i], 0);
    normal.forEach((value, i) => (target[i] -= 2 * along * value));
  };
  const normals: Float64Array[] = [];
  columnsOf(x).forEach((original, j) => {
    const values = original.slice();
    for (const normal of normals) reflect(normal, values);
    values.fill(0, 0, j);
    values[j] += (values[j] < 0 ? -1 : 1) * Math.hypot(...values);
    const length = Math.hypot(...values) || 1;
    normals.push(values.map((value) => value / length));
  });
  const free = columnsOf(identity(x.rows)).slice(x.columns);
  for (const normal of normals.reverse()) for (const target of free) reflect(normal, target);
  return fromColumns(free, x.rows);
}

/**
 * A = L D L' for a symmetric, positive semi-definite A, in column order. A column that depends on earlier
 * ones is aliased: it gets 0 in solutions and in the inverse. (ml-matrix's Cholesky cannot set columns aside.)
 */
export class Cholesky {
  readonly aliased: boolean[] = [];
  private readonly size: number;
  /** Row i of L, with D (0 if aliased) on the diagonal, starts at `i * size`. */
  private readonly factor: Float64Array;

  constructor(a: Dense, tolerance = 2 ** -39) {
    const n = (this.size = a.rows);
    const factor = (this.factor = a.data.slice());
    const smallest = tolerance * Math.max(extent(diagonal(a))[1], 0);
    const scaled = new Float64Array(n);
    for (let i = 0; i < n; i++) {
      let pivot = factor[i * n + i];
      for (let j = 0; j < i; j++) {
        const value = factor[i * n + j] - partialDot(scaled, 0, factor, j * n, j);
        scaled[j] = this.aliased[j] ? 0 : value;
        factor[i * n + j] = this.aliased[j] ? 0 : value / factor[j * n + j];
        pivot -= scaled[j] * factor[i * n + j];
      }
      this.aliased[i] = !(pivot > smallest);
      factor[i * n + i] = this.aliased[i] ? 0 : pivot;
    }
  }

  get rank(): number {
    return this.aliased.filter((aliased) => !aliased).length;
  }

  /** Without the aliased columns. */
  logDeterminant(): number {
    const { size, factor } = this;
    return this.aliased.reduce(
      (total, aliased, i) => total + (aliased ? 0 : Math.log(factor[i * size + i])),
      0,
    );
  }

  solve(b: ArrayLike<number>): Float64Array {
    return this.solveInPlace(new Float64Array(b));
  }

  /** Replaces `x` by A⁻¹ x. */
  solveInPlace(x: Float64Array): Float64Array {
    return solveFactored(this.factor, x);
  }

  /** b' A⁻¹ b. */
  quadraticForm(b: ArrayLike<number>): number {
    return this.solve(b).reduce((total, value, i) => total + value * b[i], 0);
  }

  /** L √D z, whose variance is A when z is standard normal. */
  rootTimes(z: Float64Array): Float64Array {
    const { size: n, factor } = this;
    const scaled = z.map((value, i) => value * Math.sqrt(factor[i * n + i]));
    return scaled.map((value, i) => value + partialDot(factor, i * n, scaled, 0, i));
  }

  /** M' D⁻¹ M, with M the inverse of L. */
  inverse(): Dense {
    const { size: n, factor, aliased } = this;
    const m = identity(n);
    for (let j = 0; j < n; j++) {
      for (let i = j + 1; i < n; i++)
        m.data[j * n + i] = -partialDot(factor, i * n + j, m.data, j * n + j, i - j);
    }
    return weightedGram(
      m,
      Float64Array.from(aliased, (isAliased, i) => (isAliased ? 0 : 1 / factor[i * n + i])),
    );
  }
}

/** The dot product of `count` values from two places. Four sums run at once, as each addition must wait for the last. */
function partialDot(a: Float64Array, i: number, b: Float64Array, j: number, count: number): number {
  const end = i + count;
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  for (; i + 3 < end; i += 4, j += 4) {
    s0 += a[i] * b[j];
    s1 += a[i + 1] * b[j + 1];
    s2 += a[i + 2] * b[j + 2];
    s3 += a[i + 3] * b[j + 3];
  }
  for (; i < end; i++, j++) s0 += a[i] * b[j];
  return s0 + s1 + (s2 + s3);
}

/** Solves with a positive semi-definite A whose columns are in any units: it factors A with row and column j divided by `scales[j]`. */
export class ScaledCholesky extends Cholesky {
  private readonly scales: Float64Array;

  /** By default the diagonal is scaled to 1. */
  constructor(
    a: Dense,
    scales: Float64Array = diagonal(a).map((value) => (value > 0 ? Math.sqrt(value) : 1)),
    tolerance?: number,
  ) {
    super(dividedBy(a, scales), tolerance);
    this.scales = scales;
  }

  override logDeterminant(): number {
    const { aliased, scales } = this;
    return scales.reduce(
      (total, scale, j) => total + (aliased[j] ? 0 : 2 * Math.log(scale)),
      super.logDeterminant(),
    );
  }

  override solveInPlace(x: Float64Array): Float64Array {
    const { scales } = this;
    for (let j = 0; j < x.length; j++) x[j] /= scales[j];
    super.solveInPlace(x);
    for (let j = 0; j < x.length; j++) x[j] /= scales[j];
    return x;
  }

  override inverse(): Dense {
    return dividedBy(super.inverse(), this.scales);
  }
}

/** With row and column j divided by `scales[j]`. */
function dividedBy(a: Dense, scales: Float64Array): Dense {
  const scaled = zeros(a.rows, a.rows);
  for (let j = 0, cell = 0; j < a.rows; j++)
    for (let i = 0; i < a.rows; i++, cell++) scaled.data[cell] = a.data[cell] / (scales[i] * scales[j]);
  return scaled;
}
