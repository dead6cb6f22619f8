import { crossTimes, dot } from "../../numeric/routines.ts";
import { ColumnList, columnNorms, crossTimesAt } from "../../numeric/sweep.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import type { Objective } from "./objective.ts";

/**
 * Finds the columns that want to leave 0. A column's gradient is ‖r‖ x'u for the direction u of the residual r, and x'u
 * moves by at most ‖x‖ times the distance that u has travelled. That rules out most columns without reading them.
 */
export class Screen {
  /** By column, ‖x‖. */
  readonly norms: Float64Array;
  private readonly objective: Objective;
  /** u, and how far it has travelled from 0. */
  private readonly direction: Float64Array;
  private turned = 0;
  /** By column, x'u when it was last taken, and `turned` at that time. */
  private readonly along: Float64Array;
  private readonly takenAt: Float64Array;
  private readonly doubtful: ColumnList;
  private readonly isWorking: Uint8Array;

  constructor(space: Workspace, objective: Objective) {
    const { x } = (this.objective = objective);
    this.norms = columnNorms(x);
    this.direction = space.vector(x.rows);
    this.along = space.vector(x.columns);
    this.takenAt = new Float64Array(x.columns);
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
    const { objective, along, norms, takenAt, doubtful, isWorking } = this;
    const { working, linear } = objective;
    const [{ factors }, { items }] = [objective.design, doubtful];
    const threshold = objective.n * objective.alpha * lambda;
    const length = this.turn();
    const { turned } = this;
    let count = 0;
    // The outcome is too random for a branch to be predicted, so there is none.
    for (let j = 0; j < along.length; j++) {
      const bound = Math.abs(length * along[j] + linear[j]) + length * norms[j] * (turned - takenAt[j]);
      items[count] = j;
      count += +(bound > threshold * factors[j]) & ~isWorking[j];
    }
    doubtful.count = count;
    crossTimesAt(objective.x, doubtful, this.direction, along);
    const before = working.count;
    for (let k = 0; k < count; k++) {
      const j = items[k];
      takenAt[j] = turned;
      if (Math.abs(length * along[j] + linear[j]) <= threshold * factors[j]) continue;
      working.push(j);
      isWorking[j] = 1;
    }
    if (working.count === before) return false;
    working.view().sort();
    return true;
  }

  /** The smallest λ at which a lasso leaves every penalised coefficient at 0, where they all are. */
  lassoLimit(): number {
    const { x, n, linear, design } = this.objective;
    const { factors, groups = [] } = design;
    const length = this.turn();
    crossTimes(x, this.direction, this.along);
    this.takenAt.fill(this.turned);
    const slope = (j: number): number => Math.abs(length * this.along[j] + linear[j]);
    let largest = 0;
    for (let j = 0; j < x.columns; j++)
      if (factors[j] > 0) largest = Math.max(largest, slope(j) / factors[j]);
    for (const group of groups)
      if (factors[group[0]] > 0)
        largest = Math.max(largest, Math.hypot(...group.map(slope)) / factors[group[0]]);
    return largest / n;
  }

  /** Brings `direction` and `turned` up to the last evaluation, and returns the length of its residual. */
  private turn(): number {
    const [{ residual }, { direction }] = [this.objective.likelihood, this];
    const length = Math.sqrt(dot(residual, residual));
    const inverse = length > 0 ? 1 / length : 0;
    let squares = 0;
    for (let i = 0; i < residual.length; i++) {
      const change = inverse * residual[i] - direction[i];
      squares += change * change;
      direction[i] = inverse * residual[i];
    }
    this.turned += Math.sqrt(squares);
    return length;
  }
}
