// The criteria that a fold can score from linear predictors alone.
import { lazy } from "../base/lazy.ts";
import type { Cohort } from "../frame/cohort.ts";
import { pairCounter } from "../metrics/pairs.ts";
import { hasMissing, sum, take } from "../numeric/vectors.ts";
import type { Workspace } from "../numeric/workspace.ts";
import { dataRows, mergeNearTies, survivalDataOf, weightsOf, type SurvivalData } from "../survival/data.ts";
import { PartialLikelihood } from "../survival/partial-likelihood.ts";
import { RiskSets } from "../survival/risk-sets.ts";
import type { TuningSettings } from "./options.ts";

/** NaN stands for what was not, or cannot be, estimated. */
export interface FoldCriteria {
  /** -2 (logLik of all rows - logLik of the training rows) / `heldOutWeight` (Verweij and van Houwelingen 1993). */
  readonly vvh: number;
  readonly heldOutWeight: number;
  readonly heldOutEvents: number;
  /** The C-index among the held-out rows, and the weight of its pairs. */
  readonly cIndexWithin: number;
  readonly pairs: number;
}

/** The outcome within whose strata pairs are compared. */
export function pairedOutcome(cohort: Cohort): SurvivalData {
  return survivalDataOf(cohort, cohort.byRow?.cIndexStrata);
}

/** Scores the fits of one fold, for as long as `space` lives. */
export function foldCriteria(
  space: Workspace,
  cohort: Cohort,
  { train, test }: { train: readonly number[]; test: readonly number[] },
  { metrics, pairs: rule, likelihoodTies }: TuningSettings,
): (heldOutLp: Float64Array, trainingLp: () => Float64Array) => FoldCriteria {
  const data = mergeNearTies(survivalDataOf(cohort));
  const heldOutWeight = sum(take(weightsOf(data), test));
  const heldOutEvents = sum(
    take(
      weightsOf(data),
      test.filter((i) => data.event[i]),
    ),
  );
  const count = lazy(() => pairCounter(dataRows(pairedOutcome(cohort), test), rule));
  const withPairs = metrics.includes("cIndexPooled") || metrics.includes("cIndexFoldAverage");
  const [whole, part] = metrics.includes("vvh")
    ? [data, dataRows(data, train)].map(
        (rows) => new PartialLikelihood(space, new RiskSets(rows, likelihoodTies)),
      )
    : [];
  const all = space.vector(data.time.length);

  const vvh = (heldOut: Float64Array, training: Float64Array): number => {
    for (let k = 0; k < test.length; k++) all[test[k]] = heldOut[k];
    for (let k = 0; k < train.length; k++) all[train[k]] = training[k];
    return (-2 * (whole.evaluate(all) - part.evaluate(training))) / heldOutWeight;
  };
  return (lp, trainingLp) => {
    const { cIndex, pairs } = withPairs && !hasMissing(lp) ? count()(lp) : { cIndex: NaN, pairs: NaN };
    return {
      vvh: whole ? vvh(lp, trainingLp()) : NaN,
      heldOutWeight,
      heldOutEvents,
      cIndexWithin: cIndex,
      pairs,
    };
  };
}
