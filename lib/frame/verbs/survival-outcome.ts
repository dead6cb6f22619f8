import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { didYouMean, listOf, plural, quote, quoteList } from "../../base/text.ts";
import { groupsOf, indices, where } from "../../numeric/vectors.ts";
import { idCandidates, namedIdColumns, patientColumnOf } from "../id-columns.ts";
import { idColumnOf, idsOf, rowLabel } from "../ids.ts";
import { numbersOf } from "../numbers.ts";
import { eventsOf, findColumn, outcomeOf, requirePresent, timesOf } from "../outcome.ts";
import { formatCell } from "../preview.ts";
import { shownId } from "../shown-ids.ts";
import {
  censoredCodeRemarks,
  censoringFlagWarnings,
  isUnknownCode,
  nearMiss,
  suggestCode,
} from "../status-codes.ts";
import {
  cellsOf,
  checkTable,
  columnRemarks,
  isMissing,
  joinRemarks,
  requireColumns,
  tableFromRows,
  tableNotes,
  tableOf,
  takeRows,
  type Remarks,
  type Table,
} from "../table.ts";

export type Code = string | number | boolean;

export interface OutcomeOptions {
  /**
   * The column of follow-up times; or several, of which each row's first that is present counts; or the two date columns that
   * follow-up runs between. Default "time".
   */
  time?: string | readonly string[] | { from: string; to: string };
  /** The column that says how follow-up ended. Default "event". */
  event?: string;
  /** The value, or values, that mean the event; all others are censored. Needed unless the column is 0/1, boolean, or as "1:DECEASED". */
  eventValue?: Code | readonly Code[];
  /** In place of `eventValue`: the value, or values, that mean censoring, such as 1 in a flag of censoring. All others are events. */
  censored?: Code | readonly Code[];
  /** A row with no time, a negative time or an unknown status is an `"error"` (default). `"drop"` leaves it out, and lists it in `.leftOut`. */
  missing?: "error" | "drop";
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
  time: is.either(is.text, is.listOf(is.text), span),
  censored: is.either(code, { ...is.listOf(code), expects: "a list of those" }),
  missing: is.oneOf("error", "drop"),
  event: is.text,
  eventValue: is.either(code, { ...is.listOf(code), expects: "a list of those" }),
  entry: is.text,
  unit: is.oneOf("days", "weeks", "months", "years"),
  id: is.text,
};

export const DAYS = { days: 1, weeks: 7, months: 365.25 / 12, years: 365.25 };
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

/** cBioPortal puts 0 or 1 before a status, as in "1:DECEASED". */
const NUMBERED = /^([01]):(.+)$/;

/** Which rows have one of the `wanted` codes. `option` is the one that named them. */
function namedEvents(
  table: Table,
  name: string,
  wanted: readonly Code[],
  option = "eventValue",
): [boolean[], Remarks] {
  requirePresent(table, name, LABEL);
  const cells = Array.from(cellsOf(table, name), String);
  const counts = new Map(groupsOf(cells).map((rows) => [cells[rows[0]], rows.length]));
  const present = [...counts.keys()].sort();
  const numbered = (code: string): string[] =>
    present.filter((value) => NUMBERED.exec(value)?.slice(1).includes(code));
  const codes = wanted.map(String).flatMap((code) => (numbered(code).length > 0 ? numbered(code) : code));
  if (!present.some((value) => codes.includes(value))) {
    throw new SurvlabError(
      `Column ${quote(name)} never has the ${option} ${quoteList(wanted)}; it holds ${quoteList(present, 8)}.${suggestCode(codes[0], present).replace(/^ It holds.*/, "")}`,
    );
  }
  const near = nearMiss(codes, present);
  if (near !== undefined) {
    throw new SurvlabError(
      `Column ${quote(name)} has ${quote(near)} in ${rowLabel(table, cells.indexOf(near))}, which differs from the ${option} only in letter case, spacing or punctuation. Add it to a list of values, or correct it.`,
    );
  }
  const absent = wanted.filter(
    (code) => typeof code === "string" && !counts.has(code) && codes.includes(code),
  );
  const warnings = absent.flatMap((code) => {
    const hint = didYouMean(
      String(code),
      present.filter((value) => !codes.includes(value)),
    );
    return hint ? [`Column ${quote(name)} never has the ${option} ${quote(code)}.${hint}`] : [];
  });
  return [
    cells.map((value) => codes.includes(value)),
    joinRemarks(
      { warnings },
      censoredCodeRemarks(name, counts, codes, option === "eventValue" ? "censored" : "an event"),
    ),
  ];
}

function eventsIn(
  table: Table,
  name: string,
  { eventValue, censored }: OutcomeOptions,
): [boolean[], Remarks] {
  if (eventValue !== undefined && censored !== undefined)
    throw new SurvlabError("survivalOutcome takes eventValue or censored. Leave one out.");
  if (eventValue !== undefined) return namedEvents(table, name, [eventValue].flat());
  if (censored !== undefined) {
    const [flags, remarks] = namedEvents(table, name, [censored].flat(), "censored value");
    return [flags.map((flag) => !flag), remarks];
  }
  const cells = Array.from(cellsOf(table, name));
  if (
    cells.some((cell) => NUMBERED.test(String(cell))) &&
    cells.every((cell) => isMissing(cell) || NUMBERED.test(String(cell)))
  ) {
    requirePresent(table, name, LABEL);
    return [cells.map((cell) => String(cell)[0] === "1"), { notes: [], warnings: [] }];
  }
  const warnings = censoringFlagWarnings(name, "eventValue: 0");
  return [Array.from(eventsOf(table, name, LABEL), Boolean), { notes: [], warnings }];
}

/** The table with one more column, which has each row's first value among `names`. */
function withFirstPresent(table: Table, names: readonly string[]): [Table, string] {
  const name = names.join(" or ");
  const shown = takeRows(table, indices(table.numRows()));
  const columns = names.map((own) => numbersOf(shown, own, LABEL));
  const first = columns[0].map((_, i) => columns.find((values) => !Number.isNaN(values[i]))?.[i] ?? NaN);
  return [shown.assign(tableOf([[name, first]])), name];
}

/** For each row, why it has no outcome, if it has none. */
function reasonsToDrop(
  table: Table,
  times: readonly string[],
  event: string,
  { eventValue, censored }: OutcomeOptions,
): (string | undefined)[] {
  const named = [eventValue ?? [], censored ?? []].flat().map(String);
  const columns = times.map((name) => cellsOf(table, name));
  return Array.from(cellsOf(table, event), (status, i) => {
    const gap = times.find((_, k) => isMissing(columns[k][i]));
    const negative = times.find((_, k) => typeof columns[k][i] === "number" && columns[k][i] < 0);
    if (isMissing(status)) return `no ${event}`;
    if (isUnknownCode(String(status)) && !named.includes(String(status)))
      return `${event} is ${quote(status)}`;
    return gap !== undefined ? `no ${gap}` : negative && `a negative ${negative}`;
  });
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
 * survivalOutcome(lung, { time: "time", event: "status", eventValue: 2 });
 * const gdc = aq.table({ toDeath: [410, null], toLastVisit: [null, 985], vital: ["Dead", "Alive"] });
 * survivalOutcome(gdc, { time: ["toDeath", "toLastVisit"], event: "vital", eventValue: "Dead", missing: "drop" });
 * const cohort = aq.from([{ diagnosis: new Date("2019-03-01"), lastSeen: new Date("2021-01-20"), vital: "dead" }]);
 * survivalOutcome(cohort, { time: { from: "diagnosis", to: "lastSeen" }, event: "vital", eventValue: "dead", unit: "years" });
 */
export function survivalOutcome(table: Table, options?: OutcomeOptions): Table & { readonly leftOut: Table } {
  checkTable(table, "The first argument of survivalOutcome");
  const given = checkOptions("survivalOutcome", options, rules);
  const {
    time: wanted = findColumn(table, "time") ?? "time",
    event = findColumn(table, "event") ?? "event",
    entry,
    id,
  } = given;
  const columnsOf = (time: NonNullable<OutcomeOptions["time"]>): readonly string[] =>
    typeof time === "string" ? [time] : "from" in time ? [time.from, time.to] : time;
  const used = [...columnsOf(wanted), event, entry, id].filter((name) => name !== undefined);
  requireColumns(table, used, "The table");
  const [whole, time] =
    typeof wanted === "string" || "from" in wanted ? [table, wanted] : withFirstPresent(table, wanted);
  if (given.unit && typeof time === "string")
    throw new SurvlabError(
      "unit applies to times made from dates, as in time: { from, to }. Convert a column of times with derive.",
    );

  const times = [...columnsOf(time), ...(entry === undefined ? [] : [entry])];
  const reasons = given.missing === "drop" ? reasonsToDrop(whole, times, event, given) : [];
  const dropped = where(reasons.length, (i) => reasons[i] !== undefined);
  if (dropped.length > 0 && dropped.length === reasons.length)
    throw new SurvlabError(
      `No row has an outcome: the first has ${reasons[0]}. Check the names of the columns.`,
    );
  const kept =
    dropped.length > 0
      ? takeRows(
          whole,
          where(reasons.length, (i) => !reasons[i]),
        )
      : whole;
  const ids = idsOf(whole, id ?? patientColumnOf(whole));
  const leftOut = dropped.map((i) => ({ id: ids?.[i] ?? i + 1, reason: reasons[i] }));
  const listed = listOf(
    leftOut.map((row) => `${shownId(row.id)} (${row.reason})`),
    5,
  );
  const notes =
    leftOut.length > 0
      ? [
          `Left out ${plural(leftOut.length, "row")} with no outcome: ${listed}. The outcome's .leftOut lists all.`,
        ]
      : [];

  const [outcome, remarks] = outcomeTable(kept, { ...given, time, event }, [...used, ...times]);
  columnRemarks.set(outcome.column("event")!, joinRemarks(remarks, { notes }));
  tableNotes.set(outcome, [...notes, ...remarks.notes]);
  for (const warning of remarks.warnings) console.warn(`Warning: ${warning}`);
  return Object.defineProperty(outcome, "leftOut", {
    value: tableFromRows(leftOut, ["id", "reason"]),
  }) as Table & { leftOut: Table };
}

/** `used` are the columns that have a role, and so are no ids. */
function outcomeTable(
  table: Table,
  settings: Omit<OutcomeOptions, "time"> & { time: string | { from: string; to: string }; event: string },
  used: readonly string[],
): [Table, Remarks] {
  const { time, event, entry, id, unit = "days" } = settings;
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
  const [events, remarks] = eventsIn(table, event, settings);
  const outcome = tableOf([
    ...Object.entries({ ...(ids && { id: ids }), ...times, event: events }),
    // These come last, since a leading column of text would be taken for the only ids.
    ...carried.map((name) => [name, cellsOf(table, name)] as const),
  ]);
  outcomeOf(outcome, LABEL);
  return [outcome, remarks];
}
