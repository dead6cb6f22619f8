import { resampleRoc } from "../metrics/roc/estimate.ts";
import { resampleMeasures } from "../metrics/scorer.ts";
import { resampleValidation } from "../metrics/validation.ts";

import { modelTasks } from "../models/methods.ts";
import { runChain } from "../survival/imputation/chain.ts";
import { runShapley, runShuffles } from "./explanation-tasks.ts";
import { runFold } from "./fold-task.ts";
import { runOuterFold, runSubsample } from "./refits.ts";
import { scorePool } from "./scoring.ts";
import { runSplsFold, runSplsGrid } from "./spls/task.ts";
import { runOptimism, runWithoutCentre } from "./validation-tasks.ts";

/** Every kind of task: a function of the job's shared data and the task's own, both plain data, as its result is. */
const registry = {
  fold: runFold,
  roc: resampleRoc,
  pool: scorePool,
  splsGrid: runSplsGrid,
  splsFold: runSplsFold,
  measures: resampleMeasures,
  outerFold: runOuterFold,
  subsample: runSubsample,
  validation: resampleValidation,
  optimism: runOptimism,
  withoutCentre: runWithoutCentre,
  chain: runChain,
  ...modelTasks,
  shuffles: runShuffles,
  shapley: runShapley,
};

export type TaskKind = keyof typeof registry;

export function kindOfTask(task: unknown): TaskKind {
  return (Object.keys(registry) as TaskKind[]).find((kind) => registry[kind] === task)!;
}

export function isTaskKind(name: string): name is TaskKind {
  return Object.hasOwn(registry, name);
}

export type TaskTypes = {
  [Kind in TaskKind]: {
    shared: Parameters<(typeof registry)[Kind]>[0];
    params: Parameters<(typeof registry)[Kind]>[1];
    result: Awaited<ReturnType<(typeof registry)[Kind]>>;
  };
};

type Runner<Kind extends TaskKind> = (
  shared: TaskTypes[Kind]["shared"],
  params: TaskTypes[Kind]["params"],
) => TaskTypes[Kind]["result"] | Promise<TaskTypes[Kind]["result"]>;

export function runTask<Kind extends TaskKind>(
  kind: Kind,
  shared: TaskTypes[Kind]["shared"],
  params: TaskTypes[Kind]["params"],
): ReturnType<Runner<Kind>> {
  const runners: { [Name in TaskKind]: Runner<Name> } = registry;
  return runners[kind](shared, params);
}
