import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, plural, quote, quoteList } from "../../base/text.ts";
import { countAtMost, distinct } from "../../numeric/sorting.ts";
import { statusRule, type Status } from "../cause.ts";
import { numbersOf } from "../numbers.ts";
import { Result, type Description } from "../result.ts";
import {
  censoredCell,
  requireIds,
  stretchesByPatient,
  stretchRules,
  type PatientStretches,
  type StretchOptions,
} from "../stretches.ts";
import {
  carryOver,
  cellsOf,
  checkTable,
  hasColumn,
  isMissing,
  requireColumns,
  tableFromRows,
  tableOf,
  takeRows,
  type Cells,
  type Table,
} from "../table.ts";

/** Columns of the second table, or for each new name such a column. `true` stands for the value 1 in every row. */
export type MergedColumns = readonly string[] | Readonly<Record<string, string | true>>;

export interface MergeOverTimeOptions extends StretchOptions {
  /** The first table's columns of events, which only the last piece of a cut row keeps. Those that an earlier merge knew need no naming. */
  event?: string | readonly string[];
  /** The second table's column of times. */
  at: string;
  /** Values that hold from their time on. */
  covariates?: MergedColumns;
  /** Running totals of the values before each row. */
  totals?: MergedColumns;
  /** Events, each of which ends a row. */
  events?: MergedColumns;
  /** Events whose value is their running total: 1 for a patient's first, 2 for the second. */
  numberedEvents?: MergedColumns;
  /** By name, a covariate or total before its first update. Default: the first table's column of that name, or else missing, but 0 for totals and for `true`. */
  initial?: Readonly<Record<string, Status | boolean>>;
  /** Covariates and totals change this long after their time, unless they are known at the start of follow-up. Default 0. */
  delay?: number;
}

const KINDS = ["covariates", "totals", "events", "numberedEvents"] as const;
const PLACES = ["before", "atStart", "within", "boundary", "inGap", "atEnd", "after"] as const;
const COUNTS = [...PLACES, "tied", "missing", "unknownId"] as const;

const columnsRule = is.either(is.listOf(is.text), is.recordOf(is.either(is.text, is.oneOf(true))));
const rules: Rules<MergeOverTimeOptions> = {
  ...stretchRules,
  event: is.either(is.text, is.listOf(is.text, { empty: true })),
  at: is.text,
  covariates: columnsRule,
  totals: columnsRule,
  events: columnsRule,
  numberedEvents: columnsRule,
  initial: is.recordOf(is.either(statusRule, is.boolean)),
  delay: is.number({ min: 0 }),
};

/** The stored columns that a merge knew to be events, each with its cell for no event. */
const eventColumns = new WeakMap<object, Status | boolean>();

/** A column to add. */
interface Addition {
  readonly name: string;
  readonly source: string | true;
  readonly isEvent: boolean;
  readonly isTotal: boolean;
}

/** One patient's updates of one column, in order of time. */
interface Updates {
  readonly times: number[];
  readonly values: unknown[];
}

type Counts = Record<(typeof COUNTS)[number], number> & { column: string };

/** A part of a row of the first table. */
interface Piece {
  readonly patient: number;
  readonly row: number;
  readonly from: number;
  readonly to: number;
}

/** The (start, stop] rows that `mergeOverTime` made, and where the updates fell. */
export class MergedRows extends Result {
  /** The rows, by patient and then time. */
  readonly table: Table;
  /**
   * For each added `column`, how many updates fell `before` follow-up, `atStart`, `within` a row, on the `boundary` of two, `inGap`, `atEnd`
   * and `after` it; how many were `tied` with another; and how many were left out as `missing` or for an `unknownId`.
   */
  readonly counts: Table;
  /** What was lost on the way. */
  readonly warnings: readonly string[];

  /** @internal */
  constructor(table: Table, counts: Table, warnings: readonly string[]) {
    super();
    this.table = table;
    this.counts = counts;
    this.warnings = warnings;
  }

  /** @internal */
  describe(): Description {
    return {
      title: "Rows merged over time",
      facts: [["rows", formatCount(this.table.numRows())]],
      tables: [{ caption: "Where the updates fell", table: this.counts }, { table: this.table }],
      notes: [
        "A value counts from just after its time. Of tied values the last holds, and totals add them up.",
      ],
      warnings: this.warnings,
    };
  }
}

function additionsOf(options: MergeOverTimeOptions, reserved: readonly string[]): Addition[] {
  const additions = KINDS.flatMap((kind) => {
    const given = options[kind] ?? [];
    const entries: [string, string | true][] = Array.isArray(given)
      ? given.map((name) => [name, name])
      : Object.entries(given);
    const isEvent = kind === "events" || kind === "numberedEvents";
    const isTotal = kind === "totals" || kind === "numberedEvents";
    return entries.map(([name, source]) => ({ name, source, isEvent, isTotal }));
  });
  if (additions.length === 0)
    throw new SurvlabError(`mergeOverTime has nothing to add. Give one of ${KINDS.join(", ")}.`);
  const names = [...reserved, ...additions.map(({ name }) => name)];
  const repeated = names.find((name, k) => names.indexOf(name) < k);
  if (repeated !== undefined)
    throw new SurvlabError(`mergeOverTime would make two columns ${quote(repeated)}. Rename one of them.`);
  const stray = Object.keys(options.initial ?? {}).filter(
    (name) => !additions.some((addition) => addition.name === name && !addition.isEvent),
  );
  if (stray.length > 0)
    throw new SurvlabError(`initial names ${quoteList(stray)}, which is not among the covariates or totals.`);
  return additions;
}

function placeOf(
  time: number,
  rows: readonly number[],
  { starts, stops }: PatientStretches,
): (typeof PLACES)[number] {
  if (time < starts[rows[0]]) return "before";
  if (time > stops[rows.at(-1)!]) return "after";
  const opens = rows.some((row) => starts[row] === time);
  const closes = rows.some((row) => stops[row] === time);
  if (opens) return closes ? "boundary" : "atStart";
  if (closes) return "atEnd";
  return rows.some((row) => starts[row] < time && time < stops[row]) ? "within" : "inGap";
}

/** By patient, the updates of one column. `owners` has each update's patient, and `none` is the value that is no event. */
function collectUpdates(
  { name, isEvent, isTotal }: Addition,
  given: { owners: readonly (number | undefined)[]; times: Float64Array; values: Cells; none?: unknown },
  followUp: PatientStretches,
  delay: number,
): { byPatient: Updates[]; counts: Counts } {
  const { owners, times, values, none } = given;
  const counts = { column: name, ...Object.fromEntries(COUNTS.map((count) => [count, 0])) } as Counts;
  const rowsByPatient = followUp.patients.map((): number[] => []);
  owners.forEach((patient, row) => {
    if (patient === undefined) counts.unknownId++;
    else if (Number.isNaN(times[row]) || isMissing(values[row])) counts.missing++;
    else if (!isEvent || values[row] !== none) rowsByPatient[patient].push(row);
  });
  const byPatient = rowsByPatient.map((rows, patient) => {
    const stretches = followUp.patients[patient];
    const updates: Updates = { times: [], values: [] };
    let total = 0;
    for (const row of rows.sort((a, b) => times[a] - times[b])) {
      const isDelayed = !isEvent && times[row] > followUp.starts[stretches[0]];
      const time = times[row] + (isDelayed ? delay : 0);
      counts[placeOf(time, stretches, followUp)]++;
      if (time === updates.times.at(-1)) counts.tied++;
      updates.times.push(time);
      updates.values.push(isTotal ? (total += values[row] as number) : values[row]);
    }
    return updates;
  });
  return { byPatient, counts };
}

function cutRows({ patients, starts, stops }: PatientStretches, columns: readonly Updates[][]): Piece[] {
  return patients.flatMap((rows, patient) => {
    const cuts = distinct(columns.flatMap((byPatient) => byPatient[patient].times));
    return rows.flatMap((row) => {
      const ends = [...cuts.filter((cut) => starts[row] < cut && cut < stops[row]), stops[row]];
      return ends.map((to, k) => ({ patient, row, from: ends[k - 1] ?? starts[row], to }));
    });
  });
}

function requireSameKind(name: string, old: unknown, values: Cells): void {
  const value: unknown = Array.prototype.find.call(values, (cell) => !isMissing(cell));
  if (isMissing(old) || value === undefined || typeof old === typeof value) return;
  throw new SurvlabError(
    `The column ${quote(name)} would mix values such as ${quote(old)} and ${quote(value)}. Code it alike in both tables.`,
  );
}

function lossWarnings(addition: Addition, counts: Counts, replaced: number): string[] {
  const warnings: string[] = [];
  const name = quote(addition.name);
  const outside = counts.before + counts.atStart + counts.inGap + counts.after;
  if (addition.isEvent && outside > 0)
    warnings.push(`${name} leaves out ${plural(outside, "event")} outside follow-up or at its very start.`);
  if (addition.isEvent && !addition.isTotal && counts.tied + replaced > 0)
    warnings.push(
      `${name} loses ${plural(counts.tied + replaced, "event")} to another at the same time. Move one of each pair a little, or keep the one that should count.`,
    );
  if (counts.unknownId > 0)
    warnings.push(`The first table lacks the patients of ${plural(counts.unknownId, "row")} of the second.`);
  return warnings;
}

/**
 * Adds covariates and events that have times, from a second table, and cuts the follow-up of the first into (start, stop] rows at those times.
 * A row gets only the values that were known at its start. It does the job of R's `tmerge`.
 *
 * @example
 * const patients = pbcseq.select("id", "futime", "status").dedupe();
 * const visits = pbcseq.select("id", "day", "bili");
 * const merged = mergeOverTime(patients, visits, { time: "futime", event: "status", at: "day", covariates: ["bili"] });
 * coxph(merged.table, "Surv(start, futime, status == 2) ~ log(bili)");
 */
export function mergeOverTime(table: Table, updates: Table, options: MergeOverTimeOptions): MergedRows {
  checkTable(table, "The first argument of mergeOverTime");
  checkTable(updates, "The second argument of mergeOverTime");
  const settings = checkOptions("mergeOverTime", options, rules);
  const { time, at, event, start = "start", initial = {}, delay = 0, censored } = settings;
  const known = table.columnNames().filter((name) => eventColumns.has(table.column(name)!));
  if (time === undefined || at === undefined || (event === undefined && known.length === 0))
    throw new SurvlabError(
      'mergeOverTime needs time, event and at, as in { time: "days", event: "dead", at: "visitDay" }. If the first table has no events, give event: [].',
    );
  const followUp = stretchesByPatient(table, settings);
  const { idColumn, ids, patients, stops } = followUp;
  if (idColumn === undefined)
    throw new SurvlabError("mergeOverTime matches patients by id. Name their column with the option id.");
  const additions = additionsOf(settings, [idColumn, start, time]);
  const sources = additions.flatMap(({ source }) => (source === true ? [] : source));
  requireColumns(updates, [at, ...sources], "The second table");

  const noEvent = new Map(known.map((name) => [name, eventColumns.get(table.column(name)!)!]));
  for (const name of [event ?? []].flat())
    if (!noEvent.has(name)) noEvent.set(name, censoredCell(table, name, censored));
  const patientOf = new Map(patients.map(([row], patient) => [String(ids[row]), patient]));
  const owners = requireIds(updates, idColumn, "The second table").map((id) => patientOf.get(String(id)));
  const times = numbersOf(updates, at, "the second table");
  const collected = additions.map((addition) => {
    const { name, source, isEvent, isTotal } = addition;
    const old = hasColumn(table, name) ? cellsOf(table, name) : undefined;
    const sample = initial[name] ?? (old && Array.prototype.find.call(old, (cell) => !isMissing(cell)));
    let values: Cells = owners.map(() => (typeof sample === "boolean" && !isTotal ? true : 1));
    if (source !== true)
      values = isTotal ? numbersOf(updates, source, "the second table") : cellsOf(updates, source);
    requireSameKind(name, sample, values);
    if (isEvent && !noEvent.has(name)) {
      const isText = Array.prototype.some.call(values, (cell) => typeof cell === "string");
      const isBoolean = Array.prototype.some.call(values, (cell) => typeof cell === "boolean");
      const blank = isText ? String(censored ?? "censored") : isBoolean ? false : 0;
      noEvent.set(name, old ? censoredCell(table, name, censored) : blank);
    }
    return {
      old,
      ...collectUpdates(addition, { owners, times, values, none: noEvent.get(name) }, followUp, delay),
    };
  });

  const pieces = cutRows(
    followUp,
    collected.map(({ byPatient }) => byPatient),
  );
  const columns = new Map<string, unknown[]>([
    [start, pieces.map(({ from }) => from)],
    [time, pieces.map(({ to }) => to)],
  ]);
  for (const [name, none] of noEvent) {
    const old = hasColumn(table, name) ? cellsOf(table, name) : undefined;
    columns.set(
      name,
      pieces.map(({ row, to }) => (old && to === stops[row] ? old[row] : none)),
    );
  }
  const warnings = additions.flatMap((addition, k) => {
    const { name, source, isEvent, isTotal } = addition;
    const { old, byPatient, counts } = collected[k];
    let replaced = 0;
    const cells = pieces.map(({ patient, row, from, to }, i) => {
      const { times: own, values } = byPatient[patient];
      const last = countAtMost(own, isEvent ? to : from) - 1;
      if (isEvent) {
        const kept = columns.get(name)![i];
        if (own[last] !== to) return kept;
        if (kept !== noEvent.get(name) && kept !== values[last]) replaced++;
        return values[last];
      }
      const before = initial[name] ?? (old ? old[row] : isTotal || source === true ? 0 : null);
      if (last < 0) return before;
      if (!isTotal) return values[last];
      return isMissing(before) ? null : Number(before) + (values[last] as number);
    });
    columns.set(name, cells);
    return lossWarnings(addition, counts, replaced);
  });

  const merged = takeRows(
    table,
    pieces.map(({ row }) => row),
  ).assign(tableOf(columns));
  for (const name of columns.keys())
    if (hasColumn(table, name)) carryOver(table.column(name)!, merged.column(name)!);
  for (const { name, source, isTotal } of additions)
    if (source !== true && !isTotal) carryOver(updates.column(source)!, merged.column(name)!);
  for (const [name, none] of noEvent) eventColumns.set(merged.column(name)!, none);
  const counts = tableFromRows(
    collected.map((own) => own.counts),
    ["column", ...COUNTS],
  );
  return new MergedRows(merged, counts, [...new Set(warnings)]);
}
