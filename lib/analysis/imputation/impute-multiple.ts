import { SurvlabError } from "../../base/errors.ts";
import { startTask, taskRules, type TaskOptions } from "../../base/host.ts";
import { aliasOf, checkOptions, is, type Rules } from "../../base/options.ts";
import { listOf, quoteList } from "../../base/text.ts";
import { statusRule } from "../../frame/cause.ts";
import { patientColumnOf } from "../../frame/id-columns.ts";
import { idsOf } from "../../frame/ids.ts";
import { patientCodes } from "../../frame/patients.ts";
import {
  cellsOf,
  checkTable,
  isMissing,
  requireColumns,
  takeRows,
  type Remarks,
  type Table,
} from "../../frame/table.ts";
import { Random } from "../../numeric/random.ts";
import { groupsOf, indices, observed } from "../../numeric/vectors.ts";
import type { PatientRows } from "../../survival/imputation/chain.ts";
import { parallelRules, withExecutor, type ParallelOptions } from "../../tuning/executors/choose.ts";
import { Imputations } from "./imputations.ts";
import { outcomePredictors, readOutcome, type OutcomeColumns } from "./outcome-predictors.ts";
import {
  readVariables,
  widthOf,
  type UnusedColumn,
  type Variable,
  type VariableOptions,
} from "./variables.ts";

export interface ImputeMultipleOptions extends OutcomeColumns, VariableOptions, ParallelOptions, TaskOptions {
  /** Another name for `entry`. */
  start?: string;
  /** The column that says whose each row is. Default: the table's ids. */
  id?: string;
  /** How many completed tables to make. Default 20. */
  imputations?: number;
  /** How often each chain goes through the incomplete columns. Default 10. */
  iterations?: number;
  /** A missing number is drawn from so many nearest rows. Default 5. */
  donors?: number;
  /** Fixes the draws. Default 123. */
  seed?: number;
}

const rules: Rules<ImputeMultipleOptions> = {
  ...parallelRules,
  ...taskRules,
  time: is.text,
  event: is.text,
  censored: statusRule,
  entry: is.text,
  start: aliasOf("entry", is.text),
  id: is.text,
  columns: is.listOf(is.text),
  categories: is.listOf(is.text, { empty: true }),
  imputations: is.integer({ min: 2, max: 1000 }),
  iterations: is.integer({ min: 1, max: 1000 }),
  donors: is.integer({ min: 1 }),
  seed: is.seed,
};

function patientRowsOf(table: Table, column: string | undefined): PatientRows | undefined {
  if (column === undefined) return undefined;
  requireColumns(table, [column], "The table");
  const codes = patientCodes(idsOf(table, column));
  return codes && { codes, sizes: Float64Array.from(groupsOf(Array.from(codes)), ({ length }) => length) };
}

/** An imputation model wants a few observed values for each predictor. */
const LEAST_PER_PREDICTOR = 3;

function remarksOf(table: Table, variables: readonly Variable[], unused: readonly UnusedColumn[]): Remarks {
  const notes = groupsOf(unused.map(({ reason }) => reason)).map(
    (group) =>
      `Not used (${unused[group[0]].reason}): ${listOf(
        group.map((k) => unused[k].name),
        8,
      )}.`,
  );
  const gapped = unused.filter(({ name }) => Array.prototype.some.call(cellsOf(table, name), isMissing));
  if (gapped.length > 0)
    notes.push(
      `Still incomplete: ${listOf(
        gapped.map(({ name }) => name),
        8,
      )}.`,
    );
  const width = widthOf(variables);
  const scarce = variables.filter(
    ({ values }) => values.includes(NaN) && observed(values).length < LEAST_PER_PREDICTOR * width,
  );
  if (scarce.length === 0) return { notes, warnings: [] };
  const names = quoteList(scarce.map(({ name }) => name));
  return {
    notes,
    warnings: [
      `There are few observed values of ${names} for ${width} predictors, so the imputations are mostly noise. Choose fewer with the option columns.`,
    ],
  };
}

/**
 * Multiple imputation by chained equations: predictive mean matching for numbers, and logistic models for categories. Each column is
 * predicted from the others, the event and the Nelson-Aalen hazard. The outcome itself is never imputed. The result's `pool` fits a model to
 * each completed table, and combines them so that the intervals allow for what is missing.
 *
 * @example
 * const imputed = await imputeMultiple(pbc, { time: "time", event: "status", imputations: 20, seed: 1 });
 * imputed.pool((table) => coxph(table, "Surv(time, status == 2) ~ age + log(bili) + log(copper)"));
 */
export async function imputeMultiple(table: Table, options?: ImputeMultipleOptions): Promise<Imputations> {
  checkTable(table, "The first argument of imputeMultiple");
  const settings = checkOptions("imputeMultiple", options, rules);
  const { imputations = 20, iterations = 10, donors = 5, seed = 123, id = patientColumnOf(table) } = settings;
  if (table.numRows() === 0) throw new SurvlabError("The table has no rows.");
  const original = takeRows(table, indices(table.numRows()));
  const outcome = readOutcome(original, settings);
  const patients = patientRowsOf(original, id);
  const { variables, unused } = readVariables(original, outcome, settings, { column: id, rows: patients });

  const shared = {
    variables: variables.map(({ values, levels, byPatient }) => ({ values, levels, byPatient })),
    outcome: outcomePredictors(outcome.causes, patients),
    patients,
    iterations,
    donors,
  };
  const random = new Random(seed);
  const seeds = indices(imputations).map(() => random.index(2 ** 31 - 1));
  const task = startTask("Imputing", imputations, settings);
  const chains = await withExecutor(settings, (executor) =>
    executor.run({ kind: "chain", shared, params: seeds }, task),
  );
  const { notes, warnings } = remarksOf(original, variables, unused);
  return new Imputations({
    original,
    variables,
    patients,
    chains,
    iterations,
    notes: [`The outcome enters each model as ${outcome.summary}.`, ...notes],
    warnings,
  });
}
