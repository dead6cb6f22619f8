import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, type Dense } from "../../numeric/dense.ts";
import { axpy, dot, times } from "../../numeric/routines.ts";
import { sweep, type Sweep } from "../../numeric/sweep.ts";
import { where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import type { Accuracy, DescentStatus } from "./coordinate-descent.ts";
import { penalizedInformation } from "./newton.ts";
import { isNoWorse, type Design, type Objective } from "./objective.ts";

const [MAX_ITERATIONS, MAX_HALVINGS, MAX_SWEEPS] = [200, 30, 10_000];
/** The information is computed afresh when a step leaves more than this share of its gain to the next. */
const SLOW = 0.01;
/** No step is trusted to leave less. */
const FASTEST = 1e-3;
/** Up to this many cells, a solve goes on to the accuracy that is `wanted`. */
const CHEAP_CELLS = 50_000;
/** Where the sweeps have not settled after this many, the columns are so correlated that a direct solve is faster. */
const SWEEPS_BETWEEN_SOLVES = 40;

/** Whether the rows so outnumber the columns that working on the information matrix pays. */
export function suitsGramDescent({ x, groups, pull }: Design): boolean {
  return !groups && !pull?.coupling && x.rows >= 4 * x.columns && x.columns ** 2 <= 25 * x.rows;
}

/**
 * The proximal Newton method (Lee, Sun and Saunders 2014): coordinate descent on a quadratic in the coefficients, which never
 * reads the rows. The quadratic lasts from one λ to the next, and BFGS updates keep it true along the path, so most λ cost
 * one pass over the data.
 */
export class GramDescent {
  private readonly objective: Objective;
  private readonly maxIterations: number;
  /** Where the likelihood was last evaluated, with its value, gradient and information there. */
  private readonly anchor: Float64Array;
  private logLik = NaN;
  private readonly gradient: Float64Array;
  private readonly information: Dense;
  private readonly quadratic: Sweep;
  /** From the anchor to the present coefficients, and the information times that. */
  private readonly step: Float64Array;
  private readonly bend: Float64Array;
  private readonly surprise: Float64Array;
  /** The share of its gain that the last step left. */
  private left = 1;

  constructor(space: Workspace, objective: Objective, maxIterations = MAX_ITERATIONS) {
    const { x, beta, lasso, ridge } = (this.objective = objective);
    const vector = (): Float64Array => space.vector(x.columns);
    this.maxIterations = maxIterations;
    [this.anchor, this.gradient] = [vector(), vector()];
    [this.step, this.bend, this.surprise] = [vector(), vector(), vector()];
    this.information = space.matrix(x.columns, x.columns);
    const none = space.vector(0);
    this.quadratic = {
      x: { rows: 0, columns: x.columns, data: none },
      weights: none,
      residual: none,

      beta,
      curvature: vector(),
      lasso,
      ridge,
      linear: vector(),
      coupling: this.information,
    };
  }

  /** Moves to the optimum at `lambda`. The first call starts from the objective's last evaluation. */
  solve(lambda: number, { wanted, enough }: Accuracy): DescentStatus {
    const { objective, anchor, step } = this;
    const { beta, x } = objective;
    if (Number.isNaN(this.logLik)) this.begin();
    objective.setLambda(lambda);
    const target = x.data.length < CHEAP_CELLS ? wanted : enough;
    for (let iteration = 0, lastGain = NaN; iteration < this.maxIterations; iteration++) {
      beta.set(anchor);
      objective.logLik = this.logLik;
      const value = objective.value();
      const gain = this.minimizeQuadratic(target);
      if (iteration > 0) this.left = Math.max(gain / lastGain, FASTEST);
      if (gain * Math.min(this.left, 1) < target) {
        objective.logLik += dot(step, this.gradient) - dot(step, this.bend) / 2;
        return "converged";
      }
      for (let halvings = 1; !isNoWorse(objective.evaluate(), value); halvings++) {
        if (halvings > MAX_HALVINGS) return "notConverged";
        axpy(-(2 ** -halvings), step, beta);
      }
      this.moveAnchor(iteration > 0 && this.left > SLOW);
      lastGain = gain;
    }
    return "notConverged";
  }

  private begin(): void {
    const { working, x } = this.objective;
    working.count = 0;
    for (let j = 0; j < x.columns; j++) working.push(j);
    this.moveAnchor(true);
  }

  /** Takes the last evaluation as the anchor. */
  private moveAnchor(afresh: boolean): void {
    const { objective, anchor, gradient, information, step, bend, surprise } = this;
    const { x, beta, likelihood } = objective;
    surprise.set(gradient);
    axpy(-1, likelihood.gradient(x, gradient), surprise);
    step.set(beta);
    axpy(-1, anchor, step);
    anchor.set(beta);
    this.logLik = objective.logLik;
    if (afresh) information.data.set(likelihood.information(x).data);
    else {
      const [expected, seen] = [dot(step, times(information, step, bend)), dot(step, surprise)];
      // Below this, the change of the gradient is mostly rounding error.
      if (!(Math.min(expected, seen) > 1e-12)) return;
      for (let j = 0; j < x.columns; j++) {
        const cells = column(information, j);
        axpy(surprise[j] / seen, surprise, cells);
        axpy(-bend[j] / expected, bend, cells);
      }
    }
    for (let j = 0; j < x.columns; j++) this.quadratic.curvature[j] = information.data[j * (x.columns + 1)];
  }

  /** Moves the coefficients from the anchor to the optimum of the penalised quadratic. Returns about twice its gain. */
  private minimizeQuadratic(target: number): number {
    const { objective, quadratic, step, bend } = this;
    const { beta, ridge, working } = objective;
    quadratic.linear.set(this.gradient);
    axpy(1, objective.linear, quadratic.linear);
    const settled = Math.max(1e-8 * sweep(quadratic, working), 1e-3 * target);
    for (let sweeps = 1; sweeps < MAX_SWEEPS && sweep(quadratic, working) > settled; sweeps++)
      if (sweeps % SWEEPS_BETWEEN_SOLVES === 0) this.solveWithinSigns();
    let gain = 0;
    for (let j = 0; j < beta.length; j++) {
      step[j] = beta[j] - this.anchor[j];
      bend[j] = this.gradient[j] + objective.linear[j] - quadratic.linear[j];
      gain += step[j] * (bend[j] + ridge[j] * step[j]);
    }
    return gain;
  }

  /** Heads straight for the optimum among the present signs, and stops where a coefficient reaches 0. */
  private solveWithinSigns(): void {
    const { objective, information } = this;
    const { beta, lasso, ridge, linear } = this.quadratic;
    const active = where(beta.length, (j) => beta[j] !== 0);
    const data = Float64Array.from(
      active.flatMap((j) => active.map((m) => information.data[j * beta.length + m])),
    );
    const among = { rows: active.length, columns: active.length, data };
    const move = new ScaledCholesky(penalizedInformation(objective, among, active)).solve(
      Float64Array.from(active, (j) => linear[j] - ridge[j] * beta[j] - lasso[j] * Math.sign(beta[j])),
    );
    const reach = active.map((j, k) => (lasso[j] > 0 && move[k] * beta[j] < 0 ? -beta[j] / move[k] : 1));
    const share = Math.min(1, ...reach);
    active.forEach((j, k) => {
      beta[j] += share * move[k];
      axpy(-share * move[k], column(information, j), linear);
    });
  }
}
