// The penalised partial likelihood ℓ(Xβ + Zb) - Σ cost(b) / θ, with the frailties b maximised out. What is left is an
// ordinary objective in β, so Newton's method and the penalties of other terms apply as they are. The groups' block H_bb of the
// curvature is factored if it is small. Otherwise each solve takes a few O(n) products, however many groups there are.
import { lazy } from "../../../base/lazy.ts";
import { innerProduct, plus, plusDiagonal, plusMatrix, rowErrors } from "../../../numeric/algebra.ts";
import { conjugateGradients } from "../../../numeric/conjugate-gradients.ts";
import { ScaledCholesky } from "../../../numeric/decompositions.ts";
import { column, columnsOf, diagonal, fromColumns, zeros, type Dense } from "../../../numeric/dense.ts";
import { crossProduct, times } from "../../../numeric/routines.ts";
import { sum } from "../../../numeric/vectors.ts";
import type { Workspace } from "../../../numeric/workspace.ts";
import type { CoxObjective, FixedObjective } from "../../../survival/cox.ts";
import { GroupInformation } from "./group-information.ts";
import type { FrailtyLaw, FrailtyState } from "./laws.ts";

/** Up to this many groups H_bb is formed. With more, each is too small a share for the other cells to matter to its variance. */
const MAX_DENSE = 200;
const MAX_STEPS = 50;

/** The second derivatives at one linear predictor. */
interface Curvature {
  readonly lp: Float64Array;
  readonly coefficients: Dense;
  /** H_bβ. */
  readonly cross: Dense;
  /** Without the penalty, and only for few groups. */
  readonly groups?: Dense;
}

export interface Groups {
  /** By row, from 0 to `count` - 1. */
  readonly codes: Int32Array;
  readonly count: number;
}

export class FrailtyObjective implements CoxObjective {
  readonly means: Float64Array;
  readonly spreads: Float64Array;
  readonly events: number;
  theta = 0;
  /** How far the linear predictor may move before the curvature is computed again. A search needs it only roughly. */
  slack = 0;
  /** By group, at the coefficients last evaluated. */
  b: Float64Array;
  private readonly plain: FixedObjective;
  private readonly x: Dense;
  private readonly codes: Int32Array;
  private readonly law: FrailtyLaw;
  private readonly information: GroupInformation;
  private readonly groupEvents: Float64Array;
  /** The linear predictor without the frailties. */
  private readonly fixed: Float64Array;
  /** H_bb⁻¹ H_bβ, by which b moves against β, and the β at which b was last found. */
  private readonly drift: Dense;
  private beta: Float64Array;
  private curvature?: Curvature;

  /** `x` has the centred columns of `plain`. It lives as long as `space`. */
  constructor(space: Workspace, plain: FixedObjective, x: Dense, { codes, count }: Groups, law: FrailtyLaw) {
    const { sets } = plain.likelihood;
    this.means = plain.means;
    this.spreads = plain.spreads;
    this.events = plain.events;
    this.plain = plain;
    this.x = x;
    this.codes = codes;
    this.law = law;
    this.information = new GroupInformation(space, plain.likelihood, codes, count);
    this.groupEvents = this.information.sumByGroup(
      sets.weights.map((weight, i) => weight * sets.data.event[i]),
    );
    this.b = new Float64Array(count);
    this.fixed = new Float64Array(codes.length);
    this.drift = zeros(count, x.columns);
    this.beta = new Float64Array(x.columns);
  }

  /** The partial likelihood without the penalty. */
  get logLik(): number {
    return this.plain.likelihood.logLik;
  }

  evaluate(beta: Float64Array): number {
    const { law, theta, information } = this;
    const without = this.plain.evaluate(beta);
    if (theta === 0) this.b = this.b.map(() => 0);
    if (theta === 0 || !Number.isFinite(without)) return without;
    this.fixed.set(this.plain.lp);
    let b = plus(this.b, times(this.drift, plus(this.beta, beta, -1)));
    let value = this.valueAt(b);
    if (!(value >= without)) value = this.valueAt((b = b.map(() => 0)));
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      const slope = information
        .sumByGroup(this.plain.likelihood.residual)
        .map((score, g) => score - law.slope(b[g]) / theta);
      const step = this.solver(b)(slope, 1e-3);
      const gain = innerProduct(step, slope);
      if (!(gain > (this.slack > 0 ? 1e-13 : 1e-18) * this.events)) break;
      // A gain below the rounding error of the likelihood cannot be checked, and is too small to overshoot.
      const least = value - 1e-12 * Math.abs(value);
      let length = 1;
      while (!((value = this.valueAt(plus(b, step, length))) >= least) && length > 1e-9) length /= 2;
      b = plus(b, step, length);
    }
    this.b = b;
    this.beta = beta;
    return value;
  }

  derivatives(): { gradient: Float64Array; information: Dense } {
    if (this.theta === 0) return this.plain.derivatives();
    const { coefficients, cross } = this.curvatureHere();
    const solve = this.solver(this.b);
    const tolerance = this.slack > 0 ? 1e-4 : 1e-8;
    columnsOf(this.drift).forEach((drift, j) => drift.set(solve(column(cross, j), tolerance, drift)));
    const information = plusMatrix(coefficients, crossProduct(cross, this.drift), -1);
    return { gradient: this.plain.likelihood.gradient(this.x), information };
  }

  /**
   * What is known at the maximum, where the coefficients have this `variance` under this `penalty` of theirs.
   * With `sparse`, H_bb is taken for diagonal in all variances, as R does.
   */
  state(
    variance: Dense,
    penalty: Dense | undefined,
    sparse: boolean,
  ): FrailtyState & { variance: Dense; df(): number } {
    const { theta, b, law } = this;
    const prior = b.map((value) => law.curvature(value) / theta);
    const ownDiagonal = lazy(() => plus(this.information.diagonal(), prior));
    let { drift } = this;
    if (sparse && theta > 0) {
      const { coefficients, cross } = this.curvatureHere(0);
      drift = fromColumns(
        columnsOf(cross).map((values) => values.map((value, g) => value / ownDiagonal()[g])),
        b.length,
      );
      const left = plusMatrix(coefficients, crossProduct(cross, drift), -1);
      variance = new ScaledCholesky(penalty ? plusMatrix(left, penalty) : left).inverse();
    }
    const factor = lazy(() => {
      if (sparse || b.length > MAX_DENSE) return undefined;
      return new ScaledCholesky(plusDiagonal(this.curvatureHere(this.slack / 100).groups!, prior));
    });
    const variances = lazy(() => {
      if (theta === 0) return b.map(() => 0);
      const own = factor() ? diagonal(factor()!.inverse()) : ownDiagonal().map((value) => 1 / value);
      return plus(
        own,
        rowErrors(drift, variance).map((error) => error ** 2),
      );
    });
    const groupsDeterminant = (): number =>
      b.length * Math.log(theta) + (factor()?.logDeterminant() ?? sum(ownDiagonal().map(Math.log)));
    return {
      theta,
      b,
      events: this.groupEvents,
      variance,
      variances,
      df: () => (theta === 0 ? 0 : b.length - innerProduct(prior, variances())),
      logDeterminant: () =>
        (theta === 0 ? 0 : groupsDeterminant()) - new ScaledCholesky(variance).logDeterminant(),
    };
  }

  private curvatureHere(slack = this.slack): Curvature {
    const { lp, likelihood } = this.plain;
    const known = this.curvature;
    let moved = known ? 0 : Infinity;
    for (let i = 0; known && i < lp.length; i++) moved = Math.max(moved, Math.abs(lp[i] - known.lp[i]));
    if (moved <= Math.max(slack, 1e-9)) return known!;
    const cross = columnsOf(this.x).map((values) => this.information.crossTimes(values));
    return (this.curvature = {
      lp: lp.slice(),
      coefficients: likelihood.information(this.x),
      cross: fromColumns(cross, this.b.length),
      groups: this.b.length <= MAX_DENSE ? this.information.matrix() : undefined,
    });
  }

  private valueAt(b: Float64Array): number {
    const { fixed, codes } = this;
    const { lp, likelihood } = this.plain;
    for (let i = 0; i < lp.length; i++) lp[i] = fixed[i] + b[codes[i]];
    return likelihood.evaluate(lp) - sum(b.map(this.law.cost)) / this.theta;
  }

  /** Solves with H_bb at `b`, which must be what was last evaluated. */
  private solver(
    b: Float64Array,
  ): (right: Float64Array, tolerance: number, guess?: Float64Array) => Float64Array {
    const prior = b.map((value) => this.law.curvature(value) / this.theta);
    if (b.length <= MAX_DENSE) {
      // Newton's steps in b still converge fast with a curvature that is a tenth off.
      const factor = new ScaledCholesky(plusDiagonal(this.curvatureHere(0.2).groups!, prior));
      return (right) => factor.solve(right);
    }
    const rough = plus(this.information.sumByGroup(this.plain.likelihood.expected), prior);
    const timesH = (effects: Float64Array): Float64Array =>
      this.information.times(effects).map((value, g) => value + prior[g] * effects[g]);
    return (right, tolerance, guess) => conjugateGradients(timesH, rough, right, tolerance, guess);
  }
}
