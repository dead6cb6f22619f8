import { standardErrorOf } from "../../metrics/influence.ts";
import type { Measure } from "../../metrics/measures.ts";
import type { Scorer } from "../../metrics/scorer.ts";
import { Random } from "../../numeric/random.ts";
import { indices, observed, standardDeviation } from "../../numeric/vectors.ts";
import { runNow } from "../../tuning/executors/threads.ts";
import { errorSteps, type ModelScores } from "./model-scores.ts";

export interface Resampling {
  readonly resamples: number;
  readonly seed: number;
  readonly workers?: number;
}

/**
 * Gives the standard error of the difference between two of the models. All are scored on the same resamples of the patients.
 * With no resamples it is the value that the bootstrap tends to in a large sample, from the rows' influence.
 */
export function pairedErrors(
  scores: readonly ModelScores[],
  scorer: Scorer,
  { resamples, seed, workers }: Resampling,
): (a: number, b: number, measure: Measure) => number {
  if (resamples === 0) {
    return (a, b, measure) => {
      const [first, second] = [a, b].map((m) => scores[m].uncertainty().influence[measure]);
      return standardErrorOf(
        first.map((value, i) => value - second[i]),
        scorer.outcome,
      );
    };
  }
  const [steps, random] = [errorSteps(scorer), new Random(seed)];
  const models = scores.map(({ ranking, survival }) => ({
    ranking,
    curves: Array.from(steps, (at) => survival(at)),
  }));
  const params = indices(resamples).map(() => random.index(2 ** 31 - 1));
  const results = runNow({ kind: "measures", shared: { ...scorer, models, steps }, params }, workers);
  return (a, b, measure) =>
    standardDeviation(
      observed(Float64Array.from(results, (result) => result[a][measure] - result[b][measure])),
    );
}
