// The outcome as it enters an imputation model: for each cause, whether it happened and its Nelson-Aalen hazard over the follow-up
// (White and Royston 2009; Bonneville et al. 2022). The time itself would bias the effects towards 0.
import { SurvlabError } from "../../base/errors.ts";
import { quote, quoteList } from "../../base/text.ts";
import { censoredLevel, type Status } from "../../frame/cause.ts";
import { rowLabel } from "../../frame/ids.ts";
import { findColumn, requirePresent, timesOf, type Outcome } from "../../frame/outcome.ts";
import { isCensoringName, isUnknownCode } from "../../frame/status-codes.ts";
import { cellsOf, requireColumns, type Table } from "../../frame/table.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { groupsOf, indices, take } from "../../numeric/vectors.ts";
import { dataRows } from "../../survival/data.ts";
import {
  patientMeans,
  standardizer,
  type PatientRows,
  type PredictorColumns,
} from "../../survival/imputation/chain.ts";
import { lifeTable } from "../../survival/life-table.ts";

export interface OutcomeColumns {
  /** The column of the times, which for (start, stop] rows are the stops. Default "time". */
  time?: string;
  /** The column of the events. With more than two values, each but the censored one is a competing cause. Default "event", or else "status". */
  event?: string;
  /** The value of `event` that means censored. Default 0, false or the text "censored". */
  censored?: Status;
  /** The column of the entry times, or of the starts of (start, stop] rows. Default: one named "entry", "start" or "tstart". */
  entry?: string;
}

export interface ImputationOutcome {
  /** The columns that hold it. */
  readonly columns: readonly string[];
  readonly causes: readonly Outcome[];
  /** For a reader. */
  readonly summary: string;
}

const MAX_CAUSES = 12;
const LABEL = "the table";

function entriesOf(table: Table, name: string, time: Float64Array): Float64Array {
  const entry = timesOf(table, name, LABEL);
  const late = entry.findIndex((start, i) => start >= time[i]);
  if (late < 0) return entry;
  throw new SurvlabError(
    `In ${rowLabel(table, late)}, the entry time ${entry[late]} of ${quote(name)} is not before the time ${time[late]}. Correct the row, or remove it.`,
  );
}

export function readOutcome(table: Table, options: OutcomeColumns): ImputationOutcome {
  const named = (...names: string[]): string | undefined =>
    names.map((name) => findColumn(table, name)).find((name) => name !== undefined);
  const starts = named("entry", "start", "tstart");
  const {
    time: timeName = named("time"),
    event: eventName = named("event", "status"),
    entry: entryName = starts !== undefined && typeof table.get(starts, 0) === "number" ? starts : undefined,
  } = options;
  if (timeName === undefined || eventName === undefined)
    throw new SurvlabError(
      'imputeMultiple needs the outcome, since imputing without it weakens every effect. Name its columns, as in { time: "days", event: "dead" }.',
    );
  const columns = [timeName, eventName, ...(entryName === undefined ? [] : [entryName])];
  requireColumns(table, columns, "The table");
  const time = timesOf(table, timeName, LABEL);
  const entry = entryName === undefined ? undefined : entriesOf(table, entryName, time);
  requirePresent(table, eventName, LABEL);
  const text = (cell: unknown): string => String(typeof cell === "boolean" ? Number(cell) : cell);
  const statuses = Array.from(cellsOf(table, eventName), text);
  const levels = [...new Set(statuses)].sort();
  if (options.censored === undefined && isCensoringName(eventName))
    throw new SurvlabError(
      `${quote(eventName)} is named like a flag of censoring. Say which value means censored, as in { censored: 1 }.`,
    );
  const isAllEvents = levels.length === 1 && levels[0] === "1";
  const none = censoredLevel(eventName, levels, options.censored ?? (isAllEvents ? 0 : undefined));
  const causes = levels.filter((level) => level !== none);
  if (causes.length === 0 || causes.length > MAX_CAUSES)
    throw new SurvlabError(
      `${quote(eventName)} must hold from 1 to ${MAX_CAUSES} kinds of event beside the censoring, but holds ${quoteList(levels)}. Check the option event.`,
    );
  const unknown = causes.find(isUnknownCode);
  if (unknown !== undefined)
    throw new SurvlabError(
      `${quote(eventName)} holds ${quote(unknown)}, which would count as an event. Remove the rows whose outcome is unknown.`,
    );
  const span = entryName === undefined ? timeName : `(${entryName}, ${timeName}]`;
  return {
    columns,
    causes: causes.map((cause) => ({
      time,
      entry,
      event: Uint8Array.from(statuses, (status) => Number(status === cause)),
    })),
    summary: `${causes.map((cause) => `${eventName} = ${cause}`).join(" and ")}, ${causes.length > 1 ? "each " : ""}with its Nelson-Aalen hazard over ${span}`,
  };
}

/** Each row's hazard over its own follow-up, as estimated from the `counted` rows. */
function nelsonAalen(outcome: Outcome, counted: readonly number[]): Float64Array {
  const { time, events, atRisk } = lifeTable(dataRows(outcome, counted));
  let total = 0;
  const cumulative = events.map((count, k) => (total += count && count / atRisk[k]));
  const at = (moment: number): number => cumulative[countAtMost(time, moment) - 1] ?? 0;
  return outcome.time.map((stop, i) => at(stop) - (outcome.entry ? at(outcome.entry[i]) : 0));
}

export function outcomePredictors(causes: readonly Outcome[], patients?: PatientRows): PredictorColumns {
  const { time, entry } = causes[0];
  // A table of visits repeats the patient's outcome on each row, and it must count once.
  const counted = patients
    ? groupsOf(
        Array.from(patients.codes, (code, i) =>
          [code, entry?.[i], time[i], ...causes.map(({ event }) => event[i])].join(),
        ),
      ).map(([first]) => first)
    : indices(time.length);
  const ofRows = causes.flatMap((cause) => [Float64Array.from(cause.event), nelsonAalen(cause, counted)]);
  const standardized = (columns: Float64Array[]): Float64Array[] =>
    columns.map((values) => standardizer(values)(values));
  if (!patients) return { ofRows: standardized(ofRows), ofPatients: [] };
  const ofPatients = ofRows.map((values) => {
    const totals = new Float64Array(patients.sizes.length);
    for (const i of counted) totals[patients.codes[i]] += values[i];
    return entry ? totals : patientMeans(values, patients);
  });
  // A stretch's value also bears on the later ones, so it is drawn given the patient's whole outcome too.
  const whole = entry ? ofPatients.map((values) => take(values, patients.codes)) : [];
  return { ofRows: standardized([...ofRows, ...whole]), ofPatients: standardized(ofPatients) };
}
