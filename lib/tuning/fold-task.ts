import { attempt, SurvlabError } from "../base/errors.ts";
import { lazy } from "../base/lazy.ts";
import { cohortRows, sourceOf, type Cohort } from "../frame/cohort.ts";
import { foldRows, type Run } from "../frame/folds.ts";
import { requireEvents } from "../frame/outcome.ts";
import type { GridFit, GridFitFigures } from "../models/contract/method.ts";
import type { Forecast } from "../models/contract/predict.ts";
import { riskScores } from "../models/contract/ranking.ts";
import { methodOf } from "../models/methods.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { foldCriteria, pairedOutcome, type FoldCriteria } from "./criteria.ts";
import type { Point } from "./grid.ts";
import type { TuningSettings } from "./options.ts";
import { foldScorer, withoutRows, type Excluded, type FoldScores } from "./scoring.ts";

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
  /** The points that are scored; by default all. */
  readonly only?: readonly number[];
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
  const everyone = lazy(() => sourceOf(cohort));
  const recalibrates =
    settings.scoring === "pooled" && settings.brierBaseline === "pooled" && settings.metrics.includes("ibs");
  const score = foldScorer(rows.test, { outcome: pairedOutcome(cohort), times, settings });

  // A linear predictor that changes with time, or that leaves out strata which the folds do not know of, cannot rank the rows.
  const scoresOf = (forecast: Forecast): Float64Array =>
    forecast.timed || (forecast.strata && !cohort.byRow?.strata)
      ? riskScores(forecast, cohort.outcome)
      : forecast.lp;

  const trials = methodOf("tuneModel", { method }).tuning.fitGrid(train, points, settings, test);
  return withWorkspace((space) => {
    const criteria = foldCriteria(space, cohort, rows, settings);
    const scoresOfTrial = (trial: GridFit): Omit<FittedFold, keyof GridFitFigures | "status"> | undefined => {
      const forecast = trial.forecast(heldOut);
      const lp = withoutRows(scoresOf(forecast), rows.test, job.excluded?.[run]);
      if (lp.includes(Infinity) || lp.includes(-Infinity)) return undefined;

      return {
        ...score(forecast, lp),
        ...criteria(lp, () => scoresOf(trial.forecast(everyone())), trial.trainingLogLik),
        lp,
        ...(recalibrates && { trainingLp: scoresOf(trial.forecast(training)) }),
      };
    };
    // Points that came to the same model share its forecast.
    const scored = new Map<GridFit["forecast"], ReturnType<typeof scoresOfTrial>>();
    return trials.map((trial, k): FoldFit => {
      if (trial instanceof SurvlabError) return { status: "failed", reason: trial.message };
      if (job.only && !job.only.includes(k)) return { status: "left out", reason: "It was not asked for." };
      if (settings.dropNonSignificantModels && trial.significant?.() === false)
        return { status: "left out", reason: "A term is not significant." };
      const scores = scored.get(trial.forecast) ?? scoresOfTrial(trial);
      scored.set(trial.forecast, scores);
      if (!scores) return { status: "failed", reason: "The model predicts an infinite risk." };
      return { status: "fitted", ...trial.figures, ...scores };
    });
  });
}
