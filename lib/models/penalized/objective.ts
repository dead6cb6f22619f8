import type { Dense } from "../../numeric/dense.ts";
import { axpy } from "../../numeric/routines.ts";
import { ColumnList, timesAt } from "../../numeric/sweep.ts";
import { sum } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { PartialLikelihood } from "../../survival/partial-likelihood.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";

/** β'Qβ / 2 - linear'β on the scale of the log-likelihood: how an external model draws on the coefficients. */
export interface TransferPenalty {
  readonly linear: Float64Array;
  /** Q's diagonal, and Q with a diagonal of zeros. Absent means 0. */
  readonly diagonal?: Float64Array;
  readonly coupling?: Dense;
}

/** What all the paths on one set of rows share. */
export interface Design {
  /** Centred. */
  readonly x: Dense;
  readonly sets: RiskSets;
  /** By column, its multiple of λ. The columns of a group have the same. */
  readonly factors: Float64Array;
  /** Orthonormal columns that enter and leave together: their lasso term is the length of their coefficients. */
  readonly groups?: readonly (readonly number[])[];
  readonly pull?: TransferPenalty;
}

/** What tells one path on a design from another. */
export interface Mix {
  /** 1 is the lasso and 0 ridge. */
  readonly alpha: number;
  /** Multiplies the pull. Default 0. */
  readonly strength?: number;
}

/** -logLik + strength × pull + n λ Σ factor (α |β| + (1 - α) β² / 2), with n the total weight. It lives as long as its workspace. */
export class Objective {
  readonly design: Design;
  readonly x: Dense;
  readonly alpha: number;
  readonly n: number;
  readonly likelihood: PartialLikelihood;
  readonly beta: Float64Array;
  /** Every coefficient outside this list is 0. */
  readonly working: ColumnList;
  /** For the working columns, the multiples of |β| (0 in a group) and of β² / 2, which includes the pull's. */
  readonly lasso: Float64Array;
  readonly ridge: Float64Array;
  /** Minus the slope of the pull without its diagonal, at the last evaluation. */
  readonly linear: Float64Array;
  readonly coupling?: Dense;
  readonly isGrouped: Uint8Array;
  lambda = 0;
  /** At the last evaluation. */
  logLik = NaN;

  readonly strength: number;
  private readonly linearAtZero: Float64Array;
  private readonly lp: Float64Array;

  constructor(space: Workspace, design: Design, { alpha, strength = 0 }: Mix) {
    const { x, sets, pull, groups = [] } = (this.design = design);
    [this.alpha, this.strength, this.n] = [alpha, strength, sum(sets.weights)];
    this.x = space.holdMatrix(x);
    this.likelihood = new PartialLikelihood(space, sets);
    this.working = new ColumnList(space, x.columns);
    this.lp = space.vector(x.rows);
    this.beta = space.vector(x.columns);
    this.lasso = space.vector(x.columns);
    this.ridge = space.vector(x.columns);
    this.linearAtZero = space.vector(x.columns);
    if (pull) axpy(strength, pull.linear, this.linearAtZero);
    this.linear = space.copy(this.linearAtZero);
    if (pull?.coupling && strength > 0) {
      this.coupling = space.matrix(x.columns, x.columns);
      axpy(strength, pull.coupling.data, this.coupling.data);
    }
    this.isGrouped = new Uint8Array(x.columns);
    for (const j of groups.flat()) this.isGrouped[j] = 1;
  }

  /** Call it again when columns have joined the working list. */
  setLambda(lambda: number): void {
    const { working, design, alpha, lasso, ridge, strength } = this;
    const diagonal = design.pull?.diagonal;
    this.lambda = lambda;
    for (let k = 0; k < working.count; k++) {
      const j = working.items[k];
      const weight = this.n * lambda * design.factors[j];
      lasso[j] = this.isGrouped[j] ? 0 : weight * alpha;
      ridge[j] = weight * (1 - alpha) + (diagonal ? strength * diagonal[j] : 0);
    }
  }

  /** Moves to `start`, whose non-zero columns are working ones, unless the objective at `lambda` is worse there. Says whether it moved. */
  tryStart(start: Float64Array, lambda: number): boolean {
    const present = this.beta.slice();
    this.setLambda(lambda);
    const before = this.evaluate();
    this.beta.set(start);
    if (isNoWorse(this.evaluate(), before)) return true;
    this.beta.set(present);
    this.evaluate();
    return false;
  }

  /** The multiple of the length of a group's coefficients. */
  groupLasso(group: readonly number[]): number {
    return this.n * this.lambda * this.alpha * this.design.factors[group[0]];
  }

  /** Brings the likelihood up to `beta`, and returns the objective there. */
  evaluate(): number {
    const { x, working, beta, lp, linear, coupling } = this;
    timesAt(x, working, beta, lp);
    this.logLik = this.likelihood.evaluate(lp);
    if (coupling) {
      timesAt(coupling, working, beta, linear);
      for (let j = 0; j < linear.length; j++) linear[j] = this.linearAtZero[j] - linear[j];
    }
    return this.value();
  }

  /** The objective at the last evaluation, under the present λ. */
  value(): number {
    const { working, beta, lasso, ridge, linear, linearAtZero } = this;
    let total = -this.logLik;
    for (let k = 0; k < working.count; k++) {
      const j = working.items[k];
      total +=
        lasso[j] * Math.abs(beta[j]) + (beta[j] * (ridge[j] * beta[j] - linear[j] - linearAtZero[j])) / 2;
    }
    for (const group of this.design.groups ?? [])
      total += this.groupLasso(group) * Math.hypot(...group.map((j) => beta[j]));
    return total;
  }
}

/** Whether `value` is no worse than `before`, up to rounding. False for NaN. */
export function isNoWorse(value: number, before: number): boolean {
  return Number.isFinite(value) && value <= before + 1e-13 * (1 + Math.abs(before));
}

/** The last few solutions of a path, whose polynomial in log λ is a far better start than the last alone. */
export class WarmStarts {
  private readonly points: { at: number; beta: Float64Array }[] = [];
  private readonly objective: Objective;
  private readonly length: number;

  constructor(objective: Objective, length: number) {
    [this.objective, this.length] = [objective, length];
  }

  /** Notes the present solution. */
  record(): void {
    const { lambda, beta } = this.objective;
    const reused =
      this.points.length === this.length ? this.points.shift()!.beta : new Float64Array(beta.length);
    reused.set(beta);
    this.points.push({ at: Math.log(lambda), beta: reused });
  }

  /** Moves from the last solution to a guess for the present λ, if that is better. Returns the objective, freshly evaluated. */
  advance(): number {
    const { objective, points } = this;
    const { beta, working, lasso } = objective;
    if (points.length < 2 || objective.lambda === 0) return objective.evaluate();
    const [at, before, last] = [
      Math.log(objective.lambda),
      objective.value(),
      points[points.length - 1].beta,
    ];
    const shares = points.map((point) =>
      points.reduce(
        (share, other) => (other === point ? share : (share * (at - other.at)) / (point.at - other.at)),
        1,
      ),
    );
    for (let k = 0; k < working.count; k++) {
      const j = working.items[k];
      if (last[j] === 0) continue;
      let guess = 0;
      for (let m = 0; m < points.length; m++) guess += shares[m] * points[m].beta[j];
      beta[j] = lasso[j] > 0 && guess * last[j] < 0 ? 0 : guess;
    }
    const value = objective.evaluate();
    if (value <= before + 1e-9) return value;
    beta.set(last);
    return objective.evaluate();
  }
}
