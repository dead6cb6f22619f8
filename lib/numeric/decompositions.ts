import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { column, columnsOf, diagonal, fromColumns, zeros, type Dense } from "./dense.ts";
import { extent } from "./vectors.ts";

export function toMatrix(x: Dense): Matrix {
  return x.columns === 0 ? new Matrix(x.rows, 0) : new Matrix(columnsOf(x)).transpose();
}

export function fromMatrix(matrix: Matrix): Dense {
  return fromColumns(matrix.transpose().to2DArray(), matrix.rows);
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
 * A = L D L' for a symmetric, positive semi-definite A, in column order. A column that depends on earlier
 * ones is aliased: it gets 0 in solutions and in the inverse. (ml-matrix's Cholesky cannot set columns aside.)
 */
export class Cholesky {
  readonly aliased: boolean[] = [];
  private readonly size: number;
  /** Row i of L, with D on the diagonal, starts at `i * size`. */
  private readonly factor: Float64Array;

  constructor(a: Dense, tolerance = 2 ** -39) {
    const n = (this.size = a.rows);
    const factor = (this.factor = a.data.slice());
    const smallest = tolerance * Math.max(extent(diagonal(a))[1], 0);
    const scaled = new Float64Array(n);
    for (let i = 0; i < n; i++) {
      let pivot = factor[i * n + i];
      for (let j = 0; j < i; j++) {
        let value = factor[i * n + j];
        for (let k = 0; k < j; k++) value -= scaled[k] * factor[j * n + k];
        scaled[j] = this.aliased[j] ? 0 : value;
        factor[i * n + j] = this.aliased[j] ? 0 : value / factor[j * n + j];
        pivot -= scaled[j] * factor[i * n + j];
      }
      this.aliased[i] = !(pivot > smallest);
      factor[i * n + i] = pivot;
    }
  }

  get rank(): number {
    return this.aliased.filter((aliased) => !aliased).length;
  }

  solve(b: ArrayLike<number>): Float64Array {
    const { size: n, factor, aliased } = this;
    const x = new Float64Array(b);
    for (let i = 0; i < n; i++) for (let k = 0; k < i; k++) x[i] -= factor[i * n + k] * x[k];
    for (let i = 0; i < n; i++) x[i] = aliased[i] ? 0 : x[i] / factor[i * n + i];
    for (let i = n - 1; i > 0; i--)
      if (!aliased[i]) for (let k = 0; k < i; k++) x[k] -= factor[i * n + k] * x[i];
    return x;
  }

  /** b' A⁻¹ b. */
  quadraticForm(b: ArrayLike<number>): number {
    return this.solve(b).reduce((total, value, i) => total + value * b[i], 0);
  }

  inverse(): Dense {
    const result = zeros(this.size, this.size);
    for (let j = 0; j < this.size; j++) {
      if (this.aliased[j]) continue;
      const unit = column(result, j);
      unit[j] = 1;
      unit.set(this.solve(unit));
    }
    return result;
  }
}
