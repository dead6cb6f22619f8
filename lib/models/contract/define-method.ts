// What a new method has to write, and what it gets for nothing.

import { withLazy } from "../../base/lazy.ts";
import { attempt } from "../../base/errors.ts";
import type { Rules } from "../../base/options.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { countEvents } from "../../frame/outcome.ts";
import { byRowRule } from "../../frame/row-values.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { sum } from "../../numeric/vectors.ts";
import { survivalDataOf } from "../../survival/data.ts";
import { adjustmentRules } from "./adjustment.ts";
import type { CoxmosTuning, Feature, GridFit, Method, Tunable } from "./method.ts";
import type { FitRecord, Model } from "./model.ts";
import { trainingRowsOf } from "./row-facts.ts";

const INPUT_RULES = { ...adjustmentRules, weights: byRowRule };

export interface MethodDefinition<Options extends object, Fitted extends Model> extends Pick<
  Method<Options, Fitted>,
  "name" | "model" | "fit" | "inputs"
> {
  /** Of its own options. Those of weights, strata and covariates come with `takes`. */
  readonly rules: Rules<Omit<Options, keyof typeof INPUT_RULES>>;
  readonly takes?: readonly Feature[];
  /** By default there is no grid, and each point is fitted on its own. */
  readonly tuning?: Partial<Tunable<Options>>;
}

/** Those of weights, strata and covariates that have a rule. */
export function inputsIn(rules: object): Feature[] {
  return Object.keys(INPUT_RULES).filter((name) => name in rules) as Feature[];
}

function gridFitOf(model: Model, train: Cohort, { metrics = ["cIndexTrain"] }: CoxmosTuning): GridFit {
  const { aic, converged, warnings } = model.record;
  // A forest's training C takes longer than its fit.
  const cIndex = metrics.includes("cIndexTrain") ? model.record.cIndex : NaN;
  const size = sum(train.blocks.map(({ columns }) => columns.length));
  return {
    figures: { aic, cIndexTrain: cIndex, size, converged, warnings, details: {} },
    forecast: (source) => model.forecast(source),
  };
}

export function defineMethod<Options extends object, Fitted extends Model>(
  definition: MethodDefinition<Options, Fitted>,
): Method<Options, Fitted> {
  const { takes = [], fit } = definition;
  const inputRules = Object.entries(INPUT_RULES).filter(([name]) => takes.includes(name as Feature));
  return {
    ...definition,
    takes,
    rules: { ...Object.fromEntries(inputRules), ...definition.rules } as Rules<Options>,
    tuning: {
      grid: () => ({}),
      complexity: () => [],
      fitGrid: (train, points, settings) =>
        points.map((point) => attempt(() => gridFitOf(fit(train, point), train, settings))),
      ...definition.tuning,
    },
  };
}

/**
 * All that every record has, from the rows and their linear predictor. A family adds what its forecast needs.
 * A costly linear predictor may be given as a function, which is called when it is first read.
 */
export function basicRecord(
  cohort: Cohort,
  lp: Float64Array | (() => Float64Array),
  names: Pick<FitRecord, "method" | "label" | "options">,
): Omit<FitRecord, "family"> {
  const training = withLazy(trainingRowsOf(cohort), { lp: typeof lp === "function" ? lp : () => lp });
  const known = {
    ...names,
    rows: cohort.outcome.time.length,
    events: countEvents(cohort.outcome),
    coefficients: [],
    logLik: NaN,
    aic: NaN,
    converged: true,
    warnings: [],
    dropped: [],
    training,
  };
  return withLazy(known, { cIndex: () => cIndexOf(survivalDataOf(cohort), training.lp) });
}
