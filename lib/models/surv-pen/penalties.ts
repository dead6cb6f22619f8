// The balanced penalty and the change of coordinates that it gives (Wood, Pya and Säfken 2016, section 3.1).
import { innerProduct, plusMatrix } from "../../numeric/algebra.ts";
import { eigenOf } from "../../numeric/decompositions.ts";
import { column, identity, zeros, type Dense } from "../../numeric/dense.ts";
import { crossProduct, product } from "../../numeric/routines.ts";
import type { HazardSetup } from "./setup.ts";

/** `block` at these rows and columns of a square matrix that is otherwise 0. */
export function embedded(block: Dense, positions: readonly number[], size: number): Dense {
  const whole = zeros(size, size);
  positions.forEach((j, b) => positions.forEach((i, a) => (whole.data[j * size + i] = column(block, b)[a])));
  return whole;
}

export function weightedSum(matrices: readonly Dense[], weights: ArrayLike<number>, size: number): Dense {
  return matrices.reduce((total, matrix, m) => plusMatrix(total, matrix, weights[m]), zeros(size, size));
}

/** The sum of the matrices, each divided by its Frobenius norm. It has the null space of any sum with positive weights. */
export function balanced(matrices: readonly Dense[], size: number): Dense {
  return weightedSum(
    matrices,
    matrices.map(({ data }) => 1 / Math.sqrt(innerProduct(data, data))),
    size,
  );
}

export function rankOf(eigenvalues: Float64Array): number {
  return eigenvalues.filter((value) => value > 0 && value >= Number.EPSILON ** 0.8 * eigenvalues[0]).length;
}

export interface Rotation {
  /** Orthonormal; β = rotation × γ. */
  readonly rotation: Dense;
  /** In the coordinates γ, at full size. */
  readonly penalties: readonly Dense[];
  /** The coordinates that the penalties act on. They are exactly 0 on the others, so no λ can swamp those. */
  readonly range: readonly number[];
}

/** Rotates each term apart. A penalty that is not `used` becomes 0. */
export function rotationOf({ design, penalties }: HazardSetup, used: readonly boolean[]): Rotation {
  const { names, positions } = design.all;
  const rotation = identity(names.length);
  const rotated = penalties.map(() => zeros(names.length, names.length));
  const range = positions.flatMap((columns, term) => {
    const own = penalties.filter((penalty, m) => penalty.term === term && used[m]);
    if (own.length === 0) return [];
    const { values, vectors } = eigenOf(
      balanced(
        own.map(({ matrix }) => matrix),
        columns.length,
      ),
    );
    columns.forEach((j, k) => column(rotation, j).set(column(vectors, k), columns[0]));
    const kept = columns.slice(0, rankOf(values));
    for (const penalty of own)
      rotated[penalties.indexOf(penalty)] = embedded(
        crossProduct(vectors, product(penalty.matrix, vectors)),
        kept,
        names.length,
      );
    return kept;
  });
  return { rotation, penalties: rotated, range };
}
