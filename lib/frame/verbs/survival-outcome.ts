import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import { idCandidates, namedIdColumns, patientColumnOf } from "../id-columns.ts";
import { idColumnOf, idsOf, rowLabel } from "../ids.ts";
import { eventsOf, findColumn, outcomeOf, requirePresent, timesOf } from "../outcome.ts";
import { formatCell } from "../preview.ts";
import { censoredCodeRemarks, censoringFlagWarnings, nearMiss, suggestCode } from "../status-codes.ts";
import {
  cellsOf,
  checkTable,
  columnRemarks,
  joinRemarks,
  requireColumns,
  tableOf,
  type Remarks,
  type Table,
} from "../table.ts";

export type Code = string | number | boolean;

export interface OutcomeOptions {
  /** The column of follow-up times, or the two date columns that follow-up runs between. Default "time". */
  time?: string | { from: string; to: string };
  /** The column that says how follow-up ended. Default "event". */
  event?: string;
  /** The value, or values, that mean the event; all others are censored. Needed unless the column is 0/1 or boolean. */
  eventValue?: Code | readonly Code[];
  /** For late entry: the column of the times, or the dates, at which patients came under observation. */
  entry?: string;
  /** The unit of times made from dates. Default "days"; a year is 365.25 days, and a month a twelfth of that. */
  unit?: "days" | "weeks" | "months" | "years";
  /** The column of patient ids. Default: `id`, or a leading text column of distinct values. Other columns that may be ids keep their names. */
  id?: string;
}

const code = is.either(is.text, is.number(), is.boolean);
const span = {
  expects: "{ from, to }",
  accepts: (value: unknown) =>
    is.recordOf(is.text).accepts(value) &&
    Object.keys(value as object)
      .sort()
      .join() === "from,to",
};

const rules: Rules<OutcomeOptions> = {
  time: is.either(is.text, span),
  event: is.text,
  eventValue: is.either(code, { ...is.listOf(code), expects: "a list of those" }),
  entry: is.text,
  unit: is.oneOf("days", "weeks", "months", "years"),
  id: is.text,
};

const DAYS = { days: 1, weeks: 7, months: 365.25 / 12, years: 365.25 };
const LABEL = "the table";

function datesOf(table: Table, name: string): Date[] {
  requirePresent(table, name, LABEL);
  const cells = Array.from(cellsOf(table, name));
  const stray = cells.findIndex((cell) => !(cell instanceof Date));
  if (stray < 0) return cells as Date[];
  throw new SurvlabError(
    `Column ${quote(name)} must hold dates, but ${rowLabel(table, stray)} has ${quote(cells[stray])}. To find the cell that is no date, read the file with { types: { ${quote(name)}: "date" } }.`,
  );
}

function elapsed(table: Table, from: string, to: string, unit: keyof typeof DAYS): number[] {
  const starts = datesOf(table, from);
  return datesOf(table, to).map((end, i) => {
    if (end >= starts[i]) return (end.getTime() - starts[i].getTime()) / 86_400_000 / DAYS[unit];
    throw new SurvlabError(
      `In ${rowLabel(table, i)}, ${quote(to)} (${formatCell(end)}) is before ${quote(from)} (${formatCell(starts[i])}). Correct the row, or remove it.`,
    );
  });
}

function namedEvents(table: Table, name: string, wanted: readonly Code[]): [boolean[], Remarks] {
  requirePresent(table, name, LABEL);
  const cells = Array.from(cellsOf(table, name), String);
  const counts = new Map(groupsOf(cells).map((rows) => [cells[rows[0]], rows.length]));
  const present = [...counts.keys()].sort();
  const codes = wanted.map(String);
  if (!present.some((value) => codes.includes(value))) {
    throw new SurvlabError(
      `Column ${quote(name)} never has the eventValue ${quoteList(wanted)}; it holds ${quoteList(present, 8)}.${suggestCode(codes[0], present).replace(/^ It holds.*/, "")}`,
    );
  }
  const near = nearMiss(codes, present);
  if (near !== undefined) {
    throw new SurvlabError(
      `Column ${quote(name)} has ${quote(near)} in ${rowLabel(table, cells.indexOf(near))}, which differs from the eventValue only in letter case, spacing or punctuation. Add it to a list of values, or correct it.`,
    );
  }
  const absent = wanted.filter((code) => typeof code === "string" && !counts.has(code));
  const warnings = absent.flatMap((code) => {
    const hint = didYouMean(
      String(code),
      present.filter((value) => !codes.includes(value)),
    );
    return hint ? [`Column ${quote(name)} never has the eventValue ${quote(code)}.${hint}`] : [];
  });
  return [
    cells.map((value) => codes.includes(value)),
    joinRemarks({ warnings }, censoredCodeRemarks(name, counts, codes)),
  ];
}

function plainEvents(table: Table, name: string): [boolean[], Remarks] {
  const warnings = censoringFlagWarnings(name, "eventValue: 0");
  return [Array.from(eventsOf(table, name, LABEL), Boolean), { notes: [], warnings }];
}

/** With fewer rows, a measurement often has distinct whole values. */
const FEWEST_FOR_NUMBERS = 30;
const MOST_CARRIED = 3;

/** Columns beside the table's own ids by which X may name its patients. Without them, the rows could be paired only by position. */
function carriedIds(table: Table, outcome: readonly string[]): string[] {
  const own = idColumnOf(table);
  if (own?.toLowerCase() === "id")
    return namedIdColumns(table).filter((name) => name === patientColumnOf(table));
  const candidates = idCandidates(table, [own, ...outcome]).filter(
    ({ name }) => !/^(time|event|entry)$/i.test(name),
  );
  const certain = candidates.filter((candidate) => candidate.certain);
  const fallback =
    own === undefined && table.numRows() >= FEWEST_FOR_NUMBERS && candidates.length < MOST_CARRIED;
  return (certain.length > 0 || !fallback ? certain : candidates)
    .slice(0, MOST_CARRIED)
    .map(({ name }) => name);
}

/**
 * Makes the outcome table that models take as `Y`: `id` where there are ids, `entry` if asked for, `time`, and `event` as true or false.
 *
 * @example
 * survivalOutcome(await datasets.lung(), { time: "time", event: "status", eventValue: 2 });
 * survivalOutcome(cohort, { time: { from: "diagnosis", to: "lastSeen" }, event: "vital", eventValue: "dead", unit: "years" });
 */
export function survivalOutcome(table: Table, options?: OutcomeOptions): Table {
  checkTable(table, "The first argument of survivalOutcome");
  const given = checkOptions("survivalOutcome", options, rules);
  const {
    time = findColumn(table, "time") ?? "time",
    event = findColumn(table, "event") ?? "event",
    eventValue,
    entry,
    unit = "days",
    id,
  } = given;
  const used = [...(typeof time === "string" ? [time] : [time.from, time.to]), event, entry, id].filter(
    (name) => name !== undefined,
  );
  requireColumns(table, used, "The table");
  if (given.unit && typeof time === "string")
    throw new SurvlabError(
      "unit applies to times made from dates, as in time: { from, to }. Convert a column of times with derive.",
    );

  const timesIn = (name: string): ArrayLike<number> =>
    typeof time === "string" || typeof cellsOf(table, name)[0] === "number"
      ? timesOf(table, name, LABEL)
      : elapsed(table, time.from, name, unit);
  const ids = id === undefined ? idsOf(table) : cellsOf(table, id);
  const carried = id === undefined ? carriedIds(table, used) : [];
  const times = {
    ...(entry !== undefined && { entry: timesIn(entry) }),
    time: typeof time === "string" ? timesIn(time) : elapsed(table, time.from, time.to, unit),
  };
  const [events, remarks] =
    eventValue === undefined ? plainEvents(table, event) : namedEvents(table, event, [eventValue].flat());
  const outcome = tableOf([
    ...Object.entries({ ...(ids && { id: ids }), ...times, event: events }),
    // These come last, since a leading column of text would be taken for the only ids.
    ...carried.map((name) => [name, cellsOf(table, name)] as const),
  ]);
  outcomeOf(outcome, LABEL);
  columnRemarks.set(outcome.column("event")!, remarks);
  for (const warning of remarks.warnings) console.warn(`Warning: ${warning}`);
  return outcome;
}
