// LAML and LCV, with their exact derivatives in ρ = log λ (Wood, Pya and Säfken 2016; Fauvernier et al. 2019).
// V is the inverse of information plus penalty, T[m] is λ[m] times penalty m, and S is their sum.
import { innerProduct, plus, plusMatrix, quadraticForm, traceOfProduct } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { fromColumns, submatrix, type Dense } from "../../numeric/dense.ts";
import { multiply, product, times } from "../../numeric/routines.ts";
import { indices } from "../../numeric/vectors.ts";
import type { HazardProblem, SmoothHazardFit } from "./problem.ts";

export type Criterion = "LAML" | "LCV";

/** Both are to be minimised. */
export function criterionAt(
  criterion: Criterion,
  { range, size }: HazardProblem,
  fit: SmoothHazardFit,
): number {
  if (criterion === "LCV") return traceOfProduct(fit.variance, fit.information) - fit.logLik;
  const prior = new ScaledCholesky(submatrix(fit.penalty, range), undefined, 0).logDeterminant();
  const constant = range.length > 0 ? (size - range.length) * Math.log(2 * Math.PI) : 0;
  return (quadraticForm(fit.penalty, fit.x) - prior + fit.logDeterminant - constant) / 2 - fit.logLik;
}

/** How a fit moves with each ρ. */
export class Sensitivity {
  readonly fit: SmoothHazardFit;
  readonly T: readonly Dense[];
  /** ∂β/∂ρ. */
  readonly moves: readonly Float64Array[];
  /** The derivatives of information plus penalty, and V times them. */
  readonly changes: readonly Dense[];
  readonly relativeChanges: readonly Dense[];
  private readonly problem: HazardProblem;
  private readonly rowMoves: readonly Float64Array[];
  private readonly third: Float64Array;
  private readonly fourth: Float64Array;

  constructor(problem: HazardProblem, fit: SmoothHazardFit) {
    this.problem = problem;
    this.fit = fit;
    ({ third: this.third, fourth: this.fourth } = problem.higherDerivatives(fit.x));
    this.T = problem.penalties.map((penalty, m) => ({
      ...penalty,
      data: penalty.data.map((cell) => fit.lambda[m] * cell),
    }));
    this.moves = this.T.map((T) => times(fit.variance, times(T, fit.x)).map((value) => -value));
    this.rowMoves = this.moves.map((move) => problem.times(move));
    this.changes = this.T.map((T, m) => plusMatrix(problem.gram(multiply(this.third, this.rowMoves[m])), T));
    this.relativeChanges = this.changes.map((change) => product(fit.variance, change));
  }

  /** ∂²β/∂ρ[m]∂ρ[l]. */
  secondMove(m: number, l: number): Float64Array {
    const { T, moves, changes, fit } = this;
    const move = times(fit.variance, plus(times(changes[l], moves[m]), times(T[m], moves[l])));
    return move.map((value, j) => (m === l ? moves[m][j] : 0) - value);
  }

  /** The trace of `a` times each second derivative of information plus penalty, which is never formed. */
  secondTraces(a: Dense): (m: number, l: number) => number {
    const forms = this.problem.rowForms(a);
    const linear = this.problem.crossTimes(multiply(forms, this.third));
    const weights = multiply(forms, this.fourth);
    return (m, l) =>
      innerProduct(multiply(weights, this.rowMoves[m]), this.rowMoves[l]) +
      innerProduct(linear, this.secondMove(m, l)) +
      (m === l ? traceOfProduct(a, this.T[m]) : 0);
  }
}

export interface Derivatives {
  readonly gradient: Float64Array;
  readonly hessian: Dense;
}

function derivativesOf(
  count: number,
  first: (m: number) => number,
  second: (m: number, l: number) => number,
): Derivatives {
  const lower = indices(count).map((m) => indices(m + 1).map((l) => second(m, l)));
  return {
    gradient: Float64Array.from(indices(count), first),
    hessian: fromColumns(indices(count).map((m) => indices(count).map((l) => lower[m][l] ?? lower[l][m]))),
  };
}

function lamlDerivatives({ range }: HazardProblem, sensitivity: Sensitivity): Derivatives {
  const { fit, T, moves, changes, relativeChanges } = sensitivity;
  const prior = new ScaledCholesky(submatrix(fit.penalty, range), undefined, 0).inverse();
  const own = T.map((matrix) => submatrix(matrix, range));
  const shares = own.map((matrix) => product(prior, matrix));
  const direct = T.map((matrix, m) => quadraticForm(matrix, fit.x) - traceOfProduct(prior, own[m]));
  const secondTrace = sensitivity.secondTraces(fit.variance);
  return derivativesOf(
    T.length,
    (m) => (direct[m] + traceOfProduct(fit.variance, changes[m])) / 2,
    (m, l) =>
      innerProduct(times(T[m], fit.x), moves[l]) +
      ((m === l ? direct[m] : 0) +
        traceOfProduct(shares[m], shares[l]) +
        secondTrace(m, l) -
        traceOfProduct(relativeChanges[m], relativeChanges[l])) /
        2,
  );
}

/** LCV is -ℓ + p - tr(VS), and at the optimum the gradient of ℓ is Sβ. */
function lcvDerivatives(sensitivity: Sensitivity): Derivatives {
  const { fit, T, moves, relativeChanges: changes } = sensitivity;
  const score = times(fit.penalty, fit.x);
  const shrinkage = product(fit.variance, fit.penalty);
  const shares = T.map((matrix) => product(fit.variance, matrix));
  const changedShrinkage = changes.map((change) => product(change, shrinkage));
  const direct = T.map((matrix) => traceOfProduct(fit.variance, matrix));
  const secondTrace = sensitivity.secondTraces(product(shrinkage, fit.variance));
  return derivativesOf(
    T.length,
    (m) => traceOfProduct(changes[m], shrinkage) - direct[m] - innerProduct(score, moves[m]),
    (m, l) =>
      innerProduct(moves[m], times(fit.information, moves[l])) -
      innerProduct(score, sensitivity.secondMove(m, l)) -
      2 * traceOfProduct(changes[l], changedShrinkage[m]) +
      secondTrace(m, l) +
      traceOfProduct(changes[m], shares[l]) +
      traceOfProduct(changes[l], shares[m]) -
      (m === l ? direct[m] : 0),
  );
}

export function criterionDerivatives(
  criterion: Criterion,
  problem: HazardProblem,
  sensitivity: Sensitivity,
): Derivatives {
  return criterion === "LAML" ? lamlDerivatives(problem, sensitivity) : lcvDerivatives(sensitivity);
}
