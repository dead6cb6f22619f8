// The criteria that a fold can score from linear predictors alone.
import { lazy } from "../base/lazy.ts";
import type { Cohort } from "../frame/cohort.ts";
import { pairCounter } from "../metrics/pairs.ts";
import { hasMissing, sum, take } from "../numeric/vectors.ts";
import type { Workspace } from "../numeric/workspace.ts";
import { dataRows, mergeNearTies, survivalDataOf, weightsOf, type SurvivalData } from "../survival/data.ts";
import { likelihoodAt, PartialLikelihood } from "../survival/partial-likelihood.ts";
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
): (heldOutLp: Float64Array, wholeLp: () => Float64Array, trainingLogLik?: number) => FoldCriteria {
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
  const withVvh = metrics.includes("vvh");
  const whole = withVvh ? new PartialLikelihood(space, new RiskSets(data, likelihoodTies)) : undefined;
  const trainingSets = lazy(() => new RiskSets(dataRows(data, train), likelihoodTies));
  const all = space.vector(data.time.length);

  const vvh = (lp: Float64Array, known?: number): number => {
    all.set(lp);
    const part = known ?? likelihoodAt(trainingSets(), take(lp, train), ({ logLik }) => logLik);
    return (-2 * (whole!.valueAt(all) - part)) / heldOutWeight;
  };
  return (lp, wholeLp, trainingLogLik) => {
    const { cIndex, pairs } = withPairs && !hasMissing(lp) ? count()(lp) : { cIndex: NaN, pairs: NaN };
    return {
      vvh: withVvh && !hasMissing(lp) ? vvh(wholeLp(), trainingLogLik) : NaN,
      heldOutWeight,
      heldOutEvents,
      cIndexWithin: cIndex,
      pairs,
    };
  };
}
