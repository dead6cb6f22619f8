import { SurvlabError } from "../base/errors.ts";
import { plural, quote, quoteList } from "../base/text.ts";
import { take, where, type Numbers } from "../numeric/vectors.ts";
import { rowLabel } from "./ids.ts";
import { numbersOf } from "./numbers.ts";
import { likelyEvent } from "./status-codes.ts";
import { cellsOf, checkTable, hasColumn, isMissing, type Table } from "./table.ts";

/** Row i is followed over (entry, time], and ends with the event (1) or is censored (0). */
export interface Outcome {
  readonly time: Float64Array;
  readonly event: Uint8Array;
  /** Absent when everyone is at risk from the start. */
  readonly entry?: Float64Array;
}

/** The column called `name` in any letter case. */
export function findColumn(table: Table, name: string): string | undefined {
  if (hasColumn(table, name)) return name;
  return table.columnNames().find((candidate) => candidate.toLowerCase() === name);
}

/** Checks and reads a table with the columns `time`, `event` and, optionally, `entry`. */
export function outcomeOf(Y: unknown, label = "Y"): Outcome {
  const table = checkTable(Y, label);
  const required = (name: string): string => {
    const found = findColumn(table, name);
    if (found !== undefined) return found;
    throw new SurvlabError(
      `${label} has no column ${quote(name)}; its columns are ${quoteList(table.columnNames(), 8) || "none"}. Name yours with survivalOutcome(table, { time, event }).`,
    );
  };
  const [timeName, eventName, entryName] = [required("time"), required("event"), findColumn(table, "entry")];
  if (table.numRows() === 0) throw new SurvlabError(`${label} has no rows.`);
  const time = timesOf(table, timeName, label);
  const event = eventsOf(table, eventName, label);
  if (entryName === undefined) return { time, event };
  const entry = timesOf(table, entryName, label);
  const late = entry.findIndex((start, i) => start >= time[i]);
  if (late >= 0) {
    throw new SurvlabError(
      `In ${rowLabel(table, late)} of ${label}, the entry time ${entry[late]} is not before the time ${time[late]}. Correct the row, or remove it.`,
    );
  }
  return { time, event, entry };
}

export function requirePresent(table: Table, name: string, label: string): void {
  const cells = cellsOf(table, name);
  const gaps = where(cells.length, (i) => isMissing(cells[i]));
  if (gaps.length === 0) return;
  throw new SurvlabError(
    `Column ${quote(name)} of ${label} is missing in ${plural(gaps.length, "row")}, first in ${rowLabel(table, gaps[0])}. Remove the rows whose outcome is unknown.`,
  );
}

export function timesOf(table: Table, name: string, label: string): Float64Array {
  requirePresent(table, name, label);
  const time = numbersOf(table, name, label);
  const negative = time.findIndex((value) => value < 0);
  if (negative < 0) return time;
  throw new SurvlabError(
    `Column ${quote(name)} of ${label} has the negative time ${time[negative]} in ${rowLabel(table, negative)}. Times count from the start of follow-up: correct the row, or remove it.`,
  );
}

export function eventsOf(table: Table, name: string, label: string): Uint8Array {
  requirePresent(table, name, label);
  const cells = cellsOf(table, name);
  const event = new Uint8Array(cells.length);
  for (let i = 0; i < cells.length; i++) {
    const cell = typeof cells[i] === "bigint" ? Number(cells[i]) : cells[i];
    if (cell === 1 || cell === true) event[i] = 1;
    else if (cell !== 0 && cell !== false) {
      const codes = [...new Set(Array.from(cells))].sort();
      const example = likelyEvent(name, codes);
      throw new SurvlabError(
        `Column ${quote(name)} of ${label} must be coded 0/1 or true/false, but holds ${quoteList(codes)} (${quote(cell)} in ${rowLabel(table, i)}). ` +
          `Say which value is the event: survivalOutcome(table, { time, event, eventValue: ${example} }).`,
      );
    }
  }
  return event;
}

export function countEvents({ event }: Outcome): number {
  let count = 0;
  for (let i = 0; i < event.length; i++) count += event[i];
  return count;
}

export function requireEvents(outcome: Outcome, purpose: string, least = 1): void {
  const events = countEvents(outcome);
  if (events >= least) return;
  const found =
    events === 0
      ? `no events: all ${plural(outcome.time.length, "row")} are censored`
      : `only ${plural(events, "event")}`;
  throw new SurvlabError(
    `The outcome has ${found}, and ${purpose} needs at least ${least}. Check that 1 or true marks the event.`,
  );
}

export function outcomeRows({ time, event, entry }: Outcome, rows: Numbers): Outcome {
  return { time: take(time, rows), event: take(event, rows), ...(entry && { entry: take(entry, rows) }) };
}
