// Tables of (start, stop] rows, as the verbs that build them read them.
import { SurvlabError } from "../base/errors.ts";
import { is, type Rules } from "../base/options.ts";
import { quote } from "../base/text.ts";
import { groupsOf } from "../numeric/vectors.ts";
import { censoredLevel, statusRule, type Status } from "./cause.ts";
import { asFactor, levelLabel, variableOf } from "./formula/variable.ts";
import { patientColumnOf } from "./id-columns.ts";
import { idsOf, rowLabel, type Id } from "./ids.ts";
import { timesOf } from "./outcome.ts";
import { shownId } from "./shown-ids.ts";
import { cellsOf, hasColumn, isMissing, requireColumns, type Table } from "./table.ts";

export interface StretchOptions {
  /** The column of the times at which follow-up ends. It becomes each new row's stop. */
  time: string;
  /** The column of the starts. If the table lacks it, it is made, and follow-up starts at 0. Default "start". */
  start?: string;
  /** The column that names the patient. Default: the table's id column. */
  id?: string;
  /** The status that means no event. Default 0, false, or the text "censored". */
  censored?: Status;
}

export const stretchRules: Rules<StretchOptions> = {
  time: is.text,
  start: is.text,
  id: is.text,
  censored: statusRule,
};

/** Each row's start and stop, checked. */
export function stretchesIn(
  table: Table,
  time: string,
  start: string,
): { starts: Float64Array; stops: Float64Array } {
  requireColumns(table, [time], "The table");
  const stops = timesOf(table, time, "the table");
  const starts = hasColumn(table, start) ? timesOf(table, start, "the table") : stops.map(() => 0);
  const row = starts.findIndex((from, i) => from >= stops[i]);
  if (row < 0) return { starts, stops };
  throw new SurvlabError(
    `In ${rowLabel(table, row)}, the start ${starts[row]} is not before the stop ${stops[row]}. Correct the row, or remove it.`,
  );
}

/** The ids in a column, none of which may be missing. */
export function requireIds(table: Table, column: string, label: string): Id[] {
  requireColumns(table, [column], label);
  const ids = idsOf(table, column)!;
  const row = ids.findIndex(isMissing);
  if (row < 0) return ids;
  throw new SurvlabError(`${label} has no id in row ${row + 1}. Fill it in, or remove the row.`);
}

export interface PatientStretches {
  readonly starts: Float64Array;
  readonly stops: Float64Array;
  /** Absent if the table has no ids, so that each row is a patient. */
  readonly idColumn?: string;
  readonly ids: readonly Id[];
  /** The rows of each patient, in order of time. They do not overlap. */
  readonly patients: readonly number[][];
}

export function stretchesByPatient(
  table: Table,
  { time, start = "start", id: idColumn = patientColumnOf(table) }: StretchOptions,
): PatientStretches {
  const { starts, stops } = stretchesIn(table, time, start);
  const ids =
    idColumn === undefined ? Array.from(stops, (_, i) => i + 1) : requireIds(table, idColumn, "The table");
  const patients = groupsOf(ids.map(String));
  for (const rows of patients) {
    rows.sort((a, b) => starts[a] - starts[b]);
    const k = rows.findIndex((row, at) => at > 0 && starts[row] < stops[rows[at - 1]]);
    if (k < 0) continue;
    throw new SurvlabError(
      `Rows ${rows[k - 1] + 1} and ${rows[k] + 1} of the patient ${quote(shownId(ids[rows[k]]))} overlap in time. Keep one row for each patient, or name the column of the starts with the option start.`,
    );
  }
  return { starts, stops, idColumn, ids, patients };
}

/** The cell of a status column that means no event, whether or not a row has it. */
export function censoredCell(table: Table, name: string, censored?: Status): Status | boolean {
  const variable = variableOf(table, name, "The table");
  if (variable.logical) return false;
  const cells = Array.from(cellsOf(table, name)) as Status[];
  if (censored !== undefined && typeof censored === (variable.levels ? "string" : "number")) return censored;
  if (!variable.levels && variable.values.every((value) => value === 1)) return 0;
  const level = censoredLevel(name, asFactor(variable).levels, censored === 0 ? 0 : undefined);
  return (
    cells.find((cell) => !isMissing(cell) && levelLabel(cell) === level) ?? (variable.levels ? "censored" : 0)
  );
}
