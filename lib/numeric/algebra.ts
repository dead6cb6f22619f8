// Arithmetic on vectors and matrices of the size of a model's coefficients, too small for the SIMD routines to pay.
import { row, type Dense } from "./dense.ts";

/** a + scale × b. */
export function plus(a: Float64Array, b: ArrayLike<number>, scale = 1): Float64Array {
  const total = new Float64Array(a.length);
  for (let j = 0; j < a.length; j++) total[j] = a[j] + scale * b[j];
  return total;
}

export function plusMatrix(a: Dense, b: Dense, scale = 1): Dense {
  return { ...a, data: plus(a.data, b.data, scale) };
}

export function plusDiagonal(a: Dense, values: ArrayLike<number>): Dense {
  const data = a.data.slice();
  for (let j = 0; j < a.rows; j++) data[j * a.rows + j] += values[j];
  return { ...a, data };
}

export function largestSize(values: ArrayLike<number>): number {
  let largest = 0;
  for (let j = 0; j < values.length; j++) largest = Math.max(largest, Math.abs(values[j]));
  return largest;
}

export function innerProduct(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let j = 0; j < a.length; j++) total += a[j] * b[j];
  return total;
}

/** x'Ax, for a positive semi-definite A. */
export function quadraticForm({ rows, data }: Dense, x: ArrayLike<number>): number {
  let total = 0;
  for (let j = 0; j < rows; j++) for (let i = 0; i < rows; i++) total += x[i] * data[j * rows + i] * x[j];
  return Math.max(total, 0);
}

/** The standard error of each row times coefficients with this variance. */
export function rowErrors(x: Dense, variance: Dense): Float64Array {
  return new Float64Array(x.rows).map((_, i) => Math.sqrt(quadraticForm(variance, row(x, i))));
}

/** The trace of AB, for square matrices. */
export function traceOfProduct(a: Dense, b: Dense): number {
  const size = a.rows;
  let total = 0;
  for (let j = 0; j < size; j++)
    for (let i = 0; i < size; i++) total += a.data[j * size + i] * b.data[i * size + j];
  return total;
}
