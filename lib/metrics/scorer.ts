// The one scorer. Tuning, comparison, evaluation and their bootstraps all turn predictions into figures here.
import { resamplePatients, rowsByPatient } from "../frame/patients.ts";
import { normalQuantile } from "../numeric/distributions.ts";
import { Random } from "../numeric/random.ts";
import { countAtMost, countBelow, sorted } from "../numeric/sorting.ts";
import { extent, indices, isConstant, mean, take, where, type Numbers } from "../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../survival/data.ts";
import { summarizeAuc, type AccuracySettings } from "./accuracy-options.ts";
import { brierScores, type SurvivalAt } from "./brier.ts";
import { followedThrough } from "./censoring.ts";
import { cIndexOf, concordance, type Influenced } from "./concordance.ts";
import { aucInfluence, brierInfluence } from "./influence.ts";
import type { Measure } from "./measures.ts";
import { aucOverTime } from "./roc/auc.ts";

/** The rows, times and settings by which all the entrants of a contest are judged. */
export interface Scorer {
  /** With its weights and patients. Pairs are compared within its strata, if it has any. */
  readonly outcome: SurvivalData;
  readonly times: Float64Array;
  readonly settings: AccuracySettings & { unoTime?: number };
}

/** How a model orders some rows. Larger is riskier. */
export interface Ranking {
  /** For the C-index, and under proportional hazards for every time. */
  readonly score: Float64Array;
  /** Otherwise, the predicted risks at each of the scorer's times. */
  readonly risks?: readonly Float64Array[];
}

export function rankingRows({ score, risks }: Ranking, rows: Numbers): Ranking {
  return { score: take(score, rows), ...(risks && { risks: risks.map((values) => take(values, rows)) }) };
}

export function scorerRows(scorer: Scorer, rows: Numbers): Scorer {
  return { ...scorer, outcome: dataRows(scorer.outcome, rows) };
}

/** The scorer whose AUC is Uno's. */
export function withIpcw(scorer: Scorer): Scorer {
  return { ...scorer, settings: { ...scorer.settings, evaluator: "ipcw" } };
}

/** Applies an estimator of the AUC to the marker of each of the times at `positions`. */
function overTimes<Value>(
  { outcome, times, settings }: Scorer,
  { score, risks }: Ranking,
  positions: readonly number[],
  estimator: (
    outcome: SurvivalData,
    marker: Float64Array,
    times: Numbers,
    settings: AccuracySettings,
  ) => ArrayLike<Value>,
): Value[] {
  if (positions.length === 0) return [];
  if (!risks) return Array.from(estimator(outcome, score, take(times, positions), settings));
  return positions.map((k) => estimator(outcome, risks[k], [times[k]], settings)[0]);
}

/** The AUC at each time; NaN where it cannot be estimated, as with entry times. */
export function aucsOf(scorer: Scorer, ranking: Ranking): Float64Array {
  const { outcome, times } = scorer;
  if (outcome.entry || !outcome.event.includes(1)) return times.map(() => NaN);
  return Float64Array.from(overTimes(scorer, ranking, indices(times.length), aucOverTime));
}

export function meanAuc(scorer: Scorer, ranking: Ranking): number {
  return summarizeAuc(aucsOf(scorer, ranking), scorer.settings);
}

/** For each time that has one of `aucs`, the rows' influence on it. */
export function aucInfluences(
  scorer: Scorer,
  ranking: Ranking,
  aucs: Float64Array,
): (Float64Array | undefined)[] {
  const known = where(aucs.length, (k) => !Number.isNaN(aucs[k]));
  const influences = overTimes(scorer, ranking, known, aucInfluence);
  return Array.from(aucs, (_, k) => influences[known.indexOf(k)]);
}

/** The AUC of the marker's normal scores. A smoothing estimator depends a little on the marker's scale, and this does not. */
export function aucOfRanks(scorer: Scorer, { score, risks }: Ranking): number {
  const normalScores = (marker: Float64Array): Float64Array => {
    const ascending = sorted(marker);
    return marker.map((value) =>
      normalQuantile((countBelow(ascending, value) + countAtMost(ascending, value)) / (2 * marker.length)),
    );
  };
  return meanAuc(scorer, { score: normalScores(score), risks: risks?.map(normalScores) });
}

/** The Brier score at each time; NaN past the end of follow-up, and with entry times. */
export function briersOf({ outcome, times, settings }: Scorer, survival: SurvivalAt): Float64Array {
  const end = outcome.entry ? -Infinity : extent(outcome.time)[1];
  const scores = brierScores(followedThrough(outcome, times), survival, times, settings.brier);
  return scores.map((score, k) => (times[k] > end ? NaN : score));
}

/** For each time, the rows' influence on its Brier score. */
export function brierInfluences({ outcome, times }: Scorer, survival: SurvivalAt): Float64Array[] {
  const influenceOn = brierInfluence(followedThrough(outcome, times));
  return Array.from(times, (time) => influenceOn(survival, [time]));
}

/** Uno et al. (2011): pairs weighted by the inverse chance of both staying uncensored, up to `unoTime`. */
export function unoConcordance(
  { outcome, settings }: Scorer,
  score: Float64Array,
): { cIndex: number } & Influenced {
  return outcome.entry
    ? { cIndex: NaN, influence: score.map(() => NaN) }
    : concordance(outcome, score, { timeWeight: "n/G2", maxTime: settings.unoTime });
}

/** The measures that depend on the ranking alone. */
export function discriminationOf(scorer: Scorer, ranking: Ranking): Record<Exclude<Measure, "ibs">, number> {
  const auc = meanAuc(scorer, ranking);
  return {
    cIndex: cIndexOf(scorer.outcome, ranking.score),
    cIndexUno: unoConcordance(scorer, ranking.score).cIndex,
    auc,
    aucUno: scorer.settings.evaluator === "ipcw" ? auc : meanAuc(withIpcw(scorer), ranking),
  };
}

export interface ResampleJob extends Scorer {
  /** `curves` has every row's survival at each of `steps`, the midpoints of the integral of the Brier score. */
  readonly models: readonly { readonly ranking: Ranking; readonly curves: readonly Float64Array[] }[];
  readonly steps: Float64Array;
}

/** Scores all the models on one resample of the patients, estimating the censoring again. */
export function resampleMeasures(job: ResampleJob, seed: number): Record<Measure, number>[] {
  const { steps } = job;
  const rows = resamplePatients(rowsByPatient(job.outcome), new Random(seed));
  const scorer = scorerRows(job, rows);
  const { entry } = scorer.outcome;
  const chance = { cIndex: 0.5, cIndexUno: 0.5, auc: entry ? NaN : 0.5, aucUno: entry ? NaN : 0.5 };
  return job.models.map((model) => {
    const ranking = rankingRows(model.ranking, rows);
    const survival = (at: number): Float64Array => take(model.curves[countBelow(steps, at)], rows);
    return {
      ...(isConstant(ranking.score) ? chance : discriminationOf(scorer, ranking)),
      ibs: entry ? NaN : mean(brierScores(scorer.outcome, survival, steps)),
    };
  });
}
