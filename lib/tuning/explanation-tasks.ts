// The long parts of explaining a model, as tasks: the shuffles of one variable, and the Shapley values of one patient.
import type { Status } from "../frame/cause.ts";
import { rowsByPatient } from "../frame/patients.ts";
import type { PredictorSource } from "../frame/predictors.ts";
import { summarizeAuc } from "../metrics/accuracy-options.ts";
import { integratedBrier } from "../metrics/brier.ts";
import { concordance } from "../metrics/concordance.ts";
import { brierInfluence, meanInfluence } from "../metrics/influence.ts";
import type { Measure } from "../metrics/measures.ts";
import { aucInfluences, aucsOf, unoConcordance, withIpcw, type Scorer } from "../metrics/scorer.ts";
import { mixerOf, type Mixer, type Pool } from "../models/contract/mixed-rows.ts";
import type { FitRecord, Model } from "../models/contract/model.ts";
import type { Forecast } from "../models/contract/predict.ts";
import { forecastRanking, riskScores, survivalOfRows } from "../models/contract/ranking.ts";
import { modelOfRecord } from "../models/methods.ts";
import { Random } from "../numeric/random.ts";
import { hasMissing, indices, mean, sum, variance, type Numbers } from "../numeric/vectors.ts";
import type { SurvivalData } from "../survival/data.ts";

interface ModelJob {
  readonly record: FitRecord;
  readonly pool: Pool;
  readonly cause?: Status;
  readonly seed: number;
}

const models = new WeakMap<FitRecord, Model>();
const mixers = new WeakMap<Pool, Mixer>();

/** Lets this thread's tasks use the model itself. One that calls the user's functions cannot go to other threads. */
export function workersFor(model: Model, wanted?: number): number | undefined {
  const { record } = model;
  models.set(record, model);
  return record.functions?.length ? 1 : wanted;
}

function forecastMixed({ record, pool, cause }: ModelJob, ...rows: Parameters<Mixer>): Forecast {
  if (!models.has(record)) models.set(record, modelOfRecord(record));
  if (!mixers.has(pool)) mixers.set(pool, mixerOf(pool));
  const source: PredictorSource = mixers.get(pool)!(...rows);
  return models.get(record)!.forecast(source, cause);
}

/** The linear predictor or, with a `time`, the risk by then. */
export function predictionAt(forecast: Forecast, time?: number): Float64Array {
  if (time === undefined) return forecast.lp;
  return forecast.cumulativeHazard(time).map((hazard) => -Math.expm1(-hazard));
}

export interface Judging {
  readonly scorer: Scorer;
  readonly measure: Measure;
  /** The times over which the influence on the integrated Brier score is averaged. */
  readonly steps: Float64Array;
}

export interface Judged {
  readonly value: number;
  /** By row. */
  readonly influence: Float64Array;
}

export function judge({ scorer, measure, steps }: Judging, forecast: Forecast): Judged {
  const { outcome, times, settings } = scorer;
  const score = riskScores(forecast, outcome);
  if (hasMissing(score)) return { value: NaN, influence: score.map(() => NaN) };
  if (measure === "cIndex" || measure === "cIndexUno") {
    const { cIndex, influence } =
      measure === "cIndex" ? concordance(outcome, score) : unoConcordance(scorer, score);
    return { value: cIndex, influence };
  }
  if (measure === "ibs") {
    const survival = survivalOfRows(forecast, indices(score.length));
    return {
      value: integratedBrier(outcome, survival, settings.brier),
      influence: brierInfluence(outcome)(survival, steps),
    };
  }
  const own = measure === "aucUno" ? withIpcw(scorer) : scorer;
  const ranking = forecastRanking(forecast, score, times);
  const aucs = aucsOf(own, ranking);
  const byTime = aucInfluences(own, ranking, aucs).filter((influence) => influence !== undefined);
  return { value: summarizeAuc(aucs, settings), influence: meanInfluence(byTime, score.length) };
}

export interface ShuffleJob extends ModelJob, Judging {
  /** The scorer's rows, as positions in the pool. */
  readonly rows: readonly number[];
  readonly unshuffled: Judged;
  readonly repeats: number;
}

/** The donor's row that stands in for row `i`, a patient's `k`th: the one in force when that begins, where rows have entry times. */
function donatedRow({ entry }: SurvivalData, donor: readonly number[], i: number, k: number): number {
  return entry ? (donor.findLast((row) => entry[row] <= entry[i]) ?? donor[0]) : donor[k % donor.length];
}

/** How much worse the measure is when these columns move together from patient to patient. */
export function runShuffles(job: ShuffleJob, columns: readonly number[]): { loss: number; se: number } {
  const { rows, repeats, unshuffled } = job;
  const { outcome } = job.scorer;
  const { entry } = outcome;
  const patients = rowsByPatient(outcome).map((own) =>
    entry ? own.toSorted((a, b) => entry[a] - entry[b]) : own,
  );
  const moved = new Set(columns);
  const random = new Random(job.seed);
  const cells = new Float64Array(patients.length * repeats);
  const influences = patients.map((_, k) => cells.subarray(k * repeats, (k + 1) * repeats));
  const losses = indices(repeats).map((repeat) => {
    // Each patient takes from the next in a random circle, so that nobody keeps their own values.
    const circle = random.sample(indices(patients.length));
    const pairs = circle.map((patient, k) => [patient, circle[(k + 1) % circle.length]]);
    const donated = new Int32Array(rows.length);
    for (const [patient, donor] of pairs)
      patients[patient].forEach((i, k) => (donated[i] = rows[donatedRow(outcome, patients[donor], i, k)]));
    const forecast = forecastMixed(job, rows.length, (j) => (moved.has(j) ? donated : rows));
    const { value, influence } = judge(job, forecast);
    // A patient moves the estimate twice: by their own outcome, and by the values that they give to another.
    for (const [patient, donor] of pairs) {
      let change = 0;
      for (const i of patients[patient]) change += unshuffled.influence[i] - influence[i];
      influences[patient][repeat] += change;
      influences[donor][repeat] += change;
    }
    return job.measure === "ibs" ? value - unshuffled.value : unshuffled.value - value;
  });
  // The square of a patient's mean influence holds the noise of the shuffles, which is counted once, below.
  const ofPatients = sum(influences.map((own) => mean(own) ** 2 - variance(own) / repeats));
  return { loss: mean(losses), se: Math.sqrt(Math.max(ofPatients, 0) + variance(losses) / repeats) };
}

export interface ShapleyJob extends ModelJob {
  readonly time?: number;
  /** The columns of each variable. */
  readonly variables: readonly (readonly number[])[];
  /** Positions in the pool. */
  readonly reference: readonly number[];
  /** The pairs of orders for each reference row. Without it, every subset of the variables is tried. */
  readonly pairs?: number;
}

/** Bounds the memory of one forecast. */
const BATCH_CELLS = 4_000_000;
const BATCH_ROWS = 8192;

/** A row that has the patient's values for the first `taken` variables by `rank`, and those of `reference` for the others. */
interface Blend {
  readonly reference: number;
  readonly rank: Numbers;
  readonly taken: number;
}

function predictBlends(job: ShapleyJob, patient: number, blends: readonly Blend[]): Float64Array {
  const { variables, pool } = job;
  const variableOf = new Map(variables.flatMap((columns, v) => columns.map((j) => [j, v] as const)));
  const size = Math.min(Math.ceil(BATCH_CELLS / pool.columns.length), BATCH_ROWS);
  const predictions = new Float64Array(blends.length);
  for (let from = 0; from < blends.length; from += size) {
    const batch = blends.slice(from, from + size);
    // The last blend is the patient in every column, so that the contributions reach the prediction exactly.
    const others = Int32Array.from(batch, (own) =>
      own.taken === variables.length ? patient : own.reference,
    );
    const forecast = forecastMixed(job, batch.length, (j) => {
      const v = variableOf.get(j);
      if (v === undefined) return others;
      const rows = others.slice();
      for (let i = 0; i < rows.length; i++) if (batch[i].rank[v] < batch[i].taken) rows[i] = patient;
      return rows;
    });
    predictions.set(predictionAt(forecast, job.time), from);
  }
  return predictions;
}

function exactShapley(job: ShapleyJob, patient: number): Float64Array {
  const { reference } = job;
  const count = job.variables.length;
  const subsets = indices(2 ** count).map((bits) => {
    const rank = indices(count).map((v) => ((bits >> v) & 1 ? 0 : count));
    return { rank, taken: rank.filter((place) => place === 0).length };
  });
  const blends = subsets.flatMap((subset) => reference.map((row) => ({ ...subset, reference: row })));
  const predictions = predictBlends(job, patient, blends);
  const worth = subsets.map((_, bits) =>
    mean(predictions.subarray(bits * reference.length, (bits + 1) * reference.length)),
  );
  // The share of all orders in which a variable comes just after a given subset of that size.
  const shares = [1 / count];
  for (let size = 1; size < count; size++) shares.push((shares[size - 1] * size) / (count - size));
  return new Float64Array(count).map((_, v) =>
    sum(
      subsets.map(({ taken }, bits) =>
        (bits >> v) & 1 ? 0 : shares[taken] * (worth[bits | (1 << v)] - worth[bits]),
      ),
    ),
  );
}

/** Štrumbelj and Kononenko (2014), with each order also walked backwards, which is exact for interactions of two variables. */
function sampledShapley(job: ShapleyJob, patient: number, pairs: number): Float64Array {
  const count = job.variables.length;
  const random = new Random(job.seed);
  const walks = job.reference.flatMap((reference) =>
    indices(pairs).flatMap(() => {
      const rank = Int32Array.from(random.sample(indices(count)));
      return [rank, rank.map((place) => count - 1 - place)].map((own) => ({ reference, rank: own }));
    }),
  );
  const blends = walks.flatMap((walk) => indices(count + 1).map((taken) => ({ ...walk, taken })));
  const predictions = predictBlends(job, patient, blends);
  return new Float64Array(count).map((_, v) =>
    mean(
      walks.map(({ rank }, w) => {
        const before = w * (count + 1) + rank[v];
        return predictions[before + 1] - predictions[before];
      }),
    ),
  );
}

/** What each variable adds for the patient at that position in the pool. */
export function runShapley(job: ShapleyJob, patient: number): Float64Array {
  return job.pairs === undefined ? exactShapley(job, patient) : sampledShapley(job, patient, job.pairs);
}
