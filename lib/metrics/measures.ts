// The four figures by which models are compared, and their bootstrap.
import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { Random } from "../numeric/random.ts";
import { countBelow } from "../numeric/sorting.ts";
import { indices, isConstant, mean, take } from "../numeric/vectors.ts";
import { summarizeAuc, type AccuracySettings } from "./accuracy-options.ts";
import { brierScores } from "./brier.ts";
import { cIndexOf, concordance, type Influenced } from "./concordance.ts";
import { aucOverTime } from "./roc/auc.ts";

export const MEASURES = ["cIndex", "cIndexUno", "auc", "ibs"] as const;

export type Measure = (typeof MEASURES)[number];

export const MEASURE_LABELS: Record<Measure, string> = {
  cIndex: "Harrell's C",
  cIndexUno: "Uno's C",
  auc: "AUC",
  ibs: "Integrated Brier score",
};

/** The name of the model without covariates, in tables and charts. */
export const NO_COVARIATES = "no covariates";

export function byMeasure<Value>(value: (measure: Measure) => Value): Record<Measure, Value> {
  return Object.fromEntries(MEASURES.map((measure) => [measure, value(measure)])) as Record<Measure, Value>;
}

/** Uno et al. (2011): pairs weighted by the inverse chance of both staying uncensored, up to `maxTime`. */
export function unoConcordance(
  outcome: Outcome,
  lp: Float64Array,
  maxTime?: number,
): { cIndex: number } & Influenced {
  return outcome.entry
    ? { cIndex: NaN, influence: lp.map(() => NaN) }
    : concordance(outcome, lp, { timeWeight: "n/G2", maxTime });
}

export interface ResampleJob {
  readonly outcome: Outcome;
  /** `curves` has every row's survival at each of `steps`, the midpoints of the integral of the Brier score. */
  readonly models: readonly { readonly lp: Float64Array; readonly curves: readonly Float64Array[] }[];
  readonly steps: Float64Array;
  readonly times: Float64Array;
  readonly settings: AccuracySettings & { unoTime?: number };
}

/** Scores all the models on one resample of the rows, estimating the censoring again. */
export function resampleMeasures(job: ResampleJob, seed: number): Record<Measure, number>[] {
  const { steps, times, settings } = job;
  const [random, n] = [new Random(seed), job.outcome.time.length];
  const rows = indices(n).map(() => random.index(n));
  const outcome = outcomeRows(job.outcome, rows);
  return job.models.map((model) => {
    const lp = take(model.lp, rows);
    const survival = (at: number): Float64Array => take(model.curves[countBelow(steps, at)], rows);
    const ranks = !isConstant(lp);
    return {
      cIndex: ranks ? cIndexOf(outcome, lp) : 0.5,
      cIndexUno: ranks ? unoConcordance(outcome, lp, settings.unoTime).cIndex : 0.5,
      auc: outcome.entry
        ? NaN
        : ranks
          ? summarizeAuc(aucOverTime(outcome, lp, times, settings), settings)
          : 0.5,
      ibs: outcome.entry ? NaN : mean(brierScores(outcome, survival, steps)),
    };
  });
}
