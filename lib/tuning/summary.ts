// From the fits of the folds to the figures of a run and of a grid point.
import { mean, observed, standardDeviation, sum } from "../numeric/vectors.ts";
import { isFitted, type FittedFold, type FoldFit } from "./fold-task.ts";
import { foldRows, type Run } from "./folds.ts";
import { METRICS, type Metric } from "./options.ts";
import { predictedRows, type Pool, type Scores } from "./scoring.ts";

/** One grid point in one run. */
export interface RunResult {
  /** By fold. */
  readonly fits: readonly FoldFit[];
  /** The scores of the pooled predictions; absent when each fold is scored alone. */
  readonly pooled?: Scores;
}

export type Figures = Record<Metric | `${Metric}Sd` | "size" | "failed", number>;

export function fittedFolds(runs: readonly RunResult[]): FittedFold[] {
  return runs.flatMap(({ fits }) => fits.filter(isFitted));
}

/** The estimates of a metric that exist: one for each run where it is pooled, and otherwise one for each fold. */
export function estimates(runs: readonly RunResult[], metric: Metric): Float64Array {
  const values =
    runs[0].pooled && metric !== "aic" && metric !== "cIndexTrain"
      ? runs.map(({ pooled }) => pooled![metric])
      : fittedFolds(runs).map((fit) => fit[metric]);
  return observed(Float64Array.from(values));
}

export function figuresOf(runs: readonly RunResult[]): Figures {
  const entries = METRICS.flatMap((metric) => {
    const values = estimates(runs, metric);
    return [
      [metric, mean(values)],
      [`${metric}Sd`, values.length > 1 ? standardDeviation(values) : NaN],
    ];
  });
  return {
    ...Object.fromEntries(entries),
    size: mean(fittedFolds(runs).map(({ size }) => size)),
    failed: runs.flatMap(({ fits }) => fits).filter(({ status }) => status === "failed").length,
  };
}

/** Puts the predictions of a run's folds back in row order. */
export function poolOf(run: Run, fits: readonly FoldFit[]): Omit<Pool, "withAuc"> {
  const count = run.foldOf.length;
  const lp = new Float64Array(count).fill(NaN);
  const [totals, counts] = [new Float64Array(count), new Float64Array(count)];
  let brier = 0;
  fits.forEach((fit, fold) => {
    if (!isFitted(fit)) return;
    const { train, test } = foldRows(run, fold);
    test.forEach((i, k) => (lp[i] = fit.lp[k]));
    const predicted = predictedRows(fit.lp).length;
    if (predicted > 0) brier += predicted * fit.ibs;
    fit.trainingLp?.forEach((value, k) => {
      if (Number.isNaN(value)) return;
      totals[train[k]] += value;
      counts[train[k]]++;
    });
  });
  return {
    lp,
    ibs: brier / predictedRows(lp).length,
    ...(sum(counts) > 0 && { trainingLp: totals.map((total, i) => total / counts[i]) }),
  };
}
