// The coefficients of a Cox problem, with the penalties that they were found under.
import { SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { maximizeCox, type CoxEstimate, type NewtonSettings } from "../../survival/cox.ts";
import { penaltyMatrix, type Lambdas } from "./penalty.ts";
import type { CoxProblem, InOrder } from "./problem.ts";
import { chooseLambdas, type Criterion } from "./smoothing.ts";

export interface Estimate extends CoxEstimate {
  readonly means: Float64Array;
  readonly lambdas: Lambdas;
  /** Whether the search for the penalties ended. */
  readonly settled: boolean;
  readonly inOrder?: InOrder;
}

export type EstimateSettings = NewtonSettings & { criterion: Criterion; events: number };

export function checkedStart({ design }: CoxProblem, start?: readonly number[]): Float64Array | undefined {
  if (start && start.length !== design.names.length)
    throw new SurvlabError(
      `coxph: start has ${plural(start.length, "value")}, and the model ${plural(design.names.length, "coefficient")}.`,
    );
  return start && Float64Array.from(start);
}

export function estimate(problem: CoxProblem, settings: EstimateSettings): Estimate {
  const { design } = problem;
  return withWorkspace((space) => {
    const objective = problem.objective(space);
    const chosen = chooseLambdas(design, objective, settings);
    const fit = maximizeCox(objective, { ...settings, penalty: penaltyMatrix(design, chosen.lambdas) });
    const inOrder = objective.inOrder?.();
    const { nullLogLik, scoreTest } = settings.start ? maximizeCox(objective, { maxIterations: 0 }) : fit;
    return { ...fit, ...chosen, nullLogLik, scoreTest, means: objective.means, inOrder };
  });
}
