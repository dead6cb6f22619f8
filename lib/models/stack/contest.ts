// Cross-validates one candidate: every row's survival at some times, predicted without that row's fold.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { cohortRows, sourceOf, type Cohort } from "../../frame/cohort.ts";
import { foldRows, type Run } from "../../frame/folds.ts";
import { brierScores } from "../../metrics/brier.ts";
import { mean } from "../../numeric/vectors.ts";
import { survivalDataOf } from "../../survival/data.ts";
import type { FitRecord } from "../contract/model.ts";
import { survivalAt } from "../contract/predict.ts";
import { CANDIDATES, type CandidateName, type Shape } from "./candidates.ts";
import { viewOfCohort, type Views } from "./views.ts";

export interface Contest {
  readonly cohort: Cohort;
  readonly views: Views;
  readonly shape: Shape;
  readonly run: Run;
  readonly times: Float64Array;
  readonly seed: number;
}

export interface Entry {
  /** Of all rows, without them. */
  readonly record: FitRecord;
  readonly setting: string;
  /** By time, then row. */
  readonly heldOut: readonly Float64Array[];
}

const NO_SHORTCUTS = { filterFirst: false, cutComponents: false, metrics: [] };

/** Text says why the candidate could not be fitted. */
export function runCandidate(
  { cohort: given, views, shape, run, times, seed }: Contest,
  name: CandidateName,
): Entry | string {
  const { method, view, points: pointsOf, inFolds, describe } = CANDIDATES[name];
  const cohort = viewOfCohort(views, view, given);
  const data = survivalDataOf(cohort);
  const all = cohort.outcome.time.map((_, i) => i);
  // A single fit may overwrite its predictors, so each gets a copy. The stack has the threads.
  const alone = "workers" in method.rules ? { workers: 1 } : {};
  const fitWhole = (point: object): ReturnType<typeof method.fit> =>
    method.fit(cohortRows(cohort, Array.from(all)), { ...point, ...alone });
  const entry = attempt((): Entry => {
    const points = pointsOf(cohort, shape, seed);
    const tuned = inFolds && fitWhole(points[0]);
    const tried = tuned ? [{ ...inFolds(tuned, points[0]), ...alone }] : points;
    const heldOut: (Float64Array[] | SurvlabError)[] = tried.map(() =>
      Array.from(times, () => new Float64Array(all.length)),
    );
    run.labels.forEach((_, fold) => {
      const rows = foldRows(run, fold);
      const test = cohortRows(cohort, rows.test);
      method.tuning.fitGrid(cohortRows(cohort, rows.train), tried, NO_SHORTCUTS, test).forEach((fit, k) => {
        const own = heldOut[k];
        if (fit instanceof SurvlabError) heldOut[k] = fit;
        if (fit instanceof SurvlabError || own instanceof SurvlabError) return;
        const forecast = fit.forecast(sourceOf(test));
        times.forEach((time, t) =>
          survivalAt(forecast, time).forEach((survival, at) => (own[t][rows.test[at]] = survival)),
        );
      });
    });
    const losses = heldOut.map((own) =>
      own instanceof SurvlabError
        ? Infinity
        : mean(brierScores(data, (time) => own[times.indexOf(time)], times)) || Infinity,
    );
    const best = losses.indexOf(Math.min(...losses));
    const chosen = heldOut[best];
    if (chosen instanceof SurvlabError) throw chosen;
    if (losses[best] === Infinity) throw new SurvlabError("It could not predict every held-out row.");
    const whole = tuned ?? fitWhole(points[best]);
    return {
      record: withoutTraining(whole.record),
      setting: describe(points[best] as never, whole),
      heldOut: chosen,
    };
  });
  return entry instanceof SurvlabError ? entry.message : entry;
}

/** A member's own training figures are never read, and some take as long as its fit. */
function withoutTraining(record: FitRecord): FitRecord {
  const left = { training: undefined, cIndex: NaN, dropped: [], notes: [], warnings: [] };
  const kept = Object.keys(record).filter((name) => !(name in left)) as (keyof FitRecord)[];
  return { ...Object.fromEntries(kept.map((name) => [name, record[name]])), ...left } as unknown as FitRecord;
}
