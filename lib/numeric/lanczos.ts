import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { column, type Dense } from "./dense.ts";
import { Random } from "./random.ts";
import { axpy, crossTimes, dot, times } from "./routines.ts";
import { withWorkspace } from "./workspace.ts";

const [STEPS, RESTARTS, TOLERANCE] = [16, 200, 1e-13];

/**
 * The leading unit eigenvector of a positive semi-definite matrix that is known only by its product with a vector.
 * Lanczos's method, fully reorthogonalised and restarted, from a fixed start.
 */
export function leadingEigenvector(size: number, apply: (v: Float64Array) => Float64Array): Float64Array {
  return withWorkspace((space) => {
    const [basis, next] = [space.matrix(size, Math.min(STEPS, size)), space.vector(size)];
    const first = (count: number): Dense => ({
      rows: size,
      columns: count,
      data: basis.data.subarray(0, size * count),
    });
    const random = new Random(1);
    let vector: Float64Array = new Float64Array(size).map(() => random.uniform() - 0.5);
    for (let restart = 0; restart < RESTARTS; restart++) {
      const [diagonal, beside]: number[][] = [[], []];
      next.set(vector);
      let length = Math.sqrt(dot(next, next));
      for (let k = 0; k < basis.columns && length > TOLERANCE * (diagonal[0] ?? 0); k++) {
        axpy(1 / length, next, column(basis, k).fill(0));
        next.set(apply(column(basis, k)));
        diagonal.push(dot(next, column(basis, k)));
        for (let pass = 0; pass < 2; pass++)
          axpy(-1, times(first(k + 1), crossTimes(first(k + 1), next)), next);
        beside.push((length = Math.sqrt(dot(next, next))));
      }
      const { value, mix } = leadingOfTridiagonal(diagonal, beside);
      vector = times(first(mix.length), mix);
      if (!(Math.abs(length * mix.at(-1)!) > TOLERANCE * value)) break;
    }
    return vector;
  });
}

function leadingOfTridiagonal(diagonal: number[], beside: number[]): { value: number; mix: Float64Array } {
  const matrix = Matrix.diag(diagonal);
  for (let k = 1; k < diagonal.length; k++) matrix.set(k, k - 1, beside[k - 1]).set(k - 1, k, beside[k - 1]);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  const last = diagonal.length - 1;
  return { value: realEigenvalues[last], mix: Float64Array.from(eigenvectorMatrix.getColumn(last)) };
}
