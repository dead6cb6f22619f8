// Contributions for any model: Shapley values of its predictions, against some reference rows.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { formatCount, plural } from "../../base/text.ts";
import { causeRules, type Status } from "../../frame/cause.ts";
import { isMatrix } from "../../frame/matrix.ts";
import { isBlocks, PredictorTables, type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import { cellsOf, isTable } from "../../frame/table.ts";
import { mixerOf } from "../../models/contract/mixed-rows.ts";
import type { Model } from "../../models/contract/model.ts";
import { Random } from "../../numeric/random.ts";
import { indices, mean, sum, where } from "../../numeric/vectors.ts";
import { workerRules, type WorkerOptions } from "../../tuning/executors/choose.ts";
import { runNow } from "../../tuning/executors/threads.ts";
import { predictionAt, workersFor } from "../../tuning/explanation-tasks.ts";
import type { Breakdown } from "./explain.ts";
import { poolWithReference, poolWithTraining } from "./reference-rows.ts";
import { requireFixedLp, UNPREDICTABLE, usedVariables } from "./used-variables.ts";

export interface ShapleyOptions extends WorkerOptions {
  /** Explains the risk of the event by this time. Default: the linear predictor. */
  time?: number;
  /** For a model of competing risks, the cause whose risk is explained. */
  cause?: Status;
  /** The rows that a patient is compared with, shaped like X. Default: the training rows. */
  reference?: Predictors;
  /** Uses a random sample of at most this many of them. Default: all of `reference`, or 100 training rows. */
  referenceRows?: number;
  /**
   * Samples at least this many orders of the variables, and at least two for each reference row. Default 200; without it,
   * up to 8 variables get exact values.
   */
  permutations?: number;
  /** Of both samples. Default 123. */
  seed?: number;
}

export const shapleyRules: Rules<ShapleyOptions> = {
  ...workerRules,
  time: is.number({ min: 0 }),
  cause: causeRules.cause,
  reference: {
    expects: "a table, or tables by block name",
    accepts: (value) => isTable(value) || isMatrix(value) || isBlocks(value),
  },
  referenceRows: is.integer({ min: 1 }),
  permutations: is.integer({ min: 2 }),
  seed: is.seed,
};

const MOST_EXACT = 8;
const TRAINING_ROWS = 100;
const PERMUTATIONS = 200;
/** For one patient, and for all. */
const MAX_BLENDS = 5_000_000;
const MAX_PREDICTIONS = 200_000_000;

export function shapleyBreakdown(model: Model, source: PredictorTables, options: ShapleyOptions): Breakdown {
  const { time, cause, permutations, seed = 123 } = options;
  const predict = (rows: PredictorSource): Float64Array => {
    const forecast = model.forecast(rows, cause);
    if (time === undefined) requireFixedLp(forecast, "explainPatients", "time");
    return predictionAt(forecast, time);
  };
  const predictions = predict(source);
  const patients = where(source.count, (i) => !Number.isNaN(predictions[i]));
  if (patients.length === 0) throw new SurvlabError(`No row of X ${UNPREDICTABLE}`);

  const given = options.reference && new PredictorTables(options.reference, "reference");
  const pool = given ? poolWithReference(source, given) : poolWithTraining(model, source, time !== undefined);
  const count = given?.count ?? (pool.columns[0]?.cells.length ?? source.count + 1) - source.count;
  const stored = indices(count).map((i) => source.count + i);
  const ofReference = predict(given ?? mixerOf(pool)(count, () => stored));
  const usable = where(count, (i) => !Number.isNaN(ofReference[i]));
  if (usable.length === 0) throw new SurvlabError(`No row of reference ${UNPREDICTABLE}`);
  const { referenceRows = given ? count : TRAINING_ROWS } = options;
  const drawn = usable.length > referenceRows ? new Random(seed).sample(usable, referenceRows) : usable;
  const reference = drawn.map((i) => stored[i]);

  const variables = usedVariables(pool, [...patients, ...reference], (rows) => [predict(rows)]);
  if (variables.length === 0)
    throw new SurvlabError(
      "explainPatients: the patients and the reference rows all have the same prediction, so there is nothing to explain.",
    );
  const isExact = permutations === undefined && variables.length <= MOST_EXACT;
  const pairs = isExact ? undefined : Math.ceil((permutations ?? PERMUTATIONS) / (2 * reference.length));
  const blends = reference.length * (pairs ? 2 * pairs * (variables.length + 1) : 2 ** variables.length);
  if (blends > MAX_BLENDS || blends * patients.length > MAX_PREDICTIONS)
    throw new SurvlabError(
      `Explaining ${plural(patients.length, "row")} by ${plural(variables.length, "variable")} would take ${formatCount(blends * patients.length)} predictions. Explain fewer rows, or lower referenceRows and permutations.`,
    );
  const columns = variables.map((variable) => variable.columns);
  const shared = { record: model.record, pool, cause, seed, time, variables: columns, reference, pairs };
  const shares = runNow({ kind: "shapley", shared, params: patients }, workersFor(model, options.workers));
  const byPatient = new Map(patients.map((i, k) => [i, shares[k]]));

  const ranked = variables
    .map(({ variable, block }, v) => {
      const table = source.tableWith(variable, block);
      const values = table ? cellsOf(table, variable) : pool.columns[columns[v][0]].cells;
      return { variable, block, v, values, size: sum(shares.map((own) => Math.abs(own[v]) || 0)) };
    })
    .sort((a, b) => b.size - a.size);
  const kind = given ? "reference row" : "training row";
  const rows =
    drawn.length < usable.length
      ? `a sample of ${formatCount(drawn.length)} of the ${plural(usable.length, kind)}`
      : plural(drawn.length, kind);
  return {
    variables: ranked,
    predictions,
    baseline: mean(drawn.map((i) => ofReference[i])),
    time,
    method: pairs
      ? `Shapley values from ${plural(2 * pairs * reference.length, "random order")} of the variables, against ${rows}.`
      : `Exact Shapley values against ${rows}.`,
    sharesOf: (i) =>
      ranked.map(({ v, values }) => ({
        value: values[i],
        contribution: byPatient.get(i)?.[v] ?? NaN,
        beta: NaN,
        lower: NaN,
        upper: NaN,
      })),
  };
}
