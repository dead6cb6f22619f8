// The patients over whom a model's predictions are averaged.
import { attempt, SurvlabError } from "../../../base/errors.ts";
import { plural, quote } from "../../../base/text.ts";
import type { Status } from "../../../frame/cause.ts";
import { Frame } from "../../../frame/formula/frame.ts";
import { nameInFormula } from "../../../frame/formula/syntax.ts";
import { patientColumnOf } from "../../../frame/id-columns.ts";
import { idsOf } from "../../../frame/ids.ts";
import { PredictorTables, type PredictorSource } from "../../../frame/predictors.ts";
import {
  cellsOf,
  hasColumn,
  isMissing,
  tableOf,
  takeRows,
  type Remarks,
  type Table,
} from "../../../frame/table.ts";
import type { Model } from "../../../models/contract/model.ts";
import { survivalAt } from "../../../models/contract/predict.ts";
import { groupsOf, indices, sum, take } from "../../../numeric/vectors.ts";

export interface PopulationOptions {
  readonly by: string;
  readonly id?: string;
  readonly cause?: Status;
}

export interface Population extends Remarks {
  readonly table: Table;
  readonly source: PredictorSource;
  /** Each row's weight. They add up to 1. */
  readonly shares: Float64Array;
  /** Whose each row is. */
  readonly patients: readonly string[];
}

/** Whose each row is: its patient's id, or else its number counted from 1. */
export function patientKeys(table: Table, id = patientColumnOf(table)): string[] {
  const ids = id === undefined ? undefined : idsOf(table, id);
  return indices(table.numRows()).map((i) =>
    ids ? String(ids[i] ?? `no id in row ${i + 1}`) : String(i + 1),
  );
}

/** The rows of `table` that the model can predict at `time`. Of a patient's (start, stop] rows, only the first is a baseline. */
export function populationOf(
  model: Model,
  table: Table,
  time: number,
  { by, id, cause }: PopulationOptions,
): Population {
  const source = new PredictorTables(table);
  const keys = patientKeys(table, id);
  const treatments = cellsOf(table, by);
  const notes = [];
  const warnings = [];
  let candidates = indices(table.numRows());
  if (model.record.training?.outcome.entry && new Set(keys).size < keys.length) {
    const followUp = attempt(() => model.abilities.coxFit?.().followUp?.(model.prepared(source)));
    const entry = followUp instanceof SurvlabError ? undefined : followUp?.entry;
    const patients = groupsOf(keys).map((rows) => (entry ? rows.sort((a, b) => entry[a] - entry[b]) : rows));
    if (patients.some((rows) => rows.some((i) => treatments[i] !== treatments[rows[0]])))
      warnings.push(
        `${quote(by)} changes during the follow-up of some patients. The curves are for one value from the start, and do not allow for the reasons of a change.`,
      );
    candidates = patients.map(([first]) => first);
    notes.push(`Each patient keeps the covariates of the ${entry ? "earliest" : "first"} row.`);
  }
  const predicted = survivalAt(model.forecast(source, cause), time);
  const column = model.record.weights;
  const weights =
    typeof column === "string" && hasColumn(table, column)
      ? Frame.ofTable(table, "the table").numbers(nameInFormula(column))
      : undefined;
  if (column !== undefined && !weights)
    warnings.push("The model has weights, but the table has no column of them, so its rows count equally.");
  const complete = candidates.filter(
    (i) => !Number.isNaN(predicted[i] + (weights?.[i] ?? 1)) && !isMissing(treatments[i]),
  );
  const rows = complete.filter((i) => !weights || weights[i] > 0);
  if (rows.length === 0)
    throw new SurvlabError(
      "The model can predict no row of the table. Check it for missing values and unknown levels.",
    );
  if (complete.length < candidates.length)
    notes.push(
      `The curves leave out ${plural(candidates.length - complete.length, "row")} with a missing value or an unknown level.`,
    );
  const own = weights ? take(weights, rows) : new Float64Array(rows.length).fill(1);
  const total = sum(own);
  const members = takeRows(table, rows);
  return {
    table: members,
    source: new PredictorTables(members),
    shares: own.map((weight) => weight / total),
    patients: rows.map((i) => keys[i]),
    notes,
    warnings,
  };
}

/** The population with one value of the treatment for everyone. */
export function treatedWith({ table }: Population, by: string, value: unknown): PredictorSource {
  return new PredictorTables(table.assign(tableOf([[by, new Array<unknown>(table.numRows()).fill(value)]])));
}
