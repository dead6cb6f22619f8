import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import { outcomeRows } from "../../frame/outcome.ts";
import type { Scaling } from "../../frame/scaling.ts";
import { innerProduct, plusDiagonal, traceOfProduct } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, diagonal, fromColumns, selectRows } from "../../numeric/dense.ts";
import { penaltyAt } from "../../numeric/optimize/penalty.ts";
import { proximalNewton } from "../../numeric/optimize/proximal-newton.ts";
import {
  remembering,
  ridgeOf,
  sumOfSmooth,
  type Smooth,
  type Solution,
} from "../../numeric/optimize/smooth.ts";
import { crossTimes, weightedGram } from "../../numeric/routines.ts";
import { mean, take, where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { isDiverging } from "../hazard/convergence.ts";
import { smoothOfRows, type LayeredDesign } from "../hazard/layered-design.ts";
import { groupPenalty, penaltyGroups, type PenaltyGroup } from "./groups.ts";
import { RegsurvLikelihood, slopeDesign, type RegsurvRows } from "./likelihood.ts";
import type { RegsurvSettings } from "./options.ts";
import {
  basisColumns,
  learnTermScaling,
  offeredVariables,
  readVariables,
  termLayout,
  type RegsurvStructure,
} from "./structure.ts";

/** The optimum at one λ, in the scaled coefficients. */
export interface RegsurvFit extends Solution {
  readonly lambda: number;
  readonly penalty: number;
  /** Whether the slope of a held-out row is what holds it back. */
  readonly heldByOthers: boolean;
}

const RHO = 1e4;

/** Keeps g ≥ 0 on some rows, by an augmented Lagrangian: Σ (ν - ρg)₊² / 2ρ, with the multipliers ν updated between fits. */
class SlopeConstraint {
  readonly smooth: Smooth;
  private readonly multipliers: Float64Array;
  private readonly slopes: LayeredDesign;

  constructor(space: Workspace, slopes: LayeredDesign) {
    this.slopes = slopes;
    this.multipliers = new Float64Array(slopes.rows);
    this.smooth = smoothOfRows(space, slopes, (predictor, slope, curvature) => {
      const pushes = this.pushes(predictor);
      pushes.forEach((push, i) => {
        slope[i] = -push;
        curvature[i] = push > 0 ? RHO : 0;
      });
      return innerProduct(pushes, pushes) / (2 * RHO);
    });
  }

  private pushes(predictor: Float64Array): Float64Array {
    return this.multipliers.map((multiplier, i) => Math.max(multiplier - RHO * (1 + predictor[i]), 0));
  }

  get binds(): boolean {
    return this.multipliers.some((multiplier) => multiplier > 0);
  }

  /** True once the multipliers have stopped moving. */
  update(beta: Float64Array): boolean {
    const next = this.pushes(this.slopes.times(beta));
    const settled = next.every((value, i) => Math.abs(value - this.multipliers[i]) <= 1e-10 * RHO);
    this.multipliers.set(next);
    return settled;
  }
}

function readRows(cohort: Cohort, structure: RegsurvStructure): RegsurvRows {
  const x = readVariables(structure, sourceOf(cohort), structure.covariates);
  return { x, outcome: cohort.outcome, weights: cohort.byRow?.weights };
}

/** The held-out rows that have every variable, so that all the fits of a path are judged on the same ones. Undefined if none has. */
export function readHeldOut(cohort: Cohort, structure: RegsurvStructure): RegsurvRows | undefined {
  const { x, outcome, weights } = readRows(cohort, structure);
  const columns = columnsOf(x);
  const complete = where(x.rows, (i) => columns.every((values) => !Number.isNaN(values[i])));
  if (complete.length === 0) return undefined;
  return {
    x: selectRows(x, complete),
    outcome: outcomeRows(outcome, complete),
    weights: weights && take(weights, complete),
  };
}

/** One training set, ready to be fitted at any λ for as long as its workspace lives. */
export class RegsurvProblem {
  readonly structure: RegsurvStructure;
  readonly settings: RegsurvSettings;
  readonly rows: RegsurvRows;
  readonly scaling: Scaling;
  readonly groups: readonly PenaltyGroup[];
  readonly likelihood: RegsurvLikelihood;
  /** Minus the log-likelihood, up to a constant. */
  readonly loss: Smooth;
  private readonly constraints: readonly SlopeConstraint[];

  /** `heldOut` are further rows whose hazards must not be negative. */
  constructor(
    space: Workspace,
    cohort: Cohort,
    structure: RegsurvStructure,
    settings: RegsurvSettings,
    heldOut?: RegsurvRows,
  ) {
    this.structure = structure;
    this.settings = settings;
    this.rows = readRows(cohort, structure);
    this.scaling = learnTermScaling(
      structure,
      this.rows.x,
      cohort.outcome.time,
      settings.scale,
      this.rows.weights,
    );
    const used = new Set(structure.covariates);
    this.groups = penaltyGroups(
      structure,
      settings,
      offeredVariables(cohort).filter((name) => !used.has(name)),
    );
    this.likelihood = new RegsurvLikelihood(space, structure, this.scaling, this.rows);
    const { design, loss, slopes, slopeLoss } = this.likelihood;
    const level = smoothOfRows(space, design, loss);
    this.loss = remembering(slopes ? sumOfSmooth(level, smoothOfRows(space, slopes, slopeLoss)) : level);
    const others = slopes && heldOut ? [slopeDesign(space, structure, this.scaling, heldOut)] : [];
    this.constraints = (slopes && settings.nonNegativeHazard ? [slopes, ...others] : []).map(
      (own) => new SlopeConstraint(space, own),
    );
  }

  /** A constant hazard. With an offset of plain time, exp(t) could overflow, so there the baseline takes most of it back. */
  start(): Float64Array {
    const { structure, scaling } = this;
    const beta = new Float64Array(scaling.columns.length);
    if (structure.cumulative && !structure.logTime) {
      const { time } = this.rows.outcome;
      const x = fromColumns([time.map(() => 1), ...columnsOf(basisColumns(structure.baseline, time))]);
      const line = new ScaledCholesky(weightedGram(x)).solve(crossTimes(x, time));
      for (const j of termLayout(structure).baseline)
        beta[j] = (1 / mean(time) - 1) * line[j] * scaling.scale[j];
      beta[0] = -mean(time);
    }
    beta[0] += this.likelihood.calibration(beta);
    return beta;
  }

  fit(lambda: number, start: Float64Array): RegsurvFit {
    const { blocks, ridge } = groupPenalty(this.groups, lambda, start.length);
    const smooth = [
      this.loss,
      ridgeOf(ridge),
      ...this.constraints.map((constraint) => constraint.smooth),
    ].reduce(sumOfSmooth);
    let solution: Solution = { x: start, converged: true, iterations: 0 };
    let settled = false;
    let iterations = 0;
    for (let round = 0; round < 100 && !settled && solution.converged; round++) {
      solution = proximalNewton(smooth, blocks, solution.x, this.settings);
      iterations += solution.iterations;
      settled = !this.constraints.map((constraint) => constraint.update(solution.x)).includes(false);
    }
    return {
      ...solution,
      iterations,
      lambda,
      converged: solution.converged && settled,
      penalty: penaltyAt(blocks, solution.x) + ridgeOf(ridge)(solution.x).value,
      heldByOthers: this.constraints[1]?.binds ?? false,
    };
  }

  /** The effective number of the coefficients that are not 0, and those among the unpenalised that head for infinity. */
  degreesOfFreedom({ x, lambda }: RegsurvFit): { df: number; diverging: number[] } {
    const { blocks, ridge } = groupPenalty(this.groups, lambda, x.length);
    const active = where(x.length, (j) => x[j] !== 0);
    const information = this.loss(x).hessian(active);
    const variance = new ScaledCholesky(plusDiagonal(information, take(ridge, active))).inverse();
    const free = new Set(blocks.flatMap(({ members, lasso, norm }) => (lasso || norm ? [] : members)));
    const errors = diagonal(variance).map(Math.sqrt);
    const covariates = new Set(termLayout(this.structure).covariates);
    return {
      df: traceOfProduct(variance, information),
      diverging: active.filter(
        (j, k) => covariates.has(j) && free.has(j) && ridge[j] === 0 && isDiverging(errors[k], 1),
      ),
    };
  }

  /** In the data's units, with the centring in the intercept. */
  unscaled(x: Float64Array): Float64Array {
    const beta = x.map((value, j) => value / this.scaling.scale[j]);
    beta[0] -= innerProduct(beta, this.scaling.center);
    return beta;
  }
}
