import { crossTimes, dot } from "../../numeric/routines.ts";
import { columnNorms, screen, type Screening } from "../../numeric/sweep.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import type { Objective } from "./objective.ts";

/** Keeps an objective's working list, and finds the columns outside it that want to leave 0. */
export class Screen {
  /** By column, ‖x‖. */
  readonly norms: Float64Array;
  private readonly objective: Objective;
  /** Its direction is that of the likelihood's residual, which turns far more slowly than it shrinks. */
  private readonly state: Screening;
  private turned = 0;

  constructor(space: Workspace, objective: Objective) {
    const { x, linear, design } = (this.objective = objective);
    this.norms = space.copy(columnNorms(x));
    this.state = {
      x,
      linear,
      norms: this.norms,
      factors: space.hold(design.factors),
      direction: space.vector(x.rows),
      along: space.vector(x.columns),
      takenAt: space.vector(x.columns),
      listed: space.integers(x.columns),
    };
  }

  /** Makes the working list these columns. */
  restrict(columns: Iterable<number>): void {
    const [{ working }, { listed }] = [this.objective, this.state];
    while (working.count > 0) listed[working.items[--working.count]] = 0;
    for (const j of columns) {
      if (!listed[j]) working.push(j);
      listed[j] = 1;
    }
  }

  /** Adds to the working list each column that a lasso at `lambda` would move, and says whether there were any. */
  admit(lambda: number): boolean {
    const { working, n, alpha } = this.objective;
    const [before, length] = [working.count, this.turn()];
    screen(this.state, working, { length, turned: this.turned, threshold: n * alpha * lambda });
    if (working.count === before) return false;
    working.view().sort();
    return true;
  }

  /** The smallest λ at which a lasso leaves every penalised coefficient at 0, where they all are. */
  lassoLimit(): number {
    const { x, linear, factors, direction, along, takenAt } = this.state;
    const length = this.turn();
    crossTimes(x, direction, along);
    takenAt.fill(this.turned);
    const slope = (j: number): number => Math.abs(length * along[j] + linear[j]);
    let largest = 0;
    for (let j = 0; j < x.columns; j++)
      if (factors[j] > 0) largest = Math.max(largest, slope(j) / factors[j]);
    for (const group of this.objective.design.groups ?? [])
      if (factors[group[0]] > 0)
        largest = Math.max(largest, Math.hypot(...group.map(slope)) / factors[group[0]]);
    return largest / this.objective.n;
  }

  /** Brings the direction up to the last evaluation, and returns the length of its residual. */
  private turn(): number {
    const [{ residual }, { direction }] = [this.objective.likelihood, this.state];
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
