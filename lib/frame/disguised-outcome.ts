// Recognises a predictor that is the outcome under another name. A model that has one looks perfect and is useless.
import { lazy } from "../base/lazy.ts";
import { listOf, quote } from "../base/text.ts";
import { logGamma } from "../numeric/distributions.ts";
import { sortingOf, type Sorting } from "../numeric/sorting.ts";
import { extent, groupsOf, sum, where } from "../numeric/vectors.ts";
import type { Outcome } from "./outcome.ts";
import { isMissing } from "./table.ts";

type Cell = (row: number) => unknown;

export interface Disguise {
  readonly name: string;
  readonly of: "event" | "time";
}

/** A status has no more codes than this. */
const MOST_CODES = 12;
/** The chance that any sound column of a table is taken for the outcome. */
const FALSE_ALARM = 1e-4;

/** Minus the log of the chance of this cross table of two lists, given its margins (Fisher's exact distribution). */
function surprise(first: readonly unknown[], second: readonly unknown[]): number {
  const logFactorials = (groups: number[][]): number => sum(groups.map(({ length }) => logGamma(length + 1)));
  const groups = groupsOf(first);
  const cells = groups.flatMap((rows) => groupsOf(rows.map((i) => second[i])));
  return (
    logGamma(first.length + 1) +
    logFactorials(cells) -
    logFactorials(groups) -
    logFactorials(groupsOf(second))
  );
}

/** How many codes the column has, if each goes with events only or with censored rows only. A gap is a code. */
function codesOfEvent(cell: Cell, event: Uint8Array, rows: readonly number[]): number | undefined {
  const codes: unknown[] = [];
  const meanings: number[] = [];
  for (const i of rows) {
    const value = cell(i);
    const code = isMissing(value) ? null : value;
    const k = codes.indexOf(code);
    if (k >= 0 ? meanings[k] !== event[i] : codes.push(code) > MOST_CODES) return undefined;
    if (k < 0) meanings.push(event[i]);
  }
  return codes.length;
}

/** Whether the column varies and never falls, or never rises, from one time to a later one. Gaps are passed over. */
function followsTime(cell: Cell, { order, ascending }: Sorting): boolean {
  let [low, high] = [Infinity, -Infinity];
  let [earlierLow, earlierHigh] = [low, high];
  let [rises, falls] = [true, true];
  for (let k = 0; k < order.length && (rises || falls); k++) {
    if (ascending[k] !== ascending[k - 1]) [earlierLow, earlierHigh] = [low, high];
    const value = cell(order[k]);
    if (isMissing(value)) continue;
    const number = Number(value);
    rises &&= number >= earlierHigh;
    falls &&= number <= earlierLow;
    low = Math.min(low, number);
    high = Math.max(high, number);
  }
  return (rises || falls) && low < high;
}

/**
 * Gives a test of whether a column is the event in some coding, or the time in some unit. A sound column fails within
 * a few rows. One that fits must do so beyond chance, allowing for the number of columns that are `tried`.
 */
export function outcomeDetector(
  { time, event }: Outcome,
  tried: number,
): (cell: Cell) => Disguise["of"] | undefined {
  const enough = Math.log((2 * tried) / FALSE_ALARM);
  const byTime = lazy(() => sortingOf(time));
  // Where follow-up was cut, the original status of those who reach the cut is no longer the event.
  const end = extent(time)[1];
  const beforeEnd = where(time.length, (i) => time[i] < end || event[i] === 1);
  const isBeyondChance = (
    cell: Cell,
    values: ArrayLike<number>,
    rows: number[],
    allowance: number,
  ): boolean =>
    surprise(
      rows.map((i) => (isMissing(cell(i)) ? null : cell(i))),
      rows.map((i) => values[i]),
    ) >
    enough + allowance;

  return (cell) => {
    const codes = codesOfEvent(cell, event, beforeEnd);
    if (codes !== undefined && isBeyondChance(cell, event, beforeEnd, codes * Math.LN2)) return "event";
    if (!followsTime(cell, byTime())) return undefined;
    const present = where(time.length, (i) => !isMissing(cell(i)));
    return isBeyondChance(cell, time, present, 0) ? "time" : undefined;
  };
}

/** `cure` says how to overrule a column that was `setAside`. */
export function disguiseWarnings(found: readonly Disguise[], setAside: boolean, cure = ""): string[] {
  if (found.length === 0) return [];
  const columns = listOf(found.map(({ name, of }) => `${quote(name)} gives away the ${of}`));
  return [
    setAside
      ? `Set aside the outcome in disguise: ${columns}. If such a column is truly known at the start of follow-up, ${cure}.`
      : `The model has the outcome in disguise, so its figures mean nothing: ${columns}. Leave out what is not known at the start of follow-up.`,
  ];
}
