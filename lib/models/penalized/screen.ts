import { column } from "../../numeric/dense.ts";
import { dot } from "../../numeric/routines.ts";
import { ColumnList, crossTimesAt } from "../../numeric/sweep.ts";
import { indices } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import type { Objective } from "./objective.ts";

/**
 * Finds the columns that want to leave 0. A gradient x'r moves by at most ‖x‖ times the distance that the residual r
 * has travelled, so most columns are ruled out without being read.
 */
export class Screen {
  /** By column, ‖x‖. */
  readonly norms: Float64Array;
  private readonly objective: Objective;
  private readonly gradient: Float64Array;
  /** By column, `travelled` when its gradient was taken. */
  private readonly takenAt: Float64Array;
  private readonly lastResidual: Float64Array;
  private readonly doubtful: ColumnList;
  private readonly isWorking: Uint8Array;
  private travelled = 0;

  /** `objective` has been evaluated. */
  constructor(space: Workspace, objective: Objective) {
    const { x, likelihood } = (this.objective = objective);
    this.norms = Float64Array.from(indices(x.columns), (j) => {
      const values = column(x, j);
      return Math.sqrt(dot(values, values));
    });
    this.gradient = likelihood.gradient(x, space.vector(x.columns));
    this.takenAt = new Float64Array(x.columns);
    this.lastResidual = likelihood.residual.slice();
    this.doubtful = new ColumnList(space, x.columns);
    this.isWorking = new Uint8Array(x.columns);
  }

  /** Makes the working list these columns. */
  restrict(columns: Iterable<number>): void {
    const { working } = this.objective;
    working.count = 0;
    this.isWorking.fill(0);
    for (const j of columns) {
      working.push(j);
      this.isWorking[j] = 1;
    }
  }

  /** Adds to the working list each column that a lasso at `lambda` would move, and says whether there were any. */
  admit(lambda: number): boolean {
    const { objective, gradient, norms, takenAt, doubtful, isWorking } = this;
    const {
      working,
      linear,
      design: { factors },
    } = objective;
    const [threshold, travelled, before] = [
      objective.n * objective.alpha * lambda,
      this.travel(),
      working.count,
    ];
    doubtful.count = 0;
    for (let j = 0; j < gradient.length; j++) {
      const bound = Math.abs(gradient[j] + linear[j]) + norms[j] * (travelled - takenAt[j]);
      if (bound > threshold * factors[j] && !isWorking[j]) doubtful.push(j);
    }
    crossTimesAt(objective.x, doubtful, objective.likelihood.residual, gradient);
    for (let k = 0; k < doubtful.count; k++) {
      const j = doubtful.items[k];
      takenAt[j] = travelled;
      if (Math.abs(gradient[j] + linear[j]) <= threshold * factors[j]) continue;
      working.push(j);
      isWorking[j] = 1;
    }
    if (working.count === before) return false;
    working.view().sort();
    return true;
  }

  /** The smallest λ at which a lasso leaves every penalised coefficient at 0, where they all are. */
  lassoLimit(): number {
    const {
      x,
      n,
      likelihood,
      linear,
      design: { factors, groups = [] },
    } = this.objective;
    const travelled = this.travel();
    if (travelled > 0) likelihood.gradient(x, this.gradient);
    this.takenAt.fill(travelled);
    const slope = (j: number): number => Math.abs(this.gradient[j] + linear[j]);
    let largest = 0;
    for (let j = 0; j < x.columns; j++)
      if (factors[j] > 0) largest = Math.max(largest, slope(j) / factors[j]);
    for (const group of groups)
      if (factors[group[0]] > 0)
        largest = Math.max(largest, Math.hypot(...group.map(slope)) / factors[group[0]]);
    return largest / n;
  }

  private travel(): number {
    const [now, last] = [this.objective.likelihood.residual, this.lastResidual];
    let squares = 0;
    for (let i = 0; i < now.length; i++) {
      squares += (now[i] - last[i]) ** 2;
      last[i] = now[i];
    }
    return (this.travelled += Math.sqrt(squares));
  }
}
