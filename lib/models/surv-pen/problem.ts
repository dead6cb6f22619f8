// The penalised likelihood of a log hazard, in rotated coordinates. Its rows are the nodes of each subject's integral, and
// then the subjects at their own last times.
import { SurvlabError } from "../../base/errors.ts";
import { checkMatrixSize } from "../../frame/numbers.ts";
import { innerProduct, plus, plusMatrix } from "../../numeric/algebra.ts";
import { weightedTotal } from "../../numeric/case-weights.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, columnsOf, selectColumns, submatrix, transpose, type Dense } from "../../numeric/dense.ts";
import { unpenalized } from "../../numeric/optimize/penalty.ts";
import { proximalNewton } from "../../numeric/optimize/proximal-newton.ts";
import { madePositive, remembering, type Smooth, type Solution } from "../../numeric/optimize/smooth.ts";
import { crossProduct, crossTimes, exp, product, times } from "../../numeric/routines.ts";
import { indices, sum, where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { LayeredDesign, smoothOfRows } from "../hazard/layered-design.ts";
import { balanced, rotationOf, weightedSum } from "./penalties.ts";
import type { HazardSetup } from "./setup.ts";

/** The optimum at one λ. */
export interface SmoothHazardFit extends Solution {
  readonly lambda: Float64Array;
  readonly logLik: number;
  /** S, the sum of the penalties. */
  readonly penalty: Dense;
  readonly information: Dense;
  /** The inverse of information plus penalty, and the log determinant of that sum. */
  readonly variance: Dense;
  readonly logDeterminant: number;
}

function layeredDesignOf({ design, sample, layers, x }: HazardSetup, space: Workspace): LayeredDesign {
  const { fixed, timed } = design;
  const moments = [...layers.map(({ time }) => time), sample.data.time];
  checkMatrixSize(x.rows * moments.length, timed.positions.length, "The model's matrix at all its nodes");
  const stack = space.rawMatrix(x.rows * moments.length, timed.positions.length);
  moments.forEach((time, q) => {
    const layer = timed.design.matrix(design.at(sample.frame, time));
    columnsOf(layer).forEach((values, j) => column(stack, j).set(values, q * x.rows));
  });
  return new LayeredDesign(space, { ...fixed, x: selectColumns(x, fixed.positions) }, { ...timed, x: stack });
}

export class HazardProblem {
  /** β = rotation × γ. It lacks the directions that the data cannot tell from earlier ones. */
  readonly rotation: Dense;
  readonly aliased: readonly number[];
  readonly penalties: readonly Dense[];
  readonly range: readonly number[];
  readonly size: number;
  private readonly design: LayeredDesign;
  private readonly setup: HazardSetup;
  /** Each node's weight in its integral, times its row's case weight. */
  private readonly weights: Float64Array;
  /** The time at risk of all rows together. */
  private readonly exposure: number;
  private readonly loss: Smooth;

  constructor(setup: HazardSetup, used: readonly boolean[], space: Workspace) {
    this.setup = setup;
    this.design = layeredDesignOf(setup, space);
    this.weights = new Float64Array(this.design.rows - setup.x.rows);
    setup.layers.forEach(({ weight }, q) =>
      this.weights.set(
        weight.map((own, i) => own * this.caseWeight(i)),
        q * setup.x.rows,
      ),
    );
    this.exposure = sum(this.weights);
    if (this.exposure === 0)
      throw new SurvlabError("No row is followed for any length of time. Check the times.");
    this.loss = remembering(smoothOfRows(space, this.design, this.rowLoss.bind(this)));

    const { rotation, penalties, range } = rotationOf(setup, used);
    const aliased = this.aliasedIn(
      rotation,
      penalties.filter((_, m) => used[m]),
    );
    const kept = where(rotation.columns, (j) => !aliased[j]);
    this.aliased = where(rotation.columns, (j) => aliased[j]);
    this.rotation = selectColumns(rotation, kept);
    this.penalties = penalties.map((penalty) => submatrix(penalty, kept));
    this.range = where(kept.length, (k) => range.includes(kept[k]));
    this.size = kept.length;
  }

  /** Judged under a constant hazard, with the penalties at the size of the data. */
  private aliasedIn(rotation: Dense, penalties: readonly Dense[]): boolean[] {
    const exposure = new Float64Array(this.design.rows);
    exposure.set(this.weights.map((weight) => weight / this.exposure));
    const gram = crossProduct(rotation, product(this.design.gram(exposure), rotation));
    const penalty = balanced(penalties, gram.rows);
    // A coordinate that is 0 on every row comes out of the rotation as rounding error, which scaling would blow up.
    const floor = this.setup.design.all.positions.flatMap((columns) => {
      const largest = Math.max(...columns.map((j) => column(gram, j)[j]));
      return columns.map(() => Math.sqrt(largest) || 1);
    });
    const scaled = { ...gram, data: penalty.data.map((cell, k) => cell * floor[k % gram.rows] ** 2) };
    return new ScaledCholesky(plusMatrix(gram, scaled), Float64Array.from(floor), 1e-13).aliased;
  }

  private caseWeight(i: number): number {
    return this.setup.sample.data.weights?.[i] ?? 1;
  }

  /** The share of each event's hazard that is excess. */
  private shareOf(i: number, predictor: number): number {
    const expected = this.setup.expected?.[i];
    return expected ? 1 / (1 + expected * Math.exp(-predictor)) : 1;
  }

  /** Writes each node's share of the cumulative hazard to the start of `out`, and returns that part. */
  private nodeHazards(predictor: Float64Array, out: Float64Array): Float64Array {
    const { weights } = this;
    const hazards = exp(predictor.subarray(0, weights.length), {}, out.subarray(0, weights.length));
    // A node of weight 0 counts for nothing, even where its hazard overflows.
    for (let k = 0; k < weights.length; k++) hazards[k] = weights[k] === 0 ? 0 : weights[k] * hazards[k];
    return hazards;
  }

  private rowLoss(predictor: Float64Array, slope: Float64Array, curvature: Float64Array): number {
    const { weights } = this;
    const { expected, sample } = this.setup;
    const hazards = this.nodeHazards(predictor, slope);
    curvature.set(hazards);
    let loss = sum(hazards);
    sample.data.event.forEach((event, i) => {
      if (!event) return;
      const k = weights.length + i;
      const share = this.shareOf(i, predictor[k]);
      const weight = this.caseWeight(i);
      loss -= weight * (expected?.[i] ? Math.log(Math.exp(predictor[k]) + expected[i]) : predictor[k]);
      slope[k] = -weight * share;
      curvature[k] = -weight * share * (1 - share);
    });
    return loss;
  }

  /** The third and fourth derivatives of each row's loss in its linear predictor. */
  higherDerivatives(gamma: Float64Array): { third: Float64Array; fourth: Float64Array } {
    const { weights } = this;
    const predictor = this.times(gamma);
    const third = new Float64Array(predictor.length);
    this.nodeHazards(predictor, third);
    const fourth = third.slice();
    this.setup.sample.data.event.forEach((event, i) => {
      const a = event ? this.shareOf(i, predictor[weights.length + i]) : 1;
      third[weights.length + i] = -this.caseWeight(i) * a * (1 - a) * (1 - 2 * a);
      fourth[weights.length + i] = -this.caseWeight(i) * a * (1 - a) * (1 - 6 * a * (1 - a));
    });
    return { third, fourth };
  }

  times(gamma: Float64Array): Float64Array {
    return this.design.times(times(this.rotation, gamma));
  }

  crossTimes(v: Float64Array): Float64Array {
    return crossTimes(this.rotation, this.design.crossTimes(v));
  }

  gram(weights: Float64Array): Dense {
    return this.rotated(this.design.gram(weights));
  }

  rowForms(a: Dense): Float64Array {
    return this.design.rowForms(this.unrotated(a));
  }

  private rotated(a: Dense): Dense {
    return crossProduct(this.rotation, product(a, this.rotation));
  }

  /** A matrix such as a variance, in the coordinates of the coefficients. */
  unrotated(a: Dense): Dense {
    return product(this.rotation, product(a, transpose(this.rotation)));
  }

  /** The coefficients that come closest to a constant hazard at the crude rate, whether or not there is an intercept. */
  constantHazard(): Float64Array {
    const { data } = this.setup.sample;
    const level = Math.log(weightedTotal(data.event, data.weights) / this.exposure);
    const weights = new Float64Array(this.design.rows);
    weights.set(this.weights);
    const free = where(this.size, (j) => !this.range.includes(j));
    const target = this.crossTimes(weights);
    const solved = new ScaledCholesky(submatrix(this.gram(weights), free)).solve(
      free.map((j) => level * target[j]),
    );
    const gamma = new Float64Array(this.size);
    free.forEach((j, k) => (gamma[j] = solved[k]));
    return gamma;
  }

  /** Minus the penalised log-likelihood. */
  objective(penalty: Dense): Smooth {
    const all = indices(this.design.columns);
    return (gamma) => {
      const point = this.loss(times(this.rotation, gamma));
      const penaltyGradient = times(penalty, gamma);
      return {
        value: point.value + innerProduct(gamma, penaltyGradient) / 2,
        gradient: () => plus(crossTimes(this.rotation, point.gradient()), penaltyGradient),
        hessian: () => plusMatrix(this.rotated(point.hessian(all)), penalty),
      };
    };
  }

  fit(lambda: Float64Array, start: Float64Array, maxIterations: number): SmoothHazardFit {
    const penalty = weightedSum(this.penalties, lambda, this.size);
    const solution = proximalNewton(this.objective(penalty), unpenalized(this.size), start, {
      tolerance: 1e-7,
      maxIterations,
    });
    const point = this.loss(times(this.rotation, solution.x));
    if (!Number.isFinite(point.value))
      throw new SurvlabError(
        "The likelihood cannot be computed at the start. Leave start out, or check the scale of the columns.",
      );
    const information = this.rotated(point.hessian(indices(this.design.columns)));
    const curvature = plusMatrix(information, penalty);
    const repaired = madePositive(curvature, 1e-7);
    const factor = new ScaledCholesky(repaired);
    return {
      ...solution,
      lambda,
      penalty,
      information,
      converged: solution.converged && repaired === curvature,
      logLik: -point.value,
      variance: factor.inverse(),
      logDeterminant: factor.logDeterminant(),
    };
  }
}
