// Penalised fits and their degrees of freedom (Gray 1992; Therneau and Grambsch 2000, section 5.8).
import type { Design } from "../../frame/formula/design.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, columnsOf, selectCells, submatrix, zeros, type Dense } from "../../numeric/dense.ts";
import { dot, product, times } from "../../numeric/routines.ts";
import { sum } from "../../numeric/vectors.ts";
import type { CoxEstimate } from "../../survival/cox.ts";

/** By term, a λ for each of its penalties. */
export type Lambdas = readonly (readonly number[])[];

/** The block-diagonal P, or undefined when no term is penalised. */
export function penaltyMatrix({ terms, names, positions }: Design, lambdas: Lambdas): Dense | undefined {
  if (!terms.some(({ penalty }) => penalty)) return undefined;
  const total = zeros(names.length, names.length);
  terms.forEach(({ penalty }, k) =>
    penalty?.matrices.forEach((matrix, m) =>
      positions[k].forEach((position, j) => {
        const target = column(total, position);
        if (matrix instanceof Float64Array) target[position] += lambdas[k][m] * matrix[j];
        else column(matrix, j).forEach((value, i) => (target[positions[k][i]] += lambdas[k][m] * value));
      }),
    ),
  );
  return total;
}

/**
 * For each term with columns J, trace((V_JJ)⁻¹ (V I V)_JJ). Since V I V = V - V P V, that is |J| - trace(P_JJ V_JJ), less a
 * part that only the penalties of other terms bring about. So a wide term alone needs no further factorisation.
 */
export function degreesOfFreedom(
  { terms, positions }: Design,
  { variance, aliased }: CoxEstimate,
  penalty?: Dense,
): number[] {
  return positions.map((columns, k) => {
    const rank = columns.filter((j) => !aliased[j]).length;
    if (!penalty) return rank;
    const block = submatrix(variance, columns);
    const own = dot(block.data, submatrix(penalty, columns).data);
    const others = positions.filter((_, other) => other !== k && terms[other].penalty).flat();
    if (others.length === 0) return rank - own;
    const cross = selectCells(variance, columns, others);
    const weighted = product(cross, submatrix(penalty, others));
    const factor = new ScaledCholesky(block);
    return (
      rank - own - sum(columnsOf(cross).map((values, j) => dot(factor.solve(values), column(weighted, j))))
    );
  });
}

export function penaltyValue(penalty: Dense | undefined, beta: Float64Array): number {
  return penalty ? dot(beta, times(penalty, beta)) / 2 : 0;
}
