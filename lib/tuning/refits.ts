// Tasks that fit a whole method, tuning included, to a part of the rows.
import { attempt, SurvlabError } from "../base/errors.ts";
import { loaded } from "../base/host.ts";
import type { Block } from "../frame/block.ts";
import { cohortRows, sourceOf, type Cohort } from "../frame/cohort.ts";
import { foldRows, makeRuns, type Run } from "../frame/folds.ts";
import { requireEvents } from "../frame/outcome.ts";
import { patientCodes } from "../frame/patients.ts";
import type { Measure } from "../metrics/measures.ts";
import { aucOfRanks, discriminationOf, rankingRows, scorerRows } from "../metrics/scorer.ts";
import { need } from "../models/contract/abilities.ts";
import { variableEffects, type VariableEffect } from "../models/contract/linear-map.ts";
import type { Model } from "../models/contract/model.ts";
import { kaplanMeierForecast, type Forecast } from "../models/contract/predict.ts";
import { rankingOf, risksByTime, riskScores } from "../models/contract/ranking.ts";
import { methodOf } from "../models/methods.ts";
import { sum } from "../numeric/vectors.ts";
import { dataRows } from "../survival/data.ts";
import type { TuningRequest } from "./cross-validate.ts";
import type { Point } from "./grid.ts";
import { foldBrier, predictedRows, withoutRows, type Excluded, type TuningScorer } from "./scoring.ts";

export interface NestedJob extends TuningScorer {
  /** All in one row order. */
  readonly cohorts: readonly Cohort[];
  /** One without a `request` has no covariates. */
  readonly entrants: readonly { readonly cohort: number; readonly request?: TuningRequest }[];
  readonly runs: readonly Run[];
  readonly excluded?: Excluded;
}

/** One entrant on one outer fold. */
export interface OuterFit extends Record<Measure, number> {
  readonly cIndexTrain: number;
  /** The AUC without the part that is due to the scale of the marker. */
  readonly aucOfRanks: number;
  /** The rows of the fold that it cannot predict. */
  readonly gaps: readonly number[];
  /** What its tuning chose. */
  readonly chosen: string | null;
  /** Why it found no model. It is then scored as one without covariates. */
  readonly failure: string | null;
}

/** For each run, a fold for each row, such that the rows of one origin share theirs. */
function foldsByOrigin({ outcome }: Cohort, request: TuningRequest, origins: Int32Array): number[][] {
  const patients = patientCodes(Array.from(origins));
  return makeRuns({ ...outcome, patients }, request.options).map(({ foldOf }) => Array.from(foldOf));
}

/** Fits, after tuning whatever the request leaves open. In a resample, `origins` says whose copy each row is. */
export async function tuneQuietly(
  train: Cohort,
  request: TuningRequest,
  origins?: Int32Array,
): Promise<{ model: Model; chosen: string | null }> {
  const method = methodOf("compareMethods", request);
  requireEvents(train.outcome, "a model of the training folds");
  const grid = request.grid ?? method.tuning.grid(train, request.fixed);
  const settled = !method.tuning.path && !method.tuning.settle && !method.tuning.blockwise;
  if (settled && Object.keys(grid).every((name) => name in request.fixed))
    return { model: method.fit(train, request.fixed), chosen: null };
  // Tuning runs tasks itself, so a static import would close a cycle.
  const { tuneCohort } = await loaded(import("./tune-model.ts"));
  const tuning = await tuneCohort(train, {
    ...request,
    options: {
      ...request.options,
      ...(origins && { folds: foldsByOrigin(train, request, origins) }),
      onProgress: () => undefined,
    },
  });
  return { model: tuning.model, chosen: tuning.bestLabel || null };
}

/** Tunes and fits without one outer fold, and scores that fold. */
export async function runOuterFold(
  job: NestedJob,
  { entrant, run, fold }: { entrant: number; run: number; fold: number },
): Promise<OuterFit> {
  const { request, cohort: own } = job.entrants[entrant];
  const [cohort, rows] = [job.cohorts[own], foldRows(job.runs[run], fold)];
  const train = cohortRows(cohort, rows.train);
  const score = (forecast: Forecast): Omit<OuterFit, "cIndexTrain" | "chosen" | "failure"> => {
    // Every entrant is judged on the same pairs, whatever its strata.
    const scores = withoutRows(riskScores(forecast, job.outcome), rows.test, job.excluded?.[run]);
    const known = predictedRows(scores);
    const scorer = scorerRows(
      job,
      known.map((k) => rows.test[k]),
    );
    const ranking = rankingRows(rankingOf(scores, risksByTime(forecast, job.times)), known);
    return {
      ...discriminationOf(scorer, ranking),
      ibs: foldBrier(rows.test, job)(forecast, known),
      aucOfRanks: aucOfRanks(scorer, ranking),
      gaps: rows.test.filter((_, k) => Number.isNaN(scores[k])),
    };
  };
  let failure = null;
  try {
    if (request) {
      const { model, chosen } = await tuneQuietly(train, request);
      return {
        ...score(model.forecast(sourceOf(cohortRows(cohort, rows.test)))),
        cIndexTrain: model.record.cIndex,
        chosen,
        failure,
      };
    }
  } catch (error) {
    if (!(error instanceof SurvlabError)) throw error;
    failure = error.message;
  }
  return {
    ...score(kaplanMeierForecast(dataRows(job.outcome, rows.train), rows.test.length)),
    cIndexTrain: NaN,
    chosen: null,
    failure,
  };
}

/** What a fit to some rows selected. */
export interface Selection {
  readonly label: string;
  readonly warnings: readonly string[];
  readonly selected: readonly VariableEffect[];
  /** How many columns it chose from. */
  readonly candidates: number;
}

/** A model whose effects change with time is no linear map, but its path says which terms are not 0. */
function effectsIn(model: Model): VariableEffect[] {
  const { path, linearMap } = model.abilities;
  if (linearMap || !path) return variableEffects(need(model, "linearMap", "selectionStability"));
  const { columns, steps, firstEffect = 0 } = path();
  const last = steps.at(-1)!;
  return last.columns.flatMap((j, k) =>
    j < firstEffect ? [] : [{ variable: columns[j], beta: last.beta[k] }],
  );
}

/** Fits to some rows. A text says why there is no model. */
export function runSubsample(
  { cohort, method, options }: { cohort: Cohort; method: string; options: Point },
  rows: readonly number[],
): Selection | string {
  const model = attempt(() =>
    methodOf("selectionStability", { method }).fit(cohortRows(cohort, rows), options),
  );
  if (model instanceof SurvlabError) return model.message;
  const indicators = (block: Block): number =>
    sum((block.factors ?? []).map(({ levels }) => levels.length - 2));
  return {
    label: model.record.label,
    warnings: model.record.warnings,
    // Covariates are given, not selected.
    selected: effectsIn(model).filter(({ beta, isCovariate }) => beta !== 0 && !isCovariate),
    candidates: sum(cohort.blocks.map((block) => block.columns.length + indicators(block))),
  };
}
