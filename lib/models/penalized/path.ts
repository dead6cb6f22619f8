import type { Dense } from "../../numeric/dense.ts";
import { indices, sum } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { CoordinateDescent, type Accuracy, type DescentStatus } from "./coordinate-descent.ts";
import { GramDescent, suitsGramDescent } from "./gram-descent.ts";
import { Newton, type Factors } from "./newton.ts";
import { Objective, type Design, type Mix } from "./objective.ts";

export interface PathStep {
  readonly lambda: number;
  /** The columns with a non-zero coefficient, ascending, and those coefficients. */
  readonly columns: readonly number[];
  readonly beta: readonly number[];
  /** Without the penalty and the pull. */
  readonly logLik: number;
  /** The share of the null deviance that is explained. */
  readonly devianceRatio: number;
}

export interface Path {
  readonly steps: readonly PathStep[];
  /** Why it ended: the grid ran out, the deviance no longer fell, or the next step was abandoned. */
  readonly end: "complete" | "saturated" | Exclude<DescentStatus, "converged">;
}

export interface PathSettings extends Mix {
  /** Falling; or a function of the smallest λ at which a lasso selects nothing. */
  readonly lambdas: readonly number[] | ((lassoLimit: number) => readonly number[]);
  /** Ends once the deviance no longer falls, by glmnet's rule. */
  readonly stopsEarly?: boolean;
  /** The path ends before the step that has more non-zero coefficients. */
  readonly maxVariables?: number;
  /** Of a move of coordinate descent, relative to the null deviance. */
  readonly tolerance?: number;
  /** For each λ. */
  readonly maxIterations?: number;
  /** The coefficients from which the first λ is solved. */
  readonly start?: Float64Array;
}

/** Beyond this many columns, coordinate descent is faster than factoring a Hessian. */
export const MOST_NEWTON_COLUMNS = 1000;

/** `count` values that fall from `largest` to `ratio` times it, evenly in log. */
export function glmnetGrid(largest: number, count: number, ratio: number): number[] {
  // glmnet rounds the exponent to single precision, which moves λ by up to 5e-8.
  const factor = ratio ** Math.fround(1 / (count - 1));
  return indices(count).map((k) => largest * factor ** k);
}

export function glmnetRatio({ rows, columns }: Pick<Dense, "rows" | "columns">): number {
  return rows < columns ? 0.01 : 1e-4;
}

/** An objective at β = 0, with the deviance that its path can explain. */
class PathState {
  readonly objective: Objective;
  readonly explainable: number;
  private readonly nullLogLik: number;

  constructor(space: Workspace, design: Design, mix: Mix) {
    this.objective = new Objective(space, design, mix);
    this.objective.evaluate();
    this.nullLogLik = this.objective.logLik;
    this.explainable =
      -sum(design.sets.stepWeight.map((events) => events * Math.log(events))) - this.nullLogLik;
  }

  get devianceRatio(): number {
    return this.explainable > 0 ? (this.objective.logLik - this.nullLogLik) / this.explainable : 0;
  }

  accuracy(tolerance?: number): Accuracy {
    const unit = Math.max(this.explainable, 1e-6);
    return { wanted: unit * (tolerance ?? 1e-17), enough: unit * (tolerance ?? 1e-9) };
  }

  /** Records a step for each λ that `solve` reaches. */
  follow(
    lambdas: readonly number[],
    solve: (lambda: number, k: number) => DescentStatus | "saturated",
    { stopsEarly = false, maxVariables = Infinity },
  ): Path {
    const { working, beta } = this.objective;
    const hasFreeColumns = this.objective.design.factors.includes(0);
    const steps: PathStep[] = [];
    for (const [k, lambda] of lambdas.entries()) {
      const status = solve(lambda, k);
      if (status !== "converged") return { steps, end: status };
      const [columns, values]: number[][] = [[], []];
      for (let at = 0; at < working.count; at++)
        if (beta[working.items[at]] !== 0) columns.push(working.items[at]);
      if (columns.length > maxVariables) return { steps, end: "tooManyVariables" };
      if (columns.some((j, at) => j < columns[at - 1])) columns.sort((a, b) => a - b);
      for (const j of columns) values.push(beta[j]);
      const { devianceRatio } = this;
      steps.push({ lambda, columns, beta: values, logLik: this.objective.logLik, devianceRatio });
      // What the unpenalised columns explain would make the gains of the others look small.
      const given = hasFreeColumns ? steps[0].devianceRatio : 0;
      const flat =
        k >= 4 &&
        (devianceRatio > 0.99 ||
          devianceRatio - steps[k - 4].devianceRatio < 0.001 * (devianceRatio - given));
      if (stopsEarly && flat && k + 1 < lambdas.length) return { steps, end: "saturated" };
    }
    return { steps, end: "complete" };
  }
}

/** The smallest λ at which a lasso selects none of the penalised columns. */
export function lassoLimit(design: Design, mix: Mix): number {
  return withWorkspace((space) => {
    const walk = new PathState(space, design, mix);
    const descent = new CoordinateDescent(space, walk.objective);
    descent.solveUnpenalized(walk.accuracy(1e-17));
    return descent.screen.lassoLimit();
  });
}

/** Minimises the `Objective` at each λ by coordinate descent. */
export function descentPath(design: Design, settings: PathSettings): Path {
  return withWorkspace((space) => {
    const walk = new PathState(space, design, settings);
    const descent = new CoordinateDescent(space, walk.objective, settings.maxIterations);
    if (descent.solveUnpenalized(walk.accuracy(1e-17)) !== "converged")
      return { steps: [], end: "notConverged" };
    const [limit, accuracy] = [descent.screen.lassoLimit(), walk.accuracy(settings.tolerance)];
    const lambdas = typeof settings.lambdas === "function" ? settings.lambdas(limit) : settings.lambdas;
    const top = limit / Math.max(settings.alpha, 0.001);
    const gram = suitsGramDescent(design)
      ? new GramDescent(space, walk.objective, settings.maxIterations)
      : undefined;
    let previous = top;
    let { start } = settings;
    const descend = (lambda: number): DescentStatus | "saturated" => {
      if (settings.alpha > 0 && lambda >= limit / settings.alpha) return "converged";
      if (start && descent.startFrom(start, lambda)) previous = lambda;
      start = undefined;
      // A long way down is faster in stages, each of which screens the columns for the next.
      for (;;) {
        if (walk.devianceRatio > 0.999) return "saturated";
        const stage = previous > 1e-4 * top && lambda < 0.6 * previous ? 0.7 * previous : lambda;
        const status =
          gram?.solve(stage, accuracy) ?? descent.solve(stage, Math.max(previous, stage), accuracy);
        previous = stage;
        if (status !== "converged" || stage === lambda) return status;
      }
    };
    return walk.follow(lambdas, descend, settings);
  });
}

/** The same for α = 0, by Newton's method. */
export function newtonPath(
  design: Design,
  settings: PathSettings & { lambdas: readonly number[] },
  factors?: Factors,
): Path {
  return withWorkspace((space) => {
    const walk = new PathState(space, design, settings);
    const newton = new Newton(space, walk.objective, factors, settings.maxIterations);
    if (settings.start) walk.objective.tryStart(settings.start, settings.lambdas[0]);
    return walk.follow(settings.lambdas, (lambda) => newton.solve(lambda), settings);
  });
}

/**
 * glmnet's own path, move for move, for centred `x` and Breslow's ties. The first step is β = 0, and the path ends
 * before the step at which more than `maxActive` columns have ever been non-zero. The last `unpenalized` columns
 * have a penalty factor of 0: they are fitted in the first step, and do not count towards that limit.
 */
export function glmnetPath(
  x: Dense,
  sets: RiskSets,
  {
    alpha,
    steps,
    maxActive = Infinity,
    tolerance = 1e-7,
    unpenalized = 0,
  }: { alpha: number; steps: number; maxActive?: number; tolerance?: number; unpenalized?: number },
): Path {
  return withWorkspace((space) => {
    const penalized = x.columns - unpenalized;
    const factors = new Float64Array(x.columns).fill(x.columns / penalized, 0, penalized);
    const walk = new PathState(space, { x, sets, factors }, { alpha });
    const descent = new CoordinateDescent(space, walk.objective);
    // Where a coefficient heads for infinity this stops short, which is close enough to select by.
    if (unpenalized > 0) descent.solveUnpenalized(walk.accuracy());
    const lambdas = glmnetGrid(descent.screen.lassoLimit() / Math.max(alpha, 0.001), steps, glmnetRatio(x));
    const solve = (lambda: number, k: number): DescentStatus | "saturated" => {
      if (k === 0) return "converged";
      if (!(lambda > 0 && walk.explainable > 0)) return "saturated";
      return descent.solveAsGlmnet(
        lambda,
        lambdas[k - 1],
        tolerance * walk.explainable,
        maxActive + unpenalized,
      );
    };
    return walk.follow(lambdas, solve, { stopsEarly: true });
  });
}
