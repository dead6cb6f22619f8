// The variance of the coefficients with the uncertainty of λ (Wood, Pya and Säfken 2016, section 4).
import { CholeskyDecomposition, inverse } from "ml-matrix";
import { plusDiagonal, plusMatrix } from "../../numeric/algebra.ts";
import { fromMatrix, ScaledCholesky, toMatrix } from "../../numeric/decompositions.ts";
import {
  column,
  columnsOf,
  diagonal,
  fromColumns,
  submatrix,
  transpose,
  type Dense,
} from "../../numeric/dense.ts";
import { madePositive } from "../../numeric/optimize/smooth.ts";
import { crossProduct, product } from "../../numeric/routines.ts";
import { where } from "../../numeric/vectors.ts";
import { embedded, weightedSum } from "./penalties.ts";
import type { HazardProblem } from "./problem.ts";
import type { LambdaSearch } from "./search.ts";

/** The derivatives of the upper Cholesky factor of `variance`, given its own. */
function factorDerivatives(variance: Dense, changes: readonly Dense[]): Dense[] {
  const symmetric = toMatrix(plusMatrix(variance, transpose(variance))).div(2);
  const upper = new CholeskyDecomposition(symmetric).lowerTriangularMatrix.transpose();
  const [factor, inverted] = [upper, inverse(upper)].map(fromMatrix);
  return changes.map((change) => {
    const relative = crossProduct(inverted, product(change, inverted));
    columnsOf(relative).forEach((values, j) => (values.fill(0, j + 1)[j] /= 2));
    return product(relative, factor);
  });
}

/** Both are in the coordinates of the coefficients, on which the second correction depends. */
export function correctedVariances(
  problem: HazardProblem,
  { sensitivity, hessian }: LambdaSearch,
): { firstOrder: Dense; full: Dense } {
  const { fit, moves, relativeChanges } = sensitivity;
  // The 0.1 is a weak prior on log λ, which keeps its variance finite when a term is a straight line.
  const spread = new ScaledCholesky(
    plusDiagonal(madePositive(hessian, 1e-7), diagonal(hessian).fill(0.1)),
  ).inverse();
  const jacobian = fromColumns(moves);
  const firstOrder = problem.unrotated(
    plusMatrix(fit.variance, product(jacobian, product(spread, transpose(jacobian)))),
  );

  const variance = problem.unrotated(fit.variance);
  const { aliased } = new ScaledCholesky(variance);
  const kept = where(variance.rows, (j) => !aliased[j]);
  const slopes = factorDerivatives(
    submatrix(variance, kept),
    relativeChanges.map((change) => submatrix(problem.unrotated(product(change, fit.variance)), kept)),
  );
  const second = slopes
    .map((slope, m) => crossProduct(slope, weightedSum(slopes, column(spread, m), kept.length)))
    .reduce((total, part) => plusMatrix(total, part));
  return { firstOrder, full: plusMatrix(firstOrder, embedded(second, kept, variance.rows)) };
}
