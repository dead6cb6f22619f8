import { innerProduct } from "./algebra.ts";

const MAX_STEPS = 500;

/**
 * Solves A x = b for a positive definite A that is known by its products, to a relative `tolerance` (Hestenes and Stiefel 1952).
 * `diagonal` is roughly A's, and `x` is a first guess that is improved in place.
 */
export function conjugateGradients(
  timesA: (values: Float64Array) => Float64Array,
  diagonal: Float64Array,
  b: Float64Array,
  tolerance: number,
  x: Float64Array = new Float64Array(b.length),
): Float64Array {
  const scaled = (values: Float64Array): Float64Array => values.map((value, i) => value / diagonal[i]);
  const enough = tolerance ** 2 * innerProduct(b, scaled(b));
  const residual = x.some((value) => value !== 0) ? timesA(x).map((value, i) => b[i] - value) : b.slice();
  const direction = scaled(residual);
  let size = innerProduct(residual, direction);
  for (let step = 0; step < MAX_STEPS && size > enough; step++) {
    const product = timesA(direction);
    const length = size / innerProduct(direction, product);
    let next = 0;
    for (let i = 0; i < x.length; i++) {
      x[i] += length * direction[i];
      residual[i] -= length * product[i];
      next += (residual[i] * residual[i]) / diagonal[i];
    }
    for (let i = 0; i < x.length; i++)
      direction[i] = residual[i] / diagonal[i] + (next / size) * direction[i];
    size = next;
  }
  return x;
}
