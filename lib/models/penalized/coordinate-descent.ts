import { Anderson } from "../../numeric/anderson.ts";
import { column } from "../../numeric/dense.ts";
import { axpy, dot, multiply } from "../../numeric/routines.ts";
import { ColumnList, sweep, type Sweep } from "../../numeric/sweep.ts";
import { sum, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { isNoWorse, WarmStarts, type Objective } from "./objective.ts";
import { Screen } from "./screen.ts";

export type DescentStatus = "converged" | "tooManyVariables" | "notConverged";

/** A solve ends when no move changes the objective by `wanted`, or by `enough` once it is no longer cheap. */
export interface Accuracy {
  readonly wanted: number;
  readonly enough: number;
}

const [MAX_SWEEPS, MAX_ITERATIONS, MAX_HALVINGS] = [100_000, 10_000, 30];
/** A solve is cheap until it has read this many cells. */
const CHEAP_CELLS = 150_000;

/**
 * Cyclic coordinate descent on a diagonal quadratic approximation of the likelihood (Simon et al. 2011), over the
 * columns that pass the strong rule (Tibshirani et al. 2012). Each solve starts from the last solution.
 */
export class CoordinateDescent {
  readonly screen: Screen;
  private readonly objective: Objective;
  private readonly quadratic: Sweep;
  private readonly scratch: Float64Array;
  private readonly maxIterations: number;
  private readonly trail: WarmStarts;
  /** The columns that never leave the working list: those without a penalty, and those in groups. */
  private readonly permanent: number[];
  /** For `solveAsGlmnet`: the columns that have been non-zero at any moment, in order of entry. */
  private readonly active: ColumnList;
  private readonly isActive: Uint8Array;

  /** `objective` has been evaluated. */
  constructor(space: Workspace, objective: Objective, maxIterations = MAX_ITERATIONS) {
    const { x, beta, lasso, ridge, linear, coupling, design, isGrouped } = (this.objective = objective);
    const [weights, residual] = [space.vector(x.rows), space.vector(x.rows)];
    this.scratch = space.vector(x.rows);
    this.quadratic = {
      x,
      weights,
      residual,
      beta,
      curvature: space.vector(x.columns),
      lasso,
      ridge,
      linear,
      coupling,
    };
    this.maxIterations = maxIterations;
    this.screen = new Screen(space, objective);
    this.trail = new WarmStarts(objective, 2);
    this.permanent = where(x.columns, (j) => design.factors[j] === 0 || isGrouped[j] === 1);
    this.active = new ColumnList(space, x.columns);
    this.isActive = new Uint8Array(x.columns);
  }

  /** Fits the columns that have no penalty, with the others at 0. */
  solveUnpenalized(accuracy: Accuracy): DescentStatus {
    const { objective } = this;
    const free = this.permanent.filter((j) => objective.design.factors[j] === 0);
    this.screen.restrict(free);
    objective.setLambda(0);
    const groups = objective.design.groups?.filter(([j]) => objective.design.factors[j] === 0);
    return free.length === 0 || this.converge(objective.value(), accuracy, groups)
      ? "converged"
      : "notConverged";
  }

  /** Has the solve at `lambda` begin from `start`, if that is better than the present coefficients. Says whether it is. */
  startFrom(start: Float64Array, lambda: number): boolean {
    this.screen.restrict([...this.permanent, ...where(start.length, (j) => start[j] !== 0)]);
    return this.objective.tryStart(start, lambda);
  }

  /** Moves to the optimum at `lambda` from that at `previous`. */
  solve(lambda: number, previous: number, accuracy: Accuracy): DescentStatus {
    const { objective, screen, trail } = this;
    const moved = objective.working.view().filter((j) => objective.beta[j] !== 0);
    screen.restrict([...this.permanent, ...moved]);
    screen.admit(Math.max(2 * lambda - previous, lambda / 2));
    objective.setLambda(lambda);
    for (let value = trail.advance(); ; value = objective.value()) {
      if (!this.converge(value, accuracy, objective.design.groups)) return "notConverged";
      if (!screen.admit(lambda)) break;
      objective.setLambda(lambda);
    }
    trail.record();
    return "converged";
  }

  /**
   * As `solve`, in glmnet's order of moves and with its early stop, on which coxEN's selection depends.
   * Gives up as soon as more than `maxActive` columns have ever been non-zero.
   */
  solveAsGlmnet(lambda: number, previous: number, tolerance: number, maxActive: number): DescentStatus {
    const { objective, screen, quadratic, active, isActive } = this;
    const { working, beta } = objective;
    screen.admit(2 * lambda - previous);
    for (let sweeps = 0; ;) {
      objective.setLambda(lambda);
      const start: number[] = [];
      for (let k = 0; k < working.count; k++) start.push(beta[working.items[k]]);
      this.approximate(0);
      for (let settled = false; !settled; sweeps++) {
        settled = sweep(quadratic, working) < tolerance;
        for (let k = 0; k < working.count; k++) {
          const j = working.items[k];
          if (beta[j] === 0 || isActive[j]) continue;
          active.push(j);
          isActive[j] = 1;
        }
        if (active.count > maxActive) return "tooManyVariables";
        while (!settled && sweeps < MAX_SWEEPS && sweep(quadratic, active) >= tolerance) sweeps++;
        if (sweeps >= MAX_SWEEPS) return "notConverged";
      }
      if (!Number.isFinite(objective.evaluate())) return "notConverged";
      const moved = start.some(
        (old, k) => quadratic.curvature[working.items[k]] * (beta[working.items[k]] - old) ** 2 >= tolerance,
      );
      if (!moved && !screen.admit(lambda)) return "converged";
    }
  }

  /** Renews the approximation at the last evaluation. A row's weight is at least `floor` times its expected events. */
  private approximate(floor: number): void {
    const { likelihood, working } = this.objective;
    const { weights, residual, curvature } = this.quadratic;
    likelihood.curvature(weights);
    residual.set(likelihood.residual);
    const { expected } = likelihood;
    for (let i = 0; i < weights.length; i++)
      if (weights[i] < floor * expected[i]) weights[i] = floor * expected[i];
    for (let k = 0; k < working.count; k++) curvature[working.items[k]] = 0;
  }

  /** One sweep for each approximation, with Anderson's acceleration, until the working columns are optimal. */
  private converge(
    startValue: number,
    { wanted, enough }: Accuracy,
    groups: readonly (readonly number[])[] = [],
  ): boolean {
    const { objective, quadratic } = this;
    const { beta, lasso, ridge, isGrouped } = objective;
    const columns = objective.working.view();
    return withWorkspace((space) => {
      const singles = new ColumnList(space, columns.length);
      for (const j of columns) if (!isGrouped[j]) singles.push(j);
      const anderson = new Anderson(space, columns.length);
      const { image, move } = anderson;
      const [before, swept, norms, kinks] = Array.from({ length: 4 }, () => space.vector(columns.length));
      gather(this.screen.norms, columns, norms);
      gather(lasso, columns, kinks);
      for (let iteration = 1, value = startValue; iteration <= this.maxIterations; iteration++) {
        gather(beta, columns, before);
        this.approximate(0.05);
        sweep(quadratic, singles);
        for (const group of groups) this.moveGroup(group);
        axpy(-1, before, gather(beta, columns, move));
        const size = largestMove(move, quadratic.curvature, ridge, columns);
        const cheap = iteration * columns.length * quadratic.x.rows < CHEAP_CELLS;
        if (size < (cheap ? wanted : enough)) return Number.isFinite(objective.evaluate());

        gather(beta, columns, swept);
        gather(beta, columns, image);
        multiply(move, norms, move);
        anderson.mix();
        scatterWithSigns(image, swept, kinks, columns, beta);
        let next = objective.evaluate();
        for (let halvings = 0; !isNoWorse(next, value); halvings++) {
          if (halvings > MAX_HALVINGS) return false;
          anderson.forget();
          columns.forEach((j, k) => (beta[j] = before[k] + (swept[k] - before[k]) / 2 ** halvings));
          next = objective.evaluate();
        }
        value = next;
      }
      return false;
    });
  }

  /** A group's move, with the trace of its curvature standing in for the matrix, which it bounds. */
  private moveGroup(group: readonly number[]): void {
    const { x, weights, residual, beta, curvature, ridge, linear } = this.quadratic;
    const { scratch } = this;
    const values = group.map((j) => column(x, j));
    const slopes = group.map((j, k) => dot(values[k], residual) + linear[j]);
    const threshold = this.objective.groupLasso(group);
    if (group.every((j) => beta[j] === 0) && Math.hypot(...slopes) <= threshold) return;
    const bound = sum(values.map((own) => dot(multiply(weights, own, scratch), own)));
    const pulls = group.map((j, k) => bound * beta[j] + slopes[k]);
    const kept = Math.max(1 - threshold / Math.hypot(...pulls), 0);
    group.forEach((j, k) => {
      const updated = (kept * pulls[k]) / (bound + ridge[j]);
      axpy(beta[j] - updated, multiply(weights, values[k], scratch), residual);
      [beta[j], curvature[j]] = [updated, bound];
    });
  }
}

function gather(values: Float64Array, columns: Int32Array, out: Float64Array): Float64Array {
  for (let k = 0; k < columns.length; k++) out[k] = values[columns[k]];
  return out;
}

/** About twice the most that one of the moves gained. */
function largestMove(
  moves: Float64Array,
  curvature: Float64Array,
  ridge: Float64Array,
  columns: Int32Array,
): number {
  let largest = 0;
  for (let k = 0; k < columns.length; k++)
    largest = Math.max(largest, (curvature[columns[k]] + ridge[columns[k]]) * moves[k] * moves[k]);
  return largest;
}

/** Writes `mixed` into `beta`, but keeps the zeros of the sweep, and its signs where there is a lasso term. */
function scatterWithSigns(
  mixed: Float64Array,
  swept: Float64Array,
  lasso: Float64Array,
  columns: Int32Array,
  beta: Float64Array,
): void {
  for (let k = 0; k < columns.length; k++)
    beta[columns[k]] = swept[k] === 0 || (lasso[k] > 0 && mixed[k] * swept[k] < 0) ? 0 : mixed[k];
}
