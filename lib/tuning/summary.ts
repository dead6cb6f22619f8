// From the fits of the folds to the figures of a run and of a grid point.
import { foldRows, type Run } from "../frame/folds.ts";
import { expandRisks } from "../models/contract/ranking.ts";
import { mean, observed, standardDeviation, sum } from "../numeric/vectors.ts";
import { isFitted, type FittedFold, type FoldFit } from "./fold-task.ts";
import { METRICS, POOLED_METRICS, type Metric } from "./options.ts";
import { type Pool, type Scores } from "./scoring.ts";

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

/** The metrics that are a weighted mean over the folds of a run: each fold's value, and its weight. */
const FOLD_SHARES: Partial<Record<Metric, (fit: FittedFold) => [value: number, weight: number]>> = {
  vvh: (fit) => [fit.vvh, fit.heldOutWeight],
  cIndexPooled: (fit) => [fit.cIndexWithin, fit.pairs],
  cIndexFoldAverage: (fit) => [fit.cIndexWithin, 1],
  logLik: (fit) => [fit.logLik ?? NaN, 1],
  squaredDeviance: (fit) => [fit.squaredDeviance ?? NaN, 1],
};

/** A fold's own value of a metric, and its weight among the folds. NaN where it has none. */
export function foldShare(fit: FittedFold, metric: Metric): [value: number, weight: number] {
  return FOLD_SHARES[metric]?.(fit) ?? [(fit as Partial<Record<Metric, number>>)[metric] ?? NaN, 1];
}

/** The weighted mean over the folds of a run, and its squared standard error. */
function overFolds({ fits }: RunResult, metric: Metric): { mean: number; variance: number } {
  const shares = fits
    .filter(isFitted)
    .map((fit) => foldShare(fit, metric))
    .filter(([value]) => !Number.isNaN(value));
  const total = shares.reduce((all, [, weight]) => all + weight, 0);
  const center = shares.reduce((all, [value, weight]) => all + weight * value, 0) / total;
  const squares = shares.reduce((all, [value, weight]) => all + weight * (value - center) ** 2, 0);
  return { mean: center, variance: squares / total / (shares.length - 1) };
}

/** A fold's deviance grows with its events, so the folds are compared per event, as in glmnet. */
function devianceVariance(run: RunResult): number {
  const fits = fittedFolds([run]);
  const total = (of: (fit: FittedFold) => number): number => sum(fits.map(of));
  const deviance = (fit: FittedFold): number => fit.vvh * fit.heldOutWeight;
  const events = total((fit) => fit.heldOutEvents);
  const perEvent = total(deviance) / events;
  const squares = total(
    (fit) =>
      (deviance(fit) - perEvent * fit.heldOutEvents) ** 2 / (fit.heldOutEvents || events / fits.length),
  );
  return (squares * events) / (fits.length - 1) / total((fit) => fit.heldOutWeight) ** 2;
}

/** The standard error of a mean over folds, as in glmnet. Further runs reuse the same rows, so they do not shrink it. */
export function standardError(runs: readonly RunResult[], metric: Metric): number {
  return Math.sqrt(
    mean(runs.map((run) => (metric === "vvh" ? devianceVariance(run) : overFolds(run, metric).variance))),
  );
}

/** The estimates of a metric that exist: one for each run where it is pooled, and otherwise one for each fold. */
export function estimates(runs: readonly RunResult[], metric: Metric): Float64Array {
  const values =
    metric in FOLD_SHARES
      ? runs.map((run) => overFolds(run, metric).mean)
      : runs[0].pooled && POOLED_METRICS.includes(metric)
        ? runs.map(({ pooled }) => (pooled as Partial<Record<Metric, number>>)[metric] ?? NaN)
        : fittedFolds(runs).map((fit) => foldShare(fit, metric)[0]);
  return observed(Float64Array.from(values));
}

const NO_FIGURES = Object.fromEntries(
  [...METRICS.flatMap((metric) => [metric, `${metric}Sd`]), "size", "failed"].map((name) => [name, NaN]),
) as Figures;

export function countFailed(runs: readonly RunResult[]): number {
  return sum(runs.map(({ fits }) => fits.filter(({ status }) => status === "failed").length));
}

/** NaN for what is not among `metrics`. */
export function figuresOf(runs: readonly RunResult[], metrics: readonly Metric[]): Figures {
  const figures = {
    ...NO_FIGURES,
    size: mean(fittedFolds(runs).map(({ size }) => size)),
    failed: countFailed(runs),
  };
  for (const metric of metrics) {
    const values = estimates(runs, metric);
    figures[metric] = mean(values);
    figures[`${metric}Sd`] = values.length > 1 ? standardDeviation(values) : NaN;
  }
  return figures;
}

/** Puts the predictions of a run's folds back in row order. */
export function poolOf(
  run: Run,
  fits: readonly FoldFit[],
  folds = run.labels.map((_, fold) => foldRows(run, fold)),
): Omit<Pool, "withAuc"> {
  const count = run.foldOf.length;
  const lp = new Float64Array(count).fill(NaN);
  const kept = fits.filter(isFitted).flatMap(({ byTime }) => byTime ?? []);
  // If one fold's hazards are not proportional, all the folds are ranked by their risks.
  const risks = kept.find((byTime) => "risks" in byTime)?.risks.map(() => lp.slice());
  const recalibrates = fits.some((fit) => isFitted(fit) && fit.trainingLp);
  const [totals, counts] = [0, 1].map(() => new Float64Array(recalibrates ? count : 0));
  let brier = 0;
  let weight = 0;
  fits.forEach((fit, fold) => {
    if (!isFitted(fit)) return;
    const { train, test } = folds[fold];
    for (let k = 0; k < test.length; k++) lp[test[k]] = fit.lp[k];
    if (risks)
      expandRisks(fit.byTime!, fit.lp).forEach((values, h) =>
        test.forEach((i, k) => (risks[h][i] = values[k])),
      );
    if (fit.scoredWeight > 0) brier += fit.scoredWeight * fit.ibs;
    weight += fit.scoredWeight;
    fit.trainingLp?.forEach((value, k) => {
      if (Number.isNaN(value)) return;
      totals[train[k]] += value;
      counts[train[k]]++;
    });
  });
  return {
    lp,
    ...(risks && { risks }),
    ibs: brier / weight,
    ...(sum(counts) > 0 && { trainingLp: totals.map((total, i) => total / counts[i]) }),
  };
}
