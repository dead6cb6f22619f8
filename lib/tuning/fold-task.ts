import { attempt, SurvlabError } from "../base/errors.ts";
import { cohortRows, sourceOf, type Cohort } from "../frame/cohort.ts";
import { requireEvents } from "../frame/outcome.ts";
import type { GridFitFigures } from "../models/contract/method.ts";
import type { Forecast } from "../models/contract/predict.ts";
import { riskScores } from "../models/contract/ranking.ts";
import { methodOf } from "../models/methods.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { foldCriteria, pairedOutcome, type FoldCriteria } from "./criteria.ts";
import { foldRows, type Run } from "../frame/folds.ts";
import type { Point } from "./grid.ts";
import type { TuningSettings } from "./options.ts";
import { scoreFold, withoutRows, type Excluded, type FoldScores } from "./scoring.ts";

/** What all the folds of one cross-validation read. */
export interface FoldJob {
  readonly cohort: Cohort;
  readonly method: string;
  /** With the fixed options. */
  readonly points: readonly Point[];
  readonly runs: readonly Run[];
  readonly times: Float64Array;
  readonly settings: TuningSettings;
  readonly excluded?: Excluded;
}

export interface FittedFold extends GridFitFigures, FoldScores, FoldCriteria {
  readonly status: "fitted";
  /** Of the held-out rows, in row order; NaN for one that it, or another point, cannot predict. */
  readonly lp: Float64Array;
  /** Of the other rows, when the Brier score needs it. */
  readonly trainingLp?: Float64Array;
}

/** One grid point on one fold. */
export type FoldFit = FittedFold | { readonly status: "failed" | "left out"; readonly reason: string };

export function isFitted(fit: FoldFit): fit is FittedFold {
  return fit.status === "fitted";
}

/** Fits every point without one fold, and predicts that fold. */
export function runFold(job: FoldJob, { run, fold }: { run: number; fold: number }): FoldFit[] {
  const { cohort, method, points, runs, times, settings } = job;
  const rows = foldRows(runs[run], fold);
  const train = cohortRows(cohort, rows.train);
  const refusal = attempt(() => requireEvents(train.outcome, "a model of the training folds"));
  if (refusal) return points.map(() => ({ status: "failed", reason: refusal.message }));
  const test = cohortRows(cohort, rows.test);
  const [training, heldOut] = [sourceOf(train), sourceOf(test)];
  const recalibrates =
    settings.scoring === "pooled" && settings.brierBaseline === "pooled" && settings.metrics.includes("ibs");
  const scorer = { outcome: pairedOutcome(cohort), times, settings };

  // A linear predictor that changes with time, or that leaves out strata which the folds do not know of, cannot rank the rows.
  const scoresOf = (forecast: Forecast): Float64Array =>
    forecast.timed || (forecast.strata && !cohort.byRow?.strata)
      ? riskScores(forecast, cohort.outcome)
      : forecast.lp;

  const trials = methodOf("tuneModel", { method }).tuning.fitGrid(train, points, settings, test);
  return withWorkspace((space) => {
    const criteria = foldCriteria(space, cohort, rows, settings);
    return trials.map((trial): FoldFit => {
      if (trial instanceof SurvlabError) return { status: "failed", reason: trial.message };
      if (settings.dropNonSignificantModels && trial.significant?.() === false)
        return { status: "left out", reason: "A term is not significant." };
      const forecast = trial.forecast(heldOut);
      const lp = withoutRows(scoresOf(forecast), rows.test, job.excluded?.[run]);
      if (lp.some((value) => Math.abs(value) === Infinity))
        return { status: "failed", reason: "The model predicts an infinite risk." };
      return {
        status: "fitted",
        ...trial.figures,
        ...scoreFold(forecast, lp, rows.test, scorer),
        ...criteria(lp, () => scoresOf(trial.forecast(training))),
        lp,
        ...(recalibrates && { trainingLp: scoresOf(trial.forecast(training)) }),
      };
    });
  });
}
