// Patients' paths through states, read from (start, stop] rows whose status is the state that is entered at the stop.
import { SurvlabError } from "../base/errors.ts";
import { is, type Rules } from "../base/options.ts";
import { plural, quote, quoteList } from "../base/text.ts";
import { statusRule, type Status } from "../frame/cause.ts";
import { Frame } from "../frame/formula/frame.ts";
import type { Response } from "../frame/formula/response.ts";
import { asFactor, levelLabel } from "../frame/formula/variable.ts";
import { patientColumnOf } from "../frame/id-columns.ts";
import { idsOf, type Id } from "../frame/ids.ts";
import { patientCodes, rowsByPatient } from "../frame/patients.ts";
import { shownId } from "../frame/shown-ids.ts";
import { joinRemarks, requireColumns, tableFromRows, type Table } from "../frame/table.ts";
import { indices, take } from "../numeric/vectors.ts";
import { causesIn, competingRules, competingSample, type CompetingOptions } from "./competing.ts";
import { TIE_TOLERANCE, type SurvivalData } from "./data.ts";
import type { Sample } from "./sample.ts";

export interface HistoryOptions extends CompetingOptions {
  /** The state in which every patient starts. It may be one that is entered again. Default "initial". */
  initial?: Status;
  /** The column of the state that each row is spent in, where patients start in different ones. */
  currentState?: string;
  /** For each state, those that can follow it: `{ well: ["ill", "dead"], ill: ["dead"] }`. Default: any can. */
  transitions?: Readonly<Record<string, readonly Status[]>>;
}

export const historyRules: Rules<HistoryOptions> = {
  ...competingRules,
  initial: statusRule,
  currentState: is.text,
  transitions: is.recordOf(is.listOf(statusRule, { empty: true })),
};

/** Rows with the state that each is spent in, and the one that it ends in, or -1 if it is censored. */
export interface StateData extends SurvivalData {
  readonly from: Int32Array;
  readonly to: Int32Array;
}

export interface HistoryProblem {
  readonly problem: "missing" | "interval" | "overlap" | "gap" | "jump" | "transition";
  readonly id: Id;
  /** Counted from 1. */
  readonly row: number;
  readonly detail: string;
}

/** Of all the rows of a table. A row that cannot be read is in the state -1. */
export interface Histories extends Pick<StateData, "from" | "to"> {
  readonly states: readonly string[];
  readonly patients: number;
  readonly problems: readonly HistoryProblem[];
  readonly warnings: readonly string[];
}

const MAX_STATES = 30;

const isSameTime = (a: number, b: number): boolean =>
  Math.abs(a - b) <= TIE_TOLERANCE * Math.max(1, Math.abs(a));

/** What is wrong with a row by itself. */
function faultOfRow(
  start: number,
  stop: number,
  isComplete: boolean,
): [HistoryProblem["problem"], string] | undefined {
  if (!isComplete || Number.isNaN(start + stop)) return ["missing", "a time or a state is missing"];
  if (stop < 0 || (start < 0 && start > -Infinity)) return ["interval", "a time is negative"];
  if (start >= stop) return ["interval", `the start ${start} is not before the stop ${stop}`];
  return undefined;
}

/** Follows each patient from row to row. It lists what is wrong, and refuses none of it. */
export function readHistories(table: Table, response: Response, options: HistoryOptions): Histories {
  const { initial, currentState, transitions, id: idColumn = patientColumnOf(table) } = options;
  if (initial !== undefined && currentState !== undefined)
    throw new SurvlabError("Give either initial or currentState, since both say where patients start.");
  requireColumns(
    table,
    [idColumn, currentState].filter((name) => name !== undefined),
    "The table",
  );
  const frame = Frame.ofTable(table, "the table");
  const { causes, causeOf } = causesIn(frame, response, options.censored);
  const status = frame.value(response.event!).values;
  const stops = frame.numbers(response.time);
  const starts = response.entry === undefined ? stops.map(() => -Infinity) : frame.numbers(response.entry);
  const current = currentState === undefined ? undefined : asFactor(frame.column(currentState));
  const firstStates = current?.levels ?? [levelLabel(initial ?? "initial")];
  const allowed = new Map(
    Object.entries(transitions ?? {}).map(([state, next]) => [state, next.map(levelLabel)]),
  );
  const declared = [...allowed.keys(), ...[...allowed.values()].flat()];
  const states = [...new Set([...declared, ...firstStates, ...causes])];
  if (states.length > MAX_STATES)
    throw new SurvlabError(
      `There are ${states.length} states, and the limit is ${MAX_STATES}. Check the columns of states.`,
    );
  if (transitions && !current && !allowed.has(firstStates[0]))
    throw new SurvlabError(
      `Patients start in the state ${quote(firstStates[0])}, and transitions has no way out of it. Name their first state with the option initial.`,
    );
  const firstCodes = firstStates.map((state) => states.indexOf(state));
  const causeCodes = causes.map((state) => states.indexOf(state));

  const ids = idColumn === undefined ? undefined : idsOf(table, idColumn);
  const patients = rowsByPatient({ time: stops, event: new Uint8Array(), patients: patientCodes(ids) });
  const from = new Int32Array(frame.count).fill(-1);
  const to = from.slice();
  const isReached = states.map(() => false);
  const problems: HistoryProblem[] = [];
  const report = (row: number, problem: HistoryProblem["problem"], detail: string): void =>
    void problems.push({ problem, id: ids?.[row] ?? row + 1, row: row + 1, detail });
  const isReadable = (row: number): boolean => {
    const fault = faultOfRow(
      starts[row],
      stops[row],
      !Number.isNaN(status[row] + (current?.values[row] ?? 0)),
    );
    if (fault) report(row, ...fault);
    return !fault;
  };
  for (const all of patients) {
    const rows = all.filter(isReadable).sort((a, b) => starts[a] - starts[b] || stops[a] - stops[b]);
    let state = firstCodes[0];
    /** The row that has reached furthest so far. */
    let latest = -1;
    for (const row of rows) {
      from[row] = current ? firstCodes[current.values[row]] : state;
      to[row] = causeOf[row] < 0 ? -1 : causeCodes[causeOf[row]];
      const name = states[from[row]];
      if (latest >= 0) {
        const end = stops[latest];
        const meets = isSameTime(end, starts[row]);
        if (!meets && starts[row] < end)
          report(row, "overlap", `it starts before row ${latest + 1} stops at ${end}`);
        else if (!meets) report(row, "gap", `nothing covers the time from ${end} to ${starts[row]}`);
        else if (from[row] !== state)
          report(
            row,
            "jump",
            `it is spent in ${quote(name)}, but row ${latest + 1} ends in ${quote(states[state])}`,
          );
      }
      if (transitions && !allowed.get(name)?.length)
        report(row, "transition", `follow-up goes on in ${quote(name)}, which cannot be left`);
      else if (transitions && to[row] >= 0 && !allowed.get(name)!.includes(states[to[row]]))
        report(row, "transition", `${quote(states[to[row]])} cannot follow ${quote(name)}`);
      state = to[row] < 0 ? from[row] : to[row];
      isReached[from[row]] = isReached[state] = true;
      if (latest < 0 || stops[row] >= stops[latest]) latest = row;
    }
  }

  const warnings = states
    .filter((_, k) => !isReached[k])
    .map(
      (state) =>
        `Nobody reaches the state ${quote(state)}, so its probability is 0. The status holds ${quoteList(causes, 8)}: check the spelling.`,
    );
  if (!ids && !current && response.entry !== undefined)
    warnings.push(
      "The table has no ids, so each row counts as a patient in the first state. Name their column with the option id.",
    );
  problems.sort((a, b) => a.row - b.row);
  const paths = { states, from, to };
  return {
    ...(transitions ? paths : withFinalStatesLast(paths)),
    patients: patients.length,
    problems,
    warnings,
  };
}

type Paths = Pick<Histories, "states" | "from" | "to">;

/** With death on top of a stacked chart, the edge below it is the survival curve. */
function withFinalStatesLast({ states, from, to }: Paths): Paths {
  const isFinal = states.map((_, k) => Number(!from.includes(k)));
  const order = indices(states.length).sort((a, b) => isFinal[a] - isFinal[b]);
  const recode = (code: number): number => order.indexOf(code);
  return { states: order.map((k) => states[k]), from: from.map(recode), to: to.map(recode) };
}

export interface StateSample extends Sample {
  readonly states: readonly string[];
  readonly data: StateData;
  /** Those of the whole table, with its incomplete rows. */
  readonly transitions: readonly TransitionCount[];
}

/** The states come from all the rows, so that a row which lacks a covariate does not change those of the rows after it. `others` are further columns that must be complete. */
export function stateSample(
  caller: string,
  table: Table,
  formula: string,
  options: HistoryOptions,
  others: readonly string[] = [],
): StateSample {
  const reserved = options.currentState === undefined ? others : [...others, options.currentState];
  const sample = competingSample(caller, table, formula, options, { reserved });
  const { states, from, to, problems, warnings } = readHistories(table, sample.formula.response, options);
  const faults = problems.filter(({ problem }) => problem !== "gap" && problem !== "missing");
  if (faults.length > 0) {
    const [{ row, id, detail }] = faults;
    throw new SurvlabError(
      `${caller} cannot follow the patient ${quote(shownId(id))} through row ${row}: ${detail}. checkFollowUp lists ${faults.length > 1 ? `all ${plural(faults.length, "such problem")}` : "such problems"}.`,
    );
  }
  const gaps = problems.filter(({ problem }) => problem === "gap").length;
  const gapWarnings =
    gaps > 0
      ? [`Follow-up has ${plural(gaps, "gap")}, in which a patient is not at risk. checkFollowUp lists them.`]
      : [];
  return {
    ...sample,
    states,
    transitions: countTransitions({ from, to }, states.length),
    data: { ...sample.data, from: take(from, sample.tableRows), to: take(to, sample.tableRows) },
    remarks: () => joinRemarks(sample.remarks(), { warnings: [...warnings, ...gapWarnings] }),
  };
}

export interface TransitionCount {
  readonly from: number;
  readonly to: number;
  readonly events: number;
}

/** The transitions that occur, in the order of the states. */
export function countTransitions(
  { from, to }: Pick<StateData, "from" | "to">,
  states: number,
): TransitionCount[] {
  const counts = new Int32Array(states * states);
  for (let i = 0; i < from.length; i++) if (to[i] >= 0) counts[from[i] * states + to[i]]++;
  return Array.from(counts, (events, k) => ({ from: Math.floor(k / states), to: k % states, events })).filter(
    ({ events }) => events > 0,
  );
}

export function transitionTable(counts: readonly TransitionCount[], states: readonly string[]): Table {
  const rows = counts.map(({ from, to, events }) => ({ from: states[from], to: states[to], events }));
  return tableFromRows(rows, ["from", "to", "events"]);
}
